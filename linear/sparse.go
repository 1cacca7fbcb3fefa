package linear

import (
	"cmp"
	"math"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// maxSide bounds a matrix's rows and columns, so that an absurd size is an
// error and not a failed allocation.
const maxSide = math.MaxInt32

// Entry is one element of a sparse matrix.
type Entry struct {
	Row, Col int
	Value    float64
}

// Sparse is an immutable matrix in compressed rows. It is both an [Operator]
// and a gonum matrix.
type Sparse struct {
	rows, cols int
	start      []int // nil, like value, if each row is a single 1
	index      []int
	value      []float64
}

var one = []float64{1}

// NewSparse builds a matrix from entries in any order. Entries at one position
// are summed; zeros are kept, as part of the pattern.
func NewSparse(rows, cols int, entries []Entry) (*Sparse, error) {
	if rows < 0 || cols < 0 || rows > maxSide || cols > maxSide {
		return nil, errors.Wrapf(ErrShape, "a matrix can't be %d × %d", rows, cols)
	}
	next := make([]int, rows+1)
	for _, e := range entries {
		if e.Row < 0 || e.Row >= rows || e.Col < 0 || e.Col >= cols {
			return nil, errors.Wrapf(ErrShape, "entry (%d, %d) lies outside a %d × %d matrix", e.Row, e.Col, rows, cols)
		}
		next[e.Row+1]++
	}
	for i := range rows {
		next[i+1] += next[i]
	}
	byRow := make([]Entry, len(entries))
	for _, e := range entries {
		byRow[next[e.Row]] = e
		next[e.Row]++
	}
	start := make([]int, rows+1)
	index, value := make([]int, 0, len(entries)), make([]float64, 0, len(entries))
	from := 0
	for i := range rows {
		row := byRow[from:next[i]]
		from = next[i]
		slices.SortStableFunc(row, func(a, b Entry) int { return cmp.Compare(a.Col, b.Col) })
		for k, e := range row {
			if k > 0 && e.Col == row[k-1].Col {
				value[len(value)-1] += e.Value
			} else {
				index, value = append(index, e.Col), append(value, e.Value)
			}
		}
		start[i+1] = len(index)
	}
	return NewCompressed(cols, start, index, value)
}

// NewCompressed adopts compressed rows without copying them: row i has the
// increasing columns index[start[i]:start[i+1]], and the matching values.
func NewCompressed(cols int, start, index []int, value []float64) (*Sparse, error) {
	if cols < 0 || len(start) == 0 || start[0] != 0 || start[len(start)-1] != len(index) ||
		len(index) != len(value) || !slices.IsSorted(start) {
		return nil, errors.Wrap(ErrShape, "row starts must rise from 0 to the number of entries")
	}
	for i := range len(start) - 1 {
		last := -1
		for k := start[i]; k < start[i+1]; k++ {
			if index[k] <= last || index[k] >= cols {
				return nil, errors.Wrapf(ErrShape, "the columns of row %d must increase and stay below %d", i, cols)
			}
			if last = index[k]; !numeric.Finite(value[k]) {
				return nil, errors.Errorf("entry (%d, %d) is %v", i, last, value[k])
			}
		}
	}
	return &Sparse{rows: len(start) - 1, cols: cols, start: start, index: index, value: value}, nil
}

// Dims returns the numbers of rows and columns.
func (s *Sparse) Dims() (rows, cols int) {
	if s == nil {
		return 0, 0
	}
	return s.rows, s.cols
}

// Row returns the columns and values stored in row i, which must not be
// changed. A row outside the matrix is empty.
func (s *Sparse) Row(i int) (cols []int, values []float64) {
	if s == nil || uint(i) >= uint(s.rows) {
		return nil, nil
	}
	if s.start == nil {
		return s.index[i : i+1 : i+1], one
	}
	from, to := s.start[i], s.start[i+1]
	return s.index[from:to:to], s.value[from:to:to]
}

// At returns the element at row i and column j, or 0 where none is stored.
func (s *Sparse) At(i, j int) float64 {
	cols, values := s.Row(i)
	if k, ok := slices.BinarySearch(cols, j); ok {
		return values[k]
	}
	return 0
}

// T returns the transpose, without copying.
func (s *Sparse) T() mat.Matrix { return mat.Transpose{Matrix: s} }

// Apply sets dst = A x.
func (s *Sparse) Apply(dst, x []float64) error {
	if err := checkShape(s, dst, x); err != nil {
		return err
	}
	if s != nil && s.start == nil {
		for i, col := range s.index {
			dst[i] = x[col]
		}
		return nil
	}
	for i := range dst {
		sum := 0.0
		for k := s.start[i]; k < s.start[i+1]; k++ {
			sum += s.value[k] * x[s.index[k]]
		}
		dst[i] = sum
	}
	return nil
}

// Adjoint sets dst = Aᵀ y.
func (s *Sparse) Adjoint(dst, y []float64) error {
	if err := checkShape(s, y, dst); err != nil {
		return err
	}
	clear(dst)
	if s != nil && s.start == nil {
		for i, col := range s.index {
			dst[col] += y[i]
		}
		return nil
	}
	for i, yi := range y {
		for k := s.start[i]; k < s.start[i+1]; k++ {
			dst[s.index[k]] += s.value[k] * yi
		}
	}
	return nil
}
