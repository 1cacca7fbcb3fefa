package mcmc

import (
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
)

// Surrogate returns an approximation of a target's log-density at x, and fills grad with its gradient. Where it reports
// false the target's own are used, so the two should have the same constant. It must be a fixed function of x, and is
// called by all the chains at once.
type Surrogate func(x, grad []float64) (logp float64, ok bool)

const (
	// A surrogate is tried against the density for up to trial iterations at each end of warm-up, which must have leastTrial.
	trial, leastTrial = 50, 20
	// One draw in exactEvery follows the density itself.
	exactEvery = 20
	// A surrogate is given up when its rejections exceed usualRejection each by a sum of maxExcess: a CUSUM test (Page, 1954).
	// That sum grows by the leniency for each transition, or a long run would be sure to reach it by chance.
	usualRejection, maxExcess, leniency = 0.15, 6.0, 0.002
)

// surrogateState is a chain's state in the surrogate transition method.
type surrogateState struct {
	approximation Surrogate // nil if there is none, or it was given up
	following     bool      // whether the sampler's states are evaluated by it
	// logp is the density's own value at the chain's point, if known.
	logp  float64
	known bool
	// excess is the CUSUM statistic, over so many corrected transitions.
	excess, tried float64
	// origin is where the present transition began, and lastExact the last state that was the density's own.
	origin, lastExact state
}

// warmUpTransition is the i-th of warm-up, counted from 1. The middle ones sample the surrogate alone, which is enough to tune on.
func (s *sampler) warmUpTransition(i int) (stat Stat) {
	switch s.follow(true); {
	case !s.surrogate.following:
		stat, _ = s.transition()
	case i > trial && i <= s.options.Warmup-trial:
		stat, _ = s.transition()
		s.surrogate.known = false
	default:
		stat, _, _ = s.corrected()
	}
	return stat
}

// draw is the i-th transition after warm-up. Whether it follows the surrogate doesn't depend on the chain's point, but for
// giving that up, which happens at most once.
func (s *sampler) draw(i int) (stat Stat, cause error) {
	if s.follow((i+1)%exactEvery != 0); s.surrogate.following {
		var kept float64
		stat, kept, cause = s.corrected()
		stat.Acceptance *= kept
	} else {
		stat, cause = s.transition()
	}
	if cause != nil && s.surrogate.following && errors.Is(cause, ErrEnergy) {
		s.surrogate.excess += maxExcess / 2
	} else if cause != nil { // a surrogate would hide the density's own divergences
		s.surrogate.approximation = nil
	}
	return stat, cause
}

// follow changes between the surrogate, if there is one, and the density.
func (s *sampler) follow(wanted bool) {
	g := &s.surrogate
	if wanted = wanted && g.approximation != nil; wanted == g.following {
		return
	}
	if g.following = wanted; wanted {
		g.logp, g.known = s.at.logp, true
		g.lastExact.set(&s.at)
	}
	if s.evaluate(&s.at) != nil { // the surrogate is not finite, or has led to where the density fails
		g.approximation, g.following = nil, false
		s.at.set(&g.lastExact)
		s.metric.mulRootT(s.at.force, s.at.grad)
	}
}

// corrected makes a transition on the surrogate, and keeps it with the probability that it also returns. The transition
// is reversible for the surrogate, so that probability is the ratio of density/surrogate at the two ends (the surrogate
// transition method: Liu, 2001).
func (s *sampler) corrected() (stat Stat, kept float64, cause error) {
	g := &s.surrogate
	if !g.known {
		if g.logp, cause = s.trueLogDensity(); cause != nil {
			g.approximation = nil
			return stat, 0, cause
		}
		g.known = true
	}
	g.origin.set(&s.at)
	stat, cause = s.transition()
	logp := g.logp
	if kept = 1; !slices.Equal(s.at.x, g.origin.x) {
		var err error
		logp, err = s.trueLogDensity()
		if kept = math.Exp(min(0, logp-s.at.logp-(g.logp-g.origin.logp))); err != nil {
			kept, cause = 0, err
		}
	}
	if s.rng.Float64() < kept {
		g.logp, stat.Energy = logp, stat.Energy+s.at.logp-logp
	} else {
		stat.Energy = s.trajectory.energy + g.origin.logp - g.logp
		s.at.set(&g.origin)
	}
	stat.LogDensity = g.logp
	g.tried, g.excess = g.tried+1, max(0, g.excess+1-kept-usualRejection)
	if g.excess > maxExcess+leniency*g.tried {
		g.approximation = nil
	}
	return stat, kept, cause
}

// trueLogDensity is the density's own value at the chain's point, which is −∞ if it fails.
func (s *sampler) trueLogDensity() (float64, error) {
	if !s.at.approximate {
		return s.at.logp, nil
	}
	s.gradients++
	logp, err := s.density(s.at.x, nil)
	if err == nil && !numeric.Finite(logp) {
		err = errors.Errorf("the log-density is %v", logp)
	}
	if err != nil {
		return math.Inf(-1), err
	}
	return logp, nil
}
