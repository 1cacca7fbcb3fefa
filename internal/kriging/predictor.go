// Package kriging conditions a Gaussian process on its data: universal kriging for means
// and variances (Cressie, 1993, section 3.4), Matheron's rule for joint draws, Dubrule's
// (1983) identity for leave-one-out, and standardised innovations for residuals.
//
// After a Bayesian method each answer is a mixture over points of the parameters' posterior.
package kriging

import (
	"context"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/solver/solve"
)

// Predictor answers questions of a fitted model.
type Predictor struct {
	// Design has the rows to predict, if the question has any.
	Design     *design.Design
	Effects    gls.Treatment
	Refinement int
	Points     []parameters.Point
}

// Progress is told of each step that ends, from any goroutine, and of their total.
type Progress func(total int)

// conditional is the process given the data, at one point of the parameters.
type conditional struct {
	design *design.Design // with Gaussian pseudo-observations for the rows of other families
	at     *marginal.Evaluation
	priors []solve.Draw // by component, made when first needed
}

// each runs jobs in parallel, each with the conditional at its point.
func (p Predictor) each(ctx context.Context, jobs int, pointOf func(job int) int, job func(c *conditional, j int) error) error {
	type worker struct {
		objective marginal.Objective
		point     int
		given     *conditional
	}
	workers := make([]worker, p.Design.Workers(jobs))
	return parallel.For(ctx, len(workers), jobs, func(index, j int) error {
		w := &workers[index]
		if w.objective == nil {
			w.objective = marginal.New(p.Design.Conditioning(p.Points), marginal.Options{Effects: p.Effects})
		}
		if k := pointOf(j); w.given == nil || k != w.point {
			w.given = nil
			at, err := w.objective.Evaluate(ctx, p.Points[k].Values, marginal.Request{Refinement: p.Refinement, Derivatives: marginal.ByNone, Afresh: true})
			if err != nil {
				return err
			}
			w.point, w.given = k, &conditional{at.Design, at, make([]solve.Draw, len(at.Factors))}
		}
		return job(w.given, j)
	})
}

// eachPoint runs one job for each point.
func (p Predictor) eachPoint(ctx context.Context, job func(c *conditional, point int) error) error {
	return p.each(ctx, len(p.Points), func(j int) int { return j }, job)
}

// combinations returns those of a component's columns that give the residuals, and then
// the roots of the effects' covariance, with each one's values on the observed rows.
func (c *conditional) combinations(k int) (weights, columns [][]float64) {
	component := c.design.Components[k]
	weights = append([][]float64{c.at.Effects.Residual(k)}, c.at.Effects.Roots(k)...)
	for _, u := range weights {
		columns = append(columns, component.Combine(u, 0, component.System.Observed))
	}
	return weights, columns
}
