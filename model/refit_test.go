package model_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

func TestARefitReachesTheMaximumSooner(t *testing.T) {
	fit := func(rows int) *model.Result {
		return must(model.New(stretch(0, rows), model.Linear(), model.Covariate("x"), model.Field("signal", latent.Matern{Nu: latent.Fixed(1.5)})).Fit(t.Context(), model.FitOptions{Method: model.REML}))(t)
	}
	r, want := fit(300), fit(350)
	for _, options := range []model.RefitOptions{{More: []likelihood.Likelihood{stretch(300, 350)}}, {Data: []likelihood.Likelihood{stretch(0, 350)}}} {
		got := must(r.Refit(t.Context(), options))(t)
		near(t, "log-likelihood", got.LogLik, want.LogLik, 1e-4)
		if !got.Converged || got.Evaluations >= want.Evaluations {
			t.Errorf("converged: %v, after %d evaluations against %d", got.Converged, got.Evaluations, want.Evaluations)
		}
	}
	appended := must(r.Append(t.Context(), stretch(300, 350)))(t)
	near(t, "after Append", must(appended.Refit(t.Context(), model.RefitOptions{Global: true}))(t).LogLik, want.LogLik, 1e-4)
}

func TestOnlyARefitTakesAGroupWithParametersOfItsOwn(t *testing.T) {
	term := model.Term{Name: "own", By: "g", Field: latent.Matern{Sigma: &latent.Param{Separate: true}, Nu: latent.Fixed(1.5)}}
	r, more := must(model.New(stretch(0, 90), model.Constant(), term).Fit(t.Context(), model.FitOptions{}))(t), stretch(90, 150)
	for i := range more.Values {
		more.At.Groups["g"][i] = "cd"[i%2:][:1]
	}
	_, err := r.Append(t.Context(), more)
	refused(t, err, "sigma[d]")
	estimate(t, must(r.Refit(t.Context(), model.RefitOptions{More: []likelihood.Likelihood{more}}))(t), "sigma[d]")

	// Parameters go by their names, whatever the order of the groups.
	one := must(r.WithData(t.Context(), stretch(2, 4)))(t)
	near(t, "sigma[c]", must(one.BestField("own", "c"))(t)[0], r.Value("sigma[c]"), 0)
	if _, kept := one.Estimate("sigma[b]"); kept {
		t.Error("a group with no data kept its parameter")
	}
}

func TestSimulatedDataHaveTheFittedMeanAndVariance(t *testing.T) {
	const draws = 2000
	data := stretch(40, 70)
	r := evaluated(t, data, model.ML, maternAt(1.5), model.Linear(), model.Term{Name: "wind", Basis: model.Polynomial{}, Covariate: "x", By: "g"})
	all, mean := must(r.Simulate(t.Context(), model.SimulateOptions{Draws: draws}))(t), termsAt(t, r, data.At, "mean", "wind").Mean
	for i, y := range data.Values {
		column := make([]float64, draws)
		for k := range column {
			column[k] = all[k][i]
		}
		got, sd := stat.MeanStdDev(column, nil)
		if want := math.Sqrt(1.5*1.5 + 0.4*0.4 + data.SD[i]*data.SD[i]); !math.IsNaN(y) {
			near(t, fmt.Sprint("mean ", i), got, mean[i], 4*want/math.Sqrt(draws))
			near(t, fmt.Sprint("SD ", i), sd, want, 4*want/math.Sqrt(2*draws))
		} else if !math.IsNaN(got) {
			t.Errorf("row %d was missing, and is now %v", i, got)
		}
	}
}

func TestASimulatedWalkKeepsTheLevelAndTheDrift(t *testing.T) {
	const draws = 1000
	data := nileFlow(nil)
	r := evaluated(t, data, model.ML, model.Linear(), model.Field("level", latent.RandomWalk{Sigma: latent.Fixed(2)}))
	var rises []float64
	for _, y := range must(r.Simulate(t.Context(), model.SimulateOptions{Draws: draws}))(t) {
		near(t, "the level", stat.Mean(y, nil), stat.Mean(data.Values, nil), 1e-8)
		rises = append(rises, y[99]-y[0])
	}
	mean, sd := stat.MeanStdDev(rises, nil)
	want := math.Sqrt(99*4 + 2*0.4*0.4)
	near(t, "the mean rise", mean, 99*r.Value("slope"), 4*want/math.Sqrt(draws))
	near(t, "its SD", sd, want, 4*want/math.Sqrt(2*draws))
}

func TestSimulationFromAPosteriorDrawsTheCoefficients(t *testing.T) {
	const draws = 1000
	data := nileFlow(nil)
	r := must(model.New(data, model.Constant()).Integrate(t.Context(), model.IntegrateOptions{}))(t)
	var means []float64
	for _, y := range must(r.Simulate(t.Context(), model.SimulateOptions{Draws: draws}))(t) {
		means = append(means, stat.Mean(y, nil))
	}
	// New noise adds as much to the variance of the mean as the intercept's own doubt.
	want := math.Sqrt2 * estimate(t, r, "intercept").SD
	near(t, "the SD of the mean", stat.StdDev(means, nil), want, 4*want/math.Sqrt(2*draws))
}

func TestCountsAreCarriedForward(t *testing.T) {
	counts := func(from, to int) likelihood.Poisson {
		var p likelihood.Poisson
		for i := float64(from); i < float64(to); i++ {
			exposure := 2 + math.Sin(i)
			p.At.Times, p.Exposure, p.Values = append(p.At.Times, i), append(p.Exposure, exposure), append(p.Values, math.Round(exposure*math.Exp(1+math.Sin(i/4))))
		}
		return p
	}
	evaluate := func(rows int) *model.Result {
		return must(model.New(counts(0, rows), model.Constant(), maternAt(1.5)).LogLik(t.Context(), model.FitOptions{}))(t)
	}
	r, more := evaluate(40), counts(40, 50)
	got := must(r.Append(t.Context(), more))(t)
	near(t, "log-likelihood", got.LogLik, evaluate(50).LogLik, 1e-6)
	near(t, "intercept", got.Value("intercept"), evaluate(50).Value("intercept"), 1e-6)

	for _, count := range must(got.Simulate(t.Context(), model.SimulateOptions{}))(t)[0] {
		near(t, "a simulated count", count, math.Abs(math.Round(count)), 0)
	}
	_, err := r.Append(t.Context(), stretch(40, 50))
	refused(t, err, "likelihood.Poisson")
	more.Exposure = nil
	_, err = r.Append(t.Context(), more)
	refused(t, err, "both have Exposure")
}

func TestASimulatedWalkKeepsTheLevelOfCounts(t *testing.T) {
	data := likelihood.Poisson{At: wave().At, Values: numeric.Map(waveCounts(), func(y float64) float64 { return 100 * y }), Exposure: waveSizes()}
	for _, terms := range [][]model.Term{nil, {model.Constant()}} {
		r := must(model.New(data, append(terms, model.Field("level", latent.RandomWalk{Sigma: latent.Fixed(0.5)}))...).LogLik(t.Context(), model.FitOptions{}))(t)
		for _, counts := range must(r.Simulate(t.Context(), model.SimulateOptions{Draws: 20}))(t) {
			shift := 0.0
			for i, y := range data.Values {
				if !math.IsNaN(y) {
					shift += math.Log(counts[i]/y) / float64(r.N)
				}
			}
			near(t, "the mean log count, less the data's", shift, 0, 0.05) // its standard error is about 0.012
		}
	}
}
