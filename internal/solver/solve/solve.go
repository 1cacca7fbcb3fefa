// Package solve states the problem that every solver answers: the linear algebra of
// Gaussian-process regression (Rasmussen and Williams, 2006, chapters 2 and 5).
//
// The rows of a system are y = A f + ε, where f stacks independent zero-mean
// fields at their sites. The observed rows come first, with the covariance
// K = A C Aᵀ + diag(noise); the rest are targets, which have no noise and no
// value. Fixed effects never reach a solver but as columns beside y.
package solve

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// Part is one field: a term, or one replicate of a term.
type Part struct {
	Name  string       // for errors
	Sites latent.Sites // distinct and in increasing order
	Group int          // shared by the replicates of one group, from 1; 0 for none
}

// System is all that doesn't depend on the parameters.
type System struct {
	Parts []Part
	// Map is A: from the parts' sites, end to end, to all rows. It is a
	// *linear.Sparse unless the user gave a wide operator.
	Map      linear.Operator
	Observed int
	// Columns holds y and then the fixed effects, on the observed rows.
	Columns [][]float64
	// Observed row i has the noise variance State.Noise[Set[i]] + Known[i], which
	// may be 0. A nil Set or Known is all zeros.
	Set   []int32
	Known []float64
}

// Variance returns the noise variance of observed row i.
func (s *System) Variance(noise []float64, i int) float64 {
	v := noise[s.SetOf(i)]
	if s.Known != nil {
		v += s.Known[i]
	}
	return v
}

// SetOf returns the index of observed row i's entry in State.Noise.
func (s *System) SetOf(i int) int {
	if s.Set == nil {
		return 0
	}
	return int(s.Set[i])
}

// With returns a shallow copy of the system that has other Columns and Known.
func (s *System) With(columns [][]float64, known []float64) *System {
	system := *s
	system.Columns, system.Known = columns, known
	return &system
}

// CheckData tests that columns and known variances could be the system's.
func (s *System) CheckData(columns [][]float64, known []float64) error {
	for c, column := range columns {
		if len(column) != s.Observed {
			return errors.Wrapf(linear.ErrShape, "a column of %d values for %d observed rows", len(column), s.Observed)
		}
		for i, x := range column {
			if !numeric.Finite(x) {
				return errors.Errorf("row %d has %v in column %d", i+1, x, c+1)
			}
		}
	}
	if known != nil && len(known) != s.Observed {
		return errors.Wrapf(linear.ErrShape, "%d known variances for %d observed rows", len(known), s.Observed)
	}
	for i, v := range known {
		if v < 0 || !numeric.Finite(v) {
			return errors.Errorf("row %d has the known variance %v", i+1, v)
		}
	}
	return nil
}

// State is the parameters at one point. Fields may differ between calls, as an
// approximation is chosen anew.
type State struct {
	Fields []latent.Latent // by part
	Values [][]float64     // by part
	Noise  []float64       // variances, by set
	// Coarse says that rounding may cost the log-likelihood 0.001, and at worst 0.02, where a slower method would lose less.
	Coarse bool
}

// Gradient is laid out as State is.
type Gradient struct {
	Values [][]float64
	Noise  []float64
}

// NewGradient returns zeros, laid out as the state is.
func NewGradient(state State) Gradient {
	grad := Gradient{Values: make([][]float64, len(state.Values)), Noise: make([]float64, len(state.Noise))}
	for p, values := range state.Values {
		grad.Values[p] = make([]float64, len(values))
	}
	return grad
}

// Solver is bound to one System, and serves one goroutine at a time.
type Solver interface {
	// Factor factorises K. The result is valid until the next call.
	Factor(ctx context.Context, state State) (Factor, error)
	// Prior returns a function that fills dst, for all rows, with a draw of A f.
	Prior(ctx context.Context, state State) (Draw, error)
	// Observe replaces the system's Columns, whose number may change, and Known, for
	// this solver alone and without laying it out again. Any earlier Factor is then
	// invalid. The slices may be kept: after changing them, call Observe again. On
	// an error the solver is as it was.
	Observe(columns [][]float64, known []float64) error
}

// Draw fills dst with one draw.
type Draw func(rng *rand.Rand, dst []float64) error

// Factor answers questions at one State.
type Factor interface {
	Summary() Summary
	// Gradient adds to grad the derivatives of −½ log det K − ½ Σ cᵀ Gram c, over
	// the given combinations c of the columns.
	Gradient(ctx context.Context, combinations [][]float64, grad Gradient) error
	// Predict returns, at the targets, the conditional mean given each of the
	// columns as y, and if asked the conditional variance, never negative.
	Predict(ctx context.Context, columns [][]float64, variance bool) (Answer, error)
	// Inverse returns, at the observed rows, K⁻¹ times each of the columns, and
	// the diagonal of K⁻¹.
	Inverse(ctx context.Context, columns [][]float64) (Answer, error)
	// Whiten returns each observed row's innovation over its standard deviation,
	// given the rows before it in the solver's order.
	Whiten(ctx context.Context, column []float64) ([]float64, error)
}

// Summary is all that a likelihood needs.
type Summary struct {
	LogDet float64   // log det K
	Gram   []float64 // Columnsᵀ K⁻¹ Columns, in full rows
	// LogDetError is LogDet's standard error, where it is estimated by sampling.
	LogDetError float64
}

// Answer holds a vector for each column asked about, and a diagonal.
type Answer struct {
	Columns  [][]float64
	Diagonal []float64
	// DiagonalError is Diagonal's relative standard error, where it is estimated
	// by sampling.
	DiagonalError float64
}

// Unresolved reports an observed row whose variance, given the rows before it,
// is lost in rounding.
type Unresolved struct{ Row int }

func (e *Unresolved) Error() string {
	return fmt.Sprintf("the variance of row %d, given the others, is lost in rounding", e.Row+1)
}
