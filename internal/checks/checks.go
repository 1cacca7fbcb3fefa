// Package checks tests a fitted model against its own data.
//
// If the model is right, its standardised innovations are independent standard normals, and
// so are those of any subset of the rows. The tests look in them for a cycle (Lomb–Scargle),
// autocorrelation (Ljung–Box), a spread that follows the level (Spearman) and heavy tails
// (Anscombe–Glynn). A missed trend is sought by adding one to the model. Rows of another
// family have innovations too, through their randomised quantile residuals.
package checks

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/matern/matern/internal/kriging"
	"github.com/matern/matern/internal/modelspec"
)

// The names of the checks.
const (
	Counts          = "counts"
	Trend           = "trend"
	Cycle           = "cycle"
	Spread          = "spread"
	Autocorrelation = "autocorrelation"
	Tails           = "tails"
	Dispersion      = "dispersion"
)

// size is each test's rate of false alarms. Five of them stay well within 5%.
const size = 0.005

// leastRows is the fewest rows, beyond the fixed effects, that are worth testing.
const leastRows = 15

// Outcome is that of one check.
type Outcome struct {
	Name, Test string
	Passed     bool
	P          float64 // NaN for a rule that is no test
	Finding    string  // a sentence, if it failed
	Advice
}

// Run makes the checks that suit the fit, at its first point, with causes before their
// symptoms. It makes none unless the observations are direct, and only those of the values'
// distribution unless they lie in time. Its only error is the context's.
func Run(ctx context.Context, fit kriging.Predictor) ([]Outcome, error) {
	d := fit.Design
	if d.Rows.Observed < leastRows || slices.ContainsFunc(d.Spec.Sets, func(set modelspec.DataSet) bool { return set.At.Operator != nil }) {
		return nil, nil
	}
	model := describe(d, fit.Points[0].Values)
	var all []Outcome
	if model.gaussian {
		all = append(all, checkCounts(d))
	} else if !model.inTime && !model.poisson {
		return nil, nil
	}
	part, err := subset(fit)
	if err != nil {
		return all, ctx.Err()
	}
	// A solver that can't give innovations leaves their tests out of the list.
	s, err := newSample(ctx, part)
	if err != nil || len(s.rows)-s.effects < leastRows || !(s.variance > 0) {
		return all, ctx.Err()
	}
	if model.inTime {
		var cycle, spread []Outcome
		var beside sync.WaitGroup
		beside.Go(func() {
			if outcome, ok := s.checkCycle(model); ok {
				cycle = append(cycle, outcome)
			}
		})
		if trend, ok := checkTrend(ctx, fit, part.Design, model); ok {
			all = append(all, trend)
		}
		if model.gaussian && len(d.Spec.Sets) == 1 {
			spread = append(spread, s.checkSpread(model, all))
		}
		beside.Wait()
		all = slices.Concat(all, cycle, spread)
		if serial, ok := s.checkAutocorrelation(model, all); ok {
			all = append(all, serial)
		}
	}
	if model.gaussian {
		all = append(all, s.checkTails(all))
	} else if model.poisson {
		all = append(all, s.checkDispersion(all))
	}
	return all, ctx.Err()
}

// judge fails a test only if its departure is material too: in a long series any is significant.
func judge(name, test string, p float64, material bool, finding string, advice Advice) Outcome {
	if p < size && material {
		return Outcome{Name: name, Test: test, P: p, Finding: finding, Advice: advice}
	}
	return Outcome{Name: name, Test: test, P: p, Passed: true}
}

// adviceOf returns that of the first of the named checks to have failed, or else the fallback.
func adviceOf(earlier []Outcome, fallback Advice, names ...string) Advice {
	for _, name := range names {
		for _, o := range earlier {
			if o.Name == name && !o.Passed {
				return o.Advice
			}
		}
	}
	return fallback
}

// upperTail is the standard normal's.
func upperTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }
