package kalman

// readingSums gathers one batch's derivatives by the readings, and takes them on to the blocks. A
// functional keeps its slot until another needs it.
type readingSums struct {
	*pass
	slots     readings
	held      []int32 // by slot: the functional
	expansion expansion
	sums      []float64 // laid out as the reverse kernel's are
}

func (p *pass) newReadingSums() *readingSums {
	const maxSlots = 256
	f := p.stateSpace
	r := &readingSums{pass: p, held: make([]int32, min(len(p.line.functionals.distinct), maxSlots)), sums: make([]float64, f.sums)}
	r.slots.reset(len(r.held), f.states(), len(f.sizes))
	for slot := range r.held {
		r.held[slot] = int32(slot)
	}
	return r
}

// slot returns the sums for a functional.
func (r *readingSums) slot(functional int32) reading {
	slot := int(functional)
	if slot >= len(r.held) {
		slot %= len(r.held)
	}
	if r.held[slot] != functional {
		r.flush(slot)
		r.held[slot] = functional
	}
	return r.slots.at(slot)
}

// flush empties a slot into the sums.
func (r *readingSums) flush(slot int) {
	f, by, held := r.stateSpace, r.slots.at(slot), int(r.held[slot])
	if largest(r.slots.all(slot)) == 0 {
		return
	}
	byWeight, byDecay, byList := r.sums[1:], r.sums[1+f.states():], r.sums[1+2*f.states():]
	for b := range f.ranges {
		s := &f.ranges[b]
		byRate, byFrequency := s.differentiate(by, &r.expansion, r.line.functionals.distinct[held], f.blocks[b].Rate, f.weights, byWeight)
		if byDecay[s.at] -= byRate; s.order > 1 {
			byList = byList[1:]
		}
		if s.pair == 2 {
			byList[0], byList = byList[0]+byFrequency, byList[2:]
		}
	}
	for _, w := range f.walks { // its v and its variance are proportional to σ²
		own := f.readings.at(held)
		r.sums[w.sumsAt] += 2 * by.variance[w.part] * own.variance[w.part]
		for a := w.at; a < w.at+w.order; a++ {
			r.sums[w.sumsAt] += 2 * by.v[a] * own.v[a]
		}
	}
	clear(r.slots.all(slot))
}

// addTo adds all that was gathered to the reverse kernel's sums.
func (r *readingSums) addTo(sums []float64) {
	for slot := range r.held {
		r.flush(slot)
	}
	addScaled(sums, r.sums, 1)
}

// add takes in the chunk that a worker has run back.
func (r *readingSums) add(w *worker) {
	f, line, lanes, n := r.stateSpace, r.line, r.tier.Lanes, w.States
	for lane := range r.live {
		from, to := w.places(lane)
		for step, functional := range line.functionals.index[from:to] {
			sums, place, by := r.slot(functional), from+step, w.ByCross[step*(2*n+1)*lanes+lane:]
			byU := by[(n+1)*lanes:]
			for a := 0; a < n && line.loaded; a++ {
				load := line.loading(f.parts[a], place)
				by[a*lanes] *= load
				byU[a*lanes] *= load
			}
			for a, at := 0, 0; a < n; a, at = a+1, at+lanes {
				sums.v[a] += by[at]
				sums.u[a] += byU[at]
			}
			for part := range sums.variance {
				load := line.loading(part, place)
				sums.variance[part] += load * load * by[n*lanes]
			}
		}
	}
}
