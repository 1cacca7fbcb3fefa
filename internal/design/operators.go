package design

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/linear"
)

// joinOperators joins the views' operators into one, from all points to all rows.
func (r *Rows) joinOperators(points int) error {
	mixed := false
	for _, s := range r.Views {
		if _, sparse := s.View.Operator.(*linear.Sparse); sparse {
			mixed = true
		} else if s.View.Operator != nil {
			r.Wide = linear.Func{Rows: r.Count, Cols: points, Forward: r.forward, Backward: r.backward}
			return nil
		}
	}
	if !mixed {
		return nil
	}
	var m csrBuilder
	for _, s := range r.Views {
		operator, _ := s.View.Operator.(*linear.Sparse)
		for i := range s.Rows.Count {
			cols, weights := []int{i}, r.ones
			if operator != nil {
				cols, weights = operator.Row(s.Rows.At(i))
			}
			for k, col := range cols {
				m.add(s.firstPoint+col, weights[k])
			}
			m.endRow()
		}
	}
	var err error
	r.Sparse, err = m.matrix(points)
	return err
}

func (r *Rows) forward(dst, x []float64) error {
	for _, s := range r.Views {
		out, in := dst[s.firstRow:][:s.Rows.Count], x[s.firstPoint:][:s.points.Count]
		if s.View.Operator == nil || len(out) == 0 {
			copy(out, in)
			continue
		}
		all := out
		if s.Rows.Indices != nil {
			all = make([]float64, s.View.Len())
		}
		if err := s.View.Operator.Apply(all, in); err != nil {
			return modelspec.InSet(errors.Wrap(err, "the operator"), s.name)
		}
		for i, row := range s.Rows.Indices {
			out[i] = all[row]
		}
	}
	return nil
}

func (r *Rows) backward(dst, y []float64) error {
	for _, s := range r.Views {
		in, out := y[s.firstRow:][:s.Rows.Count], dst[s.firstPoint:][:s.points.Count]
		if s.View.Operator == nil {
			copy(out, in)
			continue
		}
		if !slices.ContainsFunc(in, func(v float64) bool { return v != 0 }) {
			continue
		}
		all := in
		if s.Rows.Indices != nil {
			all = make([]float64, s.View.Len())
		}
		for i, row := range s.Rows.Indices {
			all[row] = in[i]
		}
		if err := s.View.Operator.Adjoint(out, all); err != nil {
			return modelspec.InSet(errors.Wrap(err, "the operator's adjoint"), s.name)
		}
	}
	return nil
}

// weightsOf returns the points that a row mixes, and their weights. Under a wide
// operator it takes a point for the row. The scratch holds the result for a row
// that is a point.
func (r *Rows) weightsOf(row int, scratch *[1]int) (points []int, weights []float64) {
	if r.Sparse != nil {
		return r.Sparse.Row(row)
	}
	scratch[0] = row
	return scratch[:], r.ones
}

// apply takes a value for each point to one for each of the given rows, from the first.
// It may ask for several values at once.
func (r *Rows) apply(dst []float64, rows modelspec.Selection, first int, value func(point int) float64) error {
	if r.Wide != nil {
		x := make([]float64, r.Points.Len())
		for point := range x {
			x[point] = value(point)
		}
		return r.Wide.Apply(dst, x) // a wide operator keeps all rows together
	}
	parallel.Ranges(rows.Count-first, func(from, to int) {
		for i := first + from; i < first+to; i++ {
			if r.Sparse == nil {
				dst[i] = value(rows.At(i))
				continue
			}
			points, weights := r.Sparse.Row(rows.At(i))
			dst[i] = 0
			for k, point := range points {
				dst[i] += weights[k] * value(point)
			}
		}
	})
	return nil
}

// csrBuilder builds a sparse matrix row by row.
type csrBuilder struct {
	start, index []int
	value        []float64
}

func (m *csrBuilder) add(col int, value float64) {
	m.index, m.value = append(m.index, col), append(m.value, value)
}

// endRow sorts the row's entries and sums those that share a column.
func (m *csrBuilder) endRow() {
	if len(m.start) == 0 {
		m.start = append(m.start, 0)
	}
	first, increasing := m.start[len(m.start)-1], true
	for k := first + 1; k < len(m.index) && increasing; k++ {
		increasing = m.index[k] > m.index[k-1]
	}
	if !increasing {
		entries := make([]linear.Entry, len(m.index)-first)
		for k := range entries {
			entries[k] = linear.Entry{Col: m.index[first+k], Value: m.value[first+k]}
		}
		slices.SortStableFunc(entries, func(a, b linear.Entry) int { return a.Col - b.Col })
		m.index, m.value = m.index[:first], m.value[:first]
		for k, e := range entries {
			if k > 0 && e.Col == entries[k-1].Col {
				m.value[len(m.value)-1] += e.Value
			} else {
				m.add(e.Col, e.Value)
			}
		}
	}
	m.start = append(m.start, len(m.index))
}

func (m *csrBuilder) matrix(cols int) (*linear.Sparse, error) {
	if len(m.start) == 0 {
		m.start = append(m.start, 0)
	}
	return linear.NewCompressed(cols, m.start, m.index, m.value)
}

// rotated returns a with its first rows moved to the end.
func rotated(a linear.Operator, first int) linear.Operator {
	rows, cols := a.Dims()
	if sparse, ok := a.(*linear.Sparse); ok {
		var m csrBuilder
		for i := range rows {
			index, value := sparse.Row((i + first) % rows)
			m.index, m.value = append(m.index, index...), append(m.value, value...)
			m.endRow()
		}
		moved, _ := m.matrix(cols) // the rows were valid in a
		return moved
	}
	return linear.Func{
		Rows: rows, Cols: cols,
		Forward: func(dst, x []float64) error {
			err := a.Apply(dst, x)
			copy(dst, slices.Concat(dst[first:], dst[:first]))
			return err
		},
		Backward: func(dst, y []float64) error { return a.Adjoint(dst, slices.Concat(y[rows-first:], y[:rows-first])) },
	}
}

func isIdentity(a *linear.Sparse) bool {
	rows, cols := a.Dims()
	for i := range rows {
		if at, weights := a.Row(i); len(at) != 1 || at[0] != i || weights[0] != 1 {
			return false
		}
	}
	return rows == cols
}
