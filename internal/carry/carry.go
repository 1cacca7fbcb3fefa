// Package carry takes a fit forward over later rows, at the same parameters and in time that doesn't depend
// on the rows before them. It keeps a Kalman filter's state, and the Gram matrix of y and the fixed effects.
//
// The fields' approximations stay as they were chosen for the fit. A second filter with finer ones
// measures what that costs, and the state declines more rows once that is a third of the tolerance.
package carry

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/likelihood"
)

// ErrUnsuited says that only a fresh evaluation will serve.
var ErrUnsuited = errors.New("the fit can't be carried forward by a filter")

// Fit is where a state begins.
type Fit struct {
	Design     *design.Design
	Effects    gls.Treatment
	Refinement int
	Points     []parameters.Point
	// Best holds the values that LogLik, its Error and Gram are at. Gram may be nil.
	Best, Gram    []float64
	LogLik, Error float64
}

// GramOf returns an evaluation's Gram matrix, with any profiled scale in it, or nil.
func GramOf(e *marginal.Evaluation) []float64 {
	if e.Effects == nil || e.Effects.Gram == nil {
		return nil
	}
	return floats.ScaleTo(make([]float64, len(e.Effects.Gram)), 1/(e.Scale*e.Scale), e.Effects.Gram)
}

// State is a fit after some more rows. It never changes.
type State struct {
	LogLik float64

	fit    *Fit
	series *design.Series
	// tracks holds the best point's, then the finer one unless the fields are exact, and from
	// the index points on, each point's. A single point at the best values is the first track.
	tracks []*track
	points int
	exact  bool
	drift  float64 // of the log-likelihood from the finer one, since the fit
}

// beginning is what a fit's tracks share as they begin.
type beginning struct {
	*Fit
	series *design.Series
	latest func(count int) *design.Batch
}

// maxParts bounds the fields in one state, whose square is the cost of a row.
const maxParts = 12

// Begin returns the state at the end of the fit's own rows.
func Begin(ctx context.Context, fit Fit) (*State, error) {
	d := fit.Design
	b := &beginning{Fit: &fit, series: d.Series()}
	if kind := d.Spec.Solver.Kind; b.series == nil || kind != solver.Auto && kind != solver.Kalman || len(d.Components[0].Parts) > maxParts {
		return nil, ErrUnsuited
	}
	b.latest = remembered(b.series.Latest)
	begin := func(values []float64, finer int, gram []float64) (*track, marginal.Approximations, error) {
		approximations, err := marginal.Approximate(ctx, d, values, marginal.Request{Refinement: fit.Refinement + finer, Derivatives: marginal.ByNone})
		if err != nil {
			return nil, nil, err
		}
		if approximations.Imposed() {
			return nil, nil, ErrUnsuited
		}
		t, err := b.begin(ctx, values, approximations, gram)
		return t, approximations, err
	}
	best, approximations, err := begin(fit.Best, 0, fit.Gram)
	if err != nil {
		return nil, err
	}
	s := &State{LogLik: fit.LogLik, fit: &fit, series: b.series, tracks: []*track{best}, exact: approximations.Exact()}
	if !s.exact {
		finer, _, err := begin(fit.Best, 1, best.filter.Gram)
		if err != nil {
			return nil, err
		}
		s.tracks = append(s.tracks, finer)
	}
	if len(fit.Points) == 1 && slices.Equal(fit.Points[0].Values, fit.Best) {
		return s, nil
	}
	s.points, s.tracks = len(s.tracks), append(s.tracks, make([]*track, len(fit.Points))...)
	return s, parallel.For(ctx, d.Workers(len(fit.Points)), len(fit.Points), func(_, k int) (err error) {
		s.tracks[s.points+k], _, err = begin(fit.Points[k].Values, 0, nil)
		return err
	})
}

// remembered lets the tracks share each window of rows.
func remembered(latest func(int) *design.Batch) func(int) *design.Batch {
	var mutex sync.Mutex
	known := map[int]*design.Batch{}
	return func(count int) *design.Batch {
		mutex.Lock()
		defer mutex.Unlock()
		if known[count] == nil {
			known[count] = latest(count)
		}
		return known[count]
	}
}

// AtBest returns the state whose only point is the best.
func (s *State) AtBest() *State {
	at := *s
	if s.points > 0 {
		at.tracks, at.points = s.tracks[:s.points], 0
	}
	return &at
}

// Append returns the state after more rows.
func (s *State) Append(ctx context.Context, more modelspec.Matched) (*State, error) {
	rows := s.series.Rows(more)
	if rows == nil {
		return nil, ErrUnsuited
	}
	series, change, err := s.series.Extend(rows)
	if err != nil {
		return nil, ErrUnsuited
	}
	next := *s
	next.series, next.tracks = series, make([]*track, len(s.tracks))
	err = parallel.Each(ctx, len(s.tracks), func(k int) error {
		t := &track{values: s.tracks[k].values, filter: s.tracks[k].filter.Clone()}
		if err := t.observe(ctx, series.Fit.Table, rows); err != nil {
			return err
		}
		t.filter.Recombine(change)
		next.tracks[k] = t
		return t.settle(series, s.fit.Effects)
	})
	if err != nil {
		return nil, err
	}
	gain := func(k int) float64 { return next.tracks[k].at.LogLik - s.tracks[k].at.LogLik }
	if next.LogLik += gain(0); !s.exact {
		next.drift += gain(0) - gain(1)
	}
	// A fresh evaluation has an error of its own, and the two must agree to the tolerance.
	if !numeric.Finite(next.LogLik) || !(math.Abs(next.drift) <= max(series.Fit.Spec.Tolerance, s.fit.Error)/3) {
		return nil, ErrUnsuited
	}
	return &next, nil
}

// Error estimates the log-likelihood's distance from the exact one.
func (s *State) Error() float64 { return math.Hypot(s.fit.Error, s.drift) }

// Series describes the rows so far.
func (s *State) Series() *design.Series { return s.series }

// Best returns the fixed effects at the best values, in the basis of the series' summary.
func (s *State) Best() *marginal.Evaluation { return s.tracks[0].at }

// At returns them at one of the points.
func (s *State) At(point int) *marginal.Evaluation { return s.tracks[s.points+point].at }

// Forecast returns the means and the variances at one of the points, by universal kriging as
// in package kriging. The targets are from [State.Targets].
func (s *State) Forecast(targets *design.Batch, point int) (mean, variance []float64) {
	t := s.tracks[s.points+point]
	filter, residual, roots := t.filter.Clone(), t.at.Effects.Residual(0), t.at.Effects.Roots(0)
	mean, variance = make([]float64, len(targets.Times)), make([]float64, len(targets.Times))
	missed := make([]float64, len(targets.Columns))
	for i, time := range targets.Times {
		variance[i] = filter.Forecast(missed, time, targets.Loadings, i)
		for j, own := range targets.Columns {
			missed[j] -= own[i]
		}
		mean[i] = floats.Dot(residual, missed)
		for _, u := range roots {
			x := floats.Dot(u, missed)
			variance[i] += x * x
		}
	}
	return mean, variance
}

// Targets lays out rows to forecast. It returns nil if the state is not enough for them, as for any before its last row.
func (s *State) Targets(at likelihood.View) *design.Batch {
	targets := s.series.Targets(at)
	if targets == nil || slices.Min(targets.Times) < s.tracks[0].filter.Time {
		return nil
	}
	return targets
}
