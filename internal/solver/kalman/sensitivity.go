package kalman

import (
	"math"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/kalman/kernel"
)

// A segment's sensitivity to its initial state is carried by extra columns with no data, at
// first a unit f for each state. The fast states are soon forgotten, and the
// columns then span fewer directions. So now and then they are swapped for a
// basis of those, and each segment's element keeps the matrix B that takes its start
// to the basis.

// startSensitivity starts the tape at the batch's start, with a column for each state.
func (w *worker) startSensitivity() {
	p, lanes := w.pass, w.pass.tier.Lanes
	w.GramFrom = len(p.rows.columns)
	clear(w.Tape)
	clear(w.Values)
	copy(w.Tape, p.batches[w.batch].start)
	for i := range w.States {
		fill(w.Tape[(kernel.Vector(w.States, 1+w.GramFrom+i)+i)*lanes:][:lanes], 1)
	}
	if lanes == 1 && w.batch == 0 { // the first segment's start is true
		w.setColumns(w.GramFrom)
	}
	w.compressed = false
	for _, element := range w.elements() {
		clear(element.g.data)
		clear(element.h.data)
	}
}

func (w *worker) elements() []element {
	lanes := w.pass.tier.Lanes
	return w.pass.elements.segments[w.batch*lanes:][:lanes]
}

// sensitivities returns the extra columns' part of the record.
func (w *worker) sensitivities() []float64 {
	return w.Tape[w.pass.record()*w.pass.tier.Lanes : w.Record]
}

func (w *worker) sensitive(least float64) bool { return !within(w.sensitivities(), least) }

// compressionDue spaces the compressions geometrically, while enough chunks remain to repay them.
func (w *worker) compressionDue(chunk int) bool {
	power := 1
	for power < chunk {
		power *= 3
	}
	return chunk == power && w.pass.chunks-chunk >= 8 && w.Columns-w.GramFrom > 2
}

// workMatrix returns a small matrix in one of the workspace's four slots.
func (w *worker) workMatrix(slot, rows, cols int) matrix {
	size := max(w.States, w.GramFrom) * (w.States + 1)
	w.workspace = resize(w.workspace, 4*size)
	return matrix{rows, cols, w.workspace[slot*size:][:rows*cols]}
}

// moveSums moves the extra columns' sums from the Gram matrix to the elements.
func (w *worker) moveSums() {
	n, first, lanes := w.States, w.GramFrom, w.pass.tier.Lanes
	rank := w.Columns - first
	g, h, gb := w.workMatrix(0, rank, rank), w.workMatrix(1, first, rank), w.workMatrix(2, rank, n)
	for lane, element := range w.elements() {
		for a := range rank {
			row := w.Gram[kernel.Triangle(first+a)*lanes+lane:]
			for c := range first {
				h.data[c*rank+a] = -row[c*lanes]
			}
			for b := range a + 1 {
				g.data[a*rank+b], g.data[b*rank+a] = row[(first+b)*lanes], row[(first+b)*lanes]
			}
		}
		if w.compressed {
			basis := element.basis.top(rank)
			gb.setProduct(g, basis)
			element.g.addInner(1, basis, gb)
			element.h.addProduct(1, h, basis)
		} else {
			copy(element.g.data, g.data)
			copy(element.h.data, h.data)
		}
	}
	clear(w.Gram)
}

// compress swaps the extra columns for as few as span them, to within rounding.
func (w *worker) compress() {
	w.moveSums()
	n, rank, lanes, most := w.States, w.Columns-w.GramFrom, w.pass.tier.Lanes, 0
	columns, spanning, change := w.workMatrix(0, rank, n+1), w.workMatrix(1, rank, n+1), w.workMatrix(2, rank, rank)
	for lane, element := range w.elements() {
		getLane(columns.data, w.sensitivities(), lane, lanes)
		columns.scaleLast(-w.pass.stateSpace.loadingExponent) // a derivative's e must not dwarf f
		kept := columns.rowBasis(spanning, change)
		spanning.scaleLast(w.pass.stateSpace.loadingExponent)
		setLane(w.sensitivities(), spanning.data, lane, lanes)
		basis := change.top(kept)
		if w.compressed {
			basis = w.workMatrix(3, kept, n)
			basis.setProduct(change.top(kept), element.basis.top(rank))
		}
		clear(element.basis.data[copy(element.basis.data, basis.data):])
		most = max(most, kept)
	}
	w.compressed = true
	w.setColumns(w.GramFrom + most)
}

// scaleLast multiplies the last column by 2^exponent.
func (m matrix) scaleLast(exponent int) {
	for i := 0; i < m.rows && exponent != 0; i++ {
		m.row(i)[m.cols-1] = math.Ldexp(m.row(i)[m.cols-1], exponent)
	}
}

// rowBasis writes m, which it destroys, as changeᵀ·spanning, by Gram–Schmidt with
// pivoting. It returns the number of rows of each that aren't zero.
func (m matrix) rowBasis(spanning, change matrix) (kept int) {
	clear(spanning.data)
	clear(change.data)
	for least := negligibleSensitivity * negligibleSensitivity; kept < m.rows; kept++ {
		best, size := 0, 0.0
		for i := range m.rows {
			if s := numeric.Dot(m.row(i), m.row(i)); s > size {
				best, size = i, s
			}
		}
		if least = max(least, 0x1p-102*size); size <= least {
			break
		}
		pivot := spanning.row(kept)
		copy(pivot, m.row(best))
		for i := range m.rows {
			if share := numeric.Dot(m.row(i), pivot) / size; share != 0 {
				change.data[kept*m.rows+i] = share
				addScaled(m.row(i), pivot, -share)
			}
		}
	}
	return kept
}

// finishElements completes the elements at the end of a transient.
func (w *worker) finishElements() {
	w.moveSums()
	n, rank, lanes := w.States, w.Columns-w.GramFrom, w.pass.tier.Lanes
	columns, sensitiveAtEnd := w.workMatrix(0, rank, n), w.pass.batches[w.batch].transient == w.pass.chunks && w.sensitive(negligibleSensitivity)
	for lane := range lanes {
		element, segment := &w.elements()[lane], w.batch*lanes+lane
		if element.sensitiveAtEnd = sensitiveAtEnd && segment > 0 && segment < w.pass.segments-1; !element.sensitiveAtEnd {
			continue
		}
		// A segment ends on an idle step, so its record has no update pending.
		for c := range rank {
			getLane(columns.row(c), w.sensitivities()[c*(n+1)*lanes:], lane, lanes)
		}
		if w.compressed {
			clear(element.at.data)
			element.at.addInner(1, element.basis.top(rank), columns)
		} else {
			copy(element.at.data, columns.data)
		}
	}
}
