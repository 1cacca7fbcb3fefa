package mcmc

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// LogDensity returns the log-density at x, up to a constant, and fills grad with its gradient.
// It must not change x, or keep either slice. Only beside a [Surrogate] is grad ever nil.
type LogDensity func(x, grad []float64) (float64, error)

// Target is a distribution to draw from.
type Target struct {
	// Dim is the number of coordinates.
	Dim int
	// LogDensity is called by all the chains at once.
	LogDensity LogDensity
	// NewLogDensity replaces LogDensity when each chain needs its own workspace. It is called once for each chain, in order.
	NewLogDensity func(chain int) (LogDensity, error)
	// Surrogate, if set, is a cheap approximation for paths to follow. The density is then called once for most draws,
	// with a nil grad, to accept or reject them.
	Surrogate Surrogate
	// Start fills x with a chain's first point. It is called again, up to 100 times, while the density there is zero
	// or fails, and by several chains at once. The default is uniform between −2 and 2.
	Start func(chain int, rng *rand.Rand, x []float64)
	// Names label the coordinates. The default is x[1], x[2] and so on.
	Names []string
}

func (t Target) check() error {
	switch {
	case t.Dim < 1 || t.Dim > 1<<26:
		return errors.Errorf("mcmc: Dim is %d; it must lie between 1 and 67 million", t.Dim)
	case (t.LogDensity == nil) == (t.NewLogDensity == nil):
		return errors.New("mcmc: the target needs exactly one of LogDensity and NewLogDensity")
	case t.Names != nil && len(t.Names) != t.Dim:
		return errors.Errorf("mcmc: %d coordinates have %d names", t.Dim, len(t.Names))
	}
	return nil
}

// Method is a way to choose the length of each path.
type Method int

// The methods.
const (
	// NUTS doubles each path until it turns back on itself.
	NUTS Method = iota
	// HMC draws each path's length uniformly, up to twice Options.PathLength.
	HMC
)

// String returns "nuts" or "hmc".
func (m Method) String() string {
	if m == HMC {
		return "hmc"
	}
	return "nuts"
}

// Metric is the form of the covariance that warm-up learns: the inverse mass matrix.
type Metric int

// The forms of metric.
const (
	// AutoMetric is Dense up to 64 coordinates or when Options.Covariance is given, and otherwise Diagonal.
	AutoMetric Metric = iota
	// Diagonal learns each coordinate's scale, at a cost that is linear in their number.
	Diagonal
	// Dense learns the correlations as well.
	Dense
)

// NoWarmup, as Options.Warmup, keeps the first metric and step size.
const NoWarmup = -1

// Options control Sample. The zero value works.
type Options struct {
	// Method is NUTS by default.
	Method Method
	// Chains is 4 by default.
	Chains int
	// Warmup and Draws count the iterations of each chain that are discarded and kept. Each is 1,000 by default.
	Warmup, Draws int
	// Seed fixes every draw.
	Seed uint64
	// Acceptance is the mean acceptance probability that the step size is tuned to: Stan's adapt_delta.
	// The default is 0.8.
	Acceptance float64
	// MaxDepth limits a path to 2^MaxDepth − 1 steps: Stan's max_treedepth. The default is 10.
	MaxDepth int
	// Halvings is how many times a step may be halved where the density is too sharply curved for it. With the
	// default of 0 such a step is a divergence. About 6 lets a chain into a funnel, at no cost elsewhere.
	Halvings int
	// PathLength, for HMC, is the mean length of a path in the metric's standard deviations. By default it is learnt,
	// as a quarter of the period of the slowest direction.
	PathLength float64
	// Metric is AutoMetric by default.
	Metric Metric
	// Covariance is a first guess at the target's covariance, and is not changed. The default is the identity.
	Covariance *mat.SymDense
	// Variances is a diagonal guess, for use instead of Covariance.
	Variances []float64
	// Workers limits how many chains run at once. The default is all of them. The draws don't depend on it.
	Workers int
	// Progress, if set, is called after each iteration of each chain, one call at a time.
	Progress func(Progress)
}

// Progress describes a run so far.
type Progress struct {
	// Done and Total count iterations over all the chains, warm-up included.
	Done, Total int
	// Divergences counts those after warm-up.
	Divergences int
}

// Validate returns an error if a setting is impossible for any target.
func (s Options) Validate() error {
	switch {
	case s.Method != NUTS && s.Method != HMC:
		return errors.Errorf("mcmc: unknown Method %d", s.Method)
	case s.Metric < AutoMetric || s.Metric > Dense:
		return errors.Errorf("mcmc: unknown Metric %d", s.Metric)
	case s.Chains < 0 || s.Chains > 1<<16:
		return errors.Errorf("mcmc: Chains is %d; it must lie between 1 and 65,536", s.Chains)
	case s.Draws < 0 || s.Warmup < NoWarmup || s.Workers < 0:
		return errors.Errorf("mcmc: Warmup (%d), Draws (%d) and Workers (%d) must not be negative", s.Warmup, s.Draws, s.Workers)
	case s.Draws > 1<<29 || s.Warmup > 1<<29:
		return errors.Errorf("mcmc: Warmup (%d) and Draws (%d) must be under 500 million", s.Warmup, s.Draws)
	case !(s.Acceptance >= 0 && s.Acceptance < 1):
		return errors.Errorf("mcmc: Acceptance is %v; it must lie between 0 and 1", s.Acceptance)
	case s.MaxDepth < 0 || s.MaxDepth > 30:
		return errors.Errorf("mcmc: MaxDepth is %d; it must lie between 1 and 30", s.MaxDepth)
	case s.Halvings < 0 || s.Halvings > 20:
		return errors.Errorf("mcmc: Halvings is %d; it must lie between 0 and 20", s.Halvings)
	case !numeric.Finite(s.PathLength) || s.PathLength < 0:
		return errors.Errorf("mcmc: PathLength is %v; it must be finite and not negative", s.PathLength)
	case s.Covariance != nil && s.Variances != nil:
		return errors.New("mcmc: give Covariance or Variances, not both")
	case slices.ContainsFunc(s.Variances, func(v float64) bool { return !numeric.Finite(v) || v <= 0 }):
		return errors.New("mcmc: Variances must be positive and finite")
	}
	return nil
}

func (s Options) withDefaults(dim int) Options {
	s.Chains, s.Draws = cmp.Or(s.Chains, 4), cmp.Or(s.Draws, 1000)
	s.Warmup = cmp.Or(s.Warmup, 1000)
	s.Acceptance, s.MaxDepth = cmp.Or(s.Acceptance, 0.8), cmp.Or(s.MaxDepth, 10)
	s.Workers = cmp.Or(s.Workers, s.Chains)
	if s.Metric == AutoMetric {
		s.Metric = Diagonal
		if dim <= 64 || s.Covariance != nil {
			s.Metric = Dense
		}
	}
	return s
}
