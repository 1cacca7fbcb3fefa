package model

import (
	"context"
	"fmt"
	"math"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/hyper"
	"github.com/matern/matern/internal/mle"
)

// warnedShift is the shift, in standard errors, above which a result says so in words.
const warnedShift = 0.5

// unmeasured is the check of which nothing is known yet.
var unmeasured = mle.Check{Error: math.NaN(), Shift: math.NaN()}

// settledForPosterior gives a Bayesian method the neighbours, and the angles, that suit the
// likelihood's maximum, and returns the shift there. The likelihood alone may have no maximum
// where a posterior has one: then the shift is unknown, and the design stays as it is.
func settledForPosterior(ctx context.Context, d *design.Design, options hyper.Options) (*design.Design, mle.Check) {
	if d = d.Cached(); !d.ByNeighbours() && d.Turns() == nil {
		return d, unmeasured
	}
	found, err := mle.Settle(orBackground(ctx), d, options.Level, mle.Options{Effects: ML.effects(), MaxEvaluations: options.MaxEvaluations, Step: options.Step})
	if err != nil {
		return d, unmeasured
	}
	return found.Design.TurnedOnce(found.Values), mle.Check{Error: math.NaN(), Shift: found.Check.Shift}
}

// addNeighbours records what a comparison with a finer factor showed, if there are neighbours.
func (r *Result) addNeighbours(c mle.Check) {
	if !r.design.ByNeighbours() {
		return
	}
	r.Solver, r.Neighbours, r.Shift, r.LogLikError = SolverNeighbours, r.design.Pattern().Neighbours(), c.Shift, math.Hypot(r.LogLikError, c.Error)
	if c.Shift > warnedShift {
		r.Warnings = append(r.Warnings, fmt.Sprintf("With more than %d neighbours the estimates move by up to %.2g standard errors, so the intervals are that far off centre. "+
			"Ask for more neighbours if that matters; predictions change much less.", r.Neighbours, c.Shift))
	}
}
