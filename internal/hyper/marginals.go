package hyper

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/transform"
)

// Marginal is the tabulated posterior of one number. Its fields are those of model.Marginal.
type Marginal struct {
	Name               string
	At, Density, Below []float64
}

// Quantile returns the value below which the probability is p, or NaN if p is outside [0, 1].
func (m Marginal) Quantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	return interpolate(m.Below, m.At, p)
}

// CDF returns the probability below x.
func (m Marginal) CDF(x float64) float64 { return interpolate(m.At, m.Below, x) }

// interpolate reads a table along straight lines, and holds its ends.
func interpolate(from, to []float64, x float64) float64 {
	if len(from) == 0 || len(from) != len(to) || math.IsNaN(x) {
		return math.NaN()
	}
	i := sort.SearchFloat64s(from, x)
	if i == 0 || i == len(from) {
		return to[max(i-1, 0)]
	}
	return to[i-1] + (to[i]-to[i-1])*((x-from[i-1])/(from[i]-from[i-1]))
}

// quantity is an estimate that the variables decide: a value, or a distance that restates one.
type quantity struct {
	*estimate.Estimate
	index    int
	factor   float64 // as in a variable
	nu       int
	interval transform.Interval
}

func (p *posterior) quantities(r *Result) (all []quantity) {
	stated := map[string]transform.Interval{}
	for _, u := range p.prior.inOrder() {
		q := quantity{Estimate: &r.Params[u.index], index: u.index, interval: u.interval}
		if stated[u.Name] = u.interval; u.factor > 0 {
			param := &p.design.Table.Params[u.index]
			q.interval = transform.Interval{Lower: param.Lower, Upper: param.Upper}
		}
		all = append(all, q)
	}
	for _, d := range p.prior.ties {
		all = append(all, quantity{Estimate: &r.Params[d.Kappa], index: d.Kappa, interval: transform.Interval{Upper: math.Inf(1)}})
	}
	for i, d := range p.design.Table.Distances() {
		q := quantity{&r.Distances[i], d.Kappa, d.Factor(), d.Nu, transform.Interval{Upper: math.Inf(1)}}
		if interval, ok := stated[d.Name]; ok {
			q.interval = interval
		}
		if !q.Fixed {
			all = append(all, q)
		}
	}
	return all
}

// tabulate smooths weighted values into a marginal, on a scale that has no bounds.
func (q quantity) tabulate(column, weights []float64) Marginal {
	const entries = 256
	scaled := make([]float64, len(column))
	least, most := math.Inf(1), math.Inf(-1)
	for k, v := range column {
		if scaled[k] = q.interval.Coordinate(v); numeric.Finite(scaled[k]) {
			least, most = min(least, scaled[k]), max(most, scaled[k])
		}
	}
	for k, x := range scaled { // a value that was rounded onto a bound joins the nearest that wasn't
		scaled[k] = min(max(x, least), most)
	}
	smooth := inla.Smooth(scaled, weights)
	if smooth.At == nil {
		return Marginal{q.Name, []float64{q.Value, q.Value}, []float64{0, 0}, []float64{0, 1}}
	}
	m := Marginal{Name: q.Name}
	for _, x := range floats.Span(make([]float64, entries), smooth.Quantile(1e-5), smooth.Quantile(1-1e-5)) {
		p := q.interval.At(x)
		m.At, m.Below = append(m.At, p.Value), append(m.Below, interpolate(smooth.At, smooth.Below, x))
		m.Density = append(m.Density, interpolate(smooth.At, smooth.Density, x)/p.Slope)
	}
	m.levelNear(q.interval.Lower, 0)
	m.levelNear(q.interval.Upper, 1)
	return m
}

// mix returns a mixture of marginals, at the values of all of them.
func mix(parts []Marginal, shares []float64) Marginal {
	if len(parts) == 1 {
		return parts[0]
	}
	m := Marginal{Name: parts[0].Name}
	for _, part := range parts {
		m.At = append(m.At, part.At...)
	}
	slices.Sort(m.At)
	m.At = slices.Compact(m.At)
	m.Density, m.Below = make([]float64, len(m.At)), make([]float64, len(m.At))
	for k, part := range parts {
		for i, x := range m.At {
			if m.Below[i] += shares[k] * part.CDF(x); x >= part.At[0] && x <= part.At[len(part.At)-1] {
				m.Density[i] += shares[k] * interpolate(part.At, part.Density, x)
			}
		}
	}
	return m
}

// levelNear flattens the density in a tail that presses on a bound. The map from the
// unbounded scale would make a spike there of the few values nearest to it.
func (m Marginal) levelNear(bound, tail float64) {
	const share = 0.03
	edge, inner := m.Quantile(math.Abs(tail-share)), m.Quantile(math.Abs(tail-share/10))
	if width := math.Abs(edge - bound); numeric.Finite(bound) && math.Abs(inner-bound) < width/4 {
		for i, x := range m.At {
			if math.Abs(x-bound) < width {
				m.Density[i] = share / width
			}
		}
	}
}

// columns returns each quantity's values at points of the coordinates.
func (p *posterior) columns(quantities []quantity, points [][]float64) [][]float64 {
	columns := numeric.Map(quantities, func(quantity) []float64 { return make([]float64, len(points)) })
	const chunk = 500
	inParallel((len(points)+chunk-1)/chunk, func(c int) {
		at := constrained{valuesOnly: true}
		for k := c * chunk; k < min((c+1)*chunk, len(points)); k++ {
			p.prior.constrain(&at, points[k])
			for j, q := range quantities {
				columns[j][k] = (&variable{factor: q.factor, nu: q.nu}).restate(at.values[q.index], at.values)
			}
		}
	})
	return columns
}

// setMarginals gives the result the parameters' moments from one cloud of coordinates, and their marginals
// from others, one for each basin, which have the given shares.
func (p *posterior) setMarginals(r *Result, cloud inla.Cloud, fine []inla.Cloud, shares []float64) {
	quantities := p.quantities(r)
	columns, fineColumns := p.columns(quantities, cloud.Points), numeric.Map(fine, func(c inla.Cloud) [][]float64 { return p.columns(quantities, c.Points) })
	marginals := make([]Marginal, len(quantities))
	inParallel(len(quantities), func(j int) {
		q := quantities[j]
		// A unit of its own keeps the squares in range.
		unit := floats.Norm(columns[j], math.Inf(1))
		floats.Scale(1/unit, columns[j])
		mean, sd := stat.PopMeanStdDev(columns[j], cloud.Weights)
		q.Value, q.SD = mean*unit, sd*unit
		parts := make([]Marginal, len(fine))
		for k := range fine {
			parts[k] = q.tabulate(fineColumns[k][j], fine[k].Weights)
		}
		m := mix(parts, shares)
		q.Lower, q.Upper = m.Quantile((1-r.Level)/2), m.Quantile((1+r.Level)/2)
		marginals[j] = m
	})
	r.Marginals = append(r.Marginals, marginals...)
}

// inParallel runs short jobs that can't fail, and that a result needs even after its context has ended.
func inParallel(jobs int, job func(i int)) {
	_ = parallel.Each(context.Background(), jobs, func(i int) error {
		job(i)
		return nil
	})
}
