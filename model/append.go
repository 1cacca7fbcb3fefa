package model

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/carry"
	"github.com/matern/matern/internal/checks"
	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/kriging"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/likelihood"
)

// Append returns the result of the same parameters on r's rows and some more: that of
// [Result.WithData] on them all, to within the model's tolerance. A set that gains no rows
// may be left out, if the others have their Names. r is not changed, and shares its rows with the new result.
//
// For a Gaussian series that the Kalman filter solves, rows that are not before its last
// take time in proportion to their own number, and so do forecasts from the new result. Anything
// else is evaluated afresh: docs/modelling.md says when. The Checks are still r's.
func (r *Result) Append(ctx context.Context, more ...likelihood.Likelihood) (*Result, error) {
	ctx = orBackground(ctx)
	matched, err := r.matchMore(more)
	if err != nil {
		return nil, err
	}
	rows := 0
	for _, set := range matched {
		if set != nil {
			rows += len(set.Observed().Values)
		}
	}
	// For this many the batch filter is faster, and its cost is still in proportion to them.
	if rows <= max(1000, r.N/4) {
		state, err := r.filterState(ctx)
		if err == nil {
			state, err = state.Append(ctx, matched)
		}
		if err == nil {
			return r.carriedTo(state, matched), nil
		}
		if ctx.Err() != nil {
			return nil, errors.WithStack(ctx.Err())
		}
	}
	return r.evaluateOn(ctx, r.specJoined(matched), r.Checks)
}

func (r *Result) matchMore(more []likelihood.Likelihood) (modelspec.Matched, error) {
	if !r.fitted() {
		return nil, errNoFit
	}
	spec := r.outline().Spec
	matched, err := spec.Match(more)
	if err != nil {
		return nil, err
	}
	return matched, spec.CheckJoin(matched)
}

// filterStart is the way to the filter's state at the end of a result's rows, which is found once.
type filterStart struct {
	gram       []float64 // at the best values, unless nil
	refinement int

	mutex sync.Mutex
	state *carry.State
	err   error
}

func newFilterStart(v marginal.Verified) *filterStart {
	return &filterStart{gram: carry.GramOf(v.Evaluation), refinement: v.Refinement}
}

func (r *Result) filterState(ctx context.Context) (*carry.State, error) {
	f := cmp.Or(r.filter, new(filterStart))
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.state != nil || f.err != nil {
		return f.state, f.err
	}
	state, err := carry.Begin(ctx, carry.Fit{
		Design: r.design, Effects: r.Method.effects(), Refinement: max(r.refinement, f.refinement), Points: r.points,
		Best: r.best, Gram: f.gram, LogLik: r.LogLik, Error: r.LogLikError,
	})
	if err == nil {
		f.state = state
	} else if ctx.Err() == nil {
		f.err = err
	}
	return f.state, err
}

// atBest returns the start of a result that has only its best point.
func (f *filterStart) atBest() *filterStart {
	if f == nil {
		return nil
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	at := &filterStart{gram: f.gram, refinement: f.refinement}
	if f.state != nil {
		at.state = f.state.AtBest()
	}
	return at
}

// appended is the rows that have been added to a design, newest first. Results share them.
type appended struct {
	rows    modelspec.Matched
	earlier *appended
}

// pendingDesign fills in a result's design when something first needs all of its rows.
type pendingDesign struct {
	base *design.Design
	rows *appended

	once sync.Once
	err  error
}

// outline returns a design with r's terms and parameters, which may lack appended rows.
func (r *Result) outline() *design.Design {
	if r.pending != nil {
		return r.pending.base
	}
	return r.design
}

// layOut makes sure that r holds a fit, and that its design has all of its rows. Call it before reading r.design.
func (r *Result) layOut() error {
	if !r.fitted() {
		return errNoFit
	}
	p := r.pending
	if p == nil {
		return nil
	}
	p.once.Do(func() {
		var d *design.Design
		if d, p.err = design.New(r.specJoined()); p.err == nil {
			*r.design = *d
		}
	})
	return p.err
}

// specJoined returns the model of all of r's rows, and then any more.
func (r *Result) specJoined(more ...modelspec.Matched) *modelspec.Spec {
	var all []modelspec.Matched
	if r.pending != nil {
		for a := r.pending.rows; a != nil; a = a.earlier {
			all = append(all, a.rows)
		}
	}
	slices.Reverse(all)
	return r.outline().Spec.Joined(append(all, more...)...)
}

// carriedTo returns the result that a state of the filter stands for.
func (r *Result) carriedTo(state *carry.State, rows modelspec.Matched) *Result {
	series, base, at := state.Series(), r.outline(), state.Best()
	next := &Result{
		Method: r.Method, N: series.Count, LogLik: state.LogLik, LogLikError: state.Error(), AIC: math.NaN(), BIC: math.NaN(),
		Level: r.Level, Solver: r.Solver, States: r.States, refinement: r.refinement, points: r.points, best: r.best,
		design: new(design.Design), filter: &filterStart{state: state}, pending: &pendingDesign{base: base, rows: &appended{rows: rows}},
	}
	if r.pending != nil {
		next.pending.rows.earlier = r.pending.rows
	}
	if !math.IsNaN(r.AIC) {
		count := float64(len(base.Table.Free()) + at.Effects.Count - at.Integrated.Count)
		next.AIC, next.BIC = 2*count-2*next.LogLik, count*math.Log(float64(max(at.Freedom, 1)))-2*next.LogLik
	}
	given := make([][]estimate.Estimate, len(r.points))
	for k := range given {
		given[k] = estimate.Coefficients(series.Summary, state.At(k))
	}
	next.Coefficients, next.Warnings = mixCoefficients(r.points, given, r.Level), slices.Clone(r.Warnings)
	next.inherit(r, r.Checks)
	return next
}

// forecast predicts from the filter's state after [Result.Append]. It returns nil if that is not
// enough, or if there is an error to word.
func (r *Result) forecast(ctx context.Context, at likelihood.View, options PredictOptions) *Prediction {
	if !r.fitted() || r.pending == nil || options.Sizes != nil || 2*at.Len()*len(r.points) > maxNumbers {
		return nil
	}
	base, state := r.pending.base, r.filter.state
	if set := base.Spec.SetIndex(options.Data); options.Data != "" && set >= 0 && len(at.Terms) == 0 {
		at.Terms = base.Spec.Sets[set].At.Terms
	}
	level, levelErr := confidence(options.Level, r.Level)
	noise, noiseErr := base.NewNoise(at, options.Data, options.SD)
	targets := state.Targets(at)
	// What a sample of the times can speak for, they all can. A warning needs them all.
	if levelErr != nil || noiseErr != nil || targets == nil || checks.Guesses(state.Series().Sampled(), r.best, at) != nil {
		return nil
	}
	means, variances, step := make([][]float64, len(r.points)), make([][]float64, len(r.points)), counter(options.Progress, "predicting")
	for k := range r.points {
		if orBackground(ctx).Err() != nil {
			return nil
		}
		means[k], variances[k] = state.Forecast(targets, k)
		step(len(r.points))
	}
	m := kriging.MixtureOf(r.points, means, variances)
	signal := Uncertainty(m.Band(level, nil))
	return &Prediction{Mean: m.Mean, Signal: signal, Observation: Uncertainty(m.Band(level, noise)), LinkMean: m.Mean, Link: signal}
}
