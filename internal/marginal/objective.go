// Package marginal computes the marginal likelihood of a Gaussian process model and its
// gradient, with the fields integrated out and the fixed effects found by generalised
// least squares (Rasmussen and Williams, 2006, sections 2.7 and 5.4). Rows of other
// families are replaced by Gaussian ones, by expectation propagation or Laplace's method.
//
// Searches and samplers see it only as an [Objective]. [Verify] measures the error of
// the fields' approximations against finer ones.
package marginal

import (
	"context"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/solve"
)

// Objective is a log-likelihood over a design's parameters. It serves one goroutine at
// a time; any number may share a design.
type Objective interface {
	Evaluate(ctx context.Context, values []float64, request Request) (*Evaluation, error)
}

// Request says what to compute, and with which approximations of the fields.
type Request struct {
	// Gradient, if not nil, is filled with the derivatives by each parameter, as
	// parameters.Param.ForSolver gives it.
	Gradient []float64
	// Held, if not nil, is used in place of approximations chosen for the values. The
	// likelihood is then smooth in them.
	Held Approximations
	// Refinement and Derivatives guide that choice. Refinement counts steps beyond the
	// coarsest that is expected to meet the tolerance.
	Refinement  int
	Derivatives Derivatives
	// Others, for the design of one component alone, is what the rest add to the shared effects.
	Others Others
	// Afresh and Assess concern rows that are not Gaussian. The first makes the result a function of the
	// values alone, and its sites precise. The second asks for Shortfall.
	Afresh, Assess bool
	// Rough allows EP an error of about 10⁻⁴ a row, which is enough to rank starting values.
	Rough bool
	// Coarse is that of [solve.State], for a search that another will finish.
	Coarse bool
}

// Derivatives says by which parameters the approximations must be differentiable.
type Derivatives int

// The choices. A derivative by ν takes a larger approximation.
const (
	ByFree Derivatives = iota
	ByNone
	ByAll
)

// Others holds the other components' part of the normal equations, for all effects
// and for the integrated ones.
type Others struct{ All, Integrated [][]float64 }

// Evaluation is the log-likelihood at one point, and what was found on the way.
type Evaluation struct {
	LogLik float64
	// Gradient is the request's.
	Gradient []float64
	// SamplingError is LogLik's standard error, where a log-determinant is estimated.
	SamplingError float64
	// Shortfall estimates the exact log-likelihood less that of EP or Laplace. It is NaN if that can't be done.
	Shortfall float64
	// Scale is the best common factor on the amplitudes and noises if that is profiled, or else 1.
	Scale float64
	// Freedom counts the rows, less the effects that are integrated under flat priors.
	Freedom int
	// Effects fits all the fixed effects, and Integrated those that are integrated out.
	Effects, Integrated *gls.Fit

	Approximations Approximations
	// Solver is the one that works hardest for each row, of those that the components took.
	Solver solver.Kind
	// States and Factors are by component. A factor is valid until the objective's next call.
	States  []solve.State
	Factors []solve.Factor
	// Design has the rows that were factorised, with a pseudo-observation for each that is not Gaussian.
	// Those are valid as long as the factors are, if no gradient was asked for.
	Design *design.Design
}

// Counter is an objective that counts its evaluations.
type Counter struct {
	Objective Objective
	Calls     int
}

// Evaluate implements [Objective].
func (c *Counter) Evaluate(ctx context.Context, values []float64, request Request) (*Evaluation, error) {
	c.Calls++
	return c.Objective.Evaluate(ctx, values, request)
}
