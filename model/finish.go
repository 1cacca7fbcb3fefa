package model

import (
	"context"
	"math"

	"github.com/matern/matern/internal/gridcheck"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/mle"
)

// finished takes the last steps of every method, at the best values. It measures the neighbours' error
// unless c has it, and that of any grid's spacing and padding. Then it checks the model against its data.
func (r *Result) finished(ctx context.Context, c mle.Check, skipChecks bool) (_ *Result, err error) {
	ctx = orBackground(ctx)
	if math.IsNaN(c.Error) && r.design.ByNeighbours() {
		if c.Error, err = mle.LogLikError(ctx, r.design, r.Method.effects(), r.best); err != nil {
			return nil, err
		}
	}
	r.addNeighbours(c)
	grids, err := gridcheck.Check(ctx, r.design, marginal.Options{Effects: r.Method.effects()}, r.best, r.refinement)
	if err != nil {
		return nil, err
	}
	r.Warnings, r.LogLikError = append(r.Warnings, grids.Warnings...), r.LogLikError+grids.Shift
	if !skipChecks {
		if err := r.addChecks(ctx); err != nil {
			return nil, err
		}
	}
	r.design = r.design.Uncached()
	return r, nil
}
