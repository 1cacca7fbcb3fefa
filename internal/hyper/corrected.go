package hyper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
)

const (
	// A correction is made again, up to correctionRounds times, if the mode then lies more
	// than settledDistance standard deviations from its centre.
	correctionRounds, settledDistance = 5, 2.5
	// checkedPoints of the posterior are compared with the true likelihood. An error of up to
	// harmlessError there moves a mean by about that share of its standard deviation.
	checkedPoints, harmlessError = 4, 0.2
	// correctedPoints is the default budget of a composite design. Even a cheap evaluation is a
	// pass over an image, and this holds importance sampling to an effective 200 draws.
	correctedPoints = 900
)

// objective returns the likelihood for one goroutine.
func (p *posterior) objective() marginal.Objective {
	if p.correction != nil {
		return p.correction.Objective()
	}
	return marginal.New(p.design, marginal.Options{Effects: gls.WidePrior})
}

// integrateCorrected is [Integrate] where each likelihood would take many iterations. It
// integrates the preconditioner's likelihood, corrected to second order at the mode, and
// measures what is left over at a few of the nodes.
func integrateCorrected(ctx context.Context, exact, cheap *design.Design, options Options, settings inla.Settings) (*Result, error) {
	p, err := newPosterior(ctx, cheap, options)
	if err != nil {
		return nil, err
	}
	for range correctionRounds {
		centre := p.modeValues()[0]
		values := centre[:len(exact.Table.Params)]
		if options.correction, err = marginal.Correct(ctx, exact, cheap, marginal.Options{Effects: gls.WidePrior}, values); err != nil {
			return nil, err
		}
		p.correction = options.correction
		if err := p.findModes(ctx, [][]float64{centre}, options.MaxEvaluations); err != nil {
			return nil, err
		}
		if p.modes[0].distance(p.prior.unconstrain(centre)) <= settledDistance {
			break
		}
	}
	options.Start, options.Local = [][]float64{p.modeValues()[0][:len(exact.Table.Params)]}, true
	if p.dimension() > 2 {
		settings.MaxPoints = cmp.Or(settings.MaxPoints, correctedPoints)
	}
	r, err := Integrate(ctx, cheap, options, settings)
	if err != nil {
		return nil, err
	}
	// The correction doesn't reach the fixed effects, which need true solves, but no probes.
	solved := &posterior{design: exact.Conditioning(r.Points), prior: p.prior, request: marginal.Request{Refinement: r.Refinement}}
	r.Marginals = r.Marginals[:len(r.Marginals)-len(r.Coefficients)]
	if err := solved.mixCoefficients(ctx, r, r.Points); err != nil {
		return nil, err
	}
	miss, err := options.correction.Error(ctx, spreadOver(r.Points, checkedPoints))
	if err != nil {
		return nil, err
	}
	if r.ApproximationError = math.Hypot(r.ApproximationError, miss); !(miss <= harmlessError) {
		r.Converged, r.Warnings = false, append(r.Warnings, fmt.Sprintf("The posterior comes from a cheap approximation of the likelihood, whose error over it is about %.2g, "+
			"so its intervals are rough. Fit, and Sample, use the likelihood itself.", miss))
	}
	return r, nil
}

// spreadOver picks the values of so many points by systematic resampling.
func spreadOver(points []parameters.Point, count int) [][]float64 {
	var chosen []parameters.Point
	below := 0.0
	for _, p := range points {
		for below += p.Weight; (float64(len(chosen))+0.5)/float64(count) < below; {
			chosen = append(chosen, p)
		}
	}
	return slices.CompactFunc(numeric.Map(chosen, func(p parameters.Point) []float64 { return p.Values }), slices.Equal)
}
