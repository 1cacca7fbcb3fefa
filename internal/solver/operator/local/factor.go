package local

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/cholesky"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/progress"
	"github.com/matern/matern/internal/solver/solve"
)

// resolution is the share of a row's variance below which what its neighbours leave over
// is mostly rounding error.
const resolution = 1e-13

// Factor is the sparse matrix G whose k-th row takes a pattern's k-th list to the innovation
// of its last member: what the others don't predict of it, over its standard deviation.
// For an [Ordered] pattern GᵀG approximates the inverse of the rows' covariance.
type Factor struct {
	*Blocks
	tables  [][]float64 // by field
	noise   []float64
	weights []float64 // a list's, for each block
}

// Factor regresses each row on its neighbours, given each field's covariance by lag, and
// the noise variances of the observed rows. A later row that its neighbours determine gets
// a row of zeros. An observed one is a [solve.Unresolved].
func (b *Blocks) Factor(ctx context.Context, lags [][]float64, noise []float64) (*Factor, error) {
	f := &Factor{Blocks: b, noise: noise, weights: make([]float64, len(b.examples)*b.size)}
	for k, c := range b.covariances {
		table, err := c.table(ctx, b.rows[k].unfold(lags[k]))
		if err != nil {
			return nil, err
		}
		f.tables = append(f.tables, table)
	}
	return f, f.eachBlock(ctx, func(_, block int, w *worker) {
		g := f.weights[block*f.size:][:f.size]
		g[f.size-1] = 1
		w.substitute(g)
	})
}

// worker factorises one block at a time.
type worker struct {
	matrix               cholesky.Matrix
	pairs, gains, floors []float64
}

// eachBlock calls use with each block's Cholesky factor.
func (f *Factor) eachBlock(ctx context.Context, use func(lane, block int, w *worker)) error {
	return parallel.Each(ctx, lanes, func(lane int) error {
		w := &worker{pairs: make([]float64, pairsOf(f.size)), gains: make([]float64, f.size), floors: make([]float64, f.size)}
		w.matrix.Resize(f.size, f.size)
		for block := lane; block < len(f.examples); block += lanes {
			k := int(f.examples[block])
			f.fill(w, k)
			lost, err := w.matrix.Factor(ctx, w.floors, 1)
			switch {
			case err != nil:
				return err
			case lost < 0:
				use(lane, block, w)
			case int(f.list(k)[lost]) < len(f.noise):
				return &solve.Unresolved{Row: int(f.list(k)[lost])}
			}
			if block/lanes%256 == 0 {
				if err := progress.Step(ctx); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// isFiller reports whether a place in a list is only left over.
func isFiller(list []int32, a int) bool { return a < len(list)-1 && list[a] == list[len(list)-1] }

// setGains takes the members' gains on a field. A filler has none.
func (w *worker) setGains(part *Part, list []int32) {
	for a, row := range list {
		if w.gains[a] = part.gain[row]; isFiller(list, a) {
			w.gains[a] = 0
		}
	}
}

// fill sets the worker's matrix to the covariance of the k-th list.
func (f *Factor) fill(w *worker, k int) {
	list := f.list(k)
	clear(w.matrix.Data)
	for field, c := range f.covariances {
		c.pairs(w.pairs, f.tables[field], k)
		w.setGains(f.rows[field], list)
		pairs := w.pairs
		for a, gain := range w.gains {
			gains := w.gains[a:]
			row := w.matrix.Row(a)[a:][:len(gains)]
			for b, pair := range pairs[:len(gains)] {
				row[b] += gain * gains[b] * pair
			}
			pairs = pairs[len(gains):]
		}
	}
	for a, row := range list {
		diagonal := &w.matrix.Row(a)[a]
		if w.floors[a] = resolution * *diagonal; isFiller(list, a) {
			*diagonal = 1
		} else if int(row) < len(f.noise) {
			*diagonal += f.noise[row]
		}
	}
}

// substitute sets x to R⁻¹x, for the block's covariance RᵀR.
func (w *worker) substitute(x []float64) {
	for a := len(x) - 1; a >= 0; a-- {
		row := w.matrix.Row(a)
		x[a] = (x[a] - floats.Dot(row[a+1:], x[a+1:])) / row[a]
	}
}

// solve sets x to (RᵀR)⁻¹x.
func (w *worker) solve(x []float64) {
	for a := range x {
		row := w.matrix.Row(a)
		x[a] /= row[a]
		floats.AddScaled(x[a+1:], -x[a], row[a+1:])
	}
	w.substitute(x)
}

func (f *Factor) row(k int) (list []int32, weights []float64) {
	return f.list(k), f.weights[int(f.block[k])*f.size:][:f.size]
}

// gather returns the weighted sum of x over a list, whose length is a multiple of 4.
func gather(list []int32, weights, x []float64) float64 {
	var a, b, c, d float64
	for ; len(list) >= 4 && len(weights) >= 4; list, weights = list[4:], weights[4:] {
		a, b, c, d = a+weights[0]*x[list[0]], b+weights[1]*x[list[1]], c+weights[2]*x[list[2]], d+weights[3]*x[list[3]]
	}
	return (a + b) + (c + d)
}

// Precision returns one over the variance of the k-th list's row, given its neighbours.
func (f *Factor) Precision(k int) float64 {
	_, weights := f.row(k)
	return weights[f.size-1] * weights[f.size-1]
}

// Whiten returns G x, which is in the order of the lists.
func (f *Factor) Whiten(x []float64) []float64 {
	white := make([]float64, f.len())
	for k := range white {
		list, weights := f.row(k)
		white[k] = gather(list, weights, x)
	}
	return white
}

// Colour returns G⁻¹white, for an ordered pattern.
func (f *Factor) Colour(white []float64) []float64 {
	x := make([]float64, len(white))
	for k, innovation := range white {
		list, weights := f.row(k)
		x[list[f.size-1]] = (innovation - gather(list, weights, x)) / weights[f.size-1]
	}
	return x
}

// ByRow moves values from the order of an ordered pattern's lists to that of the rows.
func (f *Factor) ByRow(values []float64) []float64 {
	x := make([]float64, len(values))
	for k, v := range values {
		x[f.list(k)[f.size-1]] = v
	}
	return x
}

// LogDet returns log det (GᵀG)⁻¹, for an ordered pattern.
func (f *Factor) LogDet() (sum float64) {
	for block, count := range f.uses() {
		sum -= 2 * count * math.Log(f.weights[(block+1)*f.size-1])
	}
	return sum
}

// uses counts the lists that have each block.
func (b *Blocks) uses() []float64 {
	counts := make([]float64, len(b.examples))
	for _, block := range b.block {
		counts[block]++
	}
	return counts
}
