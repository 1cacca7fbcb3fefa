package hyper

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/surrogate"
	"github.com/matern/matern/mcmc"
)

// Sample draws from the posterior. If ctx ends after warm-up, it returns the error together
// with the result of the draws so far, which then leave out the fixed effects.
func Sample(ctx context.Context, d *design.Design, options Options, settings mcmc.Options) (*Result, error) {
	p, r, err := prepare(ctx, d, options)
	if err != nil {
		return nil, err
	}
	if p.dimension() == 0 {
		return r, nil
	}
	basins, dropped := p.partition(separateModes, 2e-3, 6) // each costs an evaluation at every step
	run, stopped := p.runChains(ctx, basins, settings)
	if run == nil || !slices.ContainsFunc(run.Chains, func(c mcmc.Chain) bool { return len(c.Draws) > 0 }) {
		return nil, stopped
	}
	members, err := p.carryDraws(context.WithoutCancel(ctx), basins, run)
	if err != nil {
		return nil, err
	}
	shares := numeric.Map(members, func(c inla.Cloud) float64 { return floats.Sum(c.Weights) })
	r.Warnings = append(r.Warnings, p.modeWarnings(basins, shares, dropped)...)
	members = slices.DeleteFunc(members, func(c inla.Cloud) bool { return c.Points == nil })
	if stopped == nil {
		whole := *r
		if stopped = p.summarise(ctx, &whole, *run, members, true); stopped == nil {
			whole.Converged = whole.Converged && dropped <= droppedLimit
			return &whole, nil
		} else if ctx.Err() == nil {
			return nil, stopped
		}
	}
	r.Warnings = append(r.Warnings, "Sampling was stopped early: these are the draws so far.")
	if err := p.summarise(context.WithoutCancel(ctx), r, *run, members, false); err != nil {
		return nil, err
	}
	return r, errors.WithStack(stopped)
}

// runChains starts them widely around the modes, so that R-hat shows one they can't leave.
// They sample the overlay of the basins, which has none of the gaps between those.
func (p *posterior) runChains(ctx context.Context, basins partition, settings mcmc.Options) (*mcmc.Result, error) {
	modes := slices.DeleteFunc(slices.Clone(basins[0].modes), func(m laplace) bool { return m.logMass < p.modes[0].logMass+math.Log(0.01) })
	settings.Covariance = &mat.SymDense{}
	settings.Covariance.SymOuterK(1, modes[0].root)
	if frugal(p.design) {
		settings.Workers = 1
	}
	guide, err := p.fitSurrogate(ctx, basins, modes, settings)
	if err != nil {
		return nil, err
	}
	var recorders []*recorder
	run, err := mcmc.Sample(ctx, mcmc.Target{
		Dim: p.dimension(), Surrogate: guide,
		NewLogDensity: func(chain int) (mcmc.LogDensity, error) {
			// The chains' own streams are numbered from 0.
			q, notes := p.newDensity(), &recorder{design: p.design, rng: numeric.Stream(settings.Seed, math.MaxInt32-chain)}
			if recorders = append(recorders, notes); len(basins) == 1 && len(p.design.Coefficients()) > 0 {
				q.visit = notes.record
			}
			return basins.overlay(q.function(ctx, p.request, inCoordinates), make([]float64, len(basins))), nil
		},
		Start: func(chain int, rng *rand.Rand, x []float64) { copy(x, modes[chain%len(modes)].draw(rng)) },
	}, settings)
	if run != nil {
		run.Options.Progress = nil
		for c, chain := range run.Chains {
			p.evaluations, p.conditionals = p.evaluations+chain.Gradients, append(p.conditionals, recorders[c].at(chain.Draws)...)
		}
	}
	return run, err
}

// fitSurrogate interpolates the overlay for the chains' paths to follow. It returns nil if that can't be done well enough.
func (p *posterior) fitSurrogate(ctx context.Context, basins partition, modes []laplace, settings mcmc.Options) (mcmc.Surrogate, error) {
	const tolerance, useless = 0.01, 0.5              // about the share of draws that are rejected
	if settings.Warmup != 0 && settings.Warmup < 20 { // the chains could not try it
		return nil, nil
	}
	fitted, err := surrogate.Fit(ctx, surrogate.Problem{
		Modes: numeric.Map(modes, func(m laplace) []float64 { return m.x }), Root: modes[0].root, Tolerance: tolerance,
		MaxSites: cmp.Or(settings.Chains, 4) * (cmp.Or(settings.Warmup, 1000) + cmp.Or(settings.Draws, 1000)) / 4,
		Evaluate: func(points, grads [][]float64) ([]float64, error) {
			values := make([]float64, len(points))
			return values, p.each(ctx, len(points), func(q *density, i int) (err error) {
				grads[i] = make([]float64, len(points[i]))
				if values[i], err = basins.overlay(q.function(ctx, p.request, inCoordinates), make([]float64, len(basins)))(points[i], grads[i]); err != nil {
					values[i] = math.Inf(-1)
				}
				return ctx.Err()
			})
		},
	})
	if fitted == nil || fitted.Error > useless {
		return nil, err
	}
	return fitted.At, nil
}

