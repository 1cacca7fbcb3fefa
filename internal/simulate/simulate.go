// Package simulate draws data from a model at given parameters, before any conditioning:
// the prior predictive distribution. A sum to zero is imposed by conditioning by kriging
// (Rue and Held, 2005, section 2.3.3).
package simulate

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/solve"
)

// Sampler draws the rows of every data set, end to end.
type Sampler func(*rand.Rand) ([]float64, error)

// New returns the sampler of a design from design.NewUnconditioned.
func New(ctx context.Context, d *design.Design, values []float64) (Sampler, error) {
	return newSampler(ctx, d, values, make([]level, len(d.Components)))
}

// newSampler also matches each component's draws to its level.
func newSampler(ctx context.Context, d *design.Design, values []float64, levels []level) (Sampler, error) {
	if err := d.Spec.Predictive(); err != nil {
		return nil, err
	}
	// This is the step that a likelihood would be checked against.
	approximations, err := marginal.Approximate(ctx, d, values, marginal.Request{Refinement: 1, Derivatives: marginal.ByNone})
	if err != nil {
		return nil, err
	}
	n := len(d.Components)
	states, priors, constraints := make([]solve.State, n), make([]solve.Draw, n), make([]solve.Factor, n)
	for k, c := range d.Components {
		states[k] = d.State(k, approximations, values)
		if priors[k], err = solver.Prior(ctx, &c.System, states[k], d.Spec.Solver); err != nil {
			return nil, err
		}
		if len(c.Sums) == 0 {
			continue
		}
		engine := solver.New(c.SumsFirst(), c.Fields(), solver.Options{Kind: d.Spec.Solver.Kind})
		if constraints[k], err = engine.Factor(ctx, solve.State{Fields: states[k].Fields, Values: states[k].Values, Noise: []float64{0}}); err != nil {
			return nil, err
		}
	}
	return func(rng *rand.Rand) ([]float64, error) {
		out, shared := make([]float64, d.Rows.Count), d.Shared.DrawPrior(rng)
		for k, c := range d.Components {
			field := make([]float64, c.System.Observed)
			if err := cmp.Or(ctx.Err(), priors[k](rng, field), constrain(ctx, c, constraints[k], field)); err != nil {
				return nil, err
			}
			for i, x := range c.Combine(slices.Concat([]float64{0}, c.Local.DrawPrior(rng), shared), 0, c.Data) {
				field[i] += x
			}
			levels[k].match(field)
			d.DrawValues(c, field, values, rng)
			if len(d.FamilyRuns(c)) == 0 { // the noise adds to η, and counts in the level
				levels[k].match(field)
			}
			for i, y := range field[:c.Data] {
				out[c.Rows.At(i)] = y
			}
		}
		return out, nil
	}, nil
}

// constrain conditions a draw of a component's rows on its sums being zero, given their factor.
func constrain(ctx context.Context, c *design.Component, sums solve.Factor, field []float64) error {
	if sums == nil {
		return nil
	}
	// An intrinsic field's sum is taken up by its free level.
	for k, sum := range c.Sums {
		for j := 0; sum.Intrinsic && j < len(c.Local.Effects); j++ {
			if column := c.Columns[1+j]; c.Local.Effects[j].Name == "" && column[c.Data+k] != 0 {
				for i, weight := 0, field[c.Data+k]/column[c.Data+k]; i < len(field); i++ {
					field[i] -= weight * column[i]
				}
				break
			}
		}
	}
	answer, err := sums.Predict(ctx, [][]float64{field[c.Data:]}, false)
	for i := 0; err == nil && i < c.Data; i++ {
		field[i] -= answer.Columns[0][i]
	}
	return err
}
