package marginal

import (
	"context"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/solve"
)

// Options say which likelihood it is.
type Options struct {
	Effects gls.Treatment
	// ProfileScale maximises over a common factor on every amplitude and noise.
	ProfileScale bool
}

// gaussian is the exact likelihood of Gaussian observations.
type gaussian struct {
	design  *design.Design
	options Options
	effects gls.Effects
	// By component: the solver of its rows, and that of its constraints or nil.
	engines, constraints []*solver.Engine
	sums                 []solve.Factor // the constraints' factors at the last evaluation
}

// New returns a design's marginal likelihood, which is approximate unless every set is Gaussian.
func New(d *design.Design, options Options) Objective {
	if !d.Spec.Gaussian() {
		return newNonGaussian(d, options, d.Spec.Laplace)
	}
	return newGaussian(d, options)
}

// NewGaussian returns the likelihood of the rows as they are laid out, whatever their families.
func NewGaussian(d *design.Design, options Options) Objective { return newGaussian(d, options) }

func newGaussian(d *design.Design, options Options) *gaussian {
	g := &gaussian{design: d, options: options, effects: d.Effects(), constraints: make([]*solver.Engine, len(d.Components))}
	for k, c := range d.Components {
		g.engines = append(g.engines, solver.New(&c.System, c.Fields(), d.Spec.Solver))
		if c.Constraints != nil {
			g.constraints[k] = solver.New(c.Constraints, c.Fields(), solver.Options{Kind: d.Spec.Solver.Kind})
		}
	}
	return g
}

