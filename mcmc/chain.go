package mcmc

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pkg/errors"
)

// sampler is the state of one chain.
type sampler struct {
	ctx     context.Context
	options Options
	density LogDensity
	rng     *rand.Rand

	metric     metric
	stepSize   float64
	pathLength float64
	gradients  int
	surrogate  surrogateState

	at         state
	before     state    // workspace for a step that may be taken again
	ends       [2]state // of the trajectory: backwards and forwards
	trees      []tree   // workspace, by depth
	velocity   []float64
	trajectory trajectory
}

func newSampler(chain int, target Target, options Options, first metric) (s *sampler, err error) {
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], options.Seed)
	binary.LittleEndian.PutUint64(seed[8:], uint64(chain))
	n := target.Dim
	s = &sampler{
		options: options, density: target.LogDensity, rng: rand.New(rand.NewChaCha8(seed)),
		metric: first, stepSize: 1, pathLength: cmp.Or(options.PathLength, math.Pi/2),
		at: newState(n), before: newState(n), ends: [2]state{newState(n), newState(n)}, trees: make([]tree, options.MaxDepth+2),
		velocity: make([]float64, n),
	}
	if target.Surrogate != nil && options.Warmup >= leastTrial {
		s.surrogate = surrogateState{approximation: target.Surrogate, origin: newState(n), lastExact: newState(n)}
	}
	if target.NewLogDensity != nil {
		if s.density, err = target.NewLogDensity(chain); err == nil && s.density == nil {
			err = errors.New("NewLogDensity returned nil")
		}
	}
	return s, err
}

// start finds a first point of positive density.
func (s *sampler) start(chain int, target Target) (err error) {
	for range 100 {
		if s.ctx.Err() != nil {
			return nil
		}
		if target.Start != nil {
			target.Start(chain, s.rng, s.at.x)
		} else {
			for i := range s.at.x {
				s.at.x[i] = 4*s.rng.Float64() - 2
			}
		}
		if err = s.evaluate(&s.at); err == nil {
			return nil
		}
	}
	return errors.Wrap(err, "no start of positive density was found")
}

func (s *sampler) run(report func(diverged bool)) (chain Chain) {
	began := time.Now()
	s.warmUp(report)
	chain.WarmupTime = time.Since(began)
	for i := range s.options.Draws {
		stat, cause := s.draw(i)
		if s.ctx.Err() != nil {
			break // the trajectory may have been cut short
		}
		chain.Draws, chain.Stats = append(chain.Draws, slices.Clone(s.at.x)), append(chain.Stats, stat)
		if cause != nil {
			chain.Divergences = append(chain.Divergences, Divergence{Draw: i, Cause: cause})
		}
		report(cause != nil)
	}
	chain.SamplingTime = time.Since(began) - chain.WarmupTime
	chain.StepSize, chain.Gradients = s.stepSize, s.gradients
	chain.Variances, chain.Covariance = s.metric.covariance()
	return chain
}

// transition moves s.at to the next draw, and returns why its trajectory diverged, if it
// did.
func (s *sampler) transition() (Stat, error) {
	s.drawMomentum()
	var stat Stat
	if s.options.Method == HMC {
		stat = s.hmc()
	} else {
		stat = s.nuts()
	}
	stat.LogDensity, stat.Energy, stat.Steps = s.at.logp, s.at.energy(), s.trajectory.steps
	if errors.Is(s.trajectory.failure, errIrreversible) {
		return stat, nil
	}
	return stat, s.trajectory.failure
}

// hmc follows a trajectory of random length, and accepts or rejects its end.
func (s *sampler) hmc() Stat {
	limit := 1<<s.options.MaxDepth - 1
	wanted := 2 * s.pathLength / s.stepSize
	steps := 1 + s.rng.IntN(int(max(1, min(math.Round(wanted), float64(limit)))))
	end := &s.ends[1]
	// Varying the step as well breaks resonance when a trajectory has only one or two of
	// them.
	step := s.stepSize * (1 - 0.2*s.rng.Float64())
	stat := Stat{Saturated: wanted > float64(limit)}
	var logWeight float64
	for range steps {
		if logWeight = s.advance(end, step); s.trajectory.failure != nil {
			return stat
		}
	}
	if stat.Acceptance = math.Exp(min(0, logWeight)); s.rng.Float64() < stat.Acceptance {
		s.at.set(end)
	}
	if s.trajectory.steps > steps { // halving must not pass for a good step size
		stat.Acceptance = min(stat.Acceptance, s.trajectory.acceptance/float64(steps))
	}
	return stat
}
