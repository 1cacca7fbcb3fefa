package model

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/likelihood"
)

// WithData returns the result of the same parameters on other data, with no search. The
// log-likelihood, the coefficients and predictions are those of the new data alone. Params,
// Distances and the posterior of the parameters are r's, and there are no Checks.
//
// Give a set for each of r's, by Name or in their order. Only its rows are read: its noise or
// other parameters, and unless its view names some its Terms, are those of r's set.
func (r *Result) WithData(ctx context.Context, data ...likelihood.Likelihood) (*Result, error) {
	spec, err := r.specWith(data)
	if err != nil {
		return nil, err
	}
	return r.evaluateOn(orBackground(ctx), spec, nil)
}

func (r *Result) specWith(data []likelihood.Likelihood) (*modelspec.Spec, error) {
	if !r.fitted() {
		return nil, errNoFit
	}
	spec := r.outline().Spec
	matched, err := spec.Match(data)
	if err != nil {
		return nil, err
	}
	return spec.With(matched)
}

// valuesFor puts r's values in the order of another table, with NaN for the parameters that r lacks.
func (r *Result) valuesFor(t *parameters.Table) func(values []float64) []float64 {
	index := map[string]int{}
	for k, name := range r.outline().Table.Names() {
		index[name] = k
	}
	return func(values []float64) []float64 {
		return numeric.Map(t.Params, func(p parameters.Param) float64 {
			if k, ok := index[p.Name]; ok {
				return values[k]
			}
			return math.NaN()
		})
	}
}

// evaluateOn is a fresh evaluation of r's parameters on the spec's data.
func (r *Result) evaluateOn(ctx context.Context, spec *modelspec.Spec, checks []Check) (*Result, error) {
	d, err := design.New(spec)
	if err != nil {
		return nil, err
	}
	reorder, options := r.valuesFor(d.Table), marginal.Options{Effects: r.Method.effects()}
	best := reorder(r.best)
	if k := slices.IndexFunc(best, math.IsNaN); k >= 0 {
		return nil, fault.Unidentified("the new rows bring the parameter %s, which the fit has no value for: refit it", d.Table.Params[k].Name)
	}
	d = d.NearAt(best).Cached()
	v, err := marginal.Verify(ctx, d, marginal.New(d, options), best, marginal.Request{Derivatives: marginal.ByNone}, math.NaN())
	if err != nil {
		return nil, err
	}
	next := newResult(d, r.Method, estimate.At(d, best, v, r.Level))
	if r.averages() {
		next.refinement = max(next.refinement, r.refinement)
		next.points = numeric.Map(r.points, func(p parameters.Point) parameters.Point {
			return parameters.Point{Values: reorder(p.Values), Weight: p.Weight}
		})
		given, objectives := make([][]estimate.Estimate, len(r.points)), make([]marginal.Objective, d.Workers(len(r.points)))
		if err := parallel.For(ctx, len(objectives), len(given), func(w, k int) error {
			if objectives[w] == nil {
				objectives[w] = marginal.New(d, options)
			}
			e, err := objectives[w].Evaluate(ctx, next.points[k].Values, marginal.Request{Refinement: next.refinement, Derivatives: marginal.ByNone})
			if err == nil {
				given[k] = estimate.Coefficients(d, e)
			}
			return err
		}); err != nil {
			return nil, err
		}
		next.Coefficients = mixCoefficients(next.points, given, r.Level)
	}
	if next, err = next.finished(ctx, unmeasured, true); err != nil {
		return nil, err
	}
	next.inherit(r, checks)
	return next, nil
}

// averages reports whether r has points of a posterior, and not only its best values.
func (r *Result) averages() bool {
	return len(r.points) > 1 || !slices.Equal(r.points[0].Values, r.best)
}

// mixCoefficients averages over the points what is given at each.
func mixCoefficients(points []parameters.Point, given [][]estimate.Estimate, level float64) (all []Estimate) {
	mixture := estimate.MixtureOver(points)
	for j, first := range given[0] {
		for k := range points {
			mixture.Means[k], mixture.SDs[k] = given[k][j].Value-first.Value, given[k][j].SD
		}
		mean, sd := mixture.Moments()
		e := estimate.New(first.Name, first.Value+mean)
		if e.SetInterval(sd, estimate.NormalQuantile(level)); len(points) > 1 {
			e.Lower, e.Upper = first.Value+mixture.Quantile((1-level)/2), first.Value+mixture.Quantile((1+level)/2)
		}
		all = append(all, Estimate(e))
	}
	return all
}

var ofAccuracy = regexp.MustCompile(`^The tolerance of|^The log-likelihood meets|misses the log-likelihood by|log-likelihood is estimated by`)

// inherit gives r what an earlier result learnt of the parameters, its doubts about them, and the checks that still apply.
func (r *Result) inherit(from *Result, checks []Check) {
	gone := map[string]bool{} // what only the earlier data had, or only they decided
	for _, e := range from.Coefficients {
		gone[e.Name] = true
	}
	for _, t := range []*parameters.Table{from.outline().Table, r.outline().Table} {
		for _, name := range slices.Concat(t.Names(), numeric.Map(t.Distances(), func(d parameters.Distance) string { return d.Name })) {
			gone[name] = t != r.outline().Table
		}
	}
	kept := func(all []Estimate) (some []Estimate) {
		for _, e := range all {
			if e.Gradient = math.NaN(); !gone[e.Name] {
				some = append(some, e)
			}
		}
		return some
	}
	r.Params, r.Distances, r.Converged, r.Evaluations = kept(from.Params), kept(from.Distances), from.Converged, from.Evaluations
	r.Priors = slices.DeleteFunc(slices.Clone(from.Priors), func(p StatedPrior) bool { return p.Default && gone[p.Name] })
	r.Source, r.Checks = from.Source, slices.Clone(checks)
	// What was said of the earlier layout and accuracy has been said anew, if it still holds.
	outdated := from.outline().Warnings
	if checks == nil {
		outdated = slices.Concat(outdated, numeric.Map(from.Checks, Check.Warning))
	}
	for _, w := range from.Warnings {
		if !slices.Contains(r.Warnings, w) && !slices.Contains(outdated, w) && !ofAccuracy.MatchString(w) {
			r.Warnings = append(r.Warnings, w)
		}
	}
	if from.Posterior == nil {
		return
	}
	posterior := *from.Posterior
	r.Posterior, posterior.LogMarginal = &posterior, math.NaN()
	// The coefficients' marginals come last, so the others keep their columns in the chains.
	if i := slices.IndexFunc(posterior.Marginals, func(m Marginal) bool {
		return slices.ContainsFunc(from.Coefficients, func(e Estimate) bool { return e.Name == m.Name })
	}); i >= 0 {
		posterior.Marginals = posterior.Marginals[:i:i]
	}
	const stale = "The posterior of the parameters, and any chains, are still those of the"
	if !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, stale) }) {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s %d rows that were fitted. A refit would bring them up to date.", stale, from.N))
	}
}
