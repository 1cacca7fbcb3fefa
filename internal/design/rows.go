package design

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
)

// ViewRows is one view's share of the rows, and of the points that they mix.
// Without an operator, rows and points are the same.
type ViewRows struct {
	name                 string
	View                 likelihood.View
	Rows, points         modelspec.Selection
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
func newRows(c *modelspec.Spec, chosen []modelspec.Selection, target *likelihood.View) (*Rows, error) {
	r := &Rows{ones: []float64{1}}
	points := 0
	add := func(name string, view likelihood.View, kept modelspec.Selection) {
		s := &ViewRows{name, view, kept, kept, r.Count, points}
		if view.Operator != nil {
			s.points = modelspec.Selection{Count: view.Points()}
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
		add("the rows to predict", *target, modelspec.Selection{Count: target.Len()})
	}
	if n := max(r.Count, points); n > modelspec.MaxRows {
		return nil, errors.Errorf("there are %d rows, and the limit is %d", n, modelspec.MaxRows)
	}
	for _, s := range r.Views {
		for _, name := range s.View.Terms {
			if c.TermIndex(name) < 0 {
				var names []string
				for _, term := range c.Terms {
					names = append(names, strconv.Quote(term.Name))
				}
				return nil, modelspec.InSet(fault.Model("there is no term named %q, only %s", name, phrase.List(names)), s.name)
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

func (s *ViewRows) sees(term *modelspec.Term) bool {
	return s.points.Count > 0 && (len(s.View.Terms) == 0 || slices.Contains(s.View.Terms, term.Name))
}

// gather joins one column of each view, at its points. A nil column is zeros.
func gather[T float64 | int](r *Rows, points int, column func(*ViewRows) []T) []T {
	if s := r.Views[0]; s.points.Indices == nil && s.points.Count == points && column(s) != nil {
		return column(s)
	}
	all := make([]T, points)
	for _, s := range r.Views {
		if source := column(s); source != nil {
			modelspec.GatherInto(all[s.firstPoint:], source, s.points)
		}
	}
	return all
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
			return modelspec.InSet(errors.Errorf("these rows have %d axes or times, and the first have %d", len(s.Axes()), dimension), s.name)
		}
		if err := s.checkPlaces(); err != nil {
			return modelspec.InSet(err, s.name)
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
func (r *Rows) selected(keep func(set, row int) bool) (chosen []modelspec.Selection) {
	for set, s := range r.Views {
		if chosen = append(chosen, s.Rows); keep != nil {
			chosen[set] = s.Rows.Where(func(row int) bool { return keep(set, row) })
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
