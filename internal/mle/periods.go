package mle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/periodogram"
	"github.com/matern/matern/latent"
)

// periodBounds are the user's, or else what the times can show.
func (s *search) periodBounds(period int) (lower, upper float64) {
	p := &s.design.Table.Params[period]
	if lower, upper = p.Lower, p.Upper; lower == 0 {
		if lower = s.sampling[period].Shortest; upper < 2*lower {
			lower = upper / 10
		}
		if p.Value != 0 && p.Value*beyond < lower {
			lower = p.Value / 2
		}
	}
	if math.IsInf(upper, 1) {
		if upper = 10 * max(s.magnitudes[period].Span, lower); p.Value > beyond*upper {
			upper = 10 * p.Value
		}
	}
	return lower, upper
}

// coherence is the time over which the cycle that has a period keeps its phase, within the
// data's span. Its reciprocal is the width of a peak of the likelihood in frequency.
func (s *search) coherence(period int, values []float64) float64 {
	span, rate := s.magnitudes[period].Span, math.Inf(1)
	for _, process := range s.design.Processes {
		if !slices.Contains(process.Slots, period) {
			continue
		}
		own := make([]float64, len(process.Slots))
		for i, k := range process.Slots {
			own[i] = values[k]
		}
		field, ok := process.Term.Field.(latent.StateSpace)
		if i := slices.IndexFunc(process.Slots, func(k int) bool { return s.design.Table.Params[k].Kind == latent.Rate }); i >= 0 {
			rate = min(rate, own[i]/s.rangeFactor(values, process.Slots[i]))
		} else if !ok {
			return span
		} else if blocks, _, err := field.Blocks(own); err == nil && len(blocks) > 0 {
			rate = min(rate, blocks[0].Rate/2)
		}
	}
	if math.IsInf(rate, 1) {
		return span
	}
	return min(span, max(1/rate, values[period]/4))
}

// harmonicRatios take a frequency to those that it may be a harmonic of, or have as one.
var harmonicRatios = []float64{1.0 / 2, 1.0 / 3, 2, 1.0 / 4, 3, 2.0 / 3, 3.0 / 2, 1.0 / 5, 1.0 / 6}

// periodStarts returns starts for a field at other periods, the likeliest first: the peaks of its
// spectrum, among which are the aliases of any cycle, and their multiples and fractions.
// If the field is fitted at the values, its own period's are tried too, and each with its own shape.
func (s *search) periodStarts(ctx context.Context, f field, values []float64, fitted bool) ([]optimum, error) {
	p, err := s.scan(ctx, f, values)
	if err != nil {
		return nil, ctx.Err() // the other terms can't stand alone, which leaves the other starts
	}
	peaks, roots, ratios := 12, 2, harmonicRatios
	if s.design.Slow() || s.owners != nil {
		peaks, roots, ratios = 3, 1, ratios[:2]
	}
	var frequencies []float64
	for _, peak := range periodogram.Peaks(p.power, p.grid, peaks) {
		frequencies = append(frequencies, peak.Frequency)
	}
	bases := slices.Clone(frequencies[:min(roots, len(frequencies))])
	for _, peak := range periodogram.Peaks(p.perOctave(), p.grid, peaks/2) {
		frequencies = append(frequencies, peak.Frequency)
	}
	if fitted {
		bases = append([]float64{1 / values[f.periods[0]]}, bases...)
	}
	for _, base := range bases {
		for _, ratio := range ratios {
			frequencies = append(frequencies, base*ratio)
		}
	}
	if f.rates != nil || f.shapes != nil {
		for _, hump := range periodogram.Humps(p.power, p.grid, 2*float64(p.replicates), roots) {
			frequencies = append(frequencies, hump.Frequency)
		}
	}
	lower, upper := s.periodBounds(f.periods[0])
	var starts []optimum
	var tried []float64
	for _, frequency := range frequencies {
		if period := 1 / frequency; period < lower*(1-1e-9) || period > upper*(1+1e-9) ||
			slices.ContainsFunc(tried, func(other float64) bool { return math.Abs(other-frequency) < p.grid.Step/2 }) {
			continue
		}
		tried = append(tried, frequency)
		shapes := s.cyclesAt(f, p, frequency)
		if fitted {
			shapes = append(shapes, with(values, f.periods, 1/frequency))
		}
		if at, ok := s.likeliest(ctx, shapes, 0); ok {
			starts = append(starts, at)
		}
	}
	return byTurns(starts, f.periods[0]), ctx.Err()
}

