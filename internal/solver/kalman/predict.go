package kalman

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
)

// cancelling is the ratio of u·k to a variance's square, in a pass's units,
// from which the variance has lost about half its digits.
const cancelling = 0x1p26

// Predict implements [solve.Factor].
//
// Just before precise data, a target's variance is a small difference of large
// numbers. Seen from the other end of time it isn't, so where that matters each
// target is taken from the direction whose filter knew it better.
func (f *factor) Predict(ctx context.Context, columns [][]float64, variance bool) (solve.Answer, error) {
	ahead, err := f.predict(ctx, f.solver.all, columns, variance)
	if err != nil {
		return solve.Answer{}, err
	}
	switch cancels := ahead.cancels(len(f.walks) > 0); {
	case cancels && len(f.walks) > 0: // a walk starts at one end, so time can't be reversed
		other, err := f.solver.banded.factor(ctx, f.solver.system, f.state)
		if err == nil {
			return other.Predict(ctx, columns, variance)
		}
		// Where only double-double resolves the rows, its answer stands.
		if !ahead.extended || ctx.Err() != nil {
			return solve.Answer{}, err
		}
	case cancels:
		behind, err := f.predict(ctx, f.solver.all.reversed(), columns, true)
		// Which variances rounding spoils depends on the order. The first answer stands.
		var lost *solve.Unresolved
		if err != nil && !errors.As(err, &lost) {
			return solve.Answer{}, err
		}
		for i, filtered := range behind.filtered {
			if filtered < ahead.filtered[i] {
				ahead.Diagonal[i] = behind.Diagonal[i]
				for c, means := range ahead.Columns {
					means[i] = behind.Columns[c][i]
				}
			}
		}
	}
	return rescale(ahead.Answer, ahead.exponents, 0, 2*ahead.exponent)
}

// prediction is an answer in a pass's units.
type prediction struct {
	solve.Answer
	filtered  []float32 // each target's variance given the rows before it
	extended  bool      // the filter needed the double-double tier
	exponent  int
	exponents []int
}

// cancels reports whether some variance may have lost half its digits. A walk's variance
// is not bounded by a pass's unit, so that the loss is then the square of u·k over it.
func (p prediction) cancels(walks bool) bool {
	if p.extended { // rounding may then be as large as the variances that should show it
		return len(p.Diagonal) > 0
	}
	for i, v := range p.Diagonal {
		filtered, unit := float64(p.filtered[i]), 1.0
		if walks {
			unit = max(unit, filtered)
		}
		if unit*filtered > cancelling*v*v && filtered > 16*v && filtered > resolution {
			return true
		}
	}
	return false
}

// predict runs a target as a row with infinite noise: its mean is u·f + k·r, and
// its variance u·k − kᵀNk.
func (f *factor) predict(ctx context.Context, line *timeline, columns [][]float64, variance bool) (prediction, error) {
	observed := f.solver.system.Observed
	p, err := f.filterColumns(ctx, line, newRows(f.solver.system, line), columns, nil)
	if err != nil {
		return prediction{}, err
	}
	out := prediction{Answer: newAnswer(len(columns), len(line.times)-observed, variance), extended: p.tier == kernel.DoubleDouble}
	out.exponent, out.exponents, out.filtered = p.stateSpace.exponent, p.rows.exponents, make([]float32, len(out.Diagonal))
	// Chunks come last first, and the smoother's tracks lag, so a target's kᵀNk comes before its u·k.
	return out, p.backward(ctx, nil, false, func(w *worker) {
		var room [256]target
		for lane := range p.live {
			targets := w.targets(room[:0], lane, 1)
			for c, means := range out.Columns {
				for _, t := range targets {
					means[t.number] = 0 - w.Residuals[c*w.Pitch+t.at] // never −0
				}
			}
			if !variance {
				continue
			}
			for _, t := range targets {
				out.Diagonal[t.number] = w.Explained[t.at]
			}
			for _, t := range w.targets(room[:0], lane, 0) {
				out.filtered[t.number], out.Diagonal[t.number] = float32(w.Signal[t.at]), max(w.Signal[t.at]-out.Diagonal[t.number], 0)
			}
		}
	})
}

// target is a target's number, and its place in a worker's tracks.
type target struct{ number, at int }

// targets lists those of one lane in the worker's chunk. They come among the data in no pattern
// that a processor could predict, so the loop has no branch for them.
func (w *worker) targets(room []target, lane, lag int) []target {
	p := w.pass
	from, to, at := w.span(lane, lag)
	list, count := resize(room, max(to-from, 0)), 0
	for place := from; place < to; place, at = place+1, at+p.tier.Lanes {
		number := p.line.row(place) - p.rows.observed
		list[count] = target{number, at}
		count += int(uint64(^number) >> 63)
	}
	return list[:count]
}

// reversed returns the timeline with time running backwards. Every covariance here
// is even in the lag, so the rows keep their distribution.
func (t *timeline) reversed() *timeline {
	n := len(t.times)
	m := &timeline{times: make([]float64, n), order: make([]int32, n), exponents: t.exponents, loaded: t.loaded}
	for i, time := range t.times {
		m.times[n-1-i], m.order[n-1-i] = -time, int32(t.row(i))
	}
	for _, loadings := range t.loadings {
		loadings = slices.Clone(loadings)
		slices.Reverse(loadings)
		m.loadings = append(m.loadings, loadings)
	}
	return m
}
