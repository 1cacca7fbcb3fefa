package model_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/priors"
)

func TestBadPriorsNameTheirParameter(t *testing.T) {
	for words, field := range map[string]latent.Matern{
		"sigma: ":                   {Sigma: latent.WithPrior(priors.Gamma{Shape: -1, Rate: 1})},
		"misses sigma":              {Sigma: latent.WithPrior(priors.Uniform{Lower: -2, Upper: -1})},
		"misses nu":                 {Nu: &latent.Param{Upper: 2, Prior: priors.Uniform{Lower: 3, Upper: 4}}},
		"kappa starts at 5":         {Kappa: &latent.Param{Value: 5, Prior: priors.Uniform{Lower: 1, Upper: 2}}},
		"sigma is a nil pointer":    {Sigma: latent.WithPrior((*priors.Normal)(nil))},
		"kappa has bounds, and its": {Kappa: &latent.Param{Upper: 5, Prior: priors.LogNormal{SDLog: 1}, PriorOn: latent.OnRange}},
	} {
		m := model.New(small(t), model.Field("signal", field))
		_, sampling := m.Sample(t.Context(), model.SampleOptions{})
		_, integrating := m.Integrate(t.Context(), model.IntegrateOptions{})
		_, climbing := m.Fit(t.Context(), model.FitOptions{Method: model.Mode})
		_, simulating := m.SimulatePrior(t.Context(), model.SimulateOptions{})
		for _, err := range []error{sampling, integrating, climbing, simulating} {
			if refused(t, err, words); !errors.Is(err, model.ErrModel) {
				t.Errorf("%v is not an ErrModel", err)
			}
		}
	}
}

func TestDefaultPriorsArePrintedAndFollowTheUnits(t *testing.T) {
	data := small(t)
	fit := func(timeUnit, valueUnit float64) *model.Result {
		var times, values []float64
		for i, y := range data.Values {
			times, values = append(times, timeUnit*data.At.Times[i]), append(values, valueUnit*y)
		}
		return must(free(times, values, model.Constant()).Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t)
	}
	plain, scaled := fit(1, 1), fit(1e6, 1e-80)
	units := map[string]float64{"sigma": 1e-80, "range": 1e6, "nu": 1, "noise": 1e-80, "intercept": 1e-80}
	for i, p := range plain.Priors {
		if !p.Default || !strings.Contains(plain.String(), fmt.Sprint(p.Prior, " *")) {
			t.Errorf("%+v is not marked as a default in\n%v", p, plain)
		}
		near(t, "the upper quartile of "+p.Name, scaled.Priors[i].Prior.Quantile(0.75)/units[p.Name]/p.Prior.Quantile(0.75), 1, 0.02)
		near(t, "the mode of "+p.Name, scaled.Value(p.Name)/units[p.Name]/plain.Value(p.Name), 1, 0.02)
	}
	if len(plain.Priors) != len(units) {
		t.Errorf("the priors are %v", plain.Priors)
	}
}

func TestModeIsThePeakOfLikelihoodTimesPrior(t *testing.T) {
	data := small(t)
	onSigma, onLength := priors.LogNormal{SDLog: 0.3}, priors.Gamma{Shape: 8, Rate: 4}
	data.Noise = latent.Fixed(0.3)
	r := must(model.New(data, model.Field("signal", latent.Matern{
		Sigma: latent.WithPrior(onSigma), Kappa: &latent.Param{Prior: onLength, PriorOn: latent.OnLengthScale}, Nu: latent.Fixed(0.5),
	})).Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t)
	density := func(sigma, length float64) float64 {
		a, _ := onSigma.LogDensity(sigma)
		b, _ := onLength.LogDensity(length)
		return a + b + matern4{sigma, 1 / length, 0.5, 0.3}.exact(data.At.Times, nil).logLik(span(0, len(data.Values)), data.Values, false)
	}
	sigma, length, step := r.Value("sigma"), r.Value("length_scale"), 1.0001
	near(t, "the slope by log σ", (density(sigma*step, length)-density(sigma/step, length))/2e-4, 0, 0.05)
	near(t, "the slope by log length", (density(sigma, length*step)-density(sigma, length/step))/2e-4, 0, 0.05)
}

