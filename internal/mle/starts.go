package mle

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
)

// candidate is a place to start, with its position in the unit cube unless it was given.
type candidate struct {
	position, values []float64
	logLik           float64
	keepsStarts      bool // of the user
}

// candidates spreads points over the scales that the data can show: ranges from a
// few gaps to the span, and shares of the variance from a trace to all. Half-integer
// smoothnesses make them cheap. The first is the middle. The user's starts are kept if asked.
func (s *search) candidates(keepStarts bool) ([]candidate, error) {
	params := s.design.Table.Params
	axis := map[int]int{} // the replicates of a parameter move together
	for _, k := range s.free {
		if _, ok := axis[params[k].Pool]; !ok && (params[k].Value == 0 || !keepStarts) && params[k].Kind != latent.Period && (params[k].Slot.Start == 0 || params[k].Kind == latent.General) {
			axis[params[k].Pool] = len(axis)
		}
	}
	count := min(1+10*len(axis), 81)
	if s.design.Dear() {
		count = min(count, 7)
	} else if s.design.Heavy() {
		count = min(count, 41)
	}
	if s.local {
		count = 1
	}
	all := make([]candidate, count)
	all[0].position = []float64{}
	// A Latin hypercube, from a seed of its own so that a fit is a function of the data.
	rng := rand.New(rand.NewPCG(1, 2))
	for range axis {
		all[0].position = append(all[0].position, 0.5)
		for i, cell := range rng.Perm(count - 1) {
			all[i+1].position = append(all[i+1].position, (float64(cell)+0.5)/float64(count-1))
		}
	}
	for i := range all {
		values := make([]float64, len(params))
		for k, p := range params {
			u, sc := 0.5, s.magnitudes[k]
			a, varied := axis[p.Pool]
			if varied {
				u = all[i].position[a]
			}
			between := func(low, high float64) float64 { return low * math.Pow(high/low, u) }
			switch {
			case p.Fixed || p.Value != 0 && keepStarts:
				values[k] = p.Value
			case p.Kind == latent.General:
				values[k] = generalStart(&p, u)
			case p.Slot.Start != 0:
				values[k] = p.Slot.Start
			case p.IsNoise() && s.multimodal:
				values[k] = sc.Size * between(0.01, 1)
			case p.IsNoise():
				values[k] = sc.Size * between(0.02, 2)
			case p.Kind == latent.Amplitude && !varied:
				values[k] = sc.Size
			case p.Kind == latent.Amplitude && s.multimodal:
				values[k] = sc.Size * between(0.05, 3*s.reach(k))
			case p.Kind == latent.Amplitude:
				values[k] = sc.Size * between(0.1, 3)
			case p.Kind == latent.Rate:
				values[k] = math.Sqrt(8) / between(min(3*sc.Gap, sc.Span), sc.Span)
			case p.Kind == latent.Smoothness:
				values[k] = 0.5 + math.Floor(3*u)
			case p.Kind == latent.Period:
				lower, upper := s.periodBounds(k)
				values[k] = between(lower, upper)
			}
		}
		for k, p := range params {
			if _, varied := axis[p.Pool]; varied && p.Nu >= 0 {
				values[k] *= math.Sqrt(values[p.Nu])
			} else if p.Stated != nil && p.Stated.Value != 0 {
				values[k] = p.Stated.KappaAt(p.Stated.Value, values)
			}
		}
		all[i].values, all[i].keepsStarts = values, keepStarts
	}
	middle := all[0].values
	if s.local {
		all = nil
	}
	for _, given := range s.given {
		values := slices.Clone(middle)
		for k, v := range given {
			if !params[k].Fixed && !math.IsNaN(v) {
				values[k] = v
			}
		}
		all = append(all, candidate{values: values})
	}
	for i, c := range all {
		cs := s.coordinatesAt(c.values)
		if all[i].values = cs.values(cs.locate(c.values)); slices.ContainsFunc(all[i].values, math.IsNaN) {
			return nil, fault.Model("no start could be found within the parameters' bounds: give each a Value")
		}
	}
	return all, nil
}

// reach is how many times its Size an amplitude may well be. That of a field that grows with
// distance is Size only if the field accounts for the data at their whole span.
func (s *search) reach(k int) float64 {
	if power := s.design.Table.Params[k].Slot.Power; power != 0 {
		return math.Pow(s.magnitudes[k].Span/s.magnitudes[k].Gap, 0.7*power)
	}
	return 1
}

