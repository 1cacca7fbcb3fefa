package mle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/marginal"
)

// move proposes starts, given a maximum. It may spend some of the search's evaluations to choose them.
type move func(ctx context.Context, s *search) ([]optimum, error)

// moves lists the ways in which another maximum is likely to differ from the given one: in a period, in two
// fields that have traded places, in the range or the size of one, or in what is taken for noise.
func (s *search) moves(from optimum) (all []move) {
	values, fields := s.absolute(from), s.fields()
	for _, f := range fields {
		if len(f.periods) == 1 {
			all = append(all, periodMove(f, from))
		}
		for i := 0; len(f.periods) > 1 && i < len(f.processes); i++ {
			all = append(all, periodMove(s.fieldOf(f.processes[i:i+1]), from))
		}
	}
	for i, a := range fields {
		for _, b := range fields[:i] {
			if a.rates != nil && b.rates != nil || a.periods != nil && b.periods != nil {
				all = append(all, moveTo(s.startAt(s.exchanged(values, a, b))))
			}
			if a.periods != nil && b.periods != nil {
				all = append(all, harmonicExchange(a, b, s.exchanged(values, a, b)), takeover(a, b, s.exchanged(values, a, b)))
			}
		}
	}
	for _, f := range fields {
		all = append(all, s.rangeMoves(f, values)...)
	}
	for _, f := range fields {
		if len(fields) > 1 && f.amplitudes != nil {
			all = append(all, handOver(f, fields, values))
		}
	}
	for k, p := range s.design.Table.Params {
		if p.IsNoise() && !p.Fixed && !p.Separate {
			all = append(all, noiseMove(k, fields, values))
		}
	}
	return all
}

// moveTo proposes one start.
func moveTo(start optimum) move {
	return func(context.Context, *search) ([]optimum, error) { return []optimum{start}, nil }
}

// periodMove keeps the likeliest other periods, and any that may yet come near the maximum.
func periodMove(f field, from optimum) move {
	return func(ctx context.Context, s *search) (kept []optimum, err error) {
		starts, err := s.periodStarts(ctx, f, s.absolute(from), true)
		k := f.periods[0]
		taken := []optimum{from}
		for _, at := range starts {
			sameHill := func(other optimum) bool {
				return math.Abs(1/at.values[k]-1/other.values[k])*max(s.coherence(k, at.values), s.coherence(k, other.values)) < 0.5
			}
			if (len(kept) < 3 || len(kept) < 6 && at.logLik > from.logLik-3*RivalReach) && !slices.ContainsFunc(taken, sameHill) {
				kept, taken = append(kept, at), append(taken, at)
			}
		}
		return kept, err
	}
}

// exchanged gives each of two fields the other's size, range or coherence, smoothness and period, where both have them free.
func (s *search) exchanged(values []float64, a, b field) []float64 {
	out := slices.Clone(values)
	for _, pair := range [][2]field{{a, b}, {b, a}} {
		to, from := pair[0], pair[1]
		for _, kind := range [][2][]int{{to.nus, from.nus}, {to.periods, from.periods}} {
			if kind[1] != nil {
				out = with(out, kind[0], values[kind[1][0]])
			}
		}
		if from.rates != nil {
			out = s.withRange(out, to, s.rangeFactor(values, from.rates[0])/values[from.rates[0]])
		}
		if from.periods != nil && to.periods != nil && (from.rates == nil || to.rates == nil) {
			if memory := s.coherence(from.periods[0], values); from.rates == nil {
				out = s.withRange(out, to, memory)
			} else {
				out = s.withMemory(out, to, memory)
			}
		}
		if from.sizes != nil && to.amplitudes != nil {
			out = with(out, to.amplitudes, values[from.sizes[0]]/s.magnitudes[from.sizes[0]].Size*s.magnitudes[to.amplitudes[0]].Size)
		}
	}
	return out
}

// harmonicExchange varies an exchange of two cycles: either may have been the other's second
// harmonic, or have stood in for it. It keeps the likeliest two.
func harmonicExchange(a, b field, exchanged []float64) move {
	return func(ctx context.Context, s *search) (starts []optimum, _ error) {
		for _, ratios := range [][2]float64{{1, 2}, {2, 1}, {1, 0.5}, {0.5, 1}, {2, 0.5}, {0.5, 2}} {
			values := with(exchanged, a.periods, ratios[0]*exchanged[a.periods[0]])
			if at, ok := s.likeliest(ctx, [][]float64{with(values, b.periods, ratios[1]*exchanged[b.periods[0]])}, 0); ok {
				starts = append(starts, at)
			}
		}
		slices.SortStableFunc(starts, func(a, b optimum) int { return cmp.Compare(b.logLik, a.logLik) })
		return starts[:min(len(starts), 2)], nil
	}
}

