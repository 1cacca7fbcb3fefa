package model

import (
	"context"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/checks"
	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/kriging"
	"github.com/matern/matern/likelihood"
)

// PredictOptions control [Result.Predict]. The zero value works.
type PredictOptions struct {
	// Level is that of the bands. The default is the result's.
	Level float64
	// Data names the set that the rows are like. They have its noise and, unless
	// the view names Terms, see what it sees. The default is every term, with the
	// first set's noise.
	Data string
	// SD holds a known standard deviation for each new observation. The default is 0.
	SD []float64
	// Sizes holds each row's exposure or number of trials, where the set has such. The default is 1.
	Sizes []float64
	// Link leaves Mean and Signal on the link's scale, and Observation as NaN, where the set is
	// not Gaussian. That suits single terms, and is quicker. Derivatives are always on that scale.
	Link bool
	// Progress, if set, is called now and then, never twice at once.
	Progress func(Progress)
}

// Prediction has an entry for each row that was asked for, in that order.
type Prediction struct {
	// Mean is the signal's. Where the set is not Gaussian, the signal is on the data's scale: the
	// expected value, at the row's size, or for volatility the standard deviation.
	Mean []float64
	// Signal is the uncertainty of the sum of the terms, fixed effects included.
	// Observation adds the noise of a new observation.
	Signal, Observation Uncertainty
	// SDRelativeError is the relative standard error of Signal.SD, where a large inverse
	// problem estimates it by sampling. Otherwise it is 0.
	SDRelativeError float64
	// Warnings say which rows are guesses: those far from the data, or at a phase of a cycle that the data lack.
	Warnings []string
	// LinkMean and Link describe the linear predictor η, which leaves out any exposure. For a
	// Gaussian set they are Mean and Signal again, and share their slices.
	LinkMean []float64
	Link     Uncertainty
}

// Uncertainty is a standard deviation and a band.
type Uncertainty struct{ SD, Lower, Upper []float64 }

// Predict returns the distribution of the view's rows, given the data: universal
// kriging, or the Gaussian process's posterior. Set the view's
// Terms for some terms alone, or its Derivative for a slope. After a
// Bayesian method it includes the uncertainty of the parameters.
//
// A label that the data don't have is a new group, whose own fields and random
// effects are known only from their priors.
func (r *Result) Predict(ctx context.Context, at likelihood.View, options PredictOptions) (*Prediction, error) {
	if p := r.forecast(ctx, at, options); p != nil {
		return p, nil
	}
	predictor, err := r.predictorAt(at, options.Data)
	if err != nil {
		return nil, err
	}
	level, err := confidence(options.Level, r.Level)
	if err != nil {
		return nil, err
	}
	noise, rows, err := r.newRows(at, options.Data, options.SD, options.Sizes)
	if err != nil {
		return nil, err
	}
	m, err := predict(ctx, predictor, options.Progress)
	if err != nil {
		return nil, err
	}
	link := m.Band(level, nil)
	mean, signal, observation := m.Mean, link, kriging.Band{}
	switch {
	case rows == nil:
		observation = m.Band(level, noise)
	case !onDataScale(rows, at, options.Link):
		observation = kriging.Unknown(len(mean))
	default:
		if mean, signal, err = m.Response(orBackground(ctx), rows, link); err == nil {
			observation, err = m.Observations(orBackground(ctx), rows, level)
		}
	}
	if err != nil {
		return nil, err
	}
	return &Prediction{Mean: mean, Signal: Uncertainty(signal), Observation: Uncertainty(observation), SDRelativeError: m.SDError,
		Warnings: checks.Guesses(r.design, r.best, at), LinkMean: m.Mean, Link: Uncertainty(link)}, nil
}

// newRows describes new observations at a view: by their noise if they are Gaussian, and otherwise by their family.
func (r *Result) newRows(at likelihood.View, like string, sd, sizes []float64) (design.NoiseVariance, *design.NewRows, error) {
	rows, err := r.design.NewRows(at, like, sd, sizes)
	if rows != nil || err != nil {
		return nil, rows, err
	}
	noise, err := r.design.NewNoise(at, like, sd)
	return noise, nil, err
}

// onDataScale reports whether the rows' η is to go through an inverse link.
func onDataScale(rows *design.NewRows, at likelihood.View, link bool) bool {
	return rows != nil && rows.Family != nil && !link && at.Derivative == 0
}

func predict(ctx context.Context, predictor kriging.Predictor, progress func(Progress)) (*kriging.Mixture, error) {
	if rows, points := predictor.Design.Targets(), len(predictor.Points); 2*rows*points > maxNumbers {
		return nil, errors.Errorf("%d rows at %d points of the posterior are too many at once: predict them in parts", rows, points)
	}
	ctx = watch(ctx, &progress)
	return predictor.Predict(ctx, counter(progress, "predicting"))
}

// predictor conditions on the data, with no rows to predict.
func (r *Result) predictor() kriging.Predictor {
	return kriging.Predictor{Design: r.design, Effects: r.Method.effects(), Refinement: r.refinement, Points: r.points}
}

// predictorAt adds rows to predict, which may be like a named set's.
func (r *Result) predictorAt(at likelihood.View, like string) (p kriging.Predictor, err error) {
	if err := r.layOut(); err != nil {
		return p, err
	}
	if set := r.design.Spec.SetIndex(like); like != "" && set >= 0 && len(at.Terms) == 0 {
		at.Terms = r.design.Spec.Sets[set].At.Terms
	}
	p = r.predictor()
	p.Design, err = r.design.WithTarget(at)
	return p, err
}