// sharePeriods gives the candidates in turn the periods of some points, as nearly all others are useless.
func (s *search) sharePeriods(all []candidate, from [][]float64) {
	for i := 0; i < len(all) && len(from) > 0; i++ {
		for k := range s.sampling {
			if all[i].position != nil && (!all[i].keepsStarts || s.design.Table.Params[k].Value == 0) {
				all[i].values[k] = from[max(0, i%(2*len(from))-len(from))][k]
			}
		}
	}
}

// starts returns those that were given, and then up to count in all of those that a periodogram
// suggests and of the best that are spread about.
func (s *search) starts(ctx context.Context, count int) ([]optimum, error) {
	all, err := s.candidates(true)
	if err != nil {
		return nil, err
	}
	cycles, err := s.ownPeriods(ctx, all[0].values)
	if err != nil {
		return nil, err
	}
	if s.narrow && len(s.given) > 0 {
		s.sharePeriods(all, [][]float64{all[len(all)-1].values})
	}
	s.sharePeriods(all, numeric.Map(cycles, s.absolute))
	given, spread, err := s.screen(ctx, all, count)
	if starts := slices.Concat(given, cycles, spread); starts != nil && ctx.Err() == nil {
		return starts[:min(len(starts), max(count, len(given)))], nil
	}
	return nil, cmp.Or(ctx.Err(), err)
}

// globalStarts returns the user's starts apart from the others, which take no account of them.
func (s *search) globalStarts(ctx context.Context, count int) (given, cycles, spread []optimum, err error) {
	all, err := s.candidates(false)
	if err != nil {
		return nil, nil, nil, err
	}
	if cycles, err = s.seedPeriods(ctx, all[0].values, true); err != nil {
		return nil, nil, nil, err
	}
	s.sharePeriods(all, numeric.Map(cycles, s.absolute))
	given, spread, err = s.screen(ctx, all, count)
	if slices.ContainsFunc(s.design.Table.Params, func(p parameters.Param) bool { return !p.Fixed && p.Value != 0 }) {
		if own, failure := s.candidates(true); failure == nil {
			s.sharePeriods(own, numeric.Map(cycles, s.absolute))
			_, best, _ := s.screen(ctx, own, 1)
			given = append(given, best...)
		}
	}
	if given != nil || cycles != nil {
		err = ctx.Err()
	}
	return given, cycles, spread, err
}

// generalStart spreads a parameter that the data give no scale for about its slot's start, which is at u = ½.
func generalStart(p *parameters.Param, u float64) float64 {
	start := p.Slot.Start
	switch {
	case start != 0, p.Lower < 0 && p.Upper > 0:
	case numeric.Finite(p.Upper - p.Lower):
		start = (p.Lower + p.Upper) / 2
	default:
		start = min(p.Lower+1, p.Upper)
	}
	if unit, ok := linearUnit(p); ok {
		return start + unit*(3*u-1.5)
	}
	return start * math.Pow(5, 2*u-1)
}

// screen returns the starts that were given, and the best candidates that are not near a better one.
func (s *search) screen(ctx context.Context, all []candidate, count int) (given, spread []optimum, err error) {
	objectives, failures := make([]marginal.Objective, s.design.Workers(len(all))), make([]error, len(all))
	err = parallel.For(ctx, len(objectives), len(all), func(w, i int) error {
		if objectives[w] == nil {
			objectives[w] = marginal.New(s.design, s.likelihood)
		}
		e, err := objectives[w].Evaluate(ctx, all[i].values, marginal.Request{Derivatives: marginal.ByNone, Rough: true, Coarse: true})
		if all[i].logLik, failures[i] = math.Inf(-1), err; err == nil {
			all[i].logLik = e.LogLik
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.logLik, a.logLik) })
	var chosen []candidate
	for _, c := range all {
		near := func(better candidate) bool { return floats.Distance(c.position, better.position, math.Inf(1)) <= 0.3 }
		switch at := (optimum{values: c.values, logLik: c.logLik, scale: 1}); {
		case math.IsInf(c.logLik, -1):
		case c.position == nil:
			given = append(given, at)
		case len(chosen) < count && !slices.ContainsFunc(chosen, near):
			chosen, spread = append(chosen, c), append(spread, at)
		}
	}
	if given == nil && spread == nil {
		return nil, nil, failures[0]
	}
	return given, spread, nil
}
