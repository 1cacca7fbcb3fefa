package hyper

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
)

// chooseRefinement fixes the rule that gives the approximation, as the coarsest that
// meets the tolerance around the mode. One that the user imposed is kept.
func (p *posterior) chooseRefinement(ctx context.Context) (int, error) {
	mode := p.modes[0]
	points := []parameters.Point{{Values: p.prior.valuesAt(mode.x), Weight: 1}}
	if first, err := marginal.Approximate(ctx, p.design, points[0].Values, marginal.Request{}); err != nil || first.Imposed() {
		return 0, err
	}
	for k := 0; !frugal(p.design) && k < 12; k++ {
		points = append(points, parameters.Point{Values: p.prior.valuesAt(mode.draw(numeric.Stream(0, k))), Weight: 1})
	}
	best, least := 0, math.Inf(1)
	for step := 0; step <= min(best+2, marginal.MaxRefinement) && least > p.design.Spec.Tolerance/2; step++ {
		miss, err := p.approximationError(ctx, points, step)
		if err != nil {
			return 0, err
		}
		if miss < least/1.5 {
			best, least = step, miss
		}
	}
	return best, nil
}

// approximationError is the root mean square difference from the next finer
// approximation, over the points at which both can be evaluated. It is NaN if there are none.
func (p *posterior) approximationError(ctx context.Context, points []parameters.Point, refinement int) (float64, error) {
	squares, weights := make([]float64, len(points)), make([]float64, len(points))
	err := p.each(ctx, len(points), func(q *density, i int) error {
		coarse, err := q.evaluate(ctx, points[i].Values, marginal.Request{Refinement: refinement})
		fine := coarse
		if err == nil && !coarse.Approximations.Exact() {
			fine, err = q.evaluate(ctx, points[i].Values, marginal.Request{Refinement: refinement + 1})
		}
		if err == nil {
			miss := fine.LogLik - coarse.LogLik
			squares[i], weights[i] = miss*miss, points[i].Weight
		}
		return ctx.Err()
	})
	return math.Sqrt(numeric.Dot(squares, weights) / floats.Sum(weights)), err
}
