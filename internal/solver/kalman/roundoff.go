package kalman

import (
	"math"
	"slices"

	"github.com/matern/matern/internal/solver/kalman/kernel"
)

// roundoff estimates what rounding costs the log-likelihood, chunk by chunk.
//
// Each step rounds P by about ε of its size, which is as if the field took a
// step of that variance. The cost is that times what the other rows know of the
// field. With g the mean of u·k/D, the filter remembers 1/g rows, and a smooth
// field is known 1/(1 − g) times better from both sides than from one, up to
// the limit for noise-free differences of its order.
type roundoff struct {
	sum, squares float64
	peak         float64 // with walks, the greatest of [worker.peak]
}

// maxRoundoff is the estimated round-off at which the filter switches to double-double.
// Over random Matérn fields the error was typically a tenth of the estimate, and at
// most twice it.
const maxRoundoff = 5e-4

// coarseRoundoff takes its place at a coarse state.
const coarseRoundoff = 1e-2

func (s *roundoff) add(more roundoff) {
	s.sum, s.squares, s.peak = s.sum+more.sum, s.squares+more.squares, max(s.peak, more.peak)
}

// roundoff returns that of the last chunk, from the sums that the kernels kept.
func (w *worker) roundoff() (s roundoff) {
	f, lanes := w.pass.stateSpace, w.pass.tier.Lanes
	var trace [kernel.MaxLanes]float64
	for i := range w.States {
		for lane, x := range w.Tape[kernel.Packed(i, i)*lanes:][:lanes] {
			trace[lane] += math.Abs(x)
		}
	}
	for lane := range w.pass.live {
		if gain := w.Gain[lane] / float64(w.Steps); gain > 0 {
			cost := 0x1p-53 / resolution * w.Roundoff[lane] * max(trace[lane]/f.size, 1) / (gain * max(1-gain, f.smoothingRatio))
			s.add(roundoff{sum: cost, squares: cost * cost})
		}
	}
	if len(f.walks) > 0 {
		s.peak = w.peak()
	}
	return s
}

// roundoff returns that of the whole pass.
func (p *pass) roundoff() (all roundoff) {
	for b := range p.batches {
		all.add(p.batches[b].roundoff)
	}
	return all
}

// losesAccuracy reports whether rounding may have cost too much. The chunks' errors
// are independent, but where gaps repeat so does their rounding, and it adds up.
func (p *pass) losesAccuracy(coarse bool) bool {
	all, limit := p.roundoff(), maxRoundoff
	if coarse {
		limit = coarseRoundoff
	}
	random := math.Sqrt(all.squares)
	return !(random <= limit) || random+all.sum/8 > limit && p.line.repeats()
}

// repeats reports whether many gaps, in a sample, are equal to others.
func (t *timeline) repeats() bool {
	const sample = 256
	gaps, equal := make([]float64, 0, 2*sample), 0
	for i := 1; i < len(t.times); i += max(len(t.times)/sample, 1) {
		gaps = append(gaps, t.times[i]-t.times[i-1])
	}
	slices.Sort(gaps)
	for i := 1; i < len(gaps); i++ {
		if gaps[i]-gaps[i-1] <= unevenness*gaps[i] {
			equal++
		}
	}
	return equal > len(gaps)/16
}

// smoothingRatio returns 1/binom(2q, q): the ratio of a variance given both sides to
// that given one, for a process whose differences of order q are white.
func smoothingRatio(order int) float64 {
	share := 1.0
	for j := 1; j <= order; j++ {
		share *= float64(j) / float64(order+j)
	}
	return share
}
