package forecast

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// shrinks reports whether the shrunk model applies: to a short, evenly spaced series whose variances are all left open.
func (c *chooser) shrinks() bool {
	const mostRows = 500 // in a group: beyond them the likelihood can do alone
	noise := c.data.Noise
	open := c.data.SD == nil && (noise == nil || *noise == latent.Param{}) &&
		!slices.ContainsFunc(c.given.Terms, func(t model.Term) bool { return t.Field != nil })
	return open && !c.options.NoPriors && !c.options.KeepFields && c.spacing.Regular && len(c.compared.Values) <= mostRows*c.groups
}

// toShrink returns the structures to put priors on: a damped trend with the best one's cycles, and with the
// calendar's season if they lack it. A few years seldom prove a weak season, but a shrunk one costs little.
func (c *chooser) toShrink() []structure {
	s := structure{log: c.best.log, trend: damped}
	seasonal := s
	for _, y := range c.best.cycles {
		if y.origin == fromPeriodogram && y.drifts { // no season, and not held to a season's slow drift
			continue
		}
		y.drifts = y.drifts || y.origin != fromPeriodogram && c.mostHarmonics(y.period) <= monthlyHarmonics
		s = s.withCycle(y)
	}
	for _, period := range calendar(c.spacing, c.options.Dates) {
		if harmonics := c.mostHarmonics(period); harmonics <= monthlyHarmonics && !c.options.KeepCycles && !s.hasKnownCycle() {
			return c.rescaled(s, seasonal.withCycle(cycle{period, harmonics, true, fromCalendar}))
		}
	}
	return c.rescaled(s)
}

// shrink compares the shrunk models. The same terms without priors are fitted first, for the size of the innovations.
func (c *chooser) shrink(ctx context.Context) {
	pilots := c.toShrink()
	c.compare(ctx, slices.Clone(pilots)...)
	var shrunk []structure
	for _, s := range pilots {
		if pilot, _ := c.tried(s); pilot.innovationSD > 0 {
			s.priorScale = pilot.innovationSD
			if shrunk = append(shrunk, s); !s.log && !c.options.KeepMean {
				s.trend = curved
				shrunk = append(shrunk, s)
			}
		}
	}
	c.compare(ctx, shrunk...)
	if !slices.ContainsFunc(c.trials, func(t trial) bool { return t.shrunk() && numeric.Finite(t.Score) }) {
		return
	}
	// A level that moves without priors is much the same model, and wins by chance more often than by merit.
	// A smooth field can pass for one.
	const withoutPriors = -7
	for i, t := range c.trials {
		if !t.shrunk() && (t.walks() || t.bends() || t.memory == smooth) {
			c.trials[i].Score += withoutPriors
		}
	}
	c.best = slices.MaxFunc(c.trials, func(a, b trial) int { return cmp.Compare(a.Score, b.Score) })
}

// shrunkLogPrior is a shrunk structure's log prior odds. Bands on the values' own scale, and
// above all about a line, tend to be too narrow for a series that grows. Most series have the calendar's season.
func (s structure) shrunkLogPrior() float64 {
	odds := 6.0
	if s.log {
		odds += 4
	}
	if s.slopes() {
		odds -= 3
	}
	if s.hasKnownCycle() {
		odds++
	}
	return odds
}

// innovationSD is the geometric mean of the one-step prediction errors' standard deviations. At a maximum the
// errors have unit mean square in those terms, so the log-likelihood is −½ Σ log(2πe·variance).
func (c *chooser) innovationSD(s structure, fit *model.Result) float64 {
	logLik := fit.LogLik
	for _, e := range fit.Coefficients { // maximised over, so that their units don't matter
		logLik -= math.Log(e.SD * math.Sqrt(2*math.Pi))
	}
	return math.Exp(-logLik/float64(fit.N-c.walkLevels(s))) / math.Sqrt(2*math.Pi*math.E)
}

// fitShrunk returns the restricted likelihood at the posterior's mode, and the logarithm of the Occam factor
// that integrates it over the priors: Laplace's approximation, one parameter at a time.
func (c *chooser) fitShrunk(ctx context.Context, s structure, options model.FitOptions) (fit *model.Result, logOccam float64, err error) {
	m := c.model(s, c.compared)
	options.Method = model.Mode
	mode, err := m.Fit(ctx, options)
	if err != nil {
		return nil, 0, err
	}
	// Every free parameter is this model's own, and can be set to its mode.
	params := map[string]*latent.Param{"noise": m.Data[0].(likelihood.Gaussian).Noise}
	for _, t := range m.Terms[len(c.given.Terms):] {
		if t.Field != nil {
			params[t.Name+".sigma"] = t.Field.Params()[0].Param
		}
	}
	for _, e := range mode.Params {
		if p := params[e.Name]; p != nil {
			logDensity, _ := p.Prior.LogDensity(e.Value)
			p.Value, logOccam = e.Value, logOccam+logDensity+math.Log(e.SD*math.Sqrt(2*math.Pi))
		}
	}
	fit, err = m.LogLik(ctx, model.FitOptions{Method: model.REML})
	return fit, logOccam, err
}
