package mle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/optim"
)

// Guard keeps a search of exact data away from where arithmetic fails. The zero value is none.
type Guard struct {
	// NoiseFloor is a lower bound on each free noise, as a multiple of the signal's size.
	NoiseFloor float64
	// NuCeiling is an upper bound on each free ν.
	NuCeiling float64
}

// Guards lists those to try in turn, from none: floors if a noise is free, and otherwise ceilings.
func Guards(t *parameters.Table) []Guard {
	free := func(is func(parameters.Param) bool) bool {
		return slices.ContainsFunc(t.Params, func(p parameters.Param) bool { return !p.Fixed && is(p) })
	}
	switch {
	case free(func(p parameters.Param) bool { return p.IsNoise() }):
		return []Guard{{}, {NoiseFloor: 1e-6}, {NoiseFloor: 1e-5}, {NoiseFloor: 1e-4}, {NoiseFloor: 1e-3}}
	case free(func(p parameters.Param) bool { return p.Kind == latent.Smoothness }):
		return []Guard{{}, {NuCeiling: 4.5}, {NuCeiling: 3.5}, {NuCeiling: 2.5}, {NuCeiling: 1.5}}
	}
	return []Guard{{}}
}

// maximum is an optimum whose approximation has been checked against a finer one.
type maximum struct {
	at       optimum
	verified marginal.Verified
	floor    float64
	// nuCeiling, unless 0, is the bound that exact data needed on ν.
	nuCeiling float64
	rivals    []optimum
	cutShort  bool
}

// maximise is the whole search. Exact data of a smooth function have their maximum where
// arithmetic fails: it then takes the weakest guard that serves.
func (s *search) maximise(ctx context.Context, starts int) (maximum, error) {
	m, err := s.maximiseAboveFloor(ctx, starts)
	lost := func() bool {
		// With no noise, a search that only met rounding on its way may have been stopped by it.
		return errors.Is(err, fault.ErrUnresolved) ||
			err == nil && (!m.at.Converged || m.nuCeiling > 0) && m.at.Reason != optim.EvaluationLimit && errors.Is(m.at.LastRejection, fault.ErrUnresolved)
	}
	for _, guard := range Guards(s.design.Table)[1:] {
		if !lost() {
			break
		}
		guarded := *s
		guarded.floor, guarded.nuCeiling, guarded.limit = guard.NoiseFloor, guard.NuCeiling, s.limit+s.counter.Calls
		m, err = guarded.maximiseAboveFloor(ctx, starts)
	}
	return m, err
}

// maximiseAboveFloor searches again at a finer approximation for as long as the check asks for one.
func (s *search) maximiseAboveFloor(ctx context.Context, starts int) (maximum, error) {
	if starts == 0 {
		if starts = 3; s.design.Dear() {
			starts = 1
		}
	}
	x, err := s.firstOptima(ctx, starts)
	if err != nil {
		return maximum{}, err
	}
	at := x.maxima[0]
	var nested *nestedSearch
	if s.owners != nil {
		nested = s.nest(at)
	}
	tolerance := s.design.Spec.Tolerance / 1000
	if s.design.Slow() {
		tolerance = s.design.Spec.Tolerance / 10
	}
	var request marginal.Request
	for round := 0; ; round++ {
		switch {
		case len(s.free) == 0:
			at.logLik, at.Converged = math.NaN(), true
		case nested != nil:
			at, err = nested.maximise(ctx, s, at, request)
		default:
			at, err = s.fine(ctx, at, request, min(max(tolerance, 1e-7), 1e-2))
		}
		if err != nil {
			return maximum{}, err
		}
		verified, err := marginal.Verify(ctx, s.design, s.counter, at.values, request, at.logLik)
		if err != nil {
			return maximum{}, err
		}
		coarser := verified.Refinement - 1
		if coarser <= request.Refinement || round == 3 || len(s.free) == 0 {
			return maximum{at, verified, s.floor, s.nuCeiling, s.rivalsOf(ctx, at, x.maxima[1:]), x.cutShort}, ctx.Err()
		}
		request.Refinement = coarser
	}
}

// firstOptima are where the fine search begins, and its rivals. A nested search makes its own coarse ones.
func (s *search) firstOptima(ctx context.Context, starts int) (*exploration, error) {
	if s.owners != nil || len(s.free) == 0 {
		starts, err := s.starts(ctx, 1)
		return &exploration{maxima: starts}, err
	}
	x, err := s.coarseMaxima(ctx, starts)
	if err != nil || x.confirm || len(x.maxima) == 1 {
		return x, err
	}
	for i, at := range x.maxima {
		if confirmed, err := s.fine(ctx, at, marginal.Request{}, 1e-2); err == nil {
			x.maxima[i] = confirmed
		}
	}
	slices.SortStableFunc(x.maxima, func(a, b optimum) int { return cmp.Compare(b.logLik, a.logLik) })
	return x, nil
}
