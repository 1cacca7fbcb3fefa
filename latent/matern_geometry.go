package latent

import (
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/tabulated"
)

// Geometry says how a [Matern] measures distance in space.
type Geometry int

// The geometries.
const (
	// Isotropic is Euclidean distance, on any number of axes.
	Isotropic Geometry = iota
	// LonLat takes two axes for longitude and latitude, in degrees. Distance is the chord,
	// in kilometres, on a sphere of radius 6,371.
	LonLat
	// Anisotropic2D has the rate Kappa in the direction Angle, and Kappa2 across it.
	Anisotropic2D
	// Anisotropic3D has the rates Kappa, Kappa2 and Kappa3 along three axes.
	Anisotropic3D
)

// geometrySlots lists the parameters that follow σ, κ and ν.
func (m Matern) geometrySlots() (slots []Slot) {
	switch second := (Slot{Name: "kappa2", Kind: Rate, Param: m.Kappa2}); m.Geometry {
	case Anisotropic2D:
		slots = []Slot{second, angleSlot(m.Angle)}
	case Anisotropic3D:
		slots = []Slot{second, {Name: "kappa3", Kind: Rate, Param: m.Kappa3}}
	}
	if m.Time {
		slots = append(slots, Slot{Name: "kappa_time", Kind: Rate, Param: m.KappaTime})
	}
	return slots
}

// angleSlot takes a bound of 0 at its word if the other is given, since one bound on a circle bounds nothing.
func angleSlot(angle *Param) Slot {
	slot := Slot{Name: "angle", Param: angle, Lower: -math.Pi, Upper: math.Pi}
	switch {
	case angle == nil:
	case angle.Lower == 0 && angle.Upper > 0:
		slot.Lower = 0
	case angle.Upper == 0 && angle.Lower < 0:
		slot.Upper = 0
	}
	return slot
}

// euclidean reports whether κ and the plain distance are all of the geometry.
func (m Matern) euclidean() bool { return m.Geometry == Isotropic && !m.Time }

// shape checks the geometry against the sites' axes.
func (m Matern) shape(axes int) (s tabulated.Shape, err error) {
	space, want, what := axes, 2, ""
	if m.Time {
		space, what = axes-1, ", and then the time"
	}
	switch s.Rates = [4]int{1, 1, 1, 1}; m.Geometry {
	case Isotropic:
		want, what = min(max(space, 1), len(s.Rates)+space-axes), "from one to three axes in space"+what
	case LonLat:
		s.Globe, what = true, "longitude and latitude"+what
	case Anisotropic2D:
		s.Rates[1], s.Angle, what = 3, 4, "two axes in space"+what
	case Anisotropic3D:
		s.Rates[1], s.Rates[2], want, what = 3, 4, 3, "three axes in space"+what
	default:
		return s, errors.Errorf("there is no geometry numbered %d", int(m.Geometry))
	}
	switch {
	case space != want:
		return s, errors.Errorf("this Matérn field takes %s, but the number of axes is %d", what, axes)
	case m.Kappa2 != nil && s.Rates[1] == 1, m.Kappa3 != nil && s.Rates[2] == 1, m.Angle != nil && s.Angle == 0, m.KappaTime != nil && !m.Time:
		return s, errors.New("a parameter was given that this geometry lacks: Kappa2 and Angle go with Anisotropic2D, Kappa2 and Kappa3 with Anisotropic3D, and KappaTime with Time")
	case m.Time && s.Globe:
		s.Rates[3] = 3
	case m.Time:
		s.Rates[space] = 2 + len(m.geometrySlots())
	}
	return s, nil
}

// Kernel implements [Pointwise].
func (m Matern) Kernel(axes int, values []float64) (Kernel, error) {
	shape, err := m.shape(axes)
	if err != nil {
		return nil, err
	}
	slots := m.geometrySlots()
	if len(values) != 3+len(slots) {
		return nil, errors.Errorf("this Matérn field takes %d values, and was given %d", 3+len(slots), len(values))
	}
	if _, _, _, err := maternValues(values[:3]); err != nil {
		return nil, err
	}
	for k, v := range values[3:] {
		if !numeric.Finite(v) || slots[k].Kind == Rate && v <= 0 {
			return nil, errors.Errorf("%s is %v: it must be finite, and a rate must be positive", slots[k].Name, v)
		}
	}
	return tabulated.New(shape, values).Pairs(), nil
}

// kernelAt returns the kernel, and the sites as its points.
func (m Matern) kernelAt(sites Sites, values []float64) (Kernel, [][]float64, error) {
	if err := sites.Validate(); err != nil {
		return nil, nil, err
	}
	if sites.Len() == 0 {
		return nil, nil, errors.New("there are no sites")
	}
	kernel, err := m.Kernel(len(sites.Axes), values)
	points := make([][]float64, sites.Len())
	for i := 0; err == nil && i < len(points); i++ {
		for _, axis := range sites.Axes {
			points[i] = append(points[i], axis[i])
		}
		if m.Geometry == LonLat {
			err = errors.Wrapf(tabulated.CheckOnGlobe(points[i][0], points[i][1]), "row %d", i+1)
		}
	}
	return kernel, points, err
}
