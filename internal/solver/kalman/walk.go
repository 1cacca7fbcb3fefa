package kalman

import (
	"math"
	"sort"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/latent"
)

// walk is a part that is a [latent.RandomWalk].
//
// Its prior variance grows without bound, so to subtract P from it would lose every digit
// of a long series. Its weights v are 0 instead, and each step takes the process noise Q
// from P. Its share of P is then minus its conditional covariance, which stays small.
type walk struct {
	part, order int
	sigma       float64
	// It starts from rest one average gap before its first site.
	first, gap, span float64
}

func asWalk(field latent.Latent) (latent.RandomWalk, bool) {
	if pointer, ok := field.(*latent.RandomWalk); ok && pointer != nil {
		return *pointer, true
	}
	w, ok := field.(latent.RandomWalk)
	return w, ok
}

func newWalk(part int, field latent.RandomWalk, knots, values []float64) (walk, error) {
	// The field checks its order and values, which takes no sites.
	if _, err := field.Covariance(latent.Sites{}, values); err != nil {
		return walk{}, err
	}
	w := walk{part: part, order: max(field.Order, 1), sigma: values[0], gap: 1, span: 1}
	if n := len(knots); n > 0 {
		if w.first = knots[0]; knots[n-1] > w.first {
			w.span = knots[n-1] - w.first
			w.gap = w.span / float64(n-1)
		}
	}
	if !numeric.Finite(w.variance()) {
		return walk{}, errors.Wrap(errRange, "the walk's variance over a gap")
	}
	return w, nil
}

// variance returns σ²·gap^(2·order − 1), the scale of Q over an average gap.
func (w walk) variance() float64 {
	step := w.sigma * math.Pow(w.gap, float64(w.order)-0.5)
	return step * step
}

// walkStates is the place of a walk among the states.
//
// Every state has the part's loading. So at order 2 the states are x − c·x′ and c·x′, whose
// sum is the value x. The time c is below the filter's memory, so that neither dwarfs x.
type walkStates struct {
	walk
	at      int
	perTime float64 // 1/c, or at order 1 the inverse of the gap
	q       float64 // σ²·c^(2·order − 1), in the pass's units
	size    float64 // its variance over an average gap, in those
	start   int     // the first place on the timeline that it has reached
	// A transition holds the triangle of −Q from noiseAt, and then at order 2 the gap over c.
	noiseAt int
	sumsAt  int // of the derivatives by the triangle
}

// addWalk appends a walk's states.
func (f *stateSpace) addWalk(w walk, line *timeline) {
	s := walkStates{walk: w, at: f.states(), perTime: 1 / w.gap}
	s.q = math.Ldexp(w.variance(), 2*(line.exponents[w.part]-f.exponent))
	if s.q < 0x1p-600 { // no series is long enough to show it, and its floor would underflow
		s.q = 0
	}
	s.size = s.q / float64(2*w.order-1)
	if w.order == 2 {
		// Beside a variance of 1, a cubic spline's bandwidth is q^(−¼) gaps.
		gaps := max(1, min(math.Pow(s.q, -0.25), w.span/w.gap)/4)
		s.perTime, s.q = s.perTime/gaps, s.q*gaps*gaps*gaps
	}
	s.start = sort.Search(len(line.times), func(i int) bool { return line.times[i]-w.first > -w.gap })
	for range w.order {
		f.weights, f.parts = append(f.weights, 0), append(f.parts, w.part)
	}
	f.sizes[w.part], f.size, f.smoothingRatio = s.size, f.size+s.size, min(f.smoothingRatio, smoothingRatio(w.order))
	f.blocks = append(f.blocks, kernel.Block{At: s.at * f.lanes, States: w.order})
	f.walks = append(f.walks, s)
}

