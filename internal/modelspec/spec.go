// Package modelspec holds a model as its user stated it, checked and copied: its sets of
// data, its terms and their bases. It also joins new rows to those. Nothing here is laid out.
package modelspec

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

// New checks and copies a model, and names whatever has no name. It takes over the terms.
func New(data []likelihood.Likelihood, terms []Term, tolerance float64, options solver.Options) (*Spec, error) {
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
			return nil, InSet(err, set.Name)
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

// RowsWithValues returns those of each set that are not missing.
func (s *Spec) RowsWithValues() (chosen []Selection) {
	for _, set := range s.Sets {
		rows := Selection{Count: len(set.Values)}
		if slices.ContainsFunc(set.Values, math.IsNaN) {
			rows = rows.Where(func(i int) bool { return !math.IsNaN(set.Values[i]) })
		}
		chosen = append(chosen, rows)
	}
	return chosen
}

// InSet puts the name of a data set, if it has one, before an error.
func InSet(err error, name string) error {
	if name == "" {
		return err
	}
	return errors.Wrap(err, name)
}

// Gaussian reports whether every set is.
func (s *Spec) Gaussian() bool {
	return !slices.ContainsFunc(s.Sets, func(set DataSet) bool { return set.Family != nil })
}

// Like finds the set that new rows are like: the named one, or else the first.
func (s *Spec) Like(name string) (set int, err error) {
	if name != "" {
		if set = s.SetIndex(name); set < 0 {
			return 0, fault.Model("there is no data set named %q", name)
		}
	}
	return set, nil
}

// countRows tells the solvers how many rows the whole model has.
func (s *Spec) countRows() {
	s.Solver.Neighbours.Rows = 0
	for _, set := range s.Sets {
		for _, y := range set.Values {
			if !math.IsNaN(y) {
				s.Solver.Neighbours.Rows++
			}
		}
	}
}

// Predictive refuses a set whose family can't describe new values.
func (s *Spec) Predictive() error {
	for _, set := range s.Sets {
		if _, ok := set.Family.(likelihood.Predictive); set.Family != nil && !ok {
			return NotPredictive(set.Family)
		}
	}
	return nil
}

// NotPredictive is the error for such a family.
func NotPredictive(family likelihood.Family) error {
	return fault.Model("the family %T can't describe new values: make it a likelihood.Predictive", family)
}
