package model

import (
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/kalman"
	"github.com/matern/matern/internal/solver/operator"
)

// Solver names a way to do a model's linear algebra. All give the same answers, to
// within the errors that they report.
type Solver int

// The solvers.
const (
	// SolverAuto takes the first of SolverSweep, SolverBand and SolverOperator that suits the model, but
	// SolverOperator for a few observations of fields on a grid in the plane. For a latent.Matern
	// in space it takes SolverDense up to 2,000 rows, and SolverNeighbours beyond.
	SolverAuto Solver = iota
	// SolverSweep is a vectorised Kalman filter, for latent.StateSpace fields and random walks in time. They may be seen
	// by values, with any number of group effects beside them, or by derivatives and averages over periods that don't overlap.
	SolverSweep
	// SolverBand is a banded Cholesky factorisation. It takes any field with a sparse precision, and any sparse observations.
	SolverBand
	// SolverDense is the Cholesky factorisation of the covariance. It is exact, and costs n³.
	SolverDense
	// SolverOperator is matrix-free: it needs only products with the fields and the observation operator.
	// It serves inverse problems and fields on grids.
	SolverOperator
	// SolverNeighbours is Vecchia's approximation, in which each row is conditioned on its nearest earlier ones.
	// It serves latent.Pointwise fields and group effects, seen at points.
	SolverNeighbours
)

// String returns the name in lower case.
func (s Solver) String() string { return nameOf(solver.Names(), int(s)) }

// MarshalText returns the name in lower case.
func (s Solver) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a name in lower case.
func (s *Solver) UnmarshalText(text []byte) error {
	return parseName("solver", solver.Names(), text, (*int)(s))
}

// Instructions names the vector instructions that the Kalman filter uses on this machine:
// "avx512", "avx2", "neon", or "go" for none.
func Instructions() string { return kalman.Tier() }

// ErrNotConverged marks parameters at which [SolverOperator]'s iterations gave
// up. A direct call returns it; a search or a sampler rejects the point and goes on.
var ErrNotConverged = operator.ErrNotConverged

// IterationOptions control [SolverOperator] on problems too large for it to
// factorise. It then estimates the log-determinant and the variances from fixed
// random vectors, and reports their errors in [Result.LogLikError] and
// [Prediction.SDRelativeError]. The zero value works.
type IterationOptions struct {
	// Above is the size past which it iterates: there must be more observations than
	// this, and more coefficients in the fields. The default is 4,096, and a negative
	// value always iterates. Below it, the solver holds three square matrices of the
	// smaller size.
	Above int
	// Probes is the number of vectors behind the log-determinant, whose error falls as
	// 1/√Probes. They add at most about 1/Probes to the variance of the fitted parameters. The
	// default is 4 for a local operator on a grid, 8 for any other on a grid, and otherwise 16.
	Probes int
	// Draws is the number of draws behind the standard deviations, whose relative error
	// is 1/√(2·Draws), or several times less for a local operator. Up to that many rows are
	// predicted exactly. The default is 128, or as few as give an error of 1.5%.
	Draws int
	// MaxSteps bounds each run of conjugate gradients. The default is 5,000.
	MaxSteps int
}

func (o IterationOptions) internal() operator.Options {
	return operator.Options{ExactLimit: o.Above, Probes: o.Probes, Draws: o.Draws, Iterations: o.MaxSteps}
}

func publicIteration(o operator.Options) IterationOptions {
	return IterationOptions{Above: o.ExactLimit, Probes: o.Probes, Draws: o.Draws, MaxSteps: o.Iterations}
}
