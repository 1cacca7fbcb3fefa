package design

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/likelihood"
)

// Spec is a private, valid copy of a model. It never changes.
type Spec struct {
	Sets      []DataSet
	Terms     []Term
	Tolerance float64 // on the log-likelihood
	Solver    solver.Options
	// Laplace asks for that approximation of non-Gaussian rows, in place of expectation propagation.
	Laplace bool
}

const defaultTolerance = 0.01

// NewSpec checks and copies a model, and names whatever has no name. It takes over the terms.
func NewSpec(data []likelihood.Likelihood, terms []Term, tolerance float64, options solver.Options) (*Spec, error) {
	s := &Spec{Terms: terms, Tolerance: cmp.Or(tolerance, defaultTolerance), Solver: options}
	if err := options.Validate(); err != nil {
		return nil, fault.Mark(err, fault.ErrModel)
	}
	switch {
	case !(s.Tolerance > 0) || math.IsInf(s.Tolerance, 0):
		return nil, fault.Model("the tolerance is %v, and must be a positive number", tolerance)
	case options.Kind < 0 || int(options.Kind) >= len(solver.Names()):
		return nil, fault.Model("there is no solver numbered %d", int(options.Kind))
	case len(data) == 0:
		return nil, fault.Model("the model has no data")
	case len(terms) == 0:
		return nil, fault.Model("the model has no terms")
	}
	for t := range s.Terms {
		if err := s.Terms[t].normalise(); err != nil {
			return nil, err
		}
		if name := s.Terms[t].Name; s.TermIndex(name) < t {
			return nil, fault.Model("two terms are named %q: give each its own Name", name)
		}
	}
	for k, given := range data {
		set, ok := newDataSet(given)
		if !ok {
			return nil, fault.Model("data set %d is nil, or has no Family", k+1)
		}
		if set.Name == "" && len(data) > 1 {
			set.Name = fmt.Sprintf("data%d", k+1)
		}
		if s.SetIndex(set.Name) >= 0 {
			return nil, fault.Model("two data sets are named %q: give each its own Name", set.Name)
		}
		if err := set.Likelihood().Validate(); err != nil {
			return nil, inSet(err, set.Name)
		}
		s.Sets = append(s.Sets, set.Clone())
	}
	s.countRows()
	return s, nil
}

// TermIndex finds a term by its name, or returns −1.
func (s *Spec) TermIndex(name string) int {
	return slices.IndexFunc(s.Terms, func(t Term) bool { return t.Name == name })
}

// SetIndex finds a data set by its name, or returns −1.
func (s *Spec) SetIndex(name string) int {
	return slices.IndexFunc(s.Sets, func(set DataSet) bool { return set.Name == name })
}

func (s *Spec) rowsWithValues() (chosen []Selection) {
	for _, set := range s.Sets {
		rows := Selection{Count: len(set.Values)}
		if slices.ContainsFunc(set.Values, math.IsNaN) {
			rows = rows.where(func(i int) bool { return !math.IsNaN(set.Values[i]) })
		}
		chosen = append(chosen, rows)
	}
	return chosen
}

func inSet(err error, name string) error {
	if name == "" {
		return err
	}
	return errors.Wrap(err, name)
}

func cloneView(v likelihood.View) likelihood.View {
	v.Times, v.Until, v.Terms = clone(v.Times), clone(v.Until), slices.Clone(v.Terms)
	v.Axes = slices.Clone(v.Axes)
	for a := range v.Axes {
		v.Axes[a] = clone(v.Axes[a])
	}
	v.Covariates, v.Groups = cloneColumns(v.Covariates), cloneColumns(v.Groups)
	return v
}

func cloneColumns[T float64 | string](columns map[string][]T) map[string][]T {
	if columns == nil {
		return nil
	}
	cloned := make(map[string][]T, len(columns))
	for name, column := range columns {
		cloned[name] = clone(column)
	}
	return cloned
}

// clone is slices.Clone on every core.
func clone[T float64 | string](column []T) []T {
	if column == nil {
		return nil
	}
	cloned := make([]T, len(column))
	gatherInto(cloned, column, Selection{Count: len(column)})
	return cloned
}
