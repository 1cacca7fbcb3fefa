package design

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
)

// maxRows keeps row and site numbers within 32 bits, and a slip from taking all memory.
const maxRows = 200_000_000

// Selection lists increasing indices, without storing them when it has them all.
type Selection struct {
	Count   int
	indices []int32 // nil for all
}

// At returns the i-th index.
func (s Selection) At(i int) int {
	if s.indices == nil {
		return i
	}
	return int(s.indices[i])
}

// where returns the indices that keep accepts.
func (s Selection) where(keep func(index int) bool) Selection {
	first := 0 // to be left out
	for first < s.Count && keep(s.At(first)) {
		first++
	}
	if first == s.Count {
		return s
	}
	indices := make([]int32, first)
	for i := range indices {
		indices[i] = int32(s.At(i))
	}
	for i := first + 1; i < s.Count; i++ {
		if index := s.At(i); keep(index) {
			indices = append(indices, int32(index))
		}
	}
	return Selection{len(indices), indices}
}

// ViewRows is one view's share of the rows, and of the points that they mix.
// Without an operator, rows and points are the same.
type ViewRows struct {
	name                 string
	View                 likelihood.View
	Rows, points         Selection
	firstRow, firstPoint int
}

// Rows numbers the rows of several views end to end: the data's, then the targets'.
type Rows struct {
	Views           []*ViewRows
	Observed, Count int
	observedPoints  int
	Points          latent.Sites
	Sparse          *linear.Sparse  // from points to rows, if any view has a sparse operator
	Wide            linear.Operator // the same, if any has another kind
	ones            []float64       // a weight for rows that are points
	Placed          bool            // whether the views gave times or axes
}

// newRows takes the chosen rows of each data set, and all of the target's.
func newRows(c *Spec, chosen []Selection, target *likelihood.View) (*Rows, error) {
	r := &Rows{ones: []float64{1}}
	points := 0
	add := func(name string, view likelihood.View, kept Selection) {
		s := &ViewRows{name, view, kept, kept, r.Count, points}
		if view.Operator != nil {
			s.points = Selection{Count: view.Points()}
		}
		r.Views = append(r.Views, s)
		r.Count, points = r.Count+s.Rows.Count, points+s.points.Count
	}
	for s, set := range c.Sets {
		add(set.Name, set.At, chosen[s])
	}
	if r.Observed, r.observedPoints = r.Count, points; r.Observed == 0 {
		return nil, errors.New("there are no rows with a value")
	}
	if target != nil {
		add("the rows to predict", *target, Selection{Count: target.Len()})
	}
	if n := max(r.Count, points); n > maxRows {
		return nil, errors.Errorf("there are %d rows, and the limit is %d", n, maxRows)
	}
	for _, s := range r.Views {
		for _, name := range s.View.Terms {
			if c.TermIndex(name) < 0 {
				var names []string
				for _, term := range c.Terms {
					names = append(names, strconv.Quote(term.Name))
				}
				return nil, inSet(fault.Model("there is no term named %q, only %s", name, phrase.List(names)), s.name)
			}
		}
	}
	if err := r.placePoints(points); err != nil {
		return nil, err
	}
	return r, r.joinOperators(points)
}

func (s *ViewRows) Axes() [][]float64 {
	if s.View.Times != nil {
		return [][]float64{s.View.Times}
	}
	return s.View.Axes
}

// FirstAxis returns the view's times or first coordinates, if it has any.
func (s *ViewRows) FirstAxis() []float64 {
	if axes := s.Axes(); len(axes) > 0 {
		return axes[0]
	}
	return nil
}

func (s *ViewRows) sees(term *Term) bool {
	return s.points.Count > 0 && (len(s.View.Terms) == 0 || slices.Contains(s.View.Terms, term.Name))
}

// gather joins one column of each view, at its points. A nil column is zeros.
func gather[T float64 | int](r *Rows, points int, column func(*ViewRows) []T) []T {
	if s := r.Views[0]; s.points.indices == nil && s.points.Count == points && column(s) != nil {
		return column(s)
	}
	all := make([]T, points)
	for _, s := range r.Views {
		if source := column(s); source != nil {
			gatherInto(all[s.firstPoint:], source, s.points)
		}
	}
	return all
}