// addProcessNoise finds room for a walk's coefficients and sums, and appends its programs.
func (f *stateSpace) addProcessNoise(s *walkStates) {
	s.noiseAt, s.sumsAt = f.width, f.sums
	for i := range s.order {
		for j := range i + 1 {
			f.processNoise = append(f.processNoise, int32(kernel.Packed(s.at+i, s.at+j)*f.lanes), int32(f.width*f.lanes), int32(f.sums*f.lanes))
			f.width, f.sums = f.width+1, f.sums+1
		}
	}
	if s.order == 2 {
		f.shears = append(f.shears, kernel.Shear{To: s.at, From: s.at + 1, By: f.width})
		f.width++
	}
}

// write sets the walk's coefficients in a transition's first lanes, for the times that it has run.
func (s *walkStates) write(transition []float64, lanes int, elapsed ...float64) {
	to, n := transition[s.noiseAt*lanes:], len(elapsed)
	if s.order == 1 {
		for lane, time := range elapsed {
			to[lane] = -s.q * (time * s.perTime)
		}
		return
	}
	first, between, second, shear, perTime, rate := to[:n], to[lanes:][:n], to[2*lanes:][:n], to[3*lanes:][:n], s.perTime, s.q
	for lane, time := range elapsed {
		x := time * perTime
		q := rate * x
		shear[lane], second[lane], between[lane], first[lane] = x, -q, q*(1-x/2), -q*(1+x*(x*(1.0/3)-1))
	}
}

// loadWalks adds the walks' coefficients to the chunk's transitions.
func (w *worker) loadWalks() {
	p, lanes := w.pass, w.pass.tier.Lanes
	for i := range p.stateSpace.walks {
		s := &p.stateSpace.walks[i]
		for step := range w.Steps {
			s.write(w.Transitions[step*w.TransitionPitch:], lanes, w.Gap[step*lanes:][:lanes]...)
		}
		for lane := range lanes {
			from, to := w.places(lane)
			before := min(max(s.start-from, 0), w.Steps)
			if s.start >= to { // a segment's idle steps may have gaps
				before = w.Steps
			}
			for step := range before {
				s.write(w.Transitions[step*w.TransitionPitch+lane:], lanes, 0)
			}
			if from <= s.start && s.start < to {
				s.write(w.Transitions[before*w.TransitionPitch+lane:], lanes, p.line.times[s.start]-s.first+s.gap)
			}
		}
		for step := 0; len(w.Excess) > 0 && step < w.Steps; step++ {
			clear(w.Excess[step*w.TransitionPitch+s.noiseAt:][:kernel.Triangle(s.order)+s.order-1])
		}
	}
}

// started reports whether every walk started before a place.
func (f *stateSpace) started(place int) bool {
	for i := range f.walks {
		if f.walks[i].start >= place {
			return false
		}
	}
	return true
}

// gradient returns the derivative by σ, from the reverse kernel's sums. That by P is M/2.
func (s *walkStates) gradient(sums []float64) float64 {
	if s.q == 0 {
		return 0
	}
	own := sums[s.sumsAt:]
	if s.order == 1 {
		return own[0] / s.sigma
	}
	return (own[0] + 2*own[1] + own[2]) / s.sigma
}

// maxPeak bounds a row's variance over that of an innovation near it. After a long gap a
// walk's variance is huge, and the next row cancels nearly all of it.
func maxPeak(coarse bool) float64 {
	if coarse {
		return 0x1p42
	}
	return 0x1p32
}

// peak returns that ratio for the last chunk.
func (w *worker) peak() (ratio float64) {
	lanes, unlike := w.pass.tier.Lanes, w.pass.line.functionals != nil
	for lane := range w.pass.live {
		signal, precision := 0.0, 0.0
		for at := lane; at < w.Steps*lanes; at += lanes {
			s, p := w.Signal[at], w.Precision[at]
			if unlike { // slopes and values are in different units
				s, p = s/w.Floor[at], p*w.Floor[at]
			}
			if s > signal && p > 0 {
				signal = s
			}
			if p > precision {
				precision = p
			}
		}
		ratio = max(ratio, max(signal, w.lastPeak[lane])*precision)
		w.lastPeak[lane] = signal
	}
	return ratio
}
