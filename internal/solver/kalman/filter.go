package kalman

import (
	"context"
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
)

// pass is the filter over one timeline, with all that the backward pass needs.
type pass struct {
	tier       *kernel.Tier
	line       *timeline
	rows       *rows
	stateSpace *stateSpace
	// gram asks for the columns' Gram matrix.
	gram bool
	// callback, if not nil, sees each chunk of the filter once its output is final.
	callback func(*worker)

	partition
	batches     []batch
	checkpoints []float64 // the record before each chunk
	lows        []float64 // the double-double tier's low parts of those
	elements    elements
}

// batch is the segments that one worker runs side by side.
type batch struct {
	transient     int       // chunks run before the segments forgot their starts
	gainTransient int       // chunks run before their P did
	end           []float64 // the last record
	start         []float64 // the first record, as the joins have it so far
	adjoint       []float64 // at the end
	reached       []float64 // the adjoint that the backward pass reached at the start

	steady []bool // by chunk
	// covarianceAt gives, by chunk, the checkpoint that has its P, k and D. Those of a
	// steady-state run are saved once.
	covarianceAt []int
	logDet       float64
	twos         int64 // more of the determinant, as a power of 2
	gram         []float64
	roundoff     roundoff
	sums         []float64
	err          error
}

// forward runs the filter, in segments where it can.
func (p *pass) forward(ctx context.Context, segments int) error {
	if segments > 1 {
		if err := p.filter(ctx, segments); !errors.Is(err, errJoin) {
			return err
		}
	}
	return p.filter(ctx, 1)
}

// filter runs the filter in the given number of segments.
func (p *pass) filter(ctx context.Context, segments int) error {
	columns := len(p.rows.columns)
	p.partition = newPartition(len(p.line.times), segments, p.tier.Lanes, p.record()+p.low(), p.rows.byRow)
	p.batches = resize(p.batches, segments/p.live)
	size := segments * p.chunks * p.record()
	if size > max(cap(p.checkpoints), 1<<18) { // a finer approximation often follows, and room that isn't used is seldom resident
		p.checkpoints = make([]float64, size+size/2)
	}
	p.checkpoints = resize(p.checkpoints, size)
	p.lows = resize(p.lows, p.chunks*p.low())
	for b := range p.batches {
		batch := &p.batches[b]
		batch.transient, batch.gainTransient, batch.logDet, batch.twos, batch.steady = 0, 0, 0, 0, resize(batch.steady, p.chunks)
		batch.gram, batch.roundoff, batch.covarianceAt = zeroed(batch.gram, kernel.Triangle(columns)), roundoff{}, resize(batch.covarianceAt, p.chunks)
	}
	if segments == 1 {
		return p.each(columns, false, func(w *worker) error {
			clear(w.Tape)
			clear(w.Low)
			return w.run(ctx, 0, p.chunks)
		})
	}
	return p.inSegments(ctx)
}

// run takes the true filter over a range of chunks, and adds to the batch's sums.
func (w *worker) run(ctx context.Context, from, to int) error {
	p, lanes, batch := w.pass, w.pass.tier.Lanes, &w.pass.batches[w.batch]
	w.reset()
	w.GramFrom = 0
	for chunk := from; chunk < to; chunk++ {
		if err := ctx.Err(); err != nil {
			return errors.WithStack(err)
		}
		w.save(chunk, chunk > from && batch.steady[chunk-1])
		w.load(chunk)
		batch.steady[chunk] = w.filterChunk(chunk)
		batch.roundoff.add(w.steadyState.roundoff)
		if !w.resolved() {
			return w.unresolved()
		}
		if p.gram {
			p.tier.AddGram(&w.Job)
		}
		if p.callback != nil {
			p.callback(w)
		}
	}
	w.leaveSteadyState()
	addLanes(batch.gram, w.Gram, lanes)
	product := 1.0
	for lane := range lanes {
		product *= w.Mantissa[lane]
		batch.twos += w.Exponent[lane]
	}
	batch.logDet += math.Log(product)
	return nil
}

// resolved reports whether every variance so far has cleared its floor. A NaN
// escapes the margin, but stays in the filter to the chunk's last step.
func (w *worker) resolved() bool {
	lanes := w.pass.tier.Lanes
	for lane, precision := range w.Precision[(w.Steps-1)*lanes:][:lanes] {
		if !(w.Margin[lane] > 0) || !numeric.Finite(precision) {
			return false
		}
	}
	return true
}

// unresolved names the chunk's first row whose variance is lost. Only a single
// segment can tell that row from one spoilt by a join.
func (w *worker) unresolved() error {
	if w.pass.segments > 1 {
		return errJoin
	}
	var lost error
	w.visit(0, func(place, at int) {
		if lost == nil && (!(w.Signal[at]+w.Noise[at] > w.Floor[at]) || !numeric.Finite(w.Precision[at])) {
			lost = &solve.Unresolved{Row: w.pass.line.row(place)}
			if !numeric.Finite(w.Signal[at]) {
				lost = errors.Wrapf(errRange, "the variance of row %d", w.pass.line.row(place)+1)
			}
		}
	})
	if lost == nil {
		return errors.Wrap(errRange, "the filter")
	}
	return lost
}

// summary gathers the batches' sums, in the caller's units.
func (p *pass) summary() (solve.Summary, error) {
	n, columns := len(p.line.times), len(p.rows.columns)
	summary := solve.Summary{Gram: make([]float64, columns*columns)}
	twos := 2*int64(p.stateSpace.exponent)*int64(n) - kernel.CeilingExponent*int64(len(p.batches)*p.tier.Lanes*p.steps-n)
	for b := range p.batches {
		summary.LogDet += p.batches[b].logDet
		twos += p.batches[b].twos
	}
	summary.LogDet += float64(twos) * math.Ln2
	for i, left := range p.rows.exponents {
		for j, right := range p.rows.exponents {
			sum := 0.0
			for b := range p.batches {
				sum += p.batches[b].gram[kernel.Packed(i, j)]
			}
			summary.Gram[i*columns+j] = math.Ldexp(sum, left+right-2*p.stateSpace.exponent)
		}
	}
	if !allFinite(summary.Gram) {
		return solve.Summary{}, errors.Wrap(errRange, "the sum of squares")
	}
	return summary, nil
}
