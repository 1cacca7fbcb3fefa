package hyper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/numeric"
)

// Integrate finds the posterior on a grid or a central composite design. Of the settings
// it takes Composite, MaxPoints, Seed and Progress.
func Integrate(ctx context.Context, d *design.Design, options Options, settings inla.Settings) (*Result, error) {
	if cheap := d.Approximated(); cheap != nil && len(d.Table.Free()) > 0 {
		return integrateCorrected(ctx, d, cheap, options, settings)
	}
	p, r, err := prepare(ctx, d, options)
	if err != nil {
		return nil, err
	}
	if p.dimension() == 0 {
		r.LogMarginal = r.Likelihood.LogLik
		return r, nil
	}
	settings.Nodes, settings.Workers = p.nodeCount(), p.workers(math.MaxInt)
	settings.Surrogate = !d.Dear() && p.correction == nil
	settings.Quantities = func(points [][]float64) [][]float64 { return p.columns(p.quantities(r), points) }
	if asked := settings.MaxPoints; frugal(d) {
		settings.Composite = settings.Composite || p.dimension() > 2 && asked < 5000
		if settings.MaxPoints = cmp.Or(asked, 400); settings.Composite {
			settings.MaxPoints = cmp.Or(asked, 1500)
		}
	}
	near := separateModes
	if settings.Composite || p.dimension() > inla.GridLimit {
		near = compositeModes
	}
	basins, dropped := p.partition(near, 1e-4, 9)
	parts, err := p.integrateBasins(ctx, basins, settings)
	if err != nil {
		return nil, err
	}
	found, shares := inla.Join(parts, settings.Nodes)
	p.setMarginals(r, found.Cloud, numeric.Map(parts, func(part *inla.Result) inla.Cloud { return part.Fine }), shares)
	r.LogMarginal = found.LogIntegral
	p.setNodes(r, found.Nodes)
	if err := p.checkNodes(ctx, r); err != nil {
		return nil, err
	}
	if !frugal(d) && found.Error <= 0.1 { // a mean's tails come from rare long ranges, which the nodes see poorly
		err = p.interpolateCoefficients(ctx, r, found.Cloud)
	} else {
		err = p.mixCoefficients(ctx, r, r.Points)
	}
	if err != nil {
		return nil, err
	}
	warnings := integrationWarnings(found)
	r.Converged, r.Evaluations = warnings == nil && dropped <= droppedLimit, p.evaluations+found.Evaluations
	r.Warnings = slices.Concat(r.Warnings, warnings, p.modeWarnings(basins, shares, dropped))
	return r, nil
}

// integrateBasins integrates each basin's part of the posterior. They share the evaluations as the roots of their masses.
func (p *posterior) integrateBasins(ctx context.Context, basins partition, settings inla.Settings) (parts []*inla.Result, err error) {
	const least = 1500 // for a design to be corrected at all
	weights := numeric.Map(basins, func(b basin) float64 { return math.Exp((b.logMass - basins[0].logMass) / 2) })
	budget, done := cmp.Or(settings.MaxPoints, inla.DefaultPoints), 0
	for k, b := range basins {
		problem := inla.Problem{Root: b.modes[0].root, Modes: numeric.Map(b.modes, func(m laplace) []float64 { return m.x })}
		problem.NewLogDensity = func() (inla.Density, error) {
			q := p.newDensity()
			part := basins.part(k, q.function(ctx, p.request, inCoordinates))
			return func(x, grad []float64) (float64, error) {
				p.beginJob(q)
				return part(x, grad)
			}, nil
		}
		own := settings
		own.MaxPoints = max(min(budget, least), int(float64(budget)*weights[k]/floats.Sum(weights)))
		if settings.Progress != nil {
			own.Progress = func(evaluations int) { settings.Progress(done + evaluations) }
		}
		part, err := inla.Integrate(ctx, problem, own)
		if err != nil {
			return nil, err
		}
		parts, done = append(parts, part), done+part.Evaluations
	}
	return parts, nil
}

func integrationWarnings(found *inla.Result) (warnings []string) {
	switch {
	case found.Error > 0.1 && found.Composite:
		warnings = append(warnings, "The composite design does not fit the posterior closely, and there were too few evaluations to correct it, so its intervals are rough: allow more, or sample it.")
	case !(found.Error <= 0.1):
		warnings = append(warnings, fmt.Sprintf("The grid is too coarse for the posterior: means may be out by %.2g standard deviations. Allow more evaluations, or sample it.", found.Error))
	}
	if found.Lost > 0.01 {
		warnings = append(warnings, fmt.Sprintf("About %.0f%% of the posterior lies where the likelihood can't be evaluated, and is left out (%v).", 100*found.Lost, found.Failure))
	}
	return warnings
}
