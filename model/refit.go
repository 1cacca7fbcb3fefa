package model

import (
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/likelihood"
)

// RefitOptions control [Result.Refit]. The zero value fits the result's own data again.
type RefitOptions struct {
	// Data replaces the result's data, as in [Result.WithData], or else More adds to
	// them, as in [Result.Append]. Here they may bring groups with parameters of their own.
	Data, More []likelihood.Likelihood
	// Global also searches from the starts that a first fit would try. Without it the search
	// finds the nearest maximum, which suits data that are much like the old.
	Global bool
	// Seed fixes a Bayesian method's draws.
	Seed uint64
	// Progress, if set, is called now and then, never twice at once.
	Progress func(Progress)
}

// Refit learns the parameters again, by the result's method and at its level. ML and REML
// start from its estimates and its rivals. A Bayesian method begins anew, with as many chains and draws.
func (r *Result) Refit(ctx context.Context, options RefitOptions) (*Result, error) {
	spec, err := r.specToRefit(options)
	if err != nil {
		return nil, err
	}
	var next *Result
	switch m := modelOf(spec); r.Method {
	case INLA:
		next, err = m.Integrate(ctx, IntegrateOptions{Level: r.Level, Seed: options.Seed, Progress: options.Progress})
	case NUTS, HMC:
		o := SampleOptions{Method: r.Method, Level: r.Level, Seed: options.Seed, Progress: options.Progress}
		if p := r.Posterior; p != nil && p.MCMC != nil && len(p.MCMC.Chains) > 0 {
			o.Chains, o.Draws = len(p.MCMC.Chains), len(p.MCMC.Chains[0].Draws)
		}
		next, err = m.Sample(ctx, o)
	default:
		o := FitOptions{Method: r.Method, Level: r.Level, Progress: options.Progress, from: r, local: !options.Global && r.Method != Mode}
		if next, err = m.Fit(ctx, o); o.local && (err != nil || !next.Converged) && orBackground(ctx).Err() == nil {
			o.local = false
			next, err = m.Fit(ctx, o)
		}
	}
	if next != nil {
		next.Source = r.Source
	}
	return next, err
}

func (r *Result) specToRefit(options RefitOptions) (*modelspec.Spec, error) {
	switch {
	case !r.fitted():
		return nil, errNoFit
	case len(options.Data) > 0 && len(options.More) > 0:
		return nil, fault.Model("a refit takes Data or More, not both")
	case len(options.Data) > 0:
		return r.specWith(options.Data)
	case len(options.More) == 0:
		return r.specJoined(), nil
	}
	matched, err := r.matchMore(options.More)
	if err != nil {
		return nil, err
	}
	return r.specJoined(matched), nil
}

// modelOf returns the model of a spec, with a copy of its data.
func modelOf(spec *modelspec.Spec) Model {
	return (&Result{design: &design.Design{Spec: spec}}).Model()
}

// startsOn returns r's estimates and its rivals as starts for another design. A search seldom leaves a bound,
// so one more start leaves the parameters that were on one to the data.
func (r *Result) startsOn(d *design.Design) [][]float64 {
	if r == nil {
		return nil
	}
	best := r.valuesFor(d.Table)(r.best)
	freed, starts := slices.Clone(best), [][]float64{best}
	for k, p := range d.Table.Params {
		if e, _ := r.Estimate(p.Name); e.AtBound {
			freed[k], starts = math.NaN(), [][]float64{best, freed}
		}
	}
	for _, rival := range r.Rivals {
		starts = append(starts, numeric.Map(d.Table.Params, func(p parameters.Param) float64 {
			if value, ok := rival.Params[p.Name]; ok {
				return value
			}
			return math.NaN()
		}))
	}
	return starts
}
