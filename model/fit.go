package model

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/hyper"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/mle"
	"github.com/matern/matern/internal/parallel"
)

// FitOptions control [Model.Fit] and [Model.LogLik]. The zero value is maximum likelihood.
type FitOptions struct {
	// Method is ML, REML or Mode.
	Method Method
	// Level is that of every interval. The default is 0.95.
	Level float64
	// Starts is the number of local searches, each from its own start. The default is 3,
	// or 1 behind a wide operator, in space, or for large dense work. With several fields
	// or a free period, any number above 1 is followed by a search for other maxima.
	Starts int
	// MaxEvaluations bounds the search. The default is 5,000.
	MaxEvaluations int
	// Gradient lets LogLik ask for fewer derivatives, which is faster. Fit ignores it.
	Gradient Gradient
	// SkipChecks leaves out the result's Checks, and their warnings.
	SkipChecks bool
	// Progress, if set, is called now and then, never twice at once.
	Progress func(Progress)

	from  *Result // whose estimates a refit starts from
	local bool    // and from nowhere else
}

// withDefaults checks the options, and fills in their defaults.
func (o FitOptions) withDefaults() (_ FitOptions, err error) {
	if o.Level, err = confidence(o.Level, defaultLevel); err != nil {
		return o, err
	}
	if o.Starts < 0 || o.MaxEvaluations < 0 {
		return o, fault.Model("the numbers of starts and of evaluations can't be negative")
	}
	if o.Method < ML || o.Method > Mode {
		return o, fault.Model("Fit takes the methods ml, reml and mode, not %v: call Integrate or Sample", o.Method)
	}
	o.MaxEvaluations = cmp.Or(o.MaxEvaluations, 5000)
	return o, nil
}

func (o FitOptions) step() func() {
	count := counter(o.Progress, "fitting")
	return func() { count(0) }
}

func (o FitOptions) bayesian() hyper.Options {
	return hyper.Options{Level: o.Level, Starts: o.Starts, MaxEvaluations: o.MaxEvaluations, Step: o.step()}
}

// LogLik evaluates the log-likelihood and its gradient, with no search. Every
// parameter must be Fixed or have a Value. The result predicts as a fit's does.
func (m Model) LogLik(ctx context.Context, options FitOptions) (*Result, error) {
	ctx = watch(ctx, &options.Progress)
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	d, err := m.design()
	if err != nil {
		return nil, err
	}
	values, err := d.Table.GivenValues()
	if err != nil {
		return nil, err
	}
	d = d.NearAt(values).Cached()
	objective := &marginal.Counter{Objective: marginal.New(d, marginal.Options{Effects: options.Method.effects()})}
	request, err := options.Gradient.request(len(values))
	if err != nil {
		return nil, err
	}
	v, err := marginal.Verify(orBackground(ctx), d, askedOnly{objective, d, options.Gradient}, values, request, math.NaN())
	if err != nil {
		return nil, err
	}
	summary := estimate.At(d, values, v, options.Level)
	summary.Evaluations = objective.Calls
	d.Table.ChainTies(v.Gradient, values)
	for k, slope := range d.Table.GradientByValues(v.Gradient, values) {
		if options.Gradient.covers(&d.Table.Params[k]) {
			summary.Params[k].Gradient = slope
		}
	}
	return newResult(d, options.Method, summary).finished(ctx, unmeasured, true)
}

// Fit maximises the likelihood over the parameters that are not fixed. A search
// that ends short is a result, not an error: see Converged and Warnings.
func (m Model) Fit(ctx context.Context, options FitOptions) (*Result, error) {
	ctx = watch(ctx, &options.Progress)
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	d, err := m.identifiedDesign()
	if err != nil {
		return nil, err
	}
	if options.Method == Mode {
		d, check := settledForPosterior(ctx, d, options.bayesian())
		found, err := hyper.Mode(orBackground(ctx), d, options.bayesian())
		if err != nil {
			return nil, err
		}
		return newBayesianResult(d, Mode, found).finished(ctx, check, options.SkipChecks)
	}
	found, err := mle.Settle(orBackground(ctx), d, options.Level, mle.Options{
		Effects: options.Method.effects(), Starts: options.Starts, MaxEvaluations: options.MaxEvaluations, Step: options.step(),
		Start: options.from.startsOn(d), Local: options.local,
	})
	if err != nil {
		return nil, err
	}
	r := newResult(found.Design, options.Method, found.Summary)
	r.Rivals = publicRivals(d, found.Rivals)
	r.Warnings = slices.Concat(r.Warnings, r.rivalWarnings(), searchWarnings(d, found.Result))
	return r.finished(ctx, found.Check, options.SkipChecks)
}

// Profile returns the log-likelihood with the named parameter or distance held at each of the
// values, and the others maximised over. It is the restricted one after REML, and
// has no priors in it. It is NaN where the likelihood can't be resolved.
func (r *Result) Profile(ctx context.Context, name string, values []float64) ([]float64, error) {
	if err := r.layOut(); err != nil {
		return nil, err
	}
	ctx = orBackground(ctx)
	fixing, err := r.fixing(name)
	if err != nil {
		return nil, err
	}
	profile := make([]float64, len(values))
	err = parallel.For(ctx, r.design.Workers(len(values)), len(values), func(_, i int) error {
		d, err := fixing(values[i])
		if err == nil {
			profile[i], err = mle.Profile(ctx, d, r.Method.effects(), r.best)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return profile, nil
}

// fixing returns a function that holds the named parameter or distance at a value.
func (r *Result) fixing(name string) (func(value float64) (*design.Design, error), error) {
	for _, distance := range r.design.Table.Distances() {
		if distance.Name == r.printedName(name) {
			return func(value float64) (*design.Design, error) { return r.design.FixingDistance(distance, value) }, nil
		}
	}
	k, err := r.paramIndex(name)
	return func(value float64) (*design.Design, error) { return r.design.Fixing(k, value) }, err
}