// Evaluate implements [Objective].
func (g *gaussian) Evaluate(ctx context.Context, values []float64, request Request) (*Evaluation, error) {
	approximations, err := Approximate(ctx, g.design, values, request)
	if err != nil {
		return nil, err
	}
	n := len(g.engines)
	e := &Evaluation{Approximations: approximations, States: make([]solve.State, n), Factors: make([]solve.Factor, n), Scale: 1}
	constraints := make([]solve.Factor, n)
	e.Design, g.sums = g.design, constraints
	err = parallel.Each(ctx, n, func(k int) (err error) {
		e.States[k] = g.design.State(k, approximations, values)
		e.States[k].Coarse = request.Coarse
		e.Factors[k], constraints[k], err = g.factorise(ctx, k, e.States[k])
		return err
	})
	if err != nil {
		return nil, err
	}
	var logDet, constant float64
	summaries := make([]solve.Summary, n)
	for k, c := range g.design.Components {
		summaries[k] = e.Factors[k].Summary()
		logDet, e.Freedom = logDet+summaries[k].LogDet, e.Freedom+c.System.Observed
		e.SamplingError = math.Hypot(e.SamplingError, summaries[k].LogDetError/2)
		if constraints[k] != nil {
			logDet, e.Freedom = logDet-constraints[k].Summary().LogDet, e.Freedom-c.Constraints.Observed
		}
		sum, freedom := c.Local.Normaliser(g.options.Effects)
		constant, e.Freedom = constant+sum, e.Freedom+freedom
	}
	sum, freedom := g.design.Shared.Normaliser(g.options.Effects)
	constant, e.Freedom, e.Solver = constant+sum, e.Freedom+freedom, g.hardestSolver()
	if e.Effects, e.Integrated, err = g.fitEffects(summaries, request.Others); err != nil {
		return nil, err
	}
	if err := g.refineEffects(ctx, e, summaries, request.Others); err != nil {
		return nil, err
	}
	misfit := e.Effects.Quadratic
	if g.options.ProfileScale {
		variance := misfit / float64(e.Freedom)
		e.Scale, misfit = math.Sqrt(variance), float64(e.Freedom)*(1+math.Log(variance))
	}
	e.LogLik = constant - (float64(e.Freedom)*math.Log(2*math.Pi)+logDet+e.Integrated.LogDet+misfit)/2
	if !numeric.Finite(e.LogLik) {
		return nil, fault.Unresolved("the log-likelihood is beyond the range of arithmetic at these parameters")
	}
	if e.Gradient = request.Gradient; e.Gradient != nil {
		if err := g.gradient(ctx, e, constraints, request.Derivatives); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// factorise returns the factor of a component's rows, and that of its constraints or nil.
func (g *gaussian) factorise(ctx context.Context, k int, state solve.State) (rows, constraints solve.Factor, err error) {
	rows, err = g.engines[k].Factor(ctx, state)
	inConstraints := err == nil && g.constraints[k] != nil
	if inConstraints {
		constraints, err = g.constraints[k].Factor(ctx, solve.State{Fields: state.Fields, Values: state.Values, Noise: []float64{0}})
	}
	var lost *solve.Unresolved
	switch c := g.design.Components[k]; {
	case !errors.As(err, &lost):
		return rows, constraints, err
	case inConstraints || lost.Row >= c.Data:
		return nil, nil, fault.Unresolved("a term that is to sum to zero has no variance at these parameters")
	default:
		return nil, nil, fault.Unresolved("the variance of %s, given its neighbours, is lost in rounding: allow more noise, or take a smaller ν or a shorter range",
			g.design.Rows.Describe(c.Rows.At(lost.Row)))
	}
}

func (g *gaussian) hardestSolver() (kind solver.Kind) {
	most := math.Inf(-1)
	for k, engine := range g.engines {
		if work := engine.Cost().Work / float64(max(g.design.Components[k].System.Observed, 1)); work > most {
			kind, most = engine.Answered(), work
		}
	}
	return kind
}

func (g *gaussian) fitEffects(summaries []solve.Summary, others Others) (all, integrated *gls.Fit, err error) {
	gram := func(k int) []float64 { return summaries[k].Gram }
	options := gls.Options{LeastPivot: 1e-14, Others: others.All}
	if g.options.Effects == gls.WidePrior {
		options.Ridge = 1.0 / (gls.PriorWidth * gls.PriorWidth)
	}
	all, err = g.effects.Solve(gram, options)
	if integrated = all; err == nil && g.options.Effects == gls.Profiled {
		options.IntegratedOnly, options.Others = true, others.Integrated
		integrated, err = g.effects.Solve(gram, options)
	}
	if err != nil {
		return nil, nil, fault.Unresolved("at these parameters the fields absorb the fixed effects, to within rounding: take a shorter range, or drop the effects")
	}
	return all, integrated, nil
}

// gradient uses the envelope theorem for the best effects and scale, and
// d log det A = Σ uᵀ dA u over the roots u of the integrated effects' covariance.
func (g *gaussian) gradient(ctx context.Context, e *Evaluation, constraints []solve.Factor, by Derivatives) error {
	parts := make([]solve.Gradient, len(e.Factors))
	err := parallel.Each(ctx, len(parts), func(k int) error {
		residual := e.Effects.Residual(k)
		for j := range residual {
			residual[j] /= e.Scale
		}
		if parts[k] = solve.NewGradient(e.States[k]); constraints[k] != nil {
			if err := constraints[k].Gradient(ctx, [][]float64{{0}}, solve.Gradient{Values: parts[k].Values, Noise: []float64{0}}); err != nil {
				return err
			}
			for _, slopes := range parts[k].Values {
				floats.Scale(-1, slopes)
			}
		}
		return e.Factors[k].Gradient(ctx, append([][]float64{residual}, e.Integrated.Roots(k)...), parts[k])
	})
	if err != nil {
		return err
	}
	g.design.SumGradients(e.Gradient, parts)
	for k, slope := range e.Gradient {
		if p := &g.design.Table.Params[k]; !numeric.Finite(slope) && (!p.Fixed || by == ByAll) {
			return fault.Unresolved("the derivative by %s is beyond the range of arithmetic at these parameters", p.Name)
		}
	}
	return nil
}