// byTurns orders starts by taking in turn the likeliest, and the likeliest for its octave: see [spectrum.perOctave].
func byTurns(starts []optimum, period int) (ordered []optimum) {
	for len(starts) > 0 {
		score := func(at optimum) float64 { return at.logLik + float64(len(ordered)%2)*math.Log(at.values[period]) }
		slices.SortStableFunc(starts, func(a, b optimum) int { return cmp.Compare(score(b), score(a)) })
		ordered, starts = append(ordered, starts[0]), starts[1:]
	}
	return ordered
}

// cyclesAt returns the field at a frequency, with the amplitude that the spectrum shows there: as a steady
// cycle and, if it can drift, as one that is forgotten in a few turns. The last has the other fields give way.
func (s *search) cyclesAt(f field, p *spectrum, frequency float64) (all [][]float64) {
	base, span := with(p.values, f.periods, 1/frequency), s.magnitudes[f.periods[0]].Span
	for _, k := range f.sizes {
		base[k] = s.design.Table.Params[k].Value
	}
	memories := []float64{2 * span}
	if short := 4 / frequency; short < span && (f.rates != nil || f.shapes != nil) {
		memories = append(memories, max(short, 2*s.magnitudes[f.periods[0]].Gap))
	}
	for _, memory := range memories {
		values := s.withRange(with(base, f.amplitudes, p.amplitude(frequency)*math.Sqrt(max(1, span/memory/4))), f, memory)
		all = append(all, s.withMemory(values, f, memory))
	}
	// A field that was fitted without the cycle has taken up much of it.
	alone, others := slices.Clone(all[len(all)-1]), false
	for _, other := range s.fields() {
		for _, k := range other.amplitudes {
			if slices.Contains(f.amplitudes, k) {
				alone[k] *= 1.5
			} else if other.periods == nil {
				alone[k], others = alone[k]/2, true
			}
		}
	}
	if others {
		all = append(all, alone)
	}
	return all
}

// withMemory brings a cycle's coherence near the given time through a parameter of no known kind,
// such as an oscillator's quality, if that has any effect on it.
func (s *search) withMemory(values []float64, f field, memory float64) []float64 {
	best, least := values, math.Inf(1)
	for i := 0; f.rates == nil && f.shapes != nil && i <= 8; i++ {
		trial := slices.Clone(values)
		for _, k := range f.shapes {
			p := &s.design.Table.Params[k]
			trial[k] = min(max(generalStart(p, 0.5*float64(i+1)), p.Lower), p.Upper)
		}
		if miss := math.Abs(math.Log(s.coherence(f.periods[0], trial) / memory)); miss < least {
			best, least = trial, miss
		}
	}
	return best
}

// likeliest evaluates some points, and returns the last that is within a margin of the highest. With a
// margin the points must be in order along a line, and it stops at one that is ten margins below.
func (s *search) likeliest(ctx context.Context, points [][]float64, margin float64) (best optimum, ok bool) {
	top := math.Inf(-1)
	for _, values := range points {
		at := s.startAt(values)
		e, err := s.counter.Evaluate(ctx, at.values, marginal.Request{Derivatives: marginal.ByNone, Coarse: true})
		if err == nil && margin > 0 && e.LogLik < top-10*margin {
			break
		}
		if err == nil && e.LogLik >= top-margin {
			at.logLik, at.scale = e.LogLik, e.Scale
			best, ok, top = at, true, max(top, e.LogLik)
		}
	}
	return best, ok
}

// ownPeriods is seedPeriods for a search that is not global, which keeps the periods that it was given.
func (s *search) ownPeriods(ctx context.Context, values []float64) ([]optimum, error) {
	open := func(k int) bool {
		_, period := s.sampling[k]
		return period && s.design.Table.Params[k].Value == 0
	}
	if s.narrow || !slices.ContainsFunc(s.free, open) {
		return nil, nil
	}
	return s.seedPeriods(ctx, values, false)
}

// seedPeriods finds the cycles one at a time, each in what the terms before it leave, and returns
// starts that have them all, the likeliest first. If thorough, those terms are fitted for each scan.
func (s *search) seedPeriods(ctx context.Context, values []float64, thorough bool) (starts []optimum, err error) {
	cycles := slices.DeleteFunc(s.fields(), func(f field) bool { return f.periods == nil })
	for _, f := range cycles {
		values = s.silenced(values, f)
	}
	for i, f := range cycles {
		if rest := *s; thorough {
			rest.free = slices.DeleteFunc(slices.Clone(s.free), func(k int) bool {
				return slices.ContainsFunc(cycles[i:], func(later field) bool { return slices.Contains(later.free(), k) })
			})
			if at, err := rest.coarse(ctx, rest.startAt(values), marginal.Request{}); err == nil {
				values = s.absolute(at)
			}
		}
		if starts, err = s.periodStarts(ctx, f, values, false); len(starts) == 0 {
			return nil, err
		}
		values = s.absolute(starts[0])
	}
	return starts[:min(len(starts), 3)], nil
}
