package hyper

import (
	"context"
	"fmt"
	"math"

	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
)

// nodeCount is how many points of the posterior predictions average over.
func (p *posterior) nodeCount() int {
	if frugal(p.design) {
		return 40
	}
	return 200
}

// pointsOf gives the table's values at each point of a cloud of coordinates.
func (p *posterior) pointsOf(cloud inla.Cloud) []parameters.Point {
	points := make([]parameters.Point, len(cloud.Points))
	for k, x := range cloud.Points {
		points[k] = parameters.Point{Values: p.prior.valuesAt(x)[:len(p.design.Table.Params)], Weight: cloud.Weights[k]}
	}
	return points
}

// setNodes makes the nodes what the result predicts from.
func (p *posterior) setNodes(r *Result, nodes inla.Cloud) {
	r.Points, r.Refinement = p.pointsOf(nodes), p.request.Refinement
}

// checkNodes measures the approximation's error at more and more of them, until it is clearly within the tolerance.
func (p *posterior) checkNodes(ctx context.Context, r *Result) (err error) {
	tolerance := p.design.Spec.Tolerance
	for count := 20; 2*count <= len(r.Points); count *= 3 {
		some := numeric.Map(spreadOver(r.Points, count), func(values []float64) parameters.Point { return parameters.Point{Values: values, Weight: 1} })
		// The root mean square of so many normal errors has a relative standard error of 1/√(2·count). This allows three.
		r.ApproximationError, err = p.approximationError(ctx, some, r.Refinement)
		if err != nil || r.ApproximationError <= tolerance*(1-3/math.Sqrt(float64(2*count))) {
			return err
		}
	}
	if r.ApproximationError, err = p.approximationError(ctx, r.Points, r.Refinement); !(r.ApproximationError <= tolerance) {
		r.Warnings = append(r.Warnings, fmt.Sprintf("Over the posterior the log-likelihood's error is about %.2g, where the tolerance is %g. "+
			"Under 0.1 that hardly moves a posterior; above it, set a smaller tolerance or a half-integer ν.", r.ApproximationError, tolerance))
	}
	return err
}
