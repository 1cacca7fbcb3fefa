package hyper

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/surrogate"
)

// moments holds the fixed effects' normal posteriors given the hyperparameters: each one's mean, and then its log standard deviation.
type moments = []float64

func momentsOf(d *design.Design, e *marginal.Evaluation) (m moments) {
	for _, c := range estimate.Coefficients(d, e) {
		m = append(m, c.Value, math.Log(c.SD))
	}
	return m
}

// momentsAt evaluates them at each point.
func (p *posterior) momentsAt(ctx context.Context, points []parameters.Point) ([]moments, error) {
	all := make([]moments, len(points))
	return all, p.each(ctx, len(points), func(q *density, k int) error {
		e, err := q.evaluate(ctx, points[k].Values, p.request)
		if err == nil {
			all[k] = momentsOf(p.design, e)
		}
		return err
	})
}

// mixCoefficients gives the fixed effects their marginals, as mixtures over the points.
func (p *posterior) mixCoefficients(ctx context.Context, r *Result, points []parameters.Point) error {
	if len(r.Coefficients) == 0 {
		return nil
	}
	all, err := p.momentsAt(ctx, points)
	if err == nil {
		r.setCoefficients(all, numeric.Map(points, func(at parameters.Point) float64 { return at.Weight }))
	}
	return err
}

// interpolateCoefficients is mixCoefficients over many points of a cloud, of which it evaluates only enough to interpolate the rest.
func (p *posterior) interpolateCoefficients(ctx context.Context, r *Result, cloud inla.Cloud) error {
	const count, tolerance = 1000, 0.004 // in standard deviations
	if len(r.Coefficients) == 0 {
		return nil
	}
	cloud = cloud.Thin(count)
	points := p.pointsOf(cloud)
	mean, covariance := cloud.Moments()
	var factor mat.Cholesky
	var whiten mat.TriDense
	if !factor.Factorize(covariance) || whiten.InverseTri(factor.RawU()) != nil {
		return p.mixCoefficients(ctx, r, points)
	}
	all, err := surrogate.Interpolate(surrogate.Outputs{
		Points: numeric.Map(cloud.Points, func(x []float64) []float64 {
			return times(whiten.T(), floats.SubTo(make([]float64, len(x)), x, mean))
		}),
		Weights: cloud.Weights,
		Evaluate: func(indices []int) ([]moments, error) {
			return p.momentsAt(ctx, numeric.Map(indices, func(k int) parameters.Point { return points[k] }))
		},
		Tolerance: func(m moments, j int) float64 {
			if j%2 == 0 {
				return tolerance * math.Exp(m[j+1])
			}
			return tolerance
		},
	})
	if err == nil {
		r.setCoefficients(all, cloud.Weights)
	}
	return err
}

// conditional is the fixed effects' posterior given the hyperparameters, and one joint draw from it.
type conditional struct {
	moments moments
	draw    []float64
}

func newConditional(d *design.Design, e *marginal.Evaluation, rng *rand.Rand) conditional {
	return conditional{momentsOf(d, e), estimate.DrawCoefficients(d, e, rng)}
}

// recorder keeps the conditionals at the points that one chain proposes, which saves evaluating its draws again.
type recorder struct {
	design *design.Design
	rng    *rand.Rand
	points [][]float64
	found  []conditional
}

func (r *recorder) record(x []float64, e *marginal.Evaluation) {
	r.points, r.found = append(r.points, slices.Clone(x)), append(r.found, newConditional(r.design, e, r.rng))
}

// at returns the conditional at each draw, or an empty one. None is used twice, as a draw that repeats needs fresh fixed effects.
func (r *recorder) at(draws [][]float64) []conditional {
	byFirst, all := map[float64]int{}, make([]conditional, len(draws))
	for i, x := range r.points {
		byFirst[x[0]] = i
	}
	for k, x := range draws {
		if i, ok := byFirst[x[0]]; ok && slices.Equal(x, r.points[i]) {
			all[k] = r.found[i]
			delete(byFirst, x[0])
		}
	}
	return all
}

// drawCoefficients is mixCoefficients over a sampler's draws, and draws the fixed effects at each.
func (p *posterior) drawCoefficients(ctx context.Context, r *Result, draws inla.Cloud, seed uint64) ([]conditional, error) {
	if len(r.Coefficients) == 0 {
		return nil, nil
	}
	all := make([]conditional, len(draws.Points))
	copy(all, p.conditionals)
	err := p.each(ctx, len(all), func(q *density, k int) error {
		if all[k].moments != nil {
			return nil
		}
		e, err := q.evaluate(ctx, p.prior.valuesAt(draws.Points[k]), p.request)
		if err == nil { // the chains' streams are numbered from 0
			all[k] = newConditional(p.design, e, numeric.Stream(seed, -1-k))
		}
		return err
	})
	if err == nil {
		r.setCoefficients(numeric.Map(all, func(c conditional) moments { return c.moments }), draws.Weights)
	}
	return all, err
}

// setCoefficients gives each fixed effect the estimates and the marginal of a mixture of normals.
func (r *Result) setCoefficients(all []moments, weights []float64) {
	for j := range r.Coefficients {
		mixture := inla.Mixture{
			Weights: weights,
			Means:   numeric.Map(all, func(m moments) float64 { return m[2*j] }),
			SDs:     numeric.Map(all, func(m moments) float64 { return math.Exp(m[2*j+1]) }),
		}
		c := &r.Coefficients[j]
		c.Value, c.SD = mixture.Moments()
		c.Lower, c.Upper = mixture.Quantile((1-r.Level)/2), mixture.Quantile((1+r.Level)/2)
		m := Marginal{Name: c.Name, At: floats.Span(make([]float64, 201), mixture.Quantile(1e-4), mixture.Quantile(1-1e-4))}
		for _, x := range m.At {
			below, density := mixture.At(x)
			m.Below, m.Density = append(m.Below, below), append(m.Density, density)
		}
		r.Marginals = append(r.Marginals, m)
	}
}
