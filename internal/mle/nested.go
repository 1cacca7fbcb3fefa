package mle

import (
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/optim"
)

// manyParameters is the number above which each component's own are fitted apart.
const manyParameters = 16

// findOwners returns, for each parameter, the one component that uses it, or −1. It
// returns nil when one joint search will do.
func findOwners(d *design.Design, free []int) []int {
	const unused = -2
	owners := slices.Repeat([]int{unused}, len(d.Table.Params))
	for k, c := range d.Components {
		used := slices.Clone(c.Noises)
		for _, part := range c.Parts {
			used = append(used, part.Slots...)
		}
		for _, p := range used {
			if p != parameters.NoNoise && (owners[p] == unused || owners[p] == k) {
				owners[p] = k
			} else if p != parameters.NoNoise {
				owners[p] = -1
			}
		}
	}
	own := 0
	for p := range owners {
		owners[p] = max(owners[p], -1)
	}
	for _, p := range free {
		if owners[p] >= 0 {
			own++
		}
	}
	if len(d.Components) == 1 || own <= manyParameters {
		return nil
	}
	return owners
}

// nestedSearch is the profile likelihood of the parameters that components share: it fits
// each component's own by a small inner search. The components meet only in the shared
// effects, so a thousand groups cost a thousand small fits.
type nestedSearch struct {
	outer *search
	inner []*search
	at    []optimum // each inner search's latest
}

func (s *search) nest(start optimum) *nestedSearch {
	outer := *s
	n := &nestedSearch{outer: &outer, at: slices.Repeat([]optimum{start}, len(s.design.Components))}
	outer.free, outer.objective = nil, n
	for k := range s.design.Components {
		inner := s.on(s.design.Alone(k))
		inner.free, inner.step = nil, nil
		n.inner = append(n.inner, inner)
	}
	for _, p := range s.free {
		holder := n.outer
		if s.owners[p] >= 0 {
			holder = n.inner[s.owners[p]]
		}
		holder.free = append(holder.free, p)
	}
	return n
}

// complete returns the values with each component's own parameters at its latest fit.
func (n *nestedSearch) complete(values []float64) []float64 {
	values = slices.Clone(values)
	for k, inner := range n.inner {
		for _, p := range inner.free {
			values[p] = n.at[k].values[p]
		}
	}
	return values
}

// Evaluate is the likelihood with every inner search at its maximum, where the gradient
// by the shared parameters is just the partial one.
func (n *nestedSearch) Evaluate(ctx context.Context, values []float64, request marginal.Request) (*marginal.Evaluation, error) {
	values = n.complete(values)
	whole, err := n.outer.counter.Evaluate(ctx, values, marginal.Request{Refinement: request.Refinement})
	if err != nil {
		return nil, err
	}
	next, tolerance := slices.Clone(n.at), min(1e-5, n.outer.design.Spec.Tolerance/10/float64(len(n.inner)))
	err = parallel.Each(ctx, len(n.inner), func(k int) (err error) {
		inner, at := n.inner[k], &next[k]
		if len(inner.free) == 0 {
			at.Converged = true
			return nil
		}
		alone := marginal.Request{Refinement: request.Refinement, Others: marginal.Others{All: whole.Effects.Without(k), Integrated: whole.Integrated.Without(k)}}
		inner.limit = inner.counter.Calls + 400
		if at.values = values; at.X == nil {
			if seeded, _ := inner.ownPeriods(ctx, values); seeded != nil {
				at.values = seeded[0].values
			}
			if *at, err = inner.coarse(ctx, *at, alone); err != nil {
				return err
			}
		}
		*at, err = inner.fine(ctx, *at, alone, tolerance)
		return err
	})
	if err != nil {
		return nil, err
	}
	n.at = next
	return n.outer.counter.Evaluate(ctx, n.complete(values), request)
}

// maximise returns the joint maximum, in the coordinates of every free parameter.
func (n *nestedSearch) maximise(ctx context.Context, whole *search, at optimum, request marginal.Request) (optimum, error) {
	outer, last := optimum{values: at.values}, math.Inf(-1)
	for range 20 {
		var err error
		if len(n.outer.free) > 0 {
			if outer, err = n.outer.coarse(ctx, outer, request); err != nil {
				return at, err
			}
		}
		e, err := n.Evaluate(ctx, outer.values, request)
		if err != nil {
			return at, err
		}
		at.values, at.logLik, at.request = n.complete(outer.values), e.LogLik, marginal.Request{Held: e.Approximations}
		if at.Converged = at.logLik < last+whole.design.Spec.Tolerance; at.Converged {
			break
		}
		last, outer.Curvature = at.logLik, nil // so that the next round takes nothing on trust
	}
	at.Reason = optim.EvaluationLimit
	for _, inner := range n.at {
		if !inner.Converged {
			at.Converged, at.Reason, at.LastRejection = false, inner.Reason, inner.LastRejection
		}
	}
	at.coordinates, at.Gradient = whole.coordinatesAt(at.values), nil
	at.X = at.coordinates.locate(at.values)
	return at, nil
}
