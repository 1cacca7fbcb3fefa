package hyper

import (
	"context"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/optim"
)

// measure says in which variables a density is taken.
type measure int

const (
	inCoordinates  measure = iota // the unconstrained ones, with their Jacobian
	inStatedValues                // those that the priors are written on
)

// density evaluates the log posterior on one goroutine.
type density struct {
	design     *design.Design
	prior      *hyperprior
	likelihood *marginal.Counter
	point      constrained
	// visit, if set, is called with each point at which only the value was wanted, and its evaluation.
	visit func(x []float64, e *marginal.Evaluation)
}

func (p *posterior) newDensity() *density {
	return &density{design: p.design, prior: p.prior, likelihood: &marginal.Counter{Objective: p.objective()}}
}

// beginJob keeps a job's result from depending on which jobs its goroutine took before. A lone worker takes them all in order.
func (p *posterior) beginJob(q *density) {
	if !frugal(p.design) {
		marginal.Restart(q.likelihood.Objective, p.atMode)
	}
}

// evaluate is the likelihood at values that may have the pools' behind them.
func (q *density) evaluate(ctx context.Context, values []float64, request marginal.Request) (*marginal.Evaluation, error) {
	return q.likelihood.Evaluate(ctx, values[:len(q.design.Table.Params)], request)
}

// gradient returns the log-likelihood, and its derivatives by the values themselves.
func (q *density) gradient(ctx context.Context, values []float64, request marginal.Request) (float64, []float64, error) {
	request.Gradient = make([]float64, len(q.design.Table.Params))
	e, err := q.evaluate(ctx, values, request)
	if err != nil {
		return 0, nil, err
	}
	return e.LogLik, q.design.Table.GradientByValues(e.Gradient, values), nil
}

// function returns the log density, which is unnormalised only by the marginal likelihood.
// It fills grad unless that is nil. The approximation follows from the request and x alone,
// so it is one function throughout a run.
func (q *density) function(ctx context.Context, request marginal.Request, in measure) func(x, grad []float64) (float64, error) {
	return func(x, grad []float64) (float64, error) {
		at := &q.point
		q.prior.constrain(at, x)
		prior := at.logPrior
		if in == inCoordinates {
			prior = at.tape.AddScaled(prior, 1, at.logJacobian)
		}
		if !numeric.Finite(prior.Value) {
			return 0, fault.Unresolved("the prior's density is beyond the range of arithmetic")
		}
		if grad == nil {
			e, err := q.evaluate(ctx, at.values, request)
			if err != nil {
				return 0, err
			}
			if q.visit != nil {
				q.visit(x, e)
			}
			return e.LogLik + prior.Value, nil
		}
		logLik, slopes, err := q.gradient(ctx, at.values, request)
		if err != nil {
			return 0, err
		}
		for k, slope := range slopes {
			at.tape.Weigh(at.vars[k], slope)
		}
		at.tape.Weigh(prior, 1)
		at.tape.Back(grad)
		return logLik + prior.Value, nil
	}
}

// hold returns the request with the approximations held at their choice for x, so that differences are smooth.
func (q *density) hold(ctx context.Context, request marginal.Request, x []float64) (_ marginal.Request, err error) {
	request.Held, err = marginal.Approximate(ctx, q.design, q.prior.valuesAt(x), request)
	return request, err
}

// region is where, and in which measure, a density is maximised. Nil bounds are none.
type region struct {
	in           measure
	lower, upper []float64
}

func (q *density) problem(ctx context.Context, request marginal.Request, r region) optim.Problem {
	logDensity := q.function(ctx, request, r.in)
	return optim.Problem{Lower: r.lower, Upper: r.upper, Func: func(x, grad []float64) (float64, error) {
		logp, err := logDensity(x, grad)
		floats.Scale(-1, grad)
		return -logp, err
	}}
}

// maximise searches with the approximation free to change, and then with it held.
func (q *density) maximise(ctx context.Context, request marginal.Request, r region, x []float64, limit int) (optim.Result, error) {
	settings := optim.Options{Tolerance: 1e-2, MaxStep: 2, MaxEvaluations: min(limit, 100+20*len(x)), Unconfirmed: true}
	if q.step(x) < differenceStep { // a first step of length 1 would leap over a period's peak
		settings.Curvature, _ = optim.Curvature(ctx, q.problem(ctx, request, r), x, optim.CurvatureOptions{Step: q.step(x), OneSided: true})
	}
	near, err := optim.Minimize(ctx, q.problem(ctx, request, r), x, settings)
	if err != nil {
		return near, err
	}
	if request, err = q.hold(ctx, request, near.X); err != nil {
		return near, err
	}
	settings.Tolerance, settings.Curvature, settings.MaxEvaluations = 1e-4, near.Curvature, min(limit, 2*settings.MaxEvaluations)
	settings.Unconfirmed = false
	return optim.Minimize(ctx, q.problem(ctx, request, r), near.X, settings)
}

// differenceStep is the longest step of a finite difference.
const differenceStep = 2e-5

// step is that for differences at x. A period's peak is narrower the more cycles the data span.
func (q *density) step(x []float64) float64 {
	step, values := differenceStep, q.prior.valuesAt(x)
	for i, u := range q.prior.variables {
		if u.kind == latent.Period {
			_, span := q.design.Spacing(q.design.Terms[q.design.Table.Params[u.index].Term])
			step = min(step, differenceStep/2, max(1e-3*values[u.index]/span/max(1, math.Abs(x[i])), 1e-9))
		}
	}
	return step
}

// hessian is that of the negative log density, by differences of the gradient.
func (q *density) hessian(ctx context.Context, request marginal.Request, r region, x []float64) (*mat.SymDense, error) {
	request, err := q.hold(ctx, request, x)
	if err != nil {
		return nil, err
	}
	hessian, err := optim.Curvature(ctx, q.problem(ctx, request, r), x, optim.CurvatureOptions{Step: q.step(x), OneSided: frugal(q.design)})
	return hessian, errors.Wrap(err, "the posterior fails right beside its mode")
}