// takeover follows an exchange of two cycles with a new period for the one that is now the smaller.
func takeover(a, b field, exchanged []float64) move {
	if a.sizes != nil && b.sizes != nil && exchanged[b.sizes[0]] < exchanged[a.sizes[0]] {
		a = b
	}
	return func(ctx context.Context, s *search) ([]optimum, error) {
		starts, err := s.periodStarts(ctx, a, exchanged, false)
		return starts[:min(len(starts), 1)], err
	}
}

// rangeMoves take a field to a short, a middling and a long range, except where it is already.
func (s *search) rangeMoves(f field, values []float64) (all []move) {
	if f.rates == nil {
		return []move{sizedMove(values, f)}
	}
	now := s.rangeFactor(values, f.rates[0]) / values[f.rates[0]]
	for _, distance := range s.ranges(f) {
		if math.Abs(math.Log(distance/now)) > 0.7 {
			all = append(all, sizedMove(s.withRange(values, f, distance), f))
		}
	}
	return all
}

func sizedMove(values []float64, f field) move {
	return func(ctx context.Context, s *search) ([]optimum, error) {
		return []optimum{s.startAt(s.sized(ctx, values, f.amplitudes))}, nil
	}
}

// sized makes some amplitudes or noises as large as the likelihood allows, given the rest. That
// revives a term that has vanished, where the gradient by its logarithm says nothing.
func (s *search) sized(ctx context.Context, values []float64, scales []int) []float64 {
	if scales == nil {
		return values
	}
	k := scales[0]
	var ladder [][]float64
	for size := 1e-3 * s.magnitudes[k].Size; size < 3*s.reach(k)*s.magnitudes[k].Size && len(ladder) < 16; size *= 4 {
		ladder = append(ladder, with(values, scales, size))
	}
	if at, ok := s.likeliest(ctx, ladder, 3); ok {
		return s.absolute(at)
	}
	return values
}

// handOver shrinks a field, and lets the others grow to take its place.
func handOver(f field, fields []field, values []float64) move {
	return func(ctx context.Context, s *search) ([]optimum, error) {
		values := s.silenced(values, f)
		for _, other := range fields {
			if other.processes[0] != f.processes[0] {
				values = s.sized(ctx, values, other.amplitudes)
			}
		}
		rest := *s
		rest.free = slices.DeleteFunc(slices.Clone(s.free), func(k int) bool { return slices.Contains(f.free(), k) })
		if at, err := rest.coarse(ctx, rest.startAt(values), marginal.Request{}); err == nil {
			values = s.absolute(at)
		}
		// The field comes back in whatever part suits it best.
		roles := [][]float64{s.sized(ctx, values, f.amplitudes)}
		for _, distance := range s.ranges(f) {
			roles = append(roles, s.sized(ctx, s.withRange(values, f, distance), f.amplitudes))
		}
		if at, ok := s.likeliest(ctx, roles, 0); ok {
			return []optimum{at}, nil
		}
		return nil, ctx.Err()
	}
}

// ranges are a short, a middling and a long one for a field, if its own is free.
func (s *search) ranges(f field) []float64 {
	if f.rates == nil {
		return nil
	}
	m := s.magnitudes[f.rates[0]]
	return []float64{2 * m.Gap, 2 * math.Sqrt(m.Gap) * math.Sqrt(m.Span), 2 * m.Span}
}

// noiseMove tries smooth fields with as much noise as they need, and rough ones with little.
func noiseMove(noise int, fields []field, values []float64) move {
	return func(ctx context.Context, s *search) (starts []optimum, _ error) {
		for _, f := range fields {
			if f.nus == nil {
				continue
			}
			nu := 0.5
			if values[f.nus[0]] < 1.2 {
				nu = 3.5
			}
			other := with(values, f.nus, nu)
			if f.rates != nil {
				other = s.withRange(other, f, s.rangeFactor(values, f.rates[0])/values[f.rates[0]])
			}
			starts = append(starts, s.startAt(s.sized(ctx, other, []int{noise})))
		}
		return starts, nil
	}
}
