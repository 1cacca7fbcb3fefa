package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/periodogram"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/model"
)

var calendarNames = map[float64]string{1: "1d", 7: "1w", spacing.Year: "1y"}

// calendar returns the periods that the times suggest and can show, shortest first. Plain numbers in
// steps of a half or less may be years, or days, with a period of 1.
func calendar(s spacing.Spacing, dates bool) []float64 {
	periods := []float64{1}
	if dates {
		periods = []float64{1, 7, spacing.Year}
	} else if !s.Regular {
		return nil
	}
	return slices.DeleteFunc(periods, func(p float64) bool { return !shows(s, p) })
}

// shows reports whether the times have two rows to a period, and nearly two periods.
func shows(s spacing.Spacing, period float64) bool {
	return period > 1.95*s.Step && s.Last-s.First+s.Step > 1.9*period
}

// usualPeriods are those of series whose times count quarters, days, months, hours or weeks.
func (c *chooser) usualPeriods() []float64 {
	s := c.spacing
	if c.options.Dates || !s.Regular || s.Step != 1 || s.First > 1500 && s.Last < 2200 {
		return nil
	}
	return slices.DeleteFunc([]float64{4, 7, 12, 24, 52}, func(p float64) bool { return !shows(s, p) })
}

// givenPeriods are those of the fixed cycles that the model came with.
func (c *chooser) givenPeriods() (periods []float64) {
	for _, t := range c.given.Terms {
		if harmonics, ok := t.Basis.(model.Harmonics); ok {
			periods = append(periods, harmonics.Period)
		}
	}
	return periods
}

func isCycle(t model.Term) bool {
	_, fixed := t.Basis.(model.Harmonics)
	return fixed || t.Field != nil && slices.ContainsFunc(t.Field.Params(), func(s latent.Slot) bool { return s.Kind == latent.Period })
}

// mostHarmonics is all that the step can show, within what is quick to fit.
func (c *chooser) mostHarmonics(period float64) int {
	return int(max(1, min(12, math.Floor(period/c.spacing.Step/2+0.05))))
}

// monthlyHarmonics are those of a year that monthly data resolve, up to the Nyquist frequency.
const monthlyHarmonics = 6

// addCycle tries a cycle at each of the periods, and refines the best if it beats none. A few rows to
// the period, as of months or weekdays, get every harmonic. More begin with three.
func (c *chooser) addCycle(ctx context.Context, from origin, periods ...float64) bool {
	before := c.best.structure
	if !c.compare(ctx, numeric.Map(periods, func(period float64) structure {
		if most := c.mostHarmonics(period); most <= monthlyHarmonics {
			return before.withCycle(cycle{period, most, from != fromPeriodogram, from})
		}
		return before.withCycle(cycle{period, 3, false, from})
	})...) {
		return false
	}
	last := func() cycle { return c.best.cycles[len(c.best.cycles)-1] }
	with := func(harmonics int, drifts bool) bool {
		return c.compare(ctx, before.withCycle(cycle{last().period, harmonics, drifts, from}))
	}
	if most := c.mostHarmonics(last().period); most > monthlyHarmonics {
		if with(5, false) {
			_ = with(min(most, 8), false) && with(most, false)
		} else if with(2, false) {
			with(1, false)
		}
	} else if from == fromPeriodogram {
		_ = with(min(most, 2), false) && with(1, false)
	}
	if y := last(); y.harmonics <= monthlyHarmonics {
		with(y.harmonics, !y.drifts)
	}
	return true
}

// loosenCycles lets the fundamental of each finely sampled fixed cycle drift. Its other harmonics
// are apt to be far smaller, and a season of them all would have each drift as much.
func (c *chooser) loosenCycles(ctx context.Context) {
	for _, y := range c.best.cycles {
		if !y.drifts && y.origin != fromPeriodogram && y.harmonics > 1 && c.mostHarmonics(y.period) > monthlyHarmonics {
			c.compare(ctx, c.best.withCycle(cycle{y.period, 1, true, y.origin}))
		}
	}
}

// chooseCycles tries the calendar's periods, and then those that the residuals show.
func (c *chooser) chooseCycles(ctx context.Context) {
	const mostFound = 2
	if c.options.KeepCycles {
		for _, period := range c.givenPeriods() {
			if !c.options.KeepFields && shows(c.spacing, period) {
				c.compare(ctx, c.best.withCycle(cycle{period, min(c.mostHarmonics(period), monthlyHarmonics), true, fromCalendar}))
			}
		}
		return
	}
	for _, period := range calendar(c.spacing, c.options.Dates) {
		c.addCycle(ctx, fromCalendar, period)
	}
	c.addCycle(ctx, fromRowCounts, c.promising(ctx, c.usualPeriods())...)
	for range mostFound {
		if period, ok := c.residualPeriod(ctx); !ok || !c.addCycle(ctx, fromPeriodogram, period) {
			return
		}
	}
}

// residuals returns the best fit's standardised innovations, or none.
func (c *chooser) residuals(ctx context.Context) (times, z []float64) {
	all, _ := c.best.fit.Residuals(ctx) // with none, no period is suggested
	for i, e := range all {
		if numeric.Finite(e) {
			times, z = append(times, c.compared.At.Times[i]), append(z, e)
		}
	}
	return times, z
}

// promising keeps the whole periods whose phases explain the residuals better than chance would.
func (c *chooser) promising(ctx context.Context, periods []float64) []float64 {
	if len(periods) == 0 {
		return nil
	}
	times, z := c.residuals(ctx)
	return slices.DeleteFunc(periods, func(period float64) bool {
		sums, counts, total, explained := make([]float64, int(period)), make([]float64, int(period)), 0.0, 0.0
		for i, t := range times {
			phase := int(math.Round(t-c.spacing.First)) % int(period)
			sums[phase], counts[phase], total = sums[phase]+z[i], counts[phase]+1, total+z[i]*z[i]
		}
		for phase, sum := range sums {
			explained += sum * sum / max(counts[phase], 1)
		}
		return !(explained*float64(len(z))/total > period-1+math.Sqrt(2*(period-1)))
	})
}

// residualPeriod returns that of a significant line in the residuals' periodogram, unless a chosen cycle has it.
func (c *chooser) residualPeriod(ctx context.Context) (period float64, ok bool) {
	const significant = 0.002
	views := periodogram.Views(c.residuals(ctx))
	if len(views) == 0 {
		return 0, false
	}
	view := slices.MinFunc(views, func(a, b *periodogram.Periodogram) int { return a.Peak().Compare(b.Peak()) })
	peak := view.Peak()
	period, _ = view.Fundamental(peak.Frequency)
	return period, peak.P < significant && !slices.ContainsFunc(c.best.cycles, func(y cycle) bool {
		k := math.Round(peak.Frequency * y.period)
		return k >= 1 && int(k) <= y.harmonics && math.Abs(peak.Frequency-k/y.period)*view.Span < 1
	})
}
