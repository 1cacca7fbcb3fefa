package kalman

import (
	"context"
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
)

const (
	// negligibleDefect is a defect between segments that is too small to matter. In the pass's
	// units, a defect is about the error that it leaves in p·∂ℓ/∂p.
	negligibleDefect = 0x1p-26
	// maxRuns bounds the backward passes, which are steps of iterative refinement. Each gains several digits.
	maxRuns = 4
)

// backward runs the smoother, which is the filter's adjoint, from each segment's end.
// It runs combinations of the columns or, for nil, the columns themselves. With gradient, it
// leaves the combinations' derivatives in the batches' sums.
// If callback isn't nil, it sees every chunk that is run.
func (p *pass) backward(ctx context.Context, mix [][]float64, gradient bool, callback func(*worker)) error {
	columns := len(p.rows.columns)
	var pairs, entries []int32
	if mix != nil {
		columns = len(mix)
	}
	if gradient {
		pairs, entries = p.stateSpace.pairs(columns)
	}
	transposed := kernel.TransposedShears(make([]int32, 0, len(p.stateSpace.program)), p.stateSpace.shears, p.stateSpace.states(), p.tier.Lanes)
	boundaries, tolerance := p.newBoundaries(mix, columns, gradient), negligibleDefect
	tolerance += 0x1p-50 * largest(boundaries.defects)
	for run := 1; ; run++ {
		boundaries.propagate()
		err := p.each(columns, true, func(w *worker) error {
			w.mix, w.Gradient, w.Pairs, w.Entries, w.TransposedShears = mix, gradient, pairs, entries, transposed
			return w.runBackward(ctx, run == 1, callback)
		})
		if err != nil || !gradient || run == maxRuns || boundaries.updateDefects(run == 1) <= tolerance {
			return err
		}
	}
}

// runBackward takes a batch back, taping one chunk at a time from its checkpoint.
// A run after the first carries only a defect, and ends when that has died away.
func (w *worker) runBackward(ctx context.Context, first bool, callback func(*worker)) error {
	p, batch := w.pass, &w.pass.batches[w.batch]
	if first {
		w.Source, batch.sums = 1, zeroed(batch.sums, len(w.Sums)/p.tier.Lanes)
	}
	copy(w.Adjoint, batch.adjoint)
	clear(w.AdjointLow)
	clear(w.Sums)
	wasSteady := false
	for chunk := p.chunks - 1; chunk >= 0 && (first || !within(w.Adjoint, negligibleSensitivity)); chunk-- {
		if err := ctx.Err(); err != nil {
			return errors.WithStack(err)
		}
		w.restore(chunk, wasSteady && batch.covarianceAt[chunk] == batch.covarianceAt[chunk+1])
		w.load(chunk)
		if wasSteady = w.Gradient && batch.steady[chunk]; wasSteady {
			w.steadyReverse()
			continue
		}
		p.tier.Forward(&w.Job)
		p.tier.Reverse(&w.Job)
		if callback != nil {
			callback(w)
		}
	}
	batch.reached = append(batch.reached[:0], w.Adjoint...)
	addLanes(batch.sums, w.Sums, p.tier.Lanes)
	return nil
}

// mixOf returns combinations of the factor's columns in its pass's units, and readies that pass to run back.
func (f *factor) mixOf(ctx context.Context, combinations [][]float64) ([][]float64, error) {
	p := &f.pass
	if f.spent {
		if err := f.runFilter(ctx, p); err != nil {
			return nil, err
		}
		f.spent = false
	}
	mix := make([][]float64, len(combinations))
	for m, weights := range combinations {
		if len(weights) != len(p.rows.columns) {
			return nil, errors.Errorf("a combination has %d weights for %d columns", len(weights), len(p.rows.columns))
		}
		mix[m] = make([]float64, len(weights))
		for c, weight := range weights {
			mix[m][c] = math.Ldexp(weight, p.rows.exponents[c]-p.stateSpace.exponent)
		}
	}
	return mix, nil
}

// Gradient implements [solve.Factor].
func (f *factor) Gradient(ctx context.Context, combinations [][]float64, grad solve.Gradient) error {
	p := &f.pass
	if err := f.checkGradient(grad); err != nil {
		return err
	}
	mix, err := f.mixOf(ctx, combinations)
	if err != nil {
		return err
	}
	sets := len(p.stateSpace.noise)
	deltas := make([]float64, len(p.batches)*(sets+kernel.MaxLanes)) // padded, to keep threads apart
	var readings []*readingSums
	for b := 0; b < len(p.batches) && p.line.functionals != nil; b++ {
		readings = append(readings, p.newReadingSums())
	}
	err = p.backward(ctx, mix, true, func(w *worker) {
		if p.rows.set != nil {
			own := deltas[w.batch*(sets+kernel.MaxLanes):]
			w.visit(1, func(place, at int) { own[p.rows.set[place]] += w.Delta[at] })
		}
		if readings != nil {
			readings[w.batch].add(w)
		}
	})
	if err != nil {
		return err
	}
	sums := p.batches[0].sums
	for b := 1; b < len(p.batches); b++ {
		addScaled(sums, p.batches[b].sums, 1)
		addScaled(deltas[:sets], deltas[b*(sets+kernel.MaxLanes):], 1)
	}
	if readings != nil {
		clear(sums[1:][:p.stateSpace.states()]) // the kernels' weights played no part
	}
	for _, own := range readings {
		own.addTo(sums)
	}
	if p.rows.set == nil {
		deltas[0] = sums[0]
	}
	return f.addGradient(sums, deltas[:sets], grad)
}

// addGradient takes the reverse kernel's sums, and each set's Σ δ, on to the parameters.
func (f *factor) addGradient(sums, deltas []float64, grad solve.Gradient) error {
	p := &f.pass
	for set, delta := range deltas {
		deltas[set] = math.Ldexp(-delta/2, -2*p.stateSpace.exponent)
	}
	if !allFinite(deltas) {
		return errors.Wrap(errRange, "the gradient")
	}
	adjoints, err := p.stateSpace.adjoints(f.blocks, p.line, sums)
	if err != nil {
		return err
	}
	addScaled(grad.Noise, deltas, 1)
	for _, w := range p.stateSpace.walks {
		grad.Values[w.part][0] += w.gradient(sums)
	}
	for part, hook := range f.hooks {
		if hook != nil {
			hook(adjoints[part], grad.Values[part])
		}
	}
	return nil
}

var errGradientLayout = errors.New("the gradient isn't laid out as the state is")

func (f *factor) checkGradient(grad solve.Gradient) error {
	fits := len(grad.Noise) == len(f.noise) && len(grad.Values) == len(f.params)
	for part := 0; fits && part < len(f.params); part++ {
		fits = len(grad.Values[part]) == f.params[part]
	}
	if !fits {
		return errGradientLayout
	}
	return nil
}
