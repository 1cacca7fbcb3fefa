// Package hyper finds the posterior of a Gaussian process's hyperparameters, with the
// fields and the fixed effects integrated out: its mode, its integral by INLA (Rue, Martino
// and Chopin, 2009), and draws by Hamiltonian Monte Carlo (Hoffman and Gelman, 2014).
//
// The priors are in hyperprior.go and default_priors.go. All three methods start from the
// modes and their Laplace approximations (modes.go), in unconstrained coordinates that are
// reparameterised to make the posterior nearly Gaussian (reparameterise.go).
package hyper

import (
	"context"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/mle"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/mcmc"
)

// Options control the search for the modes, which every method makes.
type Options struct {
	Level float64
	// Starts is the number of local searches. The default depends on their cost.
	Starts         int
	MaxEvaluations int
	// Start and Local are as in [mle.Options].
	Start [][]float64
	Local bool
	// Step, if set, is called at each evaluation of the first search, from any goroutine.
	Step func()

	correction *marginal.Correction
}

// Result is what a Bayesian method found. Its Summary's Values and Likelihood are at the mode.
type Result struct {
	estimate.Summary
	Priors   []StatedPrior
	Warnings []string
	// Rivals are the other modes that are nearly as high, the highest first.
	Rivals []mle.Rival
	// Points are what predictions average over, at the given Refinement.
	Points     []parameters.Point
	Refinement int

	// These are as in a model.Posterior.
	Marginals                       []Marginal
	LogMarginal, ApproximationError float64
	MCMC                            *mcmc.Result
}

// posterior is the density of a design's variables.
type posterior struct {
	design *design.Design
	prior  *hyperprior
	// request gives the approximations that meet the tolerance over the posterior.
	request marginal.Request
	// modes are its local maxima in the coordinates, the heaviest first.
	modes       []laplace
	evaluations int
	// conditionals has an entry for each of a sampler's draws, which is empty unless its chain found it on the way.
	conditionals []conditional
	// atMode, unless nil, was last evaluated near a mode. Jobs start EP or Laplace's method from its sites.
	atMode marginal.Objective
	// correction, unless nil, is added to the design's likelihood.
	correction *marginal.Correction
}

// newPosterior chooses the priors, finds the modes, and fits the coordinates to the
// heaviest. As in maximum likelihood, exact data get the weakest guard that serves.
func newPosterior(ctx context.Context, d *design.Design, options Options) (p *posterior, err error) {
	for _, guard := range mle.Guards(d.Table) {
		p, err = guardedPosterior(ctx, d, guard, options)
		if lost := errors.Is(err, fault.ErrUnresolved) || err == nil && p.lostInRounding(ctx, guard != mle.Guard{}); !lost {
			break
		}
	}
	return p, err
}

func guardedPosterior(ctx context.Context, d *design.Design, guard mle.Guard, options Options) (*posterior, error) {
	magnitudes, err := priorMagnitudes(d)
	if err != nil {
		return nil, err
	}
	p := &posterior{design: d, correction: options.correction}
	if p.prior, err = newHyperprior(d, func(k int) (design.Magnitude, error) { return magnitudes[k], nil }, guard); err != nil || p.dimension() == 0 {
		return p, err
	}
	starts, err := p.starts(ctx, options)
	if err != nil {
		return nil, err
	}
	if err := p.findModes(ctx, starts, options.MaxEvaluations); err != nil {
		return nil, err
	}
	if err := p.reparameterise(ctx, options.MaxEvaluations); err != nil {
		return nil, err
	}
	p.request.Refinement, err = p.chooseRefinement(ctx)
	return p, err
}

func (p *posterior) dimension() int { return len(p.prior.variables) }

// lostInRounding reports whether rounding stopped the search, or perturbs the density around
// the mode too much to explore it. Data that are known to be exact are held to a finer limit.
func (p *posterior) lostInRounding(ctx context.Context, exact bool) bool {
	if p.modes == nil || p.modes[0].blocked || p.design.Dear() { // an iteration's tolerance perturbs it too
		return p.modes != nil && p.modes[0].blocked
	}
	logDensity, limit := p.newDensity().function(ctx, p.request, inCoordinates), 0.03
	if exact {
		limit = 1e-3
	}
	for k := range 3 {
		x := p.modes[0].draw(numeric.Stream(0, k))
		here, err := logDensity(x, nil)
		floats.AddConst(1e-11, x)
		if beside, failure := logDensity(x, nil); err == nil && failure == nil && math.Abs(beside-here) > limit {
			return true
		}
	}
	return false
}

// frugal reports whether evaluations must be spent sparingly.
func frugal(d *design.Design) bool {
	return d.Rows.Observed > design.LargeData || d.Dear() && d.Rows.Observed*d.Rows.Points.Len() > 10_000
}

// workers is how many evaluations may run at once. A slow one has the cores to itself.
func (p *posterior) workers(jobs int) int {
	if frugal(p.design) {
		return 1
	}
	return parallel.Workers(jobs)
}

// each runs jobs in parallel, each with the density of its own goroutine.
func (p *posterior) each(ctx context.Context, jobs int, job func(q *density, i int) error) error {
	densities := make([]*density, p.workers(jobs))
	err := parallel.For(ctx, len(densities), jobs, func(w, i int) error {
		if densities[w] == nil {
			densities[w] = p.newDensity()
		}
		p.beginJob(densities[w])
		return job(densities[w], i)
	})
	for _, q := range densities {
		if q != nil {
			p.evaluations += q.likelihood.Calls
		}
	}
	return err
}

// prepare does what integration and sampling share, up to a result at the mode. That is
// the whole result where no parameter is free.
func prepare(ctx context.Context, d *design.Design, options Options) (*posterior, *Result, error) {
	p, err := newPosterior(ctx, d, options)
	if err != nil {
		return nil, nil, err
	}
	mode, r, err := p.maximumAPosteriori(ctx, options)
	if err != nil {
		return nil, nil, err
	}
	if !d.Spec.Gaussian() && !frugal(d) {
		p.atMode = mode.density.likelihood.Objective
	}
	if p.dimension() == 0 {
		r.ApproximationError, p.request.Refinement = r.Likelihood.TotalError(), r.Refinement
		return p, r, p.mixCoefficients(ctx, r, r.Points)
	}
	return p, r, p.useSignalToNoise(ctx, options.MaxEvaluations)
}
