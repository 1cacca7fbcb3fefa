package design

import (
	"math"
	"slices"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/nearest"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/tabulated"
	"github.com/matern/matern/latent"
)

func asMatern(field latent.Latent) (m latent.Matern, ok bool) {
	if pointer, ok := field.(*latent.Matern); ok {
		return *pointer, true
	}
	m, ok = field.(latent.Matern)
	return m, ok
}

// shapeOf returns that of a Matérn field on the design's axes.
func (d *Design) shapeOf(m latent.Matern) (tabulated.Shape, error) {
	kernel, err := m.Kernel(d.Dimension(), slices.Repeat([]float64{1}, len(m.Params())))
	if err != nil {
		return tabulated.Shape{}, err
	}
	return tabulated.Behind(kernel).Shape, nil
}

// checkGeometry tests that the points are such as each Matérn field takes.
func (d *Design) checkGeometry() error {
	for _, term := range d.Spec.Terms {
		m, ok := asMatern(term.Field)
		if !ok || !d.Rows.Placed || d.Dimension() > 4 && m.Geometry == latent.Isotropic && !m.Time {
			continue
		}
		if _, err := d.shapeOf(m); err != nil {
			return fault.Model("term %q: %v", term.Name, err)
		}
		for _, s := range d.Rows.Views {
			for k := 0; m.Geometry == latent.LonLat && s.sees(&term) && k < s.points.Count; k++ {
				if err := tabulated.CheckOnGlobe(d.Rows.Points.Axes[0][s.firstPoint+k], d.Rows.Points.Axes[1][s.firstPoint+k]); err != nil {
					return modelspec.InSet(fault.Model("row %d: %v", s.points.At(k)+1, err), s.name)
				}
			}
		}
	}
	return nil
}

// spacingInSpace is [Design.Spacing] for a Matérn field on several axes: in its own units,
// and leaving out any time. It gives zeros for other terms.
func (d *Design) spacingInSpace(p *PlacedTerm) (gap, span float64) {
	m, ok := asMatern(p.Field)
	axes := d.Dimension()
	if !ok || axes < 2 || axes > 4 {
		return 0, 0
	}
	if m.Time {
		axes--
	}
	var most []nearest.Point
	for _, r := range p.Replicates {
		places := make([]nearest.Point, r.Sites.Len())
		for i := range places {
			for a, axis := range r.Sites.Axes[:axes] {
				places[i][a] = axis[i]
			}
			if m.Geometry == latent.LonLat {
				places[i] = tabulated.OnGlobe(places[i])
			}
		}
		if places = slices.Compact(places); len(places) > len(most) {
			most = places
		}
		for a := 0; a < len(nearest.Point{}) && len(places) > 0; a++ {
			low, high := places[0][a], places[0][a]
			for i := range places {
				low, high = min(low, places[i][a]), max(high, places[i][a])
			}
			span = max(span, high-low)
		}
	}
	if span == 0 {
		return 1, 1
	}
	// Sites in clusters, or on a line, are much closer than their number suggests.
	return min(span/math.Pow(float64(len(most)), 1/float64(axes)), 4*medianNearest(most)), span
}

// medianNearest returns the median distance to the nearest other point, over a few of the points.
func medianNearest(points []nearest.Point) float64 {
	const sample = 31
	var squares []float64
	for i := 0; i < len(points); i += 1 + len(points)/sample {
		least := math.Inf(1)
		for j := range points {
			if square := nearest.Square(&points[i], &points[j]); square < least && square > 0 {
				least = square
			}
		}
		squares = append(squares, least)
	}
	slices.Sort(squares)
	return math.Sqrt(squares[len(squares)/2])
}

// inTime gives a Matérn's rate in time the gap and the span of the last axis, in place of its term's.
func (d *Design) inTime(p *parameters.Param, term Magnitude) Magnitude {
	if _, ok := asMatern(d.Terms[p.Term].Field); !ok || p.Slot.Name != "kappa_time" {
		return term
	}
	all := d.Rows.Points.Axes[d.Dimension()-1]
	times := slices.Compact(slices.Sorted(slices.Values(all)))
	if term.Gap, term.Span = 1, 1; len(times) > 1 {
		// Times far apart in space are no neighbours, however close they are.
		term.Span = times[len(times)-1] - times[0]
		term.Gap = term.Span / min(float64(len(times)-1), float64(len(all))/10+1)
	}
	return term
}

// Turn is a field in the plane whose angle is left wholly to the data.
type Turn struct {
	Kappa, Kappa2, Angle int // among the parameters
	// Swappable reports that the two rates are alike, so that a quarter turn swaps them.
	Swappable bool
}

// Turns lists them.
func (d *Design) Turns() (turns []Turn) {
	holders := map[int]int{}
	for _, p := range d.Processes {
		for _, k := range p.Slots {
			holders[k]++
		}
	}
	plain := func(k int) bool { return d.Table.Params[k].Given == latent.Param{} && holders[k] == 1 }
	for _, p := range d.Processes {
		if m, ok := asMatern(p.Term.Field); ok && m.Geometry == latent.Anisotropic2D && plain(p.Slots[4]) {
			turns = append(turns, Turn{p.Slots[1], p.Slots[3], p.Slots[4], plain(p.Slots[1]) && plain(p.Slots[3])})
		}
	}
	return turns
}

// Upright returns the values of the same fields, with each such angle within a quarter turn
// of 0 and, where the rates may be swapped, along the longer range.
func (d *Design) Upright(values []float64) []float64 {
	values = slices.Clone(values)
	for _, t := range d.Turns() {
		if t.Swappable && values[t.Kappa] > values[t.Kappa2] {
			values[t.Kappa], values[t.Kappa2], values[t.Angle] = values[t.Kappa2], values[t.Kappa], values[t.Angle]+math.Pi/2
		}
		values[t.Angle] = math.Remainder(values[t.Angle], math.Pi)
	}
	return values
}

// TurnedOnce bounds each such angle about upright values, so that every field is stated in one way only.
func (d *Design) TurnedOnce(values []float64) *Design {
	once, table := *d, *d.Table
	table.Params, once.Table = slices.Clone(table.Params), &table
	for _, t := range d.Turns() {
		reach := math.Pi / 2
		if t.Swappable {
			reach /= 2
		}
		table.Params[t.Angle].Lower, table.Params[t.Angle].Upper = values[t.Angle]-reach, values[t.Angle]+reach
	}
	return &once
}

// endsInTime reports whether some field in space takes the last axis for a time.
func (d *Design) endsInTime() bool {
	return slices.ContainsFunc(d.Spec.Terms, func(t modelspec.Term) bool {
		m, ok := asMatern(t.Field)
		return ok && m.Time
	})
}
