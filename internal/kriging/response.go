package kriging

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/tilted"
)

func newBand(n int) Band { return Band{make([]float64, n), make([]float64, n), make([]float64, n)} }

// Unknown returns a band of NaN.
func Unknown(n int) Band { return Band{missing(n), missing(n), missing(n)} }

// eachRow calls use, from several goroutines, with each row's η at every point.
func (m *Mixture) eachRow(ctx context.Context, rows *design.NewRows, use func(i int, components []tilted.Component)) error {
	const chunk = 64
	params := numeric.Map(m.points, func(p parameters.Point) []float64 { return rows.Params(p.Values) })
	return parallel.Each(ctx, (len(m.Mean)+chunk-1)/chunk, func(job int) error {
		components := make([]tilted.Component, len(m.points))
		for i := job * chunk; i < min((job+1)*chunk, len(m.Mean)); i++ {
			for k, given := range m.given {
				components[k] = tilted.Component{Normal: tilted.Normal{Mean: given.mean[i], Variance: given.variance[i]}, Weight: m.points[k].Weight, Params: params[k]}
			}
			use(i, components)
		}
		return nil
	})
}

// Response puts the rows on the data's scale, given a band for their η.
func (m *Mixture) Response(ctx context.Context, rows *design.NewRows, link Band) (mean []float64, b Band, err error) {
	mean, b = make([]float64, len(m.Mean)), newBand(len(m.Mean))
	return mean, b, m.eachRow(ctx, rows, func(i int, components []tilted.Component) {
		signal := func(eta float64) float64 { return rows.Signal(i, components[0].Params, eta) }
		centre := signal(m.Mean[i])
		var shift, square float64
		for _, c := range components {
			own, variance := c.Spread(signal)
			shift, square = shift+c.Weight*(own-centre), square+c.Weight*(variance+(own-centre)*(own-centre))
		}
		if numeric.Finite(square) {
			square = max(0, square-shift*shift)
		}
		mean[i], b.SD[i], b.Lower[i], b.Upper[i] = centre+shift, math.Sqrt(square), signal(link.Lower[i]), signal(link.Upper[i])
	})
}

// Observations returns the band of a new value at each row. A count's ends are whole, so it holds
// at least the level.
func (m *Mixture) Observations(ctx context.Context, rows *design.NewRows, level float64) (Band, error) {
	b := newBand(len(m.Mean))
	return b, m.eachRow(ctx, rows, func(i int, components []tilted.Component) {
		o := tilted.Observation{Family: rows.Family, Size: rows.Size(i), Components: components}
		_, variance := o.Moments()
		o.Components = merge(o)
		b.SD[i], b.Lower[i], b.Upper[i] = math.Sqrt(variance), o.Quantile((1-level)/2), o.Quantile((1+level)/2)
	})
}

// mostComponents bounds the mixture whose quantiles are sought, as each step integrates every one.
const mostComponents = 8

// merge reduces a mixture to groups of equal weight and like spread, each with its own moments.
func merge(o tilted.Observation) (merged []tilted.Component) {
	if len(o.Components) <= mostComponents {
		return o.Components
	}
	type ranked struct {
		tilted.Component
		spread float64
	}
	all := numeric.Map(o.Components, func(c tilted.Component) ranked {
		centre, within := o.Family.Moments(o.Size, c.Params, c.Mean)
		out, _ := o.Family.Moments(o.Size, c.Params, c.Mean+math.Sqrt(c.Variance))
		return ranked{c, within + (out-centre)*(out-centre)}
	})
	slices.SortStableFunc(all, func(a, b ranked) int { return cmp.Compare(a.spread, b.spread) })
	for first, below := 0, 0.0; first < len(all); {
		group, origin := tilted.Component{Params: make([]float64, len(all[0].Params))}, all[first].Mean
		positive := !slices.ContainsFunc(all, func(c ranked) bool { return slices.ContainsFunc(c.Params, func(p float64) bool { return p <= 0 }) })
		for ; first < len(all) && (group.Weight == 0 || below*mostComponents < float64(len(merged)+1)); first++ {
			c := all[first]
			shift := c.Mean - origin
			group.Weight, group.Mean, group.Variance, below = group.Weight+c.Weight, group.Mean+c.Weight*shift, group.Variance+c.Weight*(c.Variance+shift*shift), below+c.Weight
			for j, p := range c.Params {
				if positive {
					p = math.Log(p)
				}
				group.Params[j] += c.Weight * p
			}
		}
		if group.Weight == 0 {
			continue
		}
		shift := group.Mean / group.Weight
		group.Normal = tilted.Normal{Mean: origin + shift, Variance: max(0, group.Variance/group.Weight-shift*shift)}
		for j := range group.Params {
			if group.Params[j] /= group.Weight; positive {
				group.Params[j] = math.Exp(group.Params[j])
			}
		}
		merged = append(merged, group)
	}
	return merged
}
