// Package inla is the integration over hyperparameters in the integrated nested Laplace approximation, INLA (Rue,
// Martino and Chopin, 2009). Given their log-density and its modes, it uses the trapezoid rule on a grid or, in more
// dimensions, a central composite design corrected by adaptive importance sampling. It also gives the marginal
// densities and Gaussian mixtures that follow from any weighted set of points.
//
// Most of the points may take their values from a surrogate, which is checked against the density (surrogate.go).
//
// The coordinates must range over the whole real line. Results don't depend on the number of workers.
package inla

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Density returns the log-density at x, and fills grad with its gradient unless grad is nil.
// A point that gives an error has no mass.
type Density func(x, grad []float64) (float64, error)

// Problem is a density and what is known of its modes.
type Problem struct {
	// NewLogDensity is called once for each worker.
	NewLogDensity func() (Density, error)
	// Modes are local maxima, the highest first.
	Modes [][]float64
	// Root is a square root of the inverse of the negative Hessian at the first mode: that inverse is Root·Rootᵀ.
	Root *mat.Dense
}

// Settings control Integrate. The zero value works.
type Settings struct {
	// Composite asks for the central composite design. It is used anyway beyond GridLimit coordinates.
	Composite bool
	// MaxPoints is roughly the most evaluations to spend. The default is DefaultPoints.
	MaxPoints int
	// Surrogate lets an interpolant stand in for the density at the points of a grid or an importance sample, as
	// far as checks against the density allow.
	Surrogate bool
	// Quantities, if set, returns a column for each function of the points whose variance those checks must protect.
	Quantities func(points [][]float64) [][]float64
	// Nodes is the most points in Result.Nodes. The default is 200.
	Nodes int
	// Workers is GOMAXPROCS by default.
	Workers int
	// Seed fixes the draws that correct a composite design.
	Seed uint64
	// Progress, if set, is called with the number of evaluations so far, on the caller's goroutine.
	Progress func(evaluations int)
}

// GridLimit is the most coordinates for which a grid is used.
const GridLimit = 5

// DefaultPoints is the default of Settings.MaxPoints.
const DefaultPoints = 30000

// Cloud is a weighted set of points. The weights add up to 1.
type Cloud struct {
	Points  [][]float64
	Weights []float64
}

// Result stands for the normalised density.
type Result struct {
	// Cloud gives the best moments, and Fine the smoothest marginals.
	Cloud, Fine Cloud
	// Nodes are few enough to do costly work at each.
	Nodes Cloud
	// LogIntegral is the logarithm of the density's integral.
	LogIntegral float64
	// Error estimates the error in the means, in standard deviations. It is +Inf for a composite design that
	// could not be checked.
	Error float64
	// Composite reports that the central composite design was used.
	Composite bool
	// Evaluations counts the calls of the density.
	Evaluations int
	// Lost estimates the share of the mass that lies at points which could not be evaluated, and Failure is why one
	// of them could not.
	Lost    float64
	Failure error
}

// Integrate explores the density and returns points that stand for it.
func Integrate(ctx context.Context, problem Problem, settings Settings) (*Result, error) {
	if problem.NewLogDensity == nil || len(problem.Modes) == 0 || problem.Root == nil || problem.Root.RawMatrix().Rows != len(problem.Modes[0]) {
		return nil, errors.New("inla: the problem needs a density, a mode and the Hessian there")
	}
	settings.MaxPoints, settings.Nodes = cmp.Or(settings.MaxPoints, DefaultPoints), cmp.Or(settings.Nodes, 200)
	e := &integrator{ctx: ctx, settings: settings, modes: problem.Modes}
	for range cmp.Or(settings.Workers, runtime.GOMAXPROCS(0)) {
		density, err := problem.NewLogDensity()
		if err != nil {
			return nil, err
		}
		e.densities = append(e.densities, density)
	}
	axes, err := e.fitSplitNormal(frame{problem.Modes[0], problem.Root})
	if err != nil {
		return nil, err
	}
	var result *Result
	if settings.Composite || len(axes.centre) > GridLimit {
		if result, err = e.composite(axes); err == nil {
			result.Fine = result.Cloud
		}
	} else {
		result, err = e.grid(axes)
	}
	if err != nil {
		return nil, err
	}
	result.Evaluations, result.Failure = e.evaluations, e.failure
	return result, nil
}

// normalise makes a Cloud from unnormalised log-weights, without the points of no mass, and returns the log of their
// sum.
func normalise(points [][]float64, logWeights []float64) (cloud Cloud, logSum float64) {
	logSum = floats.LogSumExp(logWeights)
	for i, logWeight := range logWeights {
		if w := math.Exp(logWeight - logSum); w > 0 {
			cloud.Points, cloud.Weights = append(cloud.Points, points[i]), append(cloud.Weights, w)
		}
	}
	return cloud, logSum
}

// Moments returns the cloud's mean and covariance.
func (c Cloud) Moments() (mean []float64, covariance *mat.SymDense) {
	n := len(c.Points[0])
	mean, covariance = make([]float64, n), mat.NewSymDense(n, nil)
	for k, x := range c.Points {
		floats.AddScaled(mean, c.Weights[k], x)
	}
	offset := mat.NewVecDense(n, nil)
	for k, x := range c.Points {
		floats.SubTo(offset.RawVector().Data, x, mean)
		covariance.SymRankOne(covariance, c.Weights[k], offset)
	}
	return mean, covariance
}

// effectiveSize is Kish's effective sample size (ESS).
func (c Cloud) effectiveSize() float64 { return 1 / floats.Dot(c.Weights, c.Weights) }
