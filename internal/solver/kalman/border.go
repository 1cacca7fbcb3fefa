package kalman

import (
	"context"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// maxCancellation is how many times larger than their difference the two sides of Woodbury's
// identity may be.
const maxCancellation = 1e7

var errCancelled = errors.New("the effects' update loses too many digits")

// bordered solves a system with too many parts for one state. If most are group effects, then
// K = K₀ + ZZᵀ, where the filter factorises the fields' K₀, and Z has a column for each effect,
// times its σ. Woodbury's identity inverts that through LLᵀ = I + ZᵀK₀⁻¹Z.
type bordered struct {
	solver *solver // of all the parts, if the effects are too few to take apart; nil until it is needed

	system *solve.System
	tier   *kernel.Tier
	split
	core   *solver
	toRows *linear.Sparse // Z, less the σs
	banded banded

	gains  gains
	panels []panel
	factor borderedFactor
}

// lay chooses between the two forms, which takes the fields.
func (b *bordered) lay(state solve.State) (err error) {
	if len(state.Fields) != len(b.system.Parts) || len(state.Values) != len(b.system.Parts) {
		return errors.Errorf("%d parts have %d fields and %d lists of values", len(b.system.Parts), len(state.Fields), len(state.Values))
	}
	if b.core != nil || b.solver != nil {
		return nil
	}
	if b.split = splitParts(state.Fields); !b.pays(b.system) {
		b.solver, err = newSolver(b.system, b.tier)
		return err
	}
	fields, toRows, err := b.divide(b.system, b.system.Map.(*linear.Sparse))
	if err != nil {
		return err
	}
	core, err := newSolver(fields, b.tier)
	if err != nil {
		return err
	} else if core.all.functionals != nil {
		return errors.Wrap(errUnsuited, "many group effects are beside derivatives or averages")
	}
	b.core, b.toRows = core, toRows
	return nil
}

// Observe implements [solve.Solver].
func (b *bordered) Observe(columns [][]float64, known []float64) error {
	accept := b.system.CheckData
	if b.core != nil {
		accept = b.core.Observe
	} else if b.solver != nil {
		accept = b.solver.Observe
	}
	err := accept(columns, known)
	if err == nil {
		b.system = b.system.With(columns, known)
	}
	return err
}

// Prior implements [solve.Solver].
func (b *bordered) Prior(ctx context.Context, state solve.State) (solve.Draw, error) {
	return (&solver{system: b.system, sparse: b.system.Map.(*linear.Sparse)}).Prior(ctx, state)
}

// Factor implements [solve.Solver].
func (b *bordered) Factor(ctx context.Context, state solve.State) (solve.Factor, error) {
	if err := b.lay(state); err != nil {
		return nil, err
	}
	if b.solver != nil {
		return b.solver.Factor(ctx, state)
	}
	f := &b.factor
	f.bordered, f.state, f.other = b, cloneState(state), nil
	err := f.factorise(ctx)
	// The rows may be resolved with the effects' variance and not without it.
	if errors.Is(err, errCancelled) || errors.As(err, new(*solve.Unresolved)) {
		return b.banded.factor(ctx, b.system, state)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// borderedFactor holds Z, and every column, in the units of the filter's pass.
type borderedFactor struct {
	*bordered
	state   solve.State
	other   solve.Factor // the band solver's, once it is needed
	summary solve.Summary

	sigmas    []float64
	lower     triangle
	explained [][]float64 // L⁻¹ZᵀK₀⁻¹y for each of the system's columns
}

func (f *borderedFactor) factorise(ctx context.Context) error {
	core, err := f.core.Factor(ctx, solve.State{Fields: take(f.split, f.state.Fields), Values: take(f.split, f.state.Values), Noise: f.state.Noise, Coarse: f.state.Coarse})
	if err != nil {
		return err
	}
	p := &f.core.factor.pass
	if core != &f.core.factor || p.tier == kernel.DoubleDouble {
		return errCancelled
	}
	f.sigmas = f.sigmas[:0]
	for _, part := range f.effects {
		if _, _, err := (latent.Level{}).Blocks(f.state.Values[part]); err != nil {
			return errors.Wrap(err, f.system.Parts[part].Name)
		}
		f.sigmas = append(f.sigmas, math.Ldexp(f.state.Values[part][0], -p.stateSpace.exponent))
	}
	if err := f.gains.record(ctx, p); err != nil {
		return err
	}
	products, err := f.products(ctx, f.system.Columns, true)
	if err != nil {
		return err
	}
	logDet, ok := f.lower.factorise(products[:len(f.effects)])
	if !ok {
		return errCancelled
	}
	f.summary, f.explained = core.Summary(), products[len(f.effects):]
	f.summary.LogDet += logDet
	for i, a := range f.explained {
		f.lower.divide(a)
		for j, b := range f.explained[:i+1] {
			n := len(f.explained)
			before := f.summary.Gram[i*n+j]
			after := before - floats.Dot(a, b)
			if f.summary.Gram[i*n+j], f.summary.Gram[j*n+i] = after, after; i == j && !(before <= maxCancellation*after) {
				return errCancelled
			}
		}
	}
	return nil
}

// eachPanel calls do for each panel of count columns, on as many goroutines as have room.
func (f *borderedFactor) eachPanel(ctx context.Context, count int, do func(p *panel, first, width int) error) error {
	const maxValues = 1 << 26
	panels := (count + kernel.PanelWidth - 1) / kernel.PanelWidth
	workers := parallel.Workers(min(panels, maxValues/(f.gains.steps*kernel.PanelWidth)))
	f.panels = resize(f.panels, workers)
	return parallel.For(ctx, workers, panels, func(worker, i int) error {
		return do(&f.panels[worker], i*kernel.PanelWidth, min(kernel.PanelWidth, count-i*kernel.PanelWidth))
	})
}

// unit takes a column to the pass's units.
func (f *borderedFactor) unit() float64 { return math.Ldexp(1, -f.gains.pass.stateSpace.exponent) }

// products returns ZᵀK₀⁻¹ times each column, if asked after those of Z.
func (f *borderedFactor) products(ctx context.Context, columns [][]float64, withEffects bool) ([][]float64, error) {
	effects, lead, unit := len(f.effects), 0, f.unit()
	if withEffects {
		lead = effects
	}
	out := make([][]float64, lead+len(columns))
	return out, f.eachPanel(ctx, len(out), func(p *panel, first, width int) error {
		sums := make([]float64, effects*kernel.PanelWidth)
		err := f.gains.solve(ctx, p, false, func(row int, values []float64) {
			cols, weights := f.toRows.Row(row)
			for k, e := range cols {
				if first <= e && e < min(first+width, lead) {
					values[e-first] = weights[k] * f.sigmas[e]
				}
			}
			for c := max(first, lead); c < first+width; c++ {
				values[c-first] = columns[c-lead][row] * unit
			}
		}, func(row int, solved []float64) {
			cols, weights := f.toRows.Row(row)
			for k, e := range cols {
				floats.AddScaled(sums[e*kernel.PanelWidth:][:kernel.PanelWidth], weights[k]*f.sigmas[e], solved)
			}
		})
		for c := range width {
			out[first+c] = make([]float64, effects)
			getLane(out[first+c], sums, c, kernel.PanelWidth)
		}
		return err
	})
}

// Summary implements [solve.Factor].
func (f *borderedFactor) Summary() solve.Summary { return f.summary }
