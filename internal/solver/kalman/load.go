package kalman

import "math"

// places returns the places on the timeline that a lane holds in this chunk.
func (w *worker) places(lane int) (from, to int) {
	from, to = w.pass.segment(w.batch, lane)
	return min(from+w.first, to), min(from+w.first+w.Steps, to)
}

// load fills the tracks and the transitions for a chunk. Steps beyond a segment's end
// have no gap and infinite noise, and so do nothing.
func (w *worker) load(chunk int) {
	p, lanes := w.pass, w.pass.tier.Lanes
	w.first = chunk * p.chunk
	w.Steps = min(p.chunk, p.steps-w.first)
	// The kernels feed the steps at which every lane has a row.
	from, to := w.places(lanes - 1)
	w.feed.Steps = (to - from) &^ 7
	if p.rows.byRow {
		w.loadByRow()
	} else {
		w.loadNoise()
		w.loadValues()
	}
	if p.line.functionals != nil {
		w.loadReadings()
	} else if p.line.loaded {
		w.loadLoadings()
	}
	gaps, even := w.evenGaps()
	if w.newTransitions = !even || gaps != w.gaps || w.TransitionPitch != 0; !w.newTransitions {
		return
	}
	steps := w.Steps
	if even {
		w.gaps, w.TransitionPitch, w.Steps = gaps, 0, 8
		repeat(w.Gap, gaps[:lanes])
	} else {
		w.TransitionPitch = p.stateSpace.width * lanes
		w.loadGaps()
	}
	if p.line.functionals == nil {
		p.tier.Decay(&w.Job)
	} else {
		w.closePeriods()
		p.tier.Decay(&w.Job)
		w.shortenDecays()
	}
	if even {
		w.Steps = 1
	}
	p.stateSpace.addRotations(&w.Job)
	w.loadWalks()
	w.Steps = steps
}

// gather sets a track to a series times a number, or adds that to it.
func (w *worker) gather(track, series []float64, by float64, add bool) {
	tier, fed := w.pass.tier, w.feed.Steps
	if start, _ := w.places(0); fed > 0 {
		w.feed.From, w.feed.To, w.feed.By = series[start:], track, by
		if add {
			tier.Add(&w.feed)
		} else {
			tier.Put(&w.feed)
		}
	}
	if fed == w.Steps {
		return
	}
	if !add {
		clear(track[fed*tier.Lanes : w.Steps*tier.Lanes])
	}
	for lane := range w.pass.live {
		from, to := w.places(lane)
		for i := fed; i < to-from; i++ {
			track[i*tier.Lanes+lane] += by * series[from+i]
		}
	}
}

func (w *worker) loadGaps() {
	times, tier, fed := w.pass.line.times, w.pass.tier, 0
	if start, _ := w.places(0); start > 0 && w.feed.Steps > 0 {
		w.feed.From, w.feed.To, fed = times[start-1:], w.Gap, w.feed.Steps
		tier.Gaps(&w.feed)
	}
	if fed == w.Steps {
		return
	}
	clear(w.Gap[fed*tier.Lanes : w.Steps*tier.Lanes])
	for lane := range w.pass.live {
		from, to := w.places(lane)
		for i := max(from+fed, 1); i < to; i++ {
			w.Gap[(i-from)*tier.Lanes+lane] = times[i] - times[i-1]
		}
	}
}

func (w *worker) loadNoise() {
	p, lanes := w.pass, w.pass.tier.Lanes
	track, full := w.Noise[:w.Steps*lanes], w.feed.Steps == w.Steps
	if p.rows.set == nil && !w.constantNoise {
		fill(w.Noise, p.stateSpace.noise[0])
	}
	w.constantNoise = full && p.rows.set == nil && p.rows.known == nil
	if w.constantNoise {
		return
	}
	for lane := range lanes {
		from, to := w.places(lane)
		if p.rows.set != nil {
			for i, set := range p.rows.set[from:to] {
				track[i*lanes+lane] = p.stateSpace.noise[set]
			}
		}
		for at := (to-from)*lanes + lane; at < len(track); at += lanes {
			track[at] = math.Inf(1)
		}
	}
	if p.rows.known != nil {
		w.gather(track, p.rows.known, math.Ldexp(1, -2*p.stateSpace.exponent), true)
	}
}

func (w *worker) loadValues() {
	rows := w.pass.rows
	if w.mix == nil {
		full := w.feed.Steps == w.pass.chunk
		for c, column := range rows.columns {
			if !w.constantsLoaded || !full || !rows.constant[c] {
				w.gather(w.Values[c*w.Pitch:], column, rows.units[c], false)
			}
		}
		w.constantsLoaded = full
	}
	for m, weights := range w.mix {
		track := w.Values[m*w.Pitch:][:w.Pitch]
		if len(weights) == 0 {
			clear(track)
		}
		for c, column := range rows.columns {
			w.gather(track, column, rows.units[c]*weights[c], c > 0)
		}
	}
}

// loadByRow loads the noise and the columns through the timeline's order. Targets have infinite noise.
func (w *worker) loadByRow() {
	p, lanes, rows := w.pass, w.pass.tier.Lanes, w.pass.rows
	fill(w.Noise[:w.Steps*lanes], math.Inf(1))
	clear(w.Values[:len(rows.columns)*w.Pitch])
	unit := math.Ldexp(1, -2*p.stateSpace.exponent)
	for lane := range p.live {
		from, to := w.places(lane)
		for place, at := from, lane; place < to; place, at = place+1, at+lanes {
			row := p.line.row(place)
			if row >= rows.observed {
				continue
			}
			noise := p.stateSpace.noise[0]
			if rows.set != nil {
				noise = p.stateSpace.noise[rows.set[row]]
			}
			if rows.known != nil {
				noise += unit * rows.known[row]
			}
			w.Noise[at] = noise
			for c, column := range rows.columns {
				w.Values[c*w.Pitch+at] = rows.units[c] * column[row]
			}
		}
	}
}

func (w *worker) loadLoadings() {
	p := w.pass
	floor := w.Floor[:w.Steps*p.tier.Lanes]
	fill(floor, w.floor)
	for part, loadings := range p.line.loadings {
		if loadings != nil {
			track, size := w.Loadings[part*w.Pitch:], resolution*p.stateSpace.sizes[part]
			w.gather(track, loadings, 1, false)
			for i, u := range track[:len(floor)] {
				floor[i] += size * u * u
			}
		}
	}
}

// loadConstants fills the tracks of the parts whose loadings are all 1.
func (w *worker) loadConstants() {
	p := w.pass
	w.floor = 0
	for part, loadings := range p.line.loadings {
		if loadings == nil {
			w.floor += resolution * p.stateSpace.sizes[part]
			if p.line.loaded {
				fill(w.Loadings[part*w.Pitch:][:w.Pitch], 1)
			}
		}
	}
	fill(w.Floor, w.floor)
}
