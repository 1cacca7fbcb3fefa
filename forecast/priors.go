package forecast

import (
	"math"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// A short series hardly determines its variances. Their maximum often lies at 0, and its forecasts then
// have no trend at all or follow the last slope in full. The shrunk model is a basic structural model
// whose informative priors keep it between the two, as the Theta method's half drift does.
//
// Sizes are multiples of the innovations' standard deviation. They were set on series of the M1, M3
// and tourism competitions, and are the same at every frequency.
const (
	noiseMean, noiseShape = 0.6, 2
	// The walk's prior is that of its change over a step. A gamma's light tail keeps it from taking up a steady slope.
	walkMean, walkShape = 0.7, 4
	// The trend's slope, at its median, moves the level as far over the data's span as the walk does.
	slopeSDLog = 0.5
	// A cycle may have nearly any size.
	cycleMedian, cycleSDLog = 2, 1.5

	// The trend's range is at least 8 spans, and a span for every 4 steps: a slope that has held longer is trusted further.
	leastSpans, stepsPerSpan = 8, 4

	seasonRate = 0.01 // the correlation that a drifting cycle loses in a period
)

func gamma(mean, shape float64) *latent.Param {
	return latent.WithPrior(priors.Gamma{Shape: shape, Rate: rounded(shape/mean, 3)})
}

func logNormal(median, sdLog float64) *latent.Param {
	return latent.WithPrior(priors.LogNormal{MeanLog: math.Round(100*math.Log(median)) / 100, SDLog: sdLog})
}

// walkField returns the structure's random walk.
func (c *chooser) walkField(s structure) latent.RandomWalk {
	if !s.shrunk() {
		return latent.RandomWalk{}
	}
	return latent.RandomWalk{Sigma: gamma(walkMean*s.priorScale/math.Sqrt(c.spacing.Step), walkShape)}
}

// trendField returns its damped trend. With a range of some spans, the field is nearly an integrated
// random walk within the data, and its slope, whose standard deviation is σκ, fades beyond them.
func (c *chooser) trendField(s structure) latent.Matern {
	kappa := func(spans float64) *latent.Param { return latent.Fixed(rounded(math.Sqrt(12)/(spans*c.span()), 3)) }
	if !s.shrunk() {
		return latent.Matern{Nu: latent.Fixed(1.5), Kappa: kappa(2)}
	}
	rate := kappa(max(leastSpans, c.span()/c.spacing.Step/stepsPerSpan))
	slope := walkMean * s.priorScale / math.Sqrt(c.spacing.Step*c.span())
	return latent.Matern{Nu: latent.Fixed(1.5), Kappa: rate, Sigma: logNormal(slope/rate.Value, slopeSDLog)}
}

// cycleField returns one of its cycles.
func (s structure) cycleField(y cycle) latent.Latent {
	var sigma, kappa *latent.Param
	if s.shrunk() {
		sigma, kappa = logNormal(cycleMedian*s.priorScale, cycleSDLog), latent.Fixed(rounded(seasonRate/y.period, 3))
	}
	if y.drifts {
		return latent.Season{Sigma: sigma, Kappa: kappa, Period: latent.Fixed(y.period), Nu: latent.Fixed(0.5), Harmonics: y.harmonics}
	}
	return latent.Periodic{Sigma: sigma, Period: latent.Fixed(y.period), Harmonics: y.harmonics}
}

// noise returns its noise, or nil if that stays as given.
func (s structure) noise() *latent.Param {
	if !s.shrunk() {
		return nil
	}
	return gamma(noiseMean*s.priorScale, noiseShape)
}
