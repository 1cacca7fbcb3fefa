package forecast

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// A trial is a structure's fit to the compared rows. Its score is −∞ if that failed.
type trial struct {
	structure
	Candidate
	fit          *model.Result
	innovationSD float64
}

// model returns the structure's model of some data.
func (c *chooser) model(s structure, data likelihood.Gaussian) model.Model {
	if s.log {
		data.Values = numeric.Map(data.Values, math.Log)
	}
	data.Noise = cmp.Or(s.noise(), data.Noise)
	m := withData(c.given, data)
	m.Terms = slices.Concat(c.given.Terms, c.terms(s))
	return m
}

func (c *chooser) fit(ctx context.Context, s structure) trial {
	const evaluations = 400
	t := trial{structure: s, Candidate: Candidate{Description: c.describe(s), Score: math.Inf(-1)}}
	options := model.FitOptions{Method: model.REML, Starts: 1, MaxEvaluations: evaluations, SkipChecks: true}
	if s.shrunk() {
		var logOccam float64
		if t.fit, logOccam, t.Err = c.fitShrunk(ctx, s, options); t.Err == nil {
			t.Score = c.score(s, t.fit, logOccam)
		}
		return t
	}
	if s.memory == oscillating || s.trend == curved { // these have several maxima
		options.Starts = 0
	}
	if t.fit, t.Err = c.model(s, c.compared).Fit(ctx, options); t.Err != nil {
		return t
	}
	if s.memory == oscillating {
		if t.Err = c.checkOscillator(t.fit); t.Err != nil {
			return t
		}
	}
	// Without priors each parameter costs 1, as in Akaike's criterion.
	t.Score, t.innovationSD = c.score(s, t.fit, -float64(freeParams(t.fit))), c.innovationSD(s, t.fit)
	return t
}

// checkOscillator refuses a free cycle, which is the last term, that has taken another term's part.
func (c *chooser) checkOscillator(fit *model.Result) error {
	var period, quality float64
	for _, e := range fit.Params {
		if strings.HasSuffix(e.Name, "period") {
			period = e.Value
		} else if strings.HasSuffix(e.Name, "quality") {
			quality = e.Value
		}
	}
	switch {
	case quality < 1:
		return errors.New("the free cycle is too damped to be one")
	case period > c.span()/2:
		return errors.New("the free cycle is too long to be seen twice")
	}
	return nil
}

// score approximates a structure's log posterior probability, up to a constant. It begins with the
// restricted likelihood, which integrates the fixed effects and the walks' levels under flat priors.
// Those have units, which differ between structures, and so each is accounted for.
func (c *chooser) score(s structure, fit *model.Result, logOccam float64) float64 {
	score := fit.LogLik + logOccam + s.logPrior(c.short())
	levels, flats := c.walkLevels(s), len(fit.Coefficients)
	unit := 1.0
	if s.log {
		// The Jacobian is that of g·log y, where g is the geometric mean (Box and Cox, 1964).
		score, unit = score-float64(fit.N-flats-levels)*c.meanLog, math.Exp(c.meanLog)
	}
	// A level has a normal prior as wide as the data, and a chosen slope is maximised over.
	if slices.ContainsFunc(fit.Coefficients, func(e model.Estimate) bool { return e.Name == "intercept" }) {
		levels++
	}
	score -= float64(levels) * math.Log(c.spread*math.Sqrt(2*math.Pi*math.E))
	if slope, ok := fit.Estimate("slope"); ok && s.slopes() {
		score -= math.Log(slope.SD * unit * math.Sqrt(2*math.Pi))
	}
	if math.IsNaN(score) {
		return math.Inf(-1)
	}
	return score
}

func freeParams(fit *model.Result) (count int) {
	for _, e := range fit.Params {
		if !e.Fixed {
			count++
		}
	}
	return count
}

// walkLevels counts the free levels of the given walks and the structure's.
func (c *chooser) walkLevels(s structure) int {
	if s.walks() {
		return c.givenWalks + c.groups
	}
	return c.givenWalks
}

// freeLevels counts the levels and slopes that the terms' walks leave free.
func freeLevels(terms []model.Term, data likelihood.Gaussian) (count int) {
	for _, t := range terms {
		if walk, ok := t.Field.(latent.RandomWalk); ok && t.Covariate == "" {
			count = max(count, max(walk.Order, 1)*distinct(data.At.Groups[t.By]))
		}
	}
	return count
}

// distinct counts a column's labels. No column is one group.
func distinct(labels []string) int {
	return max(1, len(slices.Compact(slices.Sorted(slices.Values(labels)))))
}
