package kalman

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
)

// A smooth field's innovations can be smaller than rounding, and to divide by
// them would wreck the rest of a draw. So a draw is the filtered signal of the
// field with a jitter: noise just large enough to resolve them. Its covariance
// is off by about the jitter, which is a share of the summed weights.
const (
	minJitter = 4 * resolution
	maxJitter = 0x1p-26
)

// Prior implements [solve.Solver]. It draws each part at its own sites, so rows
// at one time agree exactly.
func (s *solver) Prior(ctx context.Context, state solve.State) (solve.Draw, error) {
	var at partBlocks
	if err := at.set(s.system, state); err != nil {
		return nil, err
	}
	if len(at.walks) > 0 || slices.ContainsFunc(s.system.Parts, hasFunctionals) {
		return nil, errors.Wrap(errUnsuited, "it draws only the values of stationary fields")
	}
	passes := make([]*pass, len(at.blocks))
	for i, part := range s.system.Parts {
		var err error
		if passes[i], err = jittered(ctx, part.Sites, at.blocks[i]); err != nil {
			return nil, errors.Wrapf(err, "drawing %s", part.Name)
		}
	}
	_, sites := s.sparse.Dims()
	return func(rng *rand.Rand, dst []float64) error {
		if rng == nil {
			return errors.New("a draw needs a source of random numbers")
		}
		fields := make([]float64, sites)
		rest := fields
		for _, p := range passes {
			if err := p.draw(ctx, rng, rest[:p.n]); err != nil {
				return err
			}
			rest = rest[p.n:]
		}
		return s.sparse.Apply(dst, fields)
	}, nil
}

// jittered returns a pass over a part's sites with the least jitter that serves.
func jittered(ctx context.Context, sites latent.Sites, blocks []latent.Block) (*pass, error) {
	line := &timeline{loadings: [][]float64{nil}, exponents: []int{0}}
	if sites.Len() > 0 {
		line.times = sites.Axes[0]
	}
	p := &pass{tier: kernel.Plain, line: line, rows: new(rows), stateSpace: new(stateSpace)}
	if err := p.stateSpace.set([][]latent.Block{blocks}, line, []float64{0}, 0, 1); err != nil {
		return nil, err
	}
	for jitter := minJitter; jitter <= maxJitter; jitter *= 4 {
		p.stateSpace.noise[0] = jitter * max(p.stateSpace.sizes[0], 1)
		var lost *solve.Unresolved
		if err := p.filter(ctx, 1); !errors.As(err, &lost) {
			p.checkpoints = nil
			return p, err
		}
	}
	return nil, errors.New("its blocks don't sum to a covariance at these sites, to within rounding")
}

// draw fills dst with the field at its sites. It leaves the pass as it is.
func (p *pass) draw(ctx context.Context, rng *rand.Rand, dst []float64) error {
	var w worker
	w.prepare(p, 0, 1, false)
	unit := math.Ldexp(1, p.stateSpace.exponent)
	for chunk := range p.chunks {
		if err := ctx.Err(); err != nil {
			return errors.WithStack(err)
		}
		w.load(chunk)
		from, to := w.places(0)
		for i := range to - from {
			w.Values[i] = rng.NormFloat64()
		}
		kernel.Simulate(&w.Job)
		for i := range to - from {
			dst[from+i] = w.Values[i] * unit
		}
	}
	return nil
}
