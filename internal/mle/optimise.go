package mle

import (
	"context"
	"math"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/optim"
)

// nuRadius is how far ν may move under one approximation.
const nuRadius = 0.3

// errKnown ends a search that has come near a known maximum.
var errKnown = errors.New("the maximum is known")

// recentre chooses coordinates that suit the present values, and carries the optimiser's
// Hessian over to them.
func (s *search) recentre(from optimum) (coordinates, *mat.SymDense) {
	cs := s.coordinatesAt(from.values)
	if from.coordinates.list == nil {
		return cs, nil
	}
	ratio := make([]float64, len(cs.list))
	for i := range cs.list {
		c, old := &cs.list[i], &from.coordinates.list[i]
		if c.form == shiftedLog && from.values[c.param] == 0 {
			c.unit = old.unit
		}
		ratio[i] = c.slope(from.values) / old.slope(from.values)
	}
	if from.Curvature == nil {
		return cs, nil
	}
	hessian := mat.NewSymDense(len(ratio), nil)
	for i := range ratio {
		for j := range i + 1 {
			hessian.SetSym(i, j, from.Curvature.At(i, j)*ratio[i]*ratio[j])
		}
	}
	return cs, hessian
}

// optimise is one call of the optimiser. With approximations held it keeps ν near where
// they were chosen, and reports whether that stopped it.
func (s *search) optimise(ctx context.Context, from optimum, request marginal.Request, tolerance float64, evaluations int) (to optimum, confined bool, err error) {
	cs, hessian := s.recentre(from)
	lower, upper := cs.bounds()
	narrowLower, narrowUpper := slices.Clone(lower), slices.Clone(upper)
	for i, c := range cs.list {
		if nu := from.values[c.param]; !request.Held.Exact() && s.design.Table.Params[c.param].Kind == latent.Smoothness {
			narrowLower[i], narrowUpper[i] = max(lower[i], c.toX(max(nu-nuRadius, nu/2))), min(upper[i], c.toX(nu+nuRadius))
		}
	}
	scales := map[float64]float64{}
	var probes []probe
	problem := optim.Problem{Lower: narrowLower, Upper: narrowUpper, Func: func(x, grad []float64) (float64, error) {
		value, scale, err := s.descent(ctx, cs, request, x, grad)
		if scales[value] = scale; err == nil && request.Held != nil {
			probes = append(probes[max(0, len(probes)-3*len(x)):], probe{slices.Clone(x), slices.Clone(grad), scale})
		}
		return value, err
	}}
	settings := optim.Options{Tolerance: tolerance, MaxEvaluations: max(1, min(evaluations, s.limit-s.counter.Calls)), MaxStep: 2, Curvature: hessian}
	settings.Unconfirmed = request.Held == nil // differences of a function with steps in it would mean nothing
	running, stop := context.WithCancel(ctx)
	defer stop()
	reached := -1
	settings.Progress = func(p optim.Progress) {
		reached = slices.IndexFunc(s.known, func(m optimum) bool {
			return -p.Value < m.logLik && -p.Value > m.logLik-1 && s.adjacent(s.design.Table.Rescaled(cs.values(p.X), scales[p.Value]), s.absolute(m))
		})
		if reached >= 0 {
			stop()
		}
	}
	result, err := optim.Minimize(running, problem, cs.locate(from.values), settings)
	if reached >= 0 && ctx.Err() == nil {
		return s.known[reached], false, errKnown
	}
	if err != nil {
		return from, false, err
	}
	for i, bound := range result.Bounds {
		confined = confined || bound == optim.AtLower && narrowLower[i] > lower[i] || bound == optim.AtUpper && narrowUpper[i] < upper[i]
	}
	return optimum{cs.values(result.X), -result.Value, scales[result.Value], cs, request, result, probes}, confined, nil
}

// coarse gets near a maximum, choosing the approximations afresh at every point.
// The objective then has small steps in it, so it may stall a little short.
func (s *search) coarse(ctx context.Context, at optimum, request marginal.Request) (optimum, error) {
	request.Coarse = true
	for {
		to, _, err := s.optimise(ctx, at, request, max(s.design.Spec.Tolerance, 1e-3), 12+6*len(s.free))
		if errors.Is(err, errKnown) {
			return to, nil
		} else if err != nil {
			return at, err
		}
		// Each round takes coordinates that suit the noise that it starts from.
		stopped := to.Reason != optim.EvaluationLimit && !to.shrankNoise()
		if stopped || s.exhausted() || at.X != nil && to.logLik < at.logLik+1e-3 {
			return to, nil
		}
		at = to
	}
}

// shrankNoise reports whether a noise has become too small for its coordinate.
func (at optimum) shrankNoise() bool {
	return slices.ContainsFunc(at.coordinates.list, func(c coordinate) bool {
		return c.form == shiftedLog && at.values[c.param] > 0 && at.values[c.param] < c.unit/3
	})
}

// fine finds the maximum with the approximations held, and chooses them again for as
// long as it moves far.
func (s *search) fine(ctx context.Context, at optimum, request marginal.Request, tolerance float64) (optimum, error) {
	const rounds = 40
	for round := 0; ; round++ {
		held := request
		var err error
		if held.Held, err = marginal.Approximate(ctx, s.design, at.values, request); err != nil {
			return at, err
		}
		to, confined, err := s.optimise(ctx, at, held, tolerance, math.MaxInt)
		if err != nil {
			if round > 0 && ctx.Err() == nil { // rounding defeats the new approximation where the last one ended
				at.Converged, at.Reason, at.LastRejection = false, optim.Blocked, err
				return at, nil
			}
			return at, err
		}
		again := confined || to.shrankNoise() && to.logLik > at.logLik+tolerance || to.Reason == optim.Stalled && round == 0
		last := round == rounds || s.exhausted()
		if confined && last {
			to.Converged, to.Reason = false, optim.EvaluationLimit
		}
		if !again || last {
			return to, nil
		}
		if at = to; to.Reason == optim.Stalled {
			at.Curvature = nil
		}
	}
}
