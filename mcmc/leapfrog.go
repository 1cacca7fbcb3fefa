package mcmc

import (
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/numeric"
)

// ErrEnergy is the cause of a divergence in which the density could be evaluated, but the steps were too long for it.
var ErrEnergy = errors.New("the energy error grew past 1,000")

// errIrreversible ends a trajectory at a step that could not be retraced. It is no divergence: the step itself was
// accurate.
var errIrreversible = errors.New("the step is not reversible")

// state is a point of phase space. The momentum and the force, which is the gradient, are in the metric's whitened
// coordinates, where the momentum is standard normal.
type state struct {
	x, grad, momentum, force []float64
	logp                     float64
	approximate              bool // whether logp and grad are a surrogate's
}

func newState(n int) state {
	all := make([]float64, 4*n)
	return state{x: all[:n:n], grad: all[n : 2*n : 2*n], momentum: all[2*n : 3*n], force: all[3*n:]}
}

func (z *state) set(from *state) {
	copy(z.x, from.x)
	copy(z.grad, from.grad)
	copy(z.momentum, from.momentum)
	copy(z.force, from.force)
	z.logp, z.approximate = from.logp, from.approximate
}

func (z *state) energy() float64 { return floats.Dot(z.momentum, z.momentum)/2 - z.logp }

// trajectory tallies the steps taken since the momentum was drawn.
type trajectory struct {
	energy     float64 // at its start
	steps      int     // of the leapfrog
	moves      int     // whole steps
	acceptance float64 // summed over the moves
	failure    error
}

// drawMomentum draws a momentum, and begins a trajectory at s.at.
func (s *sampler) drawMomentum() {
	for i := range s.at.momentum {
		s.at.momentum[i] = s.rng.NormFloat64()
	}
	s.trajectory = trajectory{energy: s.at.energy()}
	s.ends[0].set(&s.at)
	s.ends[1].set(&s.at)
}

// evaluate fills in the log-density, gradient and force at z.x.
func (s *sampler) evaluate(z *state) (err error) {
	if !numeric.Finite(floats.Sum(z.x)) {
		return errors.New("the position is not finite")
	}
	if z.approximate = s.surrogate.following; z.approximate {
		z.logp, z.approximate = s.surrogate.approximation(z.x, z.grad)
	}
	if !z.approximate {
		s.gradients++
		clear(z.grad)
		if z.logp, err = s.density(z.x, z.grad); err != nil {
			return err
		}
	}
	if !numeric.Finite(z.logp) {
		return errors.Errorf("the log-density is %v", z.logp)
	}
	if !numeric.Finite(floats.Sum(z.grad)) {
		return errors.New("the gradient is not finite")
	}
	s.metric.mulRootT(z.force, z.grad)
	return nil
}

// leapfrog moves z by count equal steps that add up to the given one.
func (s *sampler) leapfrog(z *state, step float64, count int) error {
	step /= float64(count)
	for range count {
		if err := s.ctx.Err(); err != nil {
			return err
		}
		s.trajectory.steps++
		floats.AddScaled(z.momentum, step/2, z.force)
		s.metric.mulRoot(s.velocity, z.momentum)
		floats.AddScaled(z.x, step, s.velocity)
		if err := s.evaluate(z); err != nil {
			return err
		}
		floats.AddScaled(z.momentum, step/2, z.force)
		if !(z.energy()-s.trajectory.energy < 1000) {
			return ErrEnergy
		}
	}
	return nil
}

// advance moves z by one step, and returns the logarithm of its weight beside the trajectory's start.
// If that can go no further, it sets s.trajectory.failure.
//
// The step is taken in the fewest parts, of 1, 2, 4 and so on, that keep its own energy error small. That is
// reversible only if the way back would be cut in the same parts; if not, the trajectory ends there.
func (s *sampler) advance(z *state, step float64) float64 {
	s.trajectory.moves++
	s.before.set(z)
	parts, most := 1, 1<<s.options.Halvings
	for {
		s.trajectory.failure = s.leapfrog(z, step, parts)
		if parts == 1 && s.trajectory.failure == nil {
			// The step size is tuned to what it achieves whole.
			s.trajectory.acceptance += math.Exp(min(0, s.trajectory.energy-z.energy()))
		}
		if parts == most || s.trajectory.failure == nil && smallEnergyError(&s.before, z) {
			break
		}
		z.set(&s.before)
		parts *= 2
	}
	for fewer := parts / 2; fewer > 0 && s.trajectory.failure == nil; fewer /= 2 {
		if s.before.set(z); s.leapfrog(&s.before, -step, fewer) == nil && smallEnergyError(&s.before, z) {
			s.trajectory.failure = errIrreversible
		}
	}
	if s.trajectory.failure != nil {
		return math.Inf(-1)
	}
	return s.trajectory.energy - z.energy()
}

// smallEnergyError reports whether a step between two states is accurate enough to be left whole.
func smallEnergyError(a, b *state) bool { return math.Abs(a.energy()-b.energy()) < 1.5 }
