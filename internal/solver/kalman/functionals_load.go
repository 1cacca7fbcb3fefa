package kalman

import (
	"math"

	"github.com/matern/matern/internal/solver/kalman/kernel"
)

// prepareReadings gives every state a track of loadings. Idle steps keep what they find there.
func (w *worker) prepareReadings() {
	w.Weights, w.loads = w.pass.stateSpace.zeros, w.loads[:0]
	for a := range w.States {
		w.loads = append(w.loads, int32(a*w.Pitch))
	}
	w.Loads, w.loadedReadings = w.loads, resize(w.loadedReadings, w.Pitch)
	for at := range w.loadedReadings {
		w.loadedReadings[at] = -1
	}
	clear(w.Loadings)
	clear(w.Cross)
	clear(w.Floor)
}

// loading returns a part's loading at a place.
func (t *timeline) loading(part, place int) float64 {
	if t.loadings[part] == nil {
		return 1
	}
	return t.loadings[part][place]
}

// sizeAt returns the scale of rounding in the variance at a place.
func (f *stateSpace) sizeAt(line *timeline, place int) (sum float64) {
	for part, size := range f.readings.at(int(line.functionals.index[place])).size {
		load := line.loading(part, place)
		sum += load * load * size
	}
	return sum
}

// loadReadings fills the chunk's u, v, variances and floors, except where the last chunk left the same.
func (w *worker) loadReadings() {
	f, line, lanes, n := w.pass.stateSpace, w.pass.line, w.pass.tier.Lanes, w.States
	for lane := range w.pass.live {
		from, to := w.places(lane)
		for step, functional := range line.functionals.index[from:to] {
			at := step*lanes + lane
			if w.loadedReadings[at] == functional && !line.loaded {
				continue
			}
			own, place, cross := f.readings.at(int(functional)), from+step, w.Cross[step*(n+1)*lanes+lane:]
			for a, u, v := 0, at, 0; a < n; a, u, v = a+1, u+w.Pitch, v+lanes {
				w.Loadings[u], cross[v] = own.u[a], own.v[a]
			}
			for a := 0; a < n && line.loaded; a++ {
				load := line.loading(f.parts[a], place)
				w.Loadings[a*w.Pitch+at] *= load
				cross[a*lanes] *= load
			}
			variance, size := 0.0, 0.0
			for part := range own.variance {
				load := line.loading(part, place)
				variance, size = variance+load*load*own.variance[part], size+load*load*own.size[part]
			}
			cross[n*lanes], w.Floor[at], w.loadedReadings[at] = variance, resolution*size, functional
		}
	}
}

// closePeriods moves the boundaries between segments to the ends of periods, where P is bounded: a
// segment's first idle step crosses its last row's period.
func (w *worker) closePeriods() {
	all, lanes := w.pass.line.functionals, w.pass.tier.Lanes
	for lane := range w.pass.live {
		from, to := w.pass.segment(w.batch, lane)
		if from == to {
			continue
		}
		if w.first == 0 && from > 0 {
			w.Gap[lane] = max(w.Gap[lane]-all.width(from-1), 0)
		}
		if idle := to - from - w.first; 0 <= idle && idle < w.Steps {
			w.Gap[idle*lanes+lane] = all.width(to - 1)
		}
	}
}

// shortenDecays corrects those that follow a period in which a block forgets all: see [maxGrowthExponent].
func (w *worker) shortenDecays() {
	f, all, lanes := w.pass.stateSpace, w.pass.line.functionals, w.pass.tier.Lanes
	least := math.Exp(-maxGrowthExponent)
	for _, block := range f.blocks {
		if !(block.Rate*all.widest > maxGrowthExponent) || math.IsInf(block.Rate, 1) {
			continue
		}
		for lane := range w.pass.live {
			for before, to, at := w.span(lane, 1); before < to; before, at = before+1, at+lanes {
				width, decay := all.width(before), least
				if block.Rate*width <= maxGrowthExponent {
					continue
				}
				if x := block.Rate * (w.Gap[at] - width); x+maxGrowthExponent >= kernel.Horizon {
					decay = 0
				} else if x > 0 {
					decay *= math.Exp(-x)
				}
				for a := range block.States {
					w.Transitions[(at-lane)*f.width+block.At+a*lanes+lane] = decay
				}
			}
		}
	}
}
