package carry

import (
	"context"
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/online"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
)

// track is the filter at one point of the parameters. It never changes once it is settled.
type track struct {
	values []float64
	filter *online.Filter
	// at holds the fixed effects. Its LogLik lacks a constant, the same at every length.
	at *marginal.Evaluation
}

// firstWindow is the number of last rows over which a filter is first given the chance to forget its start.
const firstWindow = 128

// begin returns the track at the end of the fit's rows. A filter soon forgets its start, so the last rows
// give its state, and the batch solver, or the fit itself, gives the Gram matrix of them all.
func (b *beginning) begin(ctx context.Context, values []float64, approximations marginal.Approximations, gram []float64) (*track, error) {
	d := b.series.Fit
	parts, err := partsOf(d, approximations, values)
	if err != nil {
		return nil, err
	}
	t := &track{values: values}
	for window := firstWindow; ; window *= 4 {
		if 4*window > b.series.Count {
			window = b.series.Count
		}
		rows := b.latest(window)
		gap := (rows.Times[window-1] - rows.Times[0]) / float64(window)
		if gap == 0 {
			gap = 1
		}
		t.filter = online.New(parts, len(rows.Columns), rows.Times[0], gap)
		if window == b.series.Count {
			t.filter = t.filter.Clone()
		}
		if err := t.observe(ctx, d.Table, rows); err != nil {
			return nil, err
		}
		if window == b.series.Count {
			return t, t.settle(b.series, b.Effects)
		}
		if t.filter.Forgot() {
			break
		}
	}
	if gram == nil {
		e, err := marginal.New(d, marginal.Options{Effects: b.Effects}).Evaluate(ctx, values, marginal.Request{Held: approximations})
		if err != nil {
			return nil, err
		}
		gram = e.Effects.Gram
	}
	copy(t.filter.Gram, gram)
	return t, t.settle(b.series, b.Effects)
}

func partsOf(d *design.Design, approximations marginal.Approximations, values []float64) ([]online.Part, error) {
	state := d.State(0, approximations, values)
	parts := make([]online.Part, len(state.Fields))
	for p, field := range state.Fields {
		if order := design.WalkOrder(field); order > 0 {
			parts[p] = online.Part{Order: order, Variance: state.Values[p][0] * state.Values[p][0]}
			continue
		}
		stateSpace, ok := field.(latent.StateSpace)
		if _, intrinsic := field.(latent.Intrinsic); !ok || intrinsic {
			return nil, ErrUnsuited
		}
		var err error
		if parts[p].Blocks, _, err = stateSpace.Blocks(state.Values[p]); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func (t *track) observe(ctx context.Context, table *parameters.Table, rows *design.Batch) error {
	for i, time := range rows.Times {
		if i%1024 == 0 && ctx.Err() != nil {
			return errors.WithStack(ctx.Err())
		}
		if !t.filter.Observe(time, rows.Variance(table, t.values, i), rows.Loadings, rows.Columns, i) {
			return ErrUnsuited
		}
	}
	return nil
}

// settle eliminates the fixed effects, as package marginal does.
func (t *track) settle(series *design.Series, treatment gls.Treatment) (err error) {
	effects, gram := series.Summary.Effects(), func(int) []float64 { return t.filter.Gram }
	e, options := &marginal.Evaluation{Scale: 1, Freedom: series.Count}, gls.Options{LeastPivot: 1e-14}
	if treatment == gls.WidePrior {
		options.Ridge = 1.0 / (gls.PriorWidth * gls.PriorWidth)
	}
	e.Effects, err = effects.Solve(gram, options)
	if e.Integrated = e.Effects; err == nil && treatment == gls.Profiled {
		options.IntegratedOnly = true
		e.Integrated, err = effects.Solve(gram, options)
	}
	if err != nil {
		return ErrUnsuited
	}
	for _, block := range []*gls.Block{effects.Local[0], effects.Shared} {
		sum, freedom := block.Normaliser(treatment)
		e.LogLik, e.Freedom = e.LogLik+sum, e.Freedom+freedom
	}
	e.LogLik -= (float64(e.Freedom)*math.Log(2*math.Pi) + t.filter.LogDet + e.Integrated.LogDet + e.Effects.Quadratic) / 2
	t.at = e
	return nil
}
