package forecast

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// drifting is a random walk with a drift, in steps of standard deviation 2. Its values are negative, and so have no logarithms.
func drifting(n int, step, drift float64) likelihood.Gaussian {
	level := -1000.0
	return made(n, step, func(_, e float64) float64 { level += drift + 2*e; return level })
}

func TestAShortSeriesKeepsPartOfItsSlope(t *testing.T) {
	data := drifting(20, 1, 1)
	data.Name = "sales"
	choice := must(Choose(t.Context(), model.New(data), Options{}))
	if best := choice.Compared[0].Description; best != "shrunk walk + damped trend" || choice.Model.Data[0].(likelihood.Gaussian).Noise.Prior == nil || choice.Method != model.INLA {
		t.Fatalf("%s, by %v", best, choice.Method)
	}
	fit := must(choice.Model.Fit(t.Context(), model.FitOptions{Method: model.Mode}))
	ahead := must(Predict(t.Context(), fit, likelihood.Times([]float64{20, 26}), model.PredictOptions{}))
	if share := (ahead.Mean[1] - ahead.Mean[0]) / 6 / ((data.Values[19] - data.Values[0]) / 19); share < 0.1 || share > 0.9 {
		t.Errorf("the forecast has %v of the past slope", share)
	}
	if slices.ContainsFunc(fit.Params, func(e model.Estimate) bool { return e.AtBound }) {
		t.Errorf("a variance has vanished: %+v", fit.Params)
	}
}

func TestInnovationsHaveTheValuesUnitAlone(t *testing.T) {
	for _, size := range []float64{1, 1e9} {
		data := drifting(200, size, 0)
		data.At.Covariates = map[string][]float64{"x": made(200, 1, func(t, _ float64) float64 { return size * wave(t*t, 5) }).Values}
		c := must(newChooser(model.New(data, model.Covariate("x")), Options{}))
		steps := floats.SubTo(make([]float64, 199), data.Values[1:], data.Values[:199])
		if got, want := c.fit(t.Context(), structure{trend: walk}).innovationSD, floats.Norm(steps, 2)/math.Sqrt(199); !(math.Abs(got/want-1) < 0.02) {
			t.Errorf("in units of %v the innovations have the size %v, not %v", size, got, want)
		}
	}
}

func TestOccamFactorIsNearTheIntegral(t *testing.T) {
	c, s := must(newChooser(model.New(drifting(30, 1, 1)), Options{})), structure{trend: damped, priorScale: 2}
	fit, logOccam, err := c.fitShrunk(t.Context(), s, model.FitOptions{Starts: 1})
	if err != nil {
		t.Fatal(err)
	}
	want := must(c.model(s, c.data).Integrate(t.Context(), model.IntegrateOptions{})).Posterior.LogMarginal
	if got := fit.LogLik + logOccam; !(math.Abs(got-want) < 0.5) {
		t.Errorf("the log marginal likelihood is %v, not %v", got, want)
	}
}

func TestPriorsAreOnlyForShortSeriesLeftOpen(t *testing.T) {
	short, held, uneven := drifting(20, 1, 1), drifting(20, 1, 1), drifting(20, 1, 1)
	held.Noise = latent.Fixed(0)
	floats.Mul(uneven.At.Times, uneven.At.Times)
	for name, c := range map[string]struct {
		model   model.Model
		options Options
		want    bool
	}{
		"open":           {model.New(short, model.Cycle(5, 1)), Options{}, true},
		"no priors":      {model.New(short), Options{NoPriors: true}, false},
		"a fixed noise":  {model.New(held), Options{}, false},
		"a given field":  {model.New(short, model.Field("own", latent.RandomWalk{})), Options{}, false},
		"uneven times":   {model.New(uneven), Options{}, false},
		"plenty of rows": {model.New(drifting(600, 1, 1)), Options{}, false},
	} {
		if got := must(newChooser(c.model, c.options)).shrinks(); got != c.want {
			t.Errorf("%s: shrinks is %v", name, got)
		}
	}
}

func TestTheCalendarsSeasonIsTriedButNotInvented(t *testing.T) {
	for _, keep := range []bool{false, true} {
		choice := must(Choose(t.Context(), model.New(drifting(32, 0.25, 0)), Options{KeepCycles: keep}))
		if tried := slices.ContainsFunc(choice.Compared, func(c Candidate) bool {
			return c.Description == "shrunk walk + damped trend + drifting cycle of 1 ×2" && c.Err == nil
		}); tried == keep || strings.Contains(choice.Compared[0].Description, "cycle") {
			t.Errorf("with KeepCycles %v: %+v", keep, choice.Compared)
		}
	}
}

func TestCountedQuartersAreNotMonths(t *testing.T) {
	data := drifting(48, 1, 0)
	for i := range data.Values {
		data.Values[i] += 5 * wave(float64(i), 4)
	}
	if best := must(Choose(t.Context(), model.New(data), Options{})).Compared[0].Description; !strings.HasSuffix(best, "cycle of 4 ×2") {
		t.Error(best)
	}
}

func TestAFreeCycleIsNoTrend(t *testing.T) {
	c := must(newChooser(model.New(made(60, 1, func(t, e float64) float64 { return 50*wave(t, 90) + e })), Options{}))
	if err := c.fit(t.Context(), structure{memory: oscillating}).Err; err == nil || !strings.Contains(err.Error(), "too long") {
		t.Error(err)
	}
}
