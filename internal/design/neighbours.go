package design

import (
	"math"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/vecchia"
	"github.com/matern/matern/internal/tabulated"
	"github.com/matern/matern/latent"
)

// Pointwise reports whether the solvers take the process by its covariance between points, as it is.
func (d *Design) Pointwise(p *Process) bool {
	_, ok := p.Term.Field.(latent.Pointwise)
	return ok && (d.Dimension() > 1 || d.Spec.Solver.Wanted() == solver.Neighbours)
}

// NeighbourRows returns the most rows of any component that is solved by neighbours, or 0.
func (d *Design) NeighbourRows() (rows int) {
	for _, c := range d.Components {
		if n := c.System.Observed; n > rows && len(c.Parts) > 0 && solver.New(&c.System, c.Fields(), d.Spec.Solver).Kind() == solver.Neighbours {
			rows = n
		}
	}
	return rows
}

// ByNeighbours reports whether any component is solved by neighbours.
func (d *Design) ByNeighbours() bool { return d.NeighbourRows() > 0 }

// Pattern says which rows are neighbours.
func (d *Design) Pattern() vecchia.Options { return d.Spec.Solver.Neighbours }

// WithPattern returns the same design with other neighbours.
func (d *Design) WithPattern(o vecchia.Options) *Design {
	with, spec := *d, *d.Spec
	spec.Solver.Neighbours, with.Spec = o, &spec
	return &with
}

// Cached returns the design whose solvers share their neighbours, as do those of the designs made from it.
func (d *Design) Cached() *Design {
	o := d.Pattern()
	if o.Cache != nil || !d.ByNeighbours() {
		return d
	}
	o.Cache = new(vecchia.Cache)
	return d.WithPattern(o)
}

// Uncached returns the design without that store, which would grow with every prediction.
func (d *Design) Uncached() *Design {
	o := d.Pattern()
	if o.Cache == nil {
		return d
	}
	o.Cache = nil
	return d.WithPattern(o)
}

// Thinned returns the design whose likelihood is estimated from a sample of the rows'
// conditional densities. It is nil if that would save little, or the rows are not Gaussian.
func (d *Design) Thinned() *Design {
	o := d.Pattern()
	if o.Thin || !d.Spec.Gaussian() || d.NeighbourRows() <= 2*vecchia.ThinnedRows {
		return nil
	}
	o.Thin = true
	return d.WithPattern(o)
}

// Finer returns the design that the neighbours' error is measured against. It is the exact one
// if that is quick. Otherwise it has twice the neighbours, and at least twice the default.
func (d *Design) Finer() (finer *Design, exact bool) {
	if d.NeighbourRows() <= d.Pattern().ExactRows() {
		finer = d.WithPattern(vecchia.Options{})
		finer.Spec.Solver.Kind = solver.Dense
		return finer, true
	}
	o := d.Pattern()
	o.Doublings++
	for o.Neighbours() < 2*vecchia.DefaultNeighbours {
		o.Doublings++
	}
	return d.WithPattern(o), false
}

// NearAt returns the design whose neighbours are near as the fields at the values measure it.
// Where they differ, it follows the one that varies most from a site to the next.
func (d *Design) NearAt(values []float64) *Design {
	if !d.Stretched() {
		return d
	}
	o, most := d.Pattern(), -1.0
	for _, p := range d.Processes {
		m, ok := asMatern(p.Term.Field)
		shape, err := d.shapeOf(m)
		if !ok || err != nil {
			continue
		}
		own, gap := numeric.Take(values, p.Slots), 1.0
		if len(d.Processes) > 1 {
			gap, _ = d.Spacing(p.Term)
		}
		if variation := own[0] * math.Pow(min(1, own[1]*gap), min(1, own[2])); variation > most {
			o.Metric, most = vecchia.Normalised(shape, own), variation
		}
	}
	return d.WithPattern(o)
}

// Stretched reports whether rows have neighbours, and which those are depends on the parameters.
func (d *Design) Stretched() bool {
	for _, p := range d.Processes {
		if m, ok := asMatern(p.Term.Field); ok && len(m.Params()) > 3 {
			return d.ByNeighbours()
		}
	}
	return false
}

// Distortion is the greatest factor by which the ratio of two distances differs between two designs' neighbours.
func (d *Design) Distortion(other *Design) float64 {
	var maps [2]tabulated.Map
	for k, m := range []tabulated.Metric{d.Pattern().Metric, other.Pattern().Metric} {
		if m == (tabulated.Metric{}) {
			m.Rates = tabulated.Point{1, 1, 1, 1}
		}
		maps[k] = m.Map()
	}
	lags := []tabulated.Point{{2: 1}, {3: 1}}
	for _, angle := range []float64{d.Pattern().Metric.Angle, other.Pattern().Metric.Angle} {
		sin, cos := math.Sincos(angle)
		lags = append(lags, tabulated.Point{cos, sin}, tabulated.Point{-sin, cos})
	}
	least, most := math.Inf(1), 0.0
	for _, lag := range lags {
		x, y := maps[0].Embed(&lag, new(tabulated.Point)), maps[1].Embed(&lag, new(tabulated.Point))
		ratio := math.Sqrt(numeric.Dot(x[:], x[:]) / numeric.Dot(y[:], y[:]))
		least, most = min(least, ratio), max(most, ratio)
	}
	return most / least
}
