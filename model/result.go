package model

import (
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
)

// Result is what was learnt about a model, by any method. It holds its own copy
// of the data. Its methods change nothing, and may run at the same time.
type Result struct {
	Method Method
	// N counts the observations used.
	N int
	// LogLik includes the 2π term. LogLikError estimates its distance from the
	// value that the exact fields would give. ML maximises over the fixed effects,
	// and the other methods integrate them out, so don't compare it between those.
	// After a Bayesian method it is the value at the posterior's mode. Where a set is not
	// Gaussian, LogLikError includes an estimate of the error of [Result.Approximation].
	LogLik, LogLikError float64
	// AIC and BIC count the free parameters and, for ML, the fixed effects.
	// They are NaN for the Bayesian methods.
	AIC, BIC  float64
	Converged bool
	// Warnings are whole sentences.
	Warnings []string
	// Checks are the tests of the model against its data. LogLik makes none.
	Checks []Check

	// Level is that of the intervals.
	Level float64
	// Params lists every parameter, fixed ones too. After a Bayesian method the
	// centre and spread of each pool follow, as "sigma.centre" and "sigma.spread".
	Params []Estimate
	// Distances restates each κ that has a ν as a "range", √(8ν)/κ, and as a
	// "length_scale", √(2ν)/κ.
	Distances []Estimate
	// Coefficients are the fixed effects, in the data's own units.
	Coefficients []Estimate

	// Rivals are the other maxima that are nearly as high, the highest first.
	Rivals []Rival

	// Priors lists those that a Bayesian method used, defaults included.
	Priors []StatedPrior
	// Posterior is what Integrate or Sample found beyond the estimates, or else nil.
	Posterior *Posterior

	// Solver is the one that was used, and States the size of the approximation.
	Solver Solver
	States int
	// Neighbours is the least number that SolverNeighbours conditioned each row on. Shift is how far
	// the estimates would move under a finer factor, in standard errors: no one of them, and no
	// combination, moves further. It is NaN where there is no maximum to measure it at. Under other solvers both are 0.
	Neighbours int
	Shift      float64
	// Evaluations counts those of the likelihood on all the data.
	Evaluations int

	// Source is for the caller to fill in, and is saved with the rest.
	Source Source

	design     *design.Design
	refinement int
	// points is what predictions average over: one point after Fit.
	points []parameters.Point
	// best holds the values that LogLik is at.
	best []float64
	// filter leads to the state that Append carries forward. After that, design is blank for as long as it is pending.
	filter  *filterStart
	pending *pendingDesign
}

// fitted reports whether r holds a fit.
func (r *Result) fitted() bool { return r != nil && r.design != nil }

// Estimate is what is known about one number. A figure that doesn't exist, such
// as the interval of a parameter on its bound, is NaN.
type Estimate struct {
	Name string
	// Value is the maximiser, or the posterior mean.
	Value, SD    float64
	Lower, Upper float64
	Fixed        bool
	AtBound      bool
	// Gradient is the log-likelihood's derivative by a parameter. Only LogLik sets it.
	Gradient float64
	// RHat, ESSBulk, ESSTail and MeanError are as in an mcmc.Summary. Only Sample sets them.
	RHat, ESSBulk, ESSTail, MeanError float64
}

// Estimate finds a parameter, a distance or a coefficient by name. A field's
// may always be given behind its term's, as in "signal.sigma". If there is none,
// every figure is NaN and ok is false.
func (r *Result) Estimate(name string) (e Estimate, ok bool) {
	if name = r.printedName(name); r != nil {
		for _, estimates := range [][]Estimate{r.Params, r.Distances, r.Coefficients} {
			if i := slices.IndexFunc(estimates, func(e Estimate) bool { return e.Name == name }); i >= 0 {
				return estimates[i], true
			}
		}
	}
	return Estimate(estimate.New(name, math.NaN())), false
}

// Value returns the value of the named estimate, or NaN if there is none.
func (r *Result) Value(name string) float64 {
	e, _ := r.Estimate(name)
	return e.Value
}

// newResult converts what any method found. It predicts at the best parameters.
func newResult(d *design.Design, method Method, s estimate.Summary) *Result {
	v := s.Likelihood
	public := func(e estimate.Estimate) Estimate { return Estimate(e) }
	r := &Result{
		Method: method, N: d.Rows.Observed, LogLik: v.LogLik, LogLikError: v.TotalError(), AIC: math.NaN(), BIC: math.NaN(),
		Converged: s.Converged, Warnings: slices.Concat(d.Warnings, accuracyWarnings(v, d.Spec.Tolerance), approximationWarnings(d, v)), Level: s.Level,
		Params: numeric.Map(s.Params, public), Distances: numeric.Map(s.Distances, public), Coefficients: numeric.Map(s.Coefficients, public),
		Solver: Solver(v.Solver), States: d.States(v.Approximations), Evaluations: s.Evaluations,
		design: d, refinement: v.Refinement, points: []parameters.Point{{Values: s.Values, Weight: 1}}, best: s.Values, filter: newFilterStart(v),
	}
	if method == ML || method == REML {
		count, n := float64(len(d.Table.Free())+v.Effects.Count-v.Integrated.Count), float64(v.Freedom)
		r.AIC, r.BIC = 2*count-2*r.LogLik, count*math.Log(max(n, 1))-2*r.LogLik
	}
	return r
}
