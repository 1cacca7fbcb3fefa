package local

import (
	"context"
	"sync"

	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/vectorised"
)

// interleaved is four vectors, with their entries side by side.
type interleaved [][4]float64

var spare sync.Pool // of *interleaved

// borrow returns room for n entries, which are arbitrary.
func borrow(n int) *interleaved {
	if v, ok := spare.Get().(*interleaved); ok && cap(*v) >= n {
		*v = (*v)[:n]
		return v
	}
	return new(make(interleaved, n))
}

// Solve sets each dst to GᵀG times its src, for an ordered pattern. One pass over G serves
// four vectors. Its two halves are summed apart, however many threads there are.
func (f *Factor) Solve(ctx context.Context, dst, src [][]float64) error {
	n := f.len()
	return parallel.Each(ctx, (len(src)+3)/4, func(group int) error {
		x, first, second := borrow(n), borrow(n), borrow(n)
		defer spare.Put(x)
		defer spare.Put(first)
		defer spare.Put(second)
		// A last group that is short repeats its last vector.
		member := func(all [][]float64, j int) []float64 { return all[min(4*group+j, len(all)-1)][:n] }
		a, b, c, d := member(src, 0), member(src, 1), member(src, 2), member(src, 3)
		for i := range n {
			(*x)[i] = [4]float64{a[i], b[i], c[i], d[i]}
		}
		err := parallel.Each(ctx, 2, func(half int) error {
			from, to, sum := half*n/2, (half+1)*n/2, *[2]*interleaved{first, second}[half]
			clear(sum)
			vectorised.Sparse{Size: f.size, Columns: f.members[from*f.size:], Shared: f.block[from:to], Values: f.weights}.AddGram(sum, *x)
			return nil
		})
		a, b, c, d = member(dst, 0), member(dst, 1), member(dst, 2), member(dst, 3)
		for i := range n {
			p, q := &(*first)[i], &(*second)[i]
			a[i], b[i], c[i], d[i] = p[0]+q[0], p[1]+q[1], p[2]+q[2], p[3]+q[3]
		}
		return err
	})
}
