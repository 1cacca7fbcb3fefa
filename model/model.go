package model

import (
	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/likelihood"
)

// Model says that each row of the data is a sum of terms plus noise, or comes from
// a family whose linear predictor is that sum.
//
// Its methods copy what they need, change nothing, and may run at the same time.
type Model struct {
	Data  []likelihood.Likelihood
	Terms []Term
	// Tolerance is how far the log-likelihood may be from the exact one. The
	// default is 0.01.
	Tolerance float64
	// Solver forces a solver. The default picks the fastest that applies, and
	// the dense one only for few sites in space.
	Solver Solver
	// Neighbours, unless 0, forces SolverNeighbours, and the least number that each row is
	// conditioned on, up to 500. By default that is 30, doubled for as long as the estimates need it.
	Neighbours int
	// Iteration controls the operator solver on large inverse problems.
	Iteration IterationOptions
	// Approximation is used where some set is not Gaussian. The default is EP.
	Approximation Approximation
}

// New returns the model of one set of observations.
func New(data likelihood.Likelihood, terms ...Term) Model {
	return Model{Data: []likelihood.Likelihood{data}, Terms: terms}
}

func (m Model) spec() (*modelspec.Spec, error) {
	options := solver.Options{Kind: solver.Kind(m.Solver), Iteration: m.Iteration.internal()}
	options.Neighbours.Count = m.Neighbours
	spec, err := modelspec.New(m.Data, numeric.Map(m.Terms, Term.internal), m.Tolerance, options)
	if err != nil {
		return nil, err
	}
	return spec, m.Approximation.choose(spec)
}

// design checks and copies the model, and lays it out for the solvers.
func (m Model) design() (*design.Design, error) {
	spec, err := m.spec()
	if err != nil {
		return nil, err
	}
	return design.New(spec)
}

// identifiedDesign is that, for data from which the free parameters can be learnt.
func (m Model) identifiedDesign() (*design.Design, error) {
	d, err := m.design()
	if err != nil {
		return nil, err
	}
	if err := d.Identifiable(); err != nil {
		return nil, err
	}
	if d, err = d.WithoutCopies(); err != nil {
		return nil, err
	}
	return d, d.Identifiable()
}

// Model returns the result's model, with a copy of its data and with every term named.
// The fields and their parameters are those that were given: don't change them.
func (r *Result) Model() Model {
	if r.layOut() != nil {
		return Model{}
	}
	spec := r.design.Spec
	m := Model{Terms: numeric.Map(spec.Terms, publicTerm), Tolerance: spec.Tolerance, Solver: Solver(spec.Solver.Kind), Iteration: publicIteration(spec.Solver.Iteration)}
	m.Neighbours = spec.Solver.Neighbours.Count
	m.Approximation = approximationOf(spec)
	for _, set := range spec.Sets {
		m.Data = append(m.Data, set.Clone().Likelihood())
	}
	return m
}
