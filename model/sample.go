package model

import (
	"cmp"
	"context"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/hyper"
	"github.com/matern/matern/mcmc"
)

// SampleOptions control [Model.Sample]. The zero value works.
type SampleOptions struct {
	// Method is NUTS, which is the default, or HMC.
	Method Method
	// Level is that of every interval. The default is 0.95.
	Level float64
	// Chains is 4 by default. Warmup and Draws count the iterations of each that are
	// discarded and kept, and are 1,000 by default. For no warm-up, give mcmc.NoWarmup.
	Chains, Warmup, Draws int
	// Seed fixes every draw, whatever the number of threads.
	Seed uint64
	// Acceptance is what the step size is tuned to. The default is 0.85.
	Acceptance float64
	// MaxDepth limits a path to 2^MaxDepth − 1 steps. The default is 10.
	MaxDepth int
	// Progress, if set, is called now and then, never twice at once.
	Progress func(Progress)
}

// Sample draws from the posterior of the free parameters, with the fields and fixed
// effects integrated out. Estimates are posterior means, with equal-tailed intervals,
// and predictions carry the parameters' uncertainty. Converged reports that every
// R-hat is under 1.01 and that at most one path in a hundred diverged.
//
// If ctx ends after warm-up, Sample returns its error together with the result of the
// draws so far, which then leave out the fixed effects.
func (m Model) Sample(ctx context.Context, options SampleOptions) (*Result, error) {
	method := cmp.Or(options.Method, NUTS)
	settings := mcmc.Options{
		Chains: options.Chains, Warmup: options.Warmup, Draws: options.Draws, Seed: options.Seed,
		Acceptance: cmp.Or(options.Acceptance, 0.85), MaxDepth: options.MaxDepth, Halvings: 6,
	}
	if method == HMC {
		settings.Method = mcmc.HMC
	} else if method != NUTS {
		return nil, fault.Model("Sample takes the methods nuts and hmc, not %v", method)
	}
	if err := settings.Validate(); err != nil {
		return nil, fault.Mark(err, ErrModel)
	}
	ctx = watch(ctx, &options.Progress)
	d, search, err := m.bayesianDesign(options.Level, options.Progress)
	if err != nil {
		return nil, err
	}
	if options.Progress != nil {
		settings.Progress = func(at mcmc.Progress) { options.Progress(Progress{"sampling", at.Done, at.Total}) }
	}
	d, check := settledForPosterior(ctx, d, search)
	found, err := hyper.Sample(orBackground(ctx), d, search, settings)
	if found == nil {
		return nil, err
	}
	if err != nil {
		r := newBayesianResult(d.Uncached(), method, found)
		r.addNeighbours(check)
		return r, err
	}
	return newBayesianResult(d, method, found).finished(ctx, check, false)
}
