package model

import (
	"context"
	"math/rand/v2"

	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/simulate"
)

// Simulate returns new data from the fitted model, for a parametric bootstrap or a predictive
// check: for each draw, the rows of every data set end to end, with NaN where the fit had no value.
// The fields and the noise are new, whereas [Result.Draw] conditions the fields on the data.
//
// The parameters and the coefficients are the estimates or, after a Bayesian method, a draw
// from their posterior. A random walk says nothing of its level, nor at order 2 of its slope:
// each draw has those of the data or, where they are not Gaussian, of the fitted η.
func (r *Result) Simulate(ctx context.Context, options SimulateOptions) ([][]float64, error) {
	if err := r.layOut(); err != nil {
		return nil, err
	}
	ctx = orBackground(ctx)
	_, rows := r.design.Rows.Positions()
	count, err := drawCount(options.Draws, 1, rows)
	if err != nil {
		return nil, err
	}
	draws, byPoint := make([][]float64, count), make([][]int, len(r.points))
	for index, rng := 0, numeric.Stream(options.Seed, -1); index < count; index++ {
		k := r.pickPoint(rng)
		byPoint[k] = append(byPoint[k], index)
	}
	objective := marginal.New(r.design, marginal.Options{Effects: r.Method.effects()})
	for k, indices := range byPoint {
		if indices == nil {
			continue
		}
		values := r.points[k].Values
		at, err := objective.Evaluate(ctx, values, marginal.Request{Refinement: r.refinement, Derivatives: marginal.ByNone})
		if err != nil {
			return nil, err
		}
		sampler, err := simulate.Fitted(ctx, r.design, values, at, r.Method.effects() == gls.WidePrior)
		for i := 0; err == nil && i < len(indices); i++ {
			draws[indices[i]], err = sampler(numeric.Stream(options.Seed, indices[i]))
		}
		if err != nil {
			return nil, err
		}
	}
	return draws, nil
}

// pickPoint draws one by its weight.
func (r *Result) pickPoint(rng *rand.Rand) (k int) {
	for u := rng.Float64(); k+1 < len(r.points); k++ {
		if u -= r.points[k].Weight; u < 0 {
			break
		}
	}
	return k
}
