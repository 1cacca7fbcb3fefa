package linear

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/pkg/errors"
)

// Selection returns the matrix that picks the given elements, in that order, from
// vectors of length cols: a mask, or a downsampling. An index may repeat.
func Selection(cols int, indices []int) (*Sparse, error) {
	if len(indices) == 0 {
		return NewSparse(0, cols, nil)
	}
	for _, j := range indices {
		if j < 0 || j >= cols {
			return nil, errors.Wrapf(ErrShape, "the index %d is not among the %d elements to select from", j, cols)
		}
	}
	return &Sparse{rows: len(indices), cols: cols, index: slices.Clone(indices)}, nil
}

// BlockAverage returns the matrix that takes an image of the given shape to the means of
// its blocks, as a coarser sensor does. Both are in rows: the last axis runs fastest.
// Where a block doesn't divide an axis, the last one is shorter.
func BlockAverage(shape, block []int) (*Sparse, error) {
	pixels, err := arraySize("image", shape)
	if err != nil {
		return nil, err
	}
	if len(block) != len(shape) || slices.Min(block) < 1 {
		return nil, errors.Wrapf(ErrShape, "an image of the shape %v can't have blocks of %v", shape, block)
	}
	in, size := threeAxes(shape), threeAxes(block)
	var out [3]int
	for a := range out {
		out[a] = (in[a]-1)/size[a] + 1
	}
	entries := make([]Entry, pixels)
	for j := range entries {
		row, count := 0, 1
		for a, at := range [3]int{j / in[2] / in[1], j / in[2] % in[1], j % in[2]} {
			row, count = row*out[a]+at/size[a], count*min(size[a], in[a]-at+at%size[a])
		}
		entries[j] = Entry{Row: row, Col: j, Value: 1 / float64(count)}
	}
	return NewSparse(volume(out), pixels, entries)
}

// Composition is the [Operator] that applies several in turn.
type Composition struct{ factors []Operator }

// Compose returns the product of the operators, written as matrices are: Compose(A, B)
// takes x to A(B x), so the last is applied first.
func Compose(factors ...Operator) (*Composition, error) {
	if len(factors) == 0 {
		return nil, errors.New("there are no operators to compose")
	}
	taken := 0
	for k, a := range factors {
		if isNil(reflect.ValueOf(a)) {
			return nil, errors.Errorf("operator %d of the composition is nil", k+1)
		}
		rows, cols := a.Dims()
		if min(rows, cols) < 0 || max(rows, cols) > maxArray {
			return nil, errors.Wrapf(ErrShape, "operator %d of the composition is %d × %d", k+1, rows, cols)
		}
		if k > 0 && rows != taken {
			return nil, errors.Wrapf(ErrShape, "operator %d takes %d values, and operator %d, which is applied before it, gives %d", k, taken, k+1, rows)
		}
		taken = cols
	}
	return &Composition{slices.Clone(factors)}, nil
}

// Factors returns the operators, as [Compose] was given them.
func (c *Composition) Factors() []Operator { return slices.Clone(cmp.Or(c, &Composition{}).factors) }

// Dims returns the first factor's rows, and the last one's columns.
func (c *Composition) Dims() (rows, cols int) {
	if c == nil || c.factors == nil {
		return 0, 0
	}
	rows, _ = c.factors[0].Dims()
	_, cols = c.factors[len(c.factors)-1].Dims()
	return rows, cols
}

// Apply applies the factors from the last to the first.
func (c *Composition) Apply(dst, x []float64) error {
	if err := checkShape(c, dst, x); err != nil || len(dst) == 0 {
		return err
	}
	last := len(c.factors) - 1
	return chain(dst, x, last+1, func(k int) int {
		rows, _ := c.factors[last-k].Dims()
		return rows
	}, func(k int, dst, x []float64) error { return c.factors[last-k].Apply(dst, x) })
}

// Adjoint applies their adjoints from the first to the last.
func (c *Composition) Adjoint(dst, y []float64) error {
	if err := checkShape(c, y, dst); err != nil || len(dst) == 0 {
		return err
	}
	return chain(dst, y, len(c.factors), func(k int) int {
		_, cols := c.factors[k].Dims()
		return cols
	}, func(k int, dst, y []float64) error { return c.factors[k].Adjoint(dst, y) })
}
