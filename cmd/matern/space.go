package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/solver/vecchia"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/series"
)

// spaceFlags say how distance is measured between sites, and how finely their likelihood is approximated.
type spaceFlags struct {
	lonLat, anisotropy bool
	neighbours         int
}

func (f *spaceFlags) register(g flagGroup) {
	g.BoolVar(&f.lonLat, "lonlat", false, "--coords are longitude and latitude in degrees, and distances are in km")
	f.registerPlane(g)
}

func (f *spaceFlags) registerPlane(g flagGroup) {
	g.BoolVar(&f.anisotropy, "anisotropy", false, "give each axis in space its own range, and a plane an angle too")
	g.IntVar(&f.neighbours, "neighbours", 0, "condition each site on `M` nearest ones (default 30, or more if needed)")
}

// check holds the flags of a group against the number of axes in space, which is 0 for a series.
func (f *spaceFlags) check(g flagGroup, axes int, solver, remedy string) error {
	for _, name := range []string{"lonlat", "anisotropy", "neighbours"} {
		if axes == 0 && g.Changed(name) {
			return usagef("--%s is for sites in space: %s", name, remedy)
		}
	}
	switch {
	case axes == 0 && solver == "neighbours":
		return usagef("--solver neighbours is for sites in space: %s", remedy)
	case axes > 0 && (solver == "sweep" || solver == "band"):
		return usagef("--solver %s is for series in time; in space take neighbours or dense", solver)
	case f.lonLat && axes != 2:
		return usagef("--lonlat takes two --coords: the longitude, and then the latitude")
	case f.lonLat && f.anisotropy:
		return usagef("--anisotropy needs a plane, and can't go with --lonlat: project the sites first")
	case !g.Changed("neighbours"):
		return nil
	case solver == "dense":
		return usagef("--neighbours can't go with --solver dense, which is exact")
	case f.neighbours > vecchia.MaxNeighbours:
		return usagef("--neighbours is %d, over the limit of %d: the work grows as their square. --solver dense is exact", f.neighbours, vecchia.MaxNeighbours)
	}
	return within("neighbours", f.neighbours, 1, vecchia.MaxNeighbours)
}

// checkSpace refuses the flags that don't go with --coords, or that need it.
func (j *job) checkSpace() error {
	m, o := j.modelFlags, j.dataFlags.options
	switch axes := len(o.Coords); {
	case axes == 0 && !j.dataFlags.columns.Changed("coords"):
	case axes < 2 || axes > 3 || slices.Contains(o.Coords, ""):
		return usagef("--coords takes two or three columns, such as x,y. For sites along a line, give their column to --time")
	case m.auto:
		return usagef("--auto chooses among models of a series in time, and can't go with --coords: state the fields with --field")
	case len(m.periods) > 0 && o.Time == "":
		return usagef("--period is a cycle in time, so with --coords it needs --time")
	case m.lonLat && m.mean.word == "linear":
		return usagef("--mean linear can't go with --lonlat, as a slope in longitude breaks at the date line: give a --covariate")
	}
	return m.spaceFlags.check(m.flagGroup, len(o.Coords), m.solver.word, "name their columns with --coords")
}

// A space is where a model's fields lie. The zero value is time alone.
type space struct {
	axes     int // not counting a time
	geometry latent.Geometry
	timed    bool
}

func (f *spaceFlags) space(axes int, timed bool) space {
	s := space{axes: axes, timed: timed && axes > 0}
	switch {
	case f.lonLat:
		s.geometry = latent.LonLat
	case f.anisotropy && axes == 2:
		s.geometry = latent.Anisotropic2D
	case f.anisotropy:
		s.geometry = latent.Anisotropic3D
	}
	return s
}

// matern declares the parameters of a Matérn field in the model's space.
func (f *field) matern() latent.Latent {
	s := f.params.space
	m := latent.Matern{Sigma: f.param("sigma"), Kappa: f.param("kappa"), Nu: f.param("nu"), Geometry: s.geometry, Time: s.timed}
	switch s.geometry {
	case latent.Anisotropic2D:
		m.Kappa2, m.Angle = f.param("kappa2"), f.param("angle")
	case latent.Anisotropic3D:
		m.Kappa2, m.Kappa3 = f.param("kappa2"), f.param("kappa3")
	case latent.Isotropic, latent.LonLat:
	}
	if s.timed {
		m.KappaTime = f.param("kappa_time")
	}
	return m
}

// rateOf returns the rate that a distance stands for: kappa for range, and kappa_time for range_time.
var rateOf = strings.NewReplacer("range", "kappa", "length_scale", "kappa").Replace

// axisOf returns the axis on which a parameter's distances are read. Those in space are plain numbers.
func (p *params) axisOf(q *param) series.Axis {
	if p.space.axes > 0 && q.slot != "kappa_time" {
		return series.Axis{}
	}
	return p.axis
}

func isLatitude(name string) bool {
	return slices.Contains([]string{"lat", "latitude"}, strings.ToLower(name))
}

func isLongitude(name string) bool {
	return slices.Contains([]string{"lon", "long", "lng", "longitude"}, strings.ToLower(name))
}

// checkDegrees holds --lonlat against the names of the columns, since a mistake would still give a fit.
func (j *job) checkDegrees() error {
	names := j.data.coordNames()
	switch {
	case names == nil:
	case j.modelFlags.lonLat && (isLatitude(names[0]) || isLongitude(names[1])):
		return usagef("--lonlat takes the longitude first: write --coords %s,%s", names[1], names[0])
	case len(names) == 2 && !j.modelFlags.Changed("lonlat") && slices.ContainsFunc(names, isLatitude) && slices.ContainsFunc(names, isLongitude):
		j.caution(fmt.Sprintf("%s are taken as a plane, with distances in degrees. Add --lonlat for the globe, or --lonlat=false to keep the plane.", phrase.Join(names)))
	}
	return (&sites{globe: j.modelFlags.lonLat}).check(j.data)
}

// keepZeroBounds moves an angle's bound off 0, which to the library is no bound.
func (q *param) keepZeroBounds(lower, upper string) {
	const nearlyZero = 1e-12
	if x, given := parseFinite(lower); given && x == 0 && q.slot == "angle" {
		q.Lower = -nearlyZero
	}
	if x, given := parseFinite(upper); given && x == 0 && q.slot == "angle" {
		q.Upper = nearlyZero
	}
}
