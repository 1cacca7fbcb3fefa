package model

import (
	"context"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/parameters"
)

// Gradient says by which parameters [Model.LogLik] differentiates. The others' [Estimate.Gradient] is NaN.
type Gradient int

// The choices, from the dearest.
const (
	// GradientByAll includes the fixed parameters. The derivative by ν takes a larger approximation.
	GradientByAll Gradient = iota
	// GradientByFree leaves out those that are Fixed.
	GradientByFree
	// GradientByNone gives the value alone.
	GradientByNone
)

func (g Gradient) request(params int) (marginal.Request, error) {
	switch g {
	case GradientByAll:
		return marginal.Request{Gradient: make([]float64, params), Derivatives: marginal.ByAll}, nil
	case GradientByFree:
		return marginal.Request{Gradient: make([]float64, params), Derivatives: marginal.ByFree}, nil
	case GradientByNone:
		return marginal.Request{Derivatives: marginal.ByNone}, nil
	}
	return marginal.Request{}, fault.Model("there is no choice of gradient numbered %d", int(g))
}

// covers reports whether a parameter's derivative was asked for.
func (g Gradient) covers(p *parameters.Param) bool {
	return g == GradientByAll || g == GradientByFree && !p.Fixed
}

// askedOnly zeroes the derivatives that weren't asked for, so that no approximation is refined for their sake.
type askedOnly struct {
	marginal.Objective
	design *design.Design
	asked  Gradient
}

func (o askedOnly) Evaluate(ctx context.Context, values []float64, request marginal.Request) (*marginal.Evaluation, error) {
	e, err := o.Objective.Evaluate(ctx, values, request)
	if err != nil {
		return nil, err
	}
	for k := range e.Gradient {
		if !o.asked.covers(&o.design.Table.Params[k]) {
			e.Gradient[k] = 0
		}
	}
	return e, nil
}