func pooledPanel(data likelihood.Gaussian, pool priors.Prior) model.Model {
	data.Noise = latent.Fixed(0.3)
	sigma := &latent.Param{Separate: true, Prior: priors.LogNormal{SDLog: 1}, Pool: pool}
	return model.New(data, model.Constant(), model.Term{Name: "signal", By: "g", Field: latent.Matern{Sigma: sigma, Kappa: latent.Fixed(1), Nu: latent.Fixed(1.5)}})
}

func TestPriorDrawsFollowThePriors(t *testing.T) {
	const count = 3000
	at := likelihood.View{Times: []float64{0, 0}, Groups: map[string][]string{"g": {"a", "b"}}}
	m := pooledPanel(likelihood.Gaussian{At: at}, priors.HalfNormal{Scale: 0.5})
	m.Terms = m.Terms[1:]
	draws := must(m.SimulatePrior(t.Context(), model.SimulateOptions{Draws: count}))(t)
	var a, b, standard []float64
	for k, p := range draws.Params {
		values := map[string]float64{}
		for j, name := range draws.Names {
			values[name] = p[j]
		}
		a, b = append(a, math.Log(values["sigma[a]"])), append(b, math.Log(values["sigma[b]"]))
		standard = append(standard, draws.Data[k][0]/math.Hypot(values["sigma[a]"], 0.3))
	}
	within := 4.5 * math.Sqrt(2.0/count)
	near(t, "the variance of log σ", stat.Variance(a, nil), 1.25, 1.25*within)
	near(t, "the covariance within a pool", stat.Covariance(a, b, nil), 1, 1.25*within)
	near(t, "the variance of standardised data", stat.Variance(standard, nil), 1, within)
}

func TestPoolingShrinksGroupsTogether(t *testing.T) {
	data := panel(t, 3, 10)
	spread := func(r *model.Result) float64 { return r.Value("sigma[2]") / r.Value("sigma[0]") }
	quick := model.IntegrateOptions{Composite: true, MaxEvaluations: 3000}
	apart := must(pooledPanel(data, nil).Integrate(t.Context(), quick))(t)
	m := pooledPanel(data, priors.HalfNormal{Scale: 0.3})
	pooled := must(m.Integrate(t.Context(), quick))(t)
	if !(1 < spread(pooled) && spread(pooled) < 0.8*spread(apart)) {
		t.Errorf("the groups differ by %v when pooled, and %v when not", spread(pooled), spread(apart))
	}
	sampled := must(m.Sample(t.Context(), model.SampleOptions{Chains: 2, Warmup: 150, Draws: 400}))(t)
	for _, name := range []string{"sigma[0]", "sigma[2]", "sigma.centre", "sigma.spread"} {
		e := estimate(t, sampled, name)
		near(t, name, pooled.Value(name), e.Value, 4.5*e.MeanError+0.1*e.SD)
	}
}

func TestExactDataGetAStatedFloorUnderTheNoise(t *testing.T) {
	long(t)
	var times, values []float64
	for i := range 40 {
		times, values = append(times, float64(i)/5), append(values, math.Sin(float64(i)/5))
	}
	r := must(free(times, values, model.Constant()).Integrate(t.Context(), model.IntegrateOptions{MaxEvaluations: 3000}))(t)
	if !strings.Contains(r.String(), "The data look exact") || !(r.Value("noise") < 1e-3) {
		t.Error(r)
	}
	near(t, "a prediction", must(r.Predict(t.Context(), likelihood.Times([]float64{3.1}), model.PredictOptions{}))(t).Mean[0], math.Sin(3.1), 1e-3)
}

func TestATruncatedPCRangeIsOnTheRange(t *testing.T) {
	mode := func(on latent.Distance) float64 {
		kappa := &latent.Param{Prior: priors.Truncate(priors.PCRange{Below: 2, Probability: 0.3}, 0.5, 50), PriorOn: on}
		return must(model.New(wave(), model.Field("f", latent.Matern{Kappa: kappa, Nu: latent.Fixed(1.5)})).Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t).Value("range")
	}
	near(t, "the range by default", mode(latent.OnKappa), mode(latent.OnRange), 0)
}
