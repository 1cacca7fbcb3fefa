package kalman

import (
	"context"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// errUnsuited is wrapped by the error for a system or a field that the Kalman filter
// can't solve, though another solver may.
var errUnsuited = fault.Mark(errors.New("the Kalman filter needs Markov fields in time, seen by each row at one time, or over a period of its own"), solve.ErrUnsuited)

var errWide = errors.Wrap(errUnsuited, "the observation operator isn't sparse")

var errRange = errors.New("beyond the range of float64")

// Tier names the kernels in use: "avx512", "avx2", "neon" or "go".
func Tier() string { return kernel.Tiers()[0].Name }

type solver struct {
	system   *solve.System
	sparse   *linear.Sparse
	tier     *kernel.Tier
	segments func(n, states, lanes int) int

	sets                  int
	leastKnown, mostKnown float64
	factor                factor
	banded                banded

	all    *timeline      // with the targets too
	probes []latent.Sites // by part: see [solver.accepted]
}

// New binds the Kalman filter to a system, which must not change afterwards but by
// Observe. The solver serves one goroutine at a time; its draws may be shared.
func New(system *solve.System) (solve.Solver, error) {
	if system != nil && len(system.Parts) > maxParts {
		if _, err := suitable(system); err != nil {
			return nil, err
		}
		return &bordered{system: system, tier: kernel.Tiers()[0]}, system.CheckData(system.Columns, system.Known)
	}
	s, err := newSolver(system, kernel.Tiers()[0])
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newSolver(system *solve.System, tier *kernel.Tier) (*solver, error) {
	sparse, err := suitable(system)
	if err != nil {
		return nil, err
	}
	s := &solver{system: system, sparse: sparse, tier: tier, segments: segmentsFor, sets: 1}
	if err := s.checkNoise(); err != nil {
		return nil, err
	}
	line, err := newTimeline(system, sparse, system.Observed)
	if err != nil {
		return nil, err
	}
	rows, err := newRows(system, line).with(system.Columns, line)
	if err != nil {
		return nil, err
	}
	s.factor = factor{solver: s, pass: pass{line: line, rows: rows, stateSpace: new(stateSpace), gram: true}}
	s.all = line
	if n, _ := sparse.Dims(); n > system.Observed {
		if s.all, err = newTimeline(system, sparse, n); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// suitable checks a system's shape, and returns its map.
func suitable(system *solve.System) (*linear.Sparse, error) {
	if system == nil {
		return nil, errors.New("there is no system to solve")
	}
	sparse, ok := system.Map.(*linear.Sparse)
	if !ok || sparse == nil {
		return nil, errWide
	}
	sites := 0
	for _, part := range system.Parts {
		if len(part.Sites.Axes) > 1 {
			return nil, errors.Wrapf(errUnsuited, "%s has %d axes", part.Name, len(part.Sites.Axes))
		}
		sites += part.Sites.Len()
	}
	if n, cols := sparse.Dims(); cols != sites || system.Observed < 0 || system.Observed > n {
		return nil, errors.Errorf("a %d × %d map doesn't fit %d observed rows and %d sites", n, cols, system.Observed, sites)
	}
	return sparse, nil
}

// checkNoise checks the rows' sets and known variances, and notes their extremes.
func (s *solver) checkNoise() error {
	set, known, n := s.system.Set, s.system.Known, s.system.Observed
	if set != nil && len(set) != n || known != nil && len(known) != n {
		return errors.Errorf("%d observed rows have %d sets and %d known variances", n, len(set), len(known))
	}
	if len(set) > 0 {
		if slices.Min(set) < 0 {
			return errors.New("a row has a negative set")
		}
		s.sets = int(slices.Max(set)) + 1
	}
	if s.leastKnown, s.mostKnown = extremes(known); !(s.leastKnown >= 0) || !numeric.Finite(s.mostKnown) {
		return errors.New("known variances must be finite and not negative")
	}
	return nil
}

// extremes returns the least and the greatest of the values, or zeros if there are
// none. It takes one pass where slices.Min and Max take two, and also passes on a NaN.
func extremes(values []float64) (least, most float64) {
	if len(values) == 0 {
		return 0, 0
	}
	least, most = values[0], values[0]
	for _, x := range values {
		switch {
		case x < least:
			least = x
		case x > most:
			most = x
		case math.IsNaN(x):
			return x, x
		}
	}
	return least, most
}

// Observe implements [solve.Solver].
func (s *solver) Observe(columns [][]float64, known []float64) error {
	if err := s.system.CheckData(columns, known); err != nil {
		return err
	}
	s.system = s.system.With(columns, known)
	s.leastKnown, s.mostKnown = extremes(known)
	s.factor.pass.rows.replace(columns, known, s.factor.pass.line)
	return nil
}

// partBlocks is the parts' blocks at one state.
type partBlocks struct {
	blocks [][]latent.Block
	hooks  []latent.BlockGradient
	walks  []walk
	params []int
	knots  [][]float64 // by part, for the walks
}

func (p *partBlocks) set(system *solve.System, state solve.State) error {
	n := len(system.Parts)
	if len(state.Fields) != n || len(state.Values) != n {
		return errors.Errorf("%d parts have %d fields and %d lists of values", n, len(state.Fields), len(state.Values))
	}
	p.blocks, p.hooks, p.params = resize(p.blocks, n), resize(p.hooks, n), resize(p.params, n)
	p.walks, p.knots = p.walks[:0], resize(p.knots, n)
	for i, part := range system.Parts {
		if field, ok := asWalk(state.Fields[i]); ok {
			if p.knots[i] == nil {
				p.knots[i] = knots(part.Sites)
			}
			w, err := newWalk(i, field, p.knots[i], state.Values[i])
			if err != nil {
				return errors.Wrap(err, part.Name)
			}
			p.blocks[i], p.hooks[i], p.params[i], p.walks = nil, nil, 1, append(p.walks, w)
			continue
		}
		field, ok := state.Fields[i].(latent.StateSpace)
		if !ok {
			return errors.Wrapf(errUnsuited, "%s has no state-space form", part.Name)
		}
		blocks, hook, err := field.Blocks(state.Values[i])
		if err != nil {
			return errors.Wrap(err, part.Name)
		}
		for _, b := range blocks {
			if !(b.Rate >= 0) || !numeric.Finite(b.Frequency+b.Sine) || !allFinite(b.Weights) {
				return errors.Errorf("%s has a block with the rate %v, the frequency %v and the weights %v", part.Name, b.Rate, b.Frequency, b.Weights)
			}
		}
		p.blocks[i], p.hooks[i], p.params[i] = blocks, hook, len(state.Values[i])
	}
	return nil
}

// factor is the filter's outcome at one state.
type factor struct {
	partBlocks
	solver  *solver
	noise   []float64
	coarse  bool
	state   solve.State // kept only where the band solver may be needed
	pass    pass
	summary solve.Summary
	spent   bool // the smoother has overwritten the pass's checkpoints
}

// Factor implements [solve.Solver].
func (s *solver) Factor(ctx context.Context, state solve.State) (solve.Factor, error) {
	f := &s.factor
	if len(state.Noise) < s.sets {
		return nil, errors.Errorf("%d sets of rows have %d noise variances", s.sets, len(state.Noise))
	}
	if !(slices.Min(state.Noise) >= 0) || !allFinite(state.Noise) {
		return nil, errors.Errorf("the noise variances %v must be finite and not negative", state.Noise)
	}
	f.noise, f.coarse = append(f.noise[:0], state.Noise...), state.Coarse
	if err := f.set(s.system, state); err != nil {
		return nil, err
	}
	functionals := s.all.functionals != nil
	if functionals && !s.accepted(state) {
		return s.banded.factor(ctx, s.system, state)
	}
	err := f.runFilter(ctx, &f.pass)
	f.spent = false
	if len(f.walks) > 0 || functionals {
		lost := errors.As(err, new(*solve.Unresolved)) || errors.Is(err, errBanded) || functionals && errors.Is(err, errRange)
		if f.state = cloneState(state); lost || err == nil && f.pass.roundoff().peak > maxPeak(state.Coarse) {
			return s.banded.factor(ctx, s.system, state)
		}
	}
	if err != nil {
		return nil, err
	}
	if f.summary, err = f.pass.summary(); err != nil {
		return nil, err
	}
	if functionals {
		return functionalFactor{f}, nil
	}
	return f, nil
}

// runFilter runs the filter at the factor's state, and again in double-double arithmetic
// if rounding may have spoilt it.
func (f *factor) runFilter(ctx context.Context, p *pass) error {
	s := f.solver
	if err := f.setState(ctx, p, s.tier); err != nil {
		return err
	}
	err := p.forward(ctx, s.segments(len(p.line.times), p.stateSpace.states(), s.tier.Lanes))
	if err == nil && !p.losesAccuracy(f.coarse) || err != nil && !errors.As(err, new(*solve.Unresolved)) {
		return err
	}
	if p.line.functionals != nil {
		return errBanded
	}
	if err := f.setState(ctx, p, kernel.DoubleDouble); err != nil {
		return err
	}
	return p.filter(ctx, 1)
}

// setState puts the factor's state on a pass, for a tier.
func (f *factor) setState(ctx context.Context, p *pass, tier *kernel.Tier) error {
	s := f.solver
	p.tier = tier
	least := max(slices.Min(f.noise[:s.sets]), s.leastKnown)
	if err := p.stateSpace.set(f.blocks, p.line, f.noise, least, tier.Lanes, f.walks...); err != nil {
		return err
	}
	if slices.Max(p.stateSpace.noise[:s.sets])+math.Ldexp(s.mostKnown, -2*p.stateSpace.exponent) >= kernel.Ceiling/2 {
		return errors.Wrap(errRange, "the ratio of the rows' variances")
	}
	if p.line.functionals != nil {
		return p.stateSpace.tabulate(ctx, p.line.functionals)
	}
	return nil
}

// Summary implements [solve.Factor].
func (f *factor) Summary() solve.Summary { return f.summary }
