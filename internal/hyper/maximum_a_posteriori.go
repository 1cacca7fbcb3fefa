package hyper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/mle"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/transform"
	"github.com/matern/matern/optim"
)

// statedMode is the posterior's mode in the stated values, where the priors are as the
// user wrote them. Unlike a mode in the coordinates, it may lie on a bound.
type statedMode struct {
	optim.Result
	region  region
	density *density
}

// Mode gives the maximum a posteriori estimates, with intervals from the Hessian there.
func Mode(ctx context.Context, d *design.Design, options Options) (*Result, error) {
	p, err := newPosterior(ctx, d, options)
	if err != nil {
		return nil, err
	}
	mode, r, err := p.maximumAPosteriori(ctx, options)
	if err != nil || p.dimension() == 0 {
		return r, err
	}
	if r.Converged = mode.Converged; !r.Converged {
		r.Warnings = append(r.Warnings, fmt.Sprintf("The search for the mode did not converge: %v.", mode.Reason))
	}
	hessian, err := mode.density.hessian(ctx, p.request, mode.region, mode.X)
	if err != nil {
		return nil, err
	}
	r.Evaluations = p.evaluations + mode.density.likelihood.Calls
	return r, p.setIntervals(r, mode, hessian)
}

// maximumAPosteriori finds the mode and describes it, with no uncertainty for the parameters.
func (p *posterior) maximumAPosteriori(ctx context.Context, options Options) (statedMode, *Result, error) {
	q := p.newDensity()
	best := statedMode{density: q}
	var all []optim.Result
	for k, m := range p.modes {
		// The box is where a value is on its bound for all purposes.
		box := region{in: inStatedValues}
		for i, u := range p.prior.variables {
			lower, upper := m.x[i]-16, m.x[i]+16
			if u.interval.Lower != 0 && numeric.Finite(u.interval.Upper-u.interval.Lower) && !u.pooled() {
				lower, upper = min(-6, m.x[i]-1), max(6, m.x[i]+1)
			}
			box.lower, box.upper = append(box.lower, lower), append(box.upper, upper)
		}
		at, err := q.maximise(ctx, p.request, box, m.x, options.MaxEvaluations)
		if err != nil {
			return best, nil, err
		}
		if all = append(all, at); k == 0 || at.Value < best.Value-1e-3 {
			best.Result, best.region = at, box
		}
	}
	withPools := p.prior.valuesAt(best.X)
	values := withPools[:len(p.design.Table.Params)]
	v, err := marginal.Verify(ctx, p.design, q.likelihood, values, p.request, math.NaN())
	if err != nil {
		return best, nil, err
	}
	r := &Result{
		Summary: estimate.At(p.design, values, v, options.Level), Priors: p.prior.stated(p.design), Warnings: slices.Clone(p.prior.warnings),
		Points: []parameters.Point{{Values: values, Weight: 1}}, Refinement: v.Refinement, LogMarginal: math.NaN(), ApproximationError: math.NaN(),
	}
	for _, u := range p.prior.inOrder() {
		if u.index >= len(values) {
			r.Params = append(r.Params, estimate.New(u.Name, withPools[u.index]))
		}
	}
	r.Rivals = p.rivals(ctx, q, best.Result, all)
	r.Evaluations, q.likelihood.Calls = q.likelihood.Calls, 0
	p.evaluations += r.Evaluations
	return best, r, nil
}

// rivals returns those of the optima that are nearly as high as the best, with a dip between them and any higher.
func (p *posterior) rivals(ctx context.Context, q *density, best optim.Result, all []optim.Result) (rivals []mle.Rival) {
	slices.SortStableFunc(all, func(a, b optim.Result) int { return cmp.Compare(a.Value, b.Value) })
	logDensity, higher := q.function(ctx, p.request, inStatedValues), []optim.Result{best}
	for _, at := range all {
		sameHill := func(other optim.Result) bool {
			return slices.Equal(at.X, other.X) || !slices.ContainsFunc([]float64{0.5, 0.15, 0.85}, func(share float64) bool {
				x := floats.ScaleTo(make([]float64, len(at.X)), 1-share, at.X)
				floats.AddScaled(x, share, other.X)
				logp, err := logDensity(x, nil)
				return err != nil || logp < -at.Value-0.05
			})
		}
		if !at.Converged || at.Value > best.Value+mle.RivalReach || slices.ContainsFunc(higher, sameHill) {
			continue
		}
		values := p.prior.valuesAt(at.X)[:len(p.design.Table.Params)]
		if e, err := q.evaluate(ctx, values, p.request); err == nil {
			higher, rivals = append(higher, at), append(rivals, mle.Rival{LogLik: e.LogLik, Values: values})
		}
	}
	return rivals
}

// setIntervals names the parameters that are on a bound, and gives the others
// intervals that are symmetric in the logarithm, by the delta method.
func (p *posterior) setIntervals(r *Result, mode statedMode, hessian *mat.SymDense) error {
	var at constrained
	p.prior.constrain(&at, mode.X)
	var inner []int
	for i, u := range p.prior.variables {
		// Towards a bound the density flattens out in the coordinate.
		if mode.Bounds[i] == optim.Interior && hessian.At(i, i) > 0.01 {
			inner = append(inner, i)
			continue
		}
		r.Params[u.index].AtBound = true
		for _, d := range p.prior.ties {
			r.Params[d.Kappa].AtBound = r.Params[d.Nu].AtBound
		}
		r.Warnings = append(r.Warnings, fmt.Sprintf("The mode of %s is on a bound, at %.4g. It has no interval. The other intervals treat it as fixed.",
			u.Name, u.restate(at.values[u.index], at.values)))
	}
	if len(inner) == 0 {
		return nil
	}
	var block mat.SymDense
	block.SubsetSym(hessian, inner)
	root, err := inverseRoot(&block)
	if err != nil {
		return err
	}
	grad, z := make([]float64, len(mode.X)), estimate.NormalQuantile(r.Level)
	sd := func(v transform.Var) float64 {
		at.tape.Weigh(v, 1)
		at.tape.Back(grad)
		var through mat.VecDense
		through.MulVec(root.T(), mat.NewVecDense(len(inner), numeric.Take(grad, inner)))
		return through.Norm(2)
	}
	for _, q := range p.quantities(r) {
		if r.Params[q.index].AtBound {
			q.AtBound = true
			continue
		}
		if v := restateOn(&at.tape, q.factor, at.vars[q.index], at.vars, q.nu); q.interval.Lower < 0 {
			q.SetInterval(sd(v), z)
		} else {
			q.SetLogInterval(sd(at.tape.Log(v)), z)
		}
		q.Lower, q.Upper = max(q.Lower, q.interval.Lower), min(q.Upper, q.interval.Upper)
	}
	return nil
}