// carryDraws takes each draw of the overlay to a basin, and returns those of each basin.
func (p *posterior) carryDraws(ctx context.Context, basins partition, run *mcmc.Result) ([]inla.Cloud, error) {
	var draws [][]float64
	for _, chain := range run.Chains {
		draws = append(draws, chain.Draws...)
	}
	chosen := make([]int, len(draws))
	if len(basins) > 1 {
		err := p.each(ctx, len(draws), func(q *density, i int) error {
			terms := make([]float64, len(basins))
			total, err := basins.overlay(q.function(ctx, p.request, inCoordinates), terms)(draws[i], nil)
			// The chains and the fixed effects have the streams nearer 0.
			for u := numeric.Stream(run.Options.Seed, -1-len(draws)-i).Float64(); chosen[i] < len(terms)-1; chosen[i]++ {
				if u -= math.Exp(terms[chosen[i]] - total); u < 0 {
					break
				}
			}
			copy(draws[i], basins.carry(chosen[i], draws[i]))
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	members := make([]inla.Cloud, len(basins))
	for i, k := range chosen {
		members[k].Points, members[k].Weights = append(members[k].Points, draws[i]), append(members[k].Weights, 1/float64(len(draws)))
	}
	return members, nil
}

// summarise fills in the result from chains of coordinates, which are also given by basin. Unless whole, it makes few evaluations.
func (p *posterior) summarise(ctx context.Context, r *Result, run mcmc.Result, members []inla.Cloud, whole bool) error {
	var cloud inla.Cloud
	for _, chain := range run.Chains {
		cloud.Points = append(cloud.Points, chain.Draws...)
	}
	count := len(cloud.Points)
	cloud.Weights = slices.Repeat([]float64{1 / float64(count)}, count)
	fine := numeric.Map(members, func(c inla.Cloud) inla.Cloud {
		return inla.Cloud{Points: c.Points, Weights: slices.Repeat([]float64{1 / float64(len(c.Points))}, len(c.Points))}
	})
	p.setMarginals(r, cloud, fine, numeric.Map(members, func(c inla.Cloud) float64 { return floats.Sum(c.Weights) }))
	quantities := p.quantities(r)
	var estimates []*estimate.Estimate
	draws := make([][]float64, count)
	for j, column := range p.columns(quantities, cloud.Points) {
		q, sorted := quantities[j], slices.Sorted(slices.Values(column))
		q.Lower, q.Upper = stat.Quantile((1-r.Level)/2, stat.Empirical, sorted, nil), stat.Quantile((1+r.Level)/2, stat.Empirical, sorted, nil)
		estimates = append(estimates, q.Estimate)
		for k, x := range column {
			draws[k] = append(draws[k], x)
		}
	}
	if !whole {
		p.setNodes(r, cloud.Thin(min(p.nodeCount(), 40)))
		if err := p.mixCoefficients(ctx, r, r.Points); err != nil {
			return err
		}
	} else {
		p.setNodes(r, cloud.Thin(p.nodeCount()))
		if err := p.checkNodes(ctx, r); err != nil {
			return err
		}
		coefficients, err := p.drawCoefficients(ctx, r, cloud, run.Options.Seed)
		if err != nil {
			return err
		}
		for k, c := range coefficients {
			draws[k] = append(draws[k], c.draw...)
		}
		for j := range r.Coefficients {
			estimates = append(estimates, &r.Coefficients[j])
		}
	}

	run.Names, run.Chains = nil, slices.Clone(run.Chains)
	for c := range run.Chains {
		length := len(run.Chains[c].Draws)
		run.Chains[c].Draws, draws = draws[:length:length], draws[length:]
	}
	r.Converged = whole && 100*run.Divergences() <= count
	for j, e := range estimates {
		s := mcmc.Summarise(run.Column(j))
		e.RHat, e.ESSBulk, e.ESSTail, e.MeanError = s.RHat, s.ESSBulk, s.ESSTail, s.MeanError
		run.Names, r.Converged = append(run.Names, e.Name), r.Converged && s.RHat < 1.01
	}
	r.MCMC, r.Warnings, r.Evaluations = &run, append(r.Warnings, run.Warnings()...), p.evaluations
	return nil
}