// gatherInto copies the selected entries to the start of dst.
func gatherInto[T any](dst, source []T, selected Selection) {
	parallel.Ranges(selected.Count, func(from, to int) {
		if selected.indices == nil {
			copy(dst[from:to], source[from:to])
			return
		}
		for i, index := range selected.indices[from:to] {
			dst[from+i] = source[index]
		}
	})
}

func (r *Rows) placePoints(points int) error {
	dimension, derivatives, periods := -1, false, false
	for _, s := range r.Views {
		if s.points.Count == 0 {
			continue
		}
		if dimension < 0 {
			dimension = len(s.Axes())
		}
		if len(s.Axes()) != dimension {
			return inSet(errors.Errorf("these rows have %d axes or times, and the first have %d", len(s.Axes()), dimension), s.name)
		}
		if err := s.checkPlaces(); err != nil {
			return inSet(err, s.name)
		}
		derivatives, periods = derivatives || s.View.Derivative > 0, periods || s.View.Until != nil
	}
	r.Placed = dimension > 0
	for a := range max(dimension, 1) {
		r.Points.Axes = append(r.Points.Axes, gather(r, points, func(s *ViewRows) []float64 {
			if a >= len(s.Axes()) {
				return nil
			}
			return s.Axes()[a]
		}))
	}
	if derivatives {
		r.Points.Derivative = gather(r, points, func(s *ViewRows) []int {
			return slices.Repeat([]int{s.View.Derivative}, s.View.Points())
		})
	}
	if periods {
		r.Points.Until = gather(r, points, func(s *ViewRows) []float64 {
			if s.View.Until == nil {
				return s.View.Times
			}
			return s.View.Until
		})
	}
	return nil
}

func (s *ViewRows) checkPlaces() error {
	for _, axis := range s.Axes() {
		if s.View.Until == nil && numeric.Farthest(axis, 0) < math.MaxFloat64/4 {
			continue
		}
		for k := range s.points.Count {
			i := s.points.At(k)
			if !(math.Abs(axis[i]) < math.MaxFloat64/4) {
				return errors.Errorf("row %d has the time or coordinate %v", i+1, axis[i])
			}
			if until := s.View.Until; until != nil && !(until[i] >= axis[i] && numeric.Finite(until[i])) {
				return errors.Errorf("row %d has a period from %v to %v", i+1, axis[i], until[i])
			}
		}
	}
	return nil
}

// Locate returns the index of the view that holds a row, and the row's number
// in that view's view.
func (r *Rows) Locate(row int) (index, number int) {
	index = slices.IndexFunc(r.Views, func(s *ViewRows) bool { return row < s.firstRow+s.Rows.Count })
	s := r.Views[index]
	return index, s.Rows.At(row - s.firstRow)
}

// Describe names a row as its user knows it.
func (r *Rows) Describe(row int) string {
	index, number := r.Locate(row)
	if name := r.Views[index].name; name != "" {
		return fmt.Sprintf("row %d of %s", number+1, name)
	}
	return fmt.Sprintf("row %d", number+1)
}

// observedSites returns the points that the data look at.
func (r *Rows) observedSites() latent.Sites {
	sites := r.Points
	sites.Axes = slices.Clone(sites.Axes)
	for a, axis := range sites.Axes {
		sites.Axes[a] = axis[:r.observedPoints]
	}
	if sites.Derivative != nil {
		sites.Derivative = sites.Derivative[:r.observedPoints]
	}
	if sites.Until != nil {
		sites.Until = sites.Until[:r.observedPoints]
	}
	return sites
}

// selected returns each data set's rows that keep accepts, or all if it is nil.
func (r *Rows) selected(keep func(set, row int) bool) (chosen []Selection) {
	for set, s := range r.Views {
		if chosen = append(chosen, s.Rows); keep != nil {
			chosen[set] = s.Rows.where(func(row int) bool { return keep(set, row) })
		}
	}
	return chosen
}

// Positions returns where each row in use lies among those of every view end to end, and their number.
func (r *Rows) Positions() (position []int32, total int) {
	for _, s := range r.Views {
		for i := range s.Rows.Count {
			position = append(position, int32(total+s.Rows.At(i)))
		}
		total += s.View.Len()
	}
	return position, total
}

// Direct reports whether each row is a point, with no operator between.
func (r *Rows) Direct() bool { return r.Sparse == nil && r.Wide == nil }
