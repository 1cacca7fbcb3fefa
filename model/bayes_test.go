package model_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/priors"
	"github.com/matern/matern/series"
)

func long(t *testing.T) {
	t.Helper()
	if os.Getenv("MATERN_LONG") == "" {
		t.Skip("set MATERN_LONG=1")
	}
}

// infer runs a Bayesian method with its defaults.
func infer(t *testing.T, m model.Model, method model.Method) *model.Result {
	t.Helper()
	if method == model.INLA {
		return must(m.Integrate(t.Context(), model.IntegrateOptions{}))(t)
	}
	return must(m.Sample(t.Context(), model.SampleOptions{Method: method}))(t)
}

func estimate(t testing.TB, r *model.Result, name string) model.Estimate {
	t.Helper()
	e, ok := r.Estimate(name)
	if !ok {
		t.Fatalf("there is no %s in\n%v", name, r)
	}
	return e
}

func TestReferencePosterior(t *testing.T) {
	var references []struct {
		File      string
		Priors    map[string]string
		Posterior map[string]struct{ Mean, SD float64 }
	}
	if err := json.Unmarshal(must(os.ReadFile("../testdata/reference/posterior.json"))(t), &references); err != nil {
		t.Fatal(err)
	}
	for _, c := range references {
		param := func(name string) *latent.Param { return latent.WithPrior(must(priors.Parse(c.Priors[name]))(t)) }
		times, values := referenceCase{File: c.File}.read(t)
		m := model.New(likelihood.Gaussian{At: likelihood.Times(times), Values: values, Noise: param("noise")},
			model.Field("signal", latent.Matern{Sigma: param("sigma"), Kappa: param("kappa"), Nu: param("nu")}))
		for _, method := range []model.Method{model.INLA, model.NUTS, model.HMC} {
			t.Run(method.String(), func(t *testing.T) {
				if method != model.INLA {
					long(t)
				}
				r := infer(t, m, method)
				for name, want := range c.Posterior {
					e := estimate(t, r, name)
					near(t, "the mean of "+name, e.Value, want.Mean, 0.1*want.SD)
					near(t, "the sd of "+name, e.SD, want.SD, 0.15*want.SD)
					t.Logf("%-5s mean %+.3f sd, sd %+.1f%%", name, (e.Value-want.Mean)/want.SD, 100*(e.SD/want.SD-1))
				}
				if !r.Converged || r.Warnings != nil || !(r.Posterior.ApproximationError < 0.01) {
					t.Errorf("the approximation's error is %g in\n%v", r.Posterior.ApproximationError, r)
				}
			})
		}
	}
}

func TestRealSeriesSampleWell(t *testing.T) {
	long(t)
	for _, name := range []string{"nile", "sunspots", "elnino", "co2"} {
		t.Run(name, func(t *testing.T) {
			s := must(series.ReadFile(t.Context(), "../testdata/"+name+".csv", series.Options{}))(t)
			m := free(s.Times, s.Values, model.Constant())
			r, grid := infer(t, m, model.NUTS), infer(t, m, model.INLA)
			rHat, ess := 0.0, math.Inf(1)
			for _, e := range slices.Concat(r.Params, r.Distances, r.Coefficients) {
				rHat, ess = max(rHat, e.RHat), min(ess, e.ESSBulk)
				near(t, "INLA's "+e.Name, grid.Value(e.Name), e.Value, 4.5*e.MeanError+0.01*e.SD)
			}
			divergences := r.Posterior.MCMC.Divergences()
			t.Logf("R-hat %.4f, bulk ESS %.0f, %d divergences, error %.2g; %d evaluations, and %d for INLA",
				rHat, ess, divergences, r.Posterior.ApproximationError, r.Evaluations, grid.Evaluations)
			if !(rHat < 1.01) || divergences > 4 || !r.Converged || !grid.Converged {
				t.Errorf("%v\n%v", r, grid)
			}
		})
	}
}

// The design's correction has very long tails, which reach values that round onto ν's bounds.
func TestCompositeIntervalsAgreeWithTheGrid(t *testing.T) {
	years, flows := readSeries("nile.csv")
	m := free(years, flows, model.Constant())
	grid, design := infer(t, m, model.INLA), must(m.Integrate(t.Context(), model.IntegrateOptions{Composite: true, MaxEvaluations: 6000}))(t)
	for _, e := range slices.Concat(design.Params, design.Distances) {
		exact, _ := grid.Marginal(e.Name)
		near(t, "the mass below the interval of "+e.Name, exact.CDF(e.Lower), 0.025, 0.02)
		near(t, "the mass above it", 1-exact.CDF(e.Upper), 0.025, 0.02)
	}
}

// The oracle is a plain grid over log σ and log range, with dense algebra at each node.
func TestPosteriorAgreesWithADenseGrid(t *testing.T) {
	const n, nodes, nu, noise = 14, 45, 1.5, 0.3
	times, targets := uniformTimes(3, n, 10), []float64{4.2, 12}
	values := matern4{1, 1, nu, noise}.simulate(t, times, 3)
	onSigma, onRange, onMean := priors.Gamma{Shape: 4, Rate: 3}, priors.LogNormal{MeanLog: 1, SDLog: 0.6}, priors.Normal{SD: 2}

	var mass float64
	var moments [4][2]float64 // of σ, the range and the targets
	sigmas, ranges := floats.LogSpan(make([]float64, nodes), 0.05, 10), floats.LogSpan(make([]float64, nodes), 0.1, 60)
	cell := math.Log(sigmas[1]/sigmas[0]) * math.Log(ranges[1]/ranges[0])
	for _, sigma := range sigmas {
		for _, reach := range ranges {
			g := matern4{sigma, math.Sqrt(8*nu) / reach, nu, noise}.exact(times, targets)
			g.k.Apply(func(_, _ int, c float64) float64 { return c + onMean.SD*onMean.SD }, g.k)
			a, _ := onSigma.LogDensity(sigma)
			b, _ := onRange.LogDensity(reach)
			weight := math.Exp(g.logLik(span(0, n), values, false)+a+b) * sigma * reach * cell
			mean, covariance := g.condition(span(0, n), span(n, n+2), values)
			for j, m := range [][2]float64{{sigma, 0}, {reach, 0}, {mean[0], covariance.At(0, 0)}, {mean[1], covariance.At(1, 1)}} {
				moments[j][0], moments[j][1] = moments[j][0]+weight*m[0], moments[j][1]+weight*(m[0]*m[0]+m[1])
			}
			mass += weight
		}
	}

	mean := model.Constant()
	mean.Prior = onMean
	m := model.New(likelihood.Gaussian{At: likelihood.Times(times), Values: values, Noise: latent.Fixed(noise)}, mean,
		model.Field("signal", latent.Matern{Sigma: latent.WithPrior(onSigma), Kappa: &latent.Param{Prior: onRange, PriorOn: latent.OnRange}, Nu: latent.Fixed(nu)}))
	for method, tolerance := range map[model.Method]float64{model.INLA: 0.005, model.NUTS: 0.1, model.HMC: 0.1} {
		r := infer(t, m, method)
		p := must(r.Predict(t.Context(), likelihood.Times(targets), model.PredictOptions{}))(t)
		sigma, reach := estimate(t, r, "sigma"), estimate(t, r, "range")
		for j, got := range [][2]float64{{sigma.Value, sigma.SD}, {reach.Value, reach.SD}, {p.Mean[0], p.Signal.SD[0]}, {p.Mean[1], p.Signal.SD[1]}} {
			want := moments[j][0] / mass
			sd := math.Sqrt(moments[j][1]/mass - want*want)
			near(t, method.String()+" mean", got[0], want, tolerance*sd)
			near(t, method.String()+" sd", got[1], sd, tolerance*sd)
		}
		if method == model.INLA {
			near(t, "the log marginal likelihood", r.Posterior.LogMarginal, math.Log(mass), 1e-3)
			checkDrawsFillTheBand(t, r, likelihood.Times(targets), p)
		}
	}
}

// checkDrawsFillTheBand holds posterior predictive draws to the mixture's 95% band.
func checkDrawsFillTheBand(t *testing.T, r *model.Result, at likelihood.View, p *model.Prediction) {
	t.Helper()
	const count = 8000
	draws := must(r.Draw(t.Context(), at, model.DrawOptions{Draws: count, Observe: true}))(t)
	for i := range p.Mean {
		var below, above float64
		for _, draw := range draws {
			below, above = below+indicator(draw[i] < p.Observation.Lower[i])/count, above+indicator(draw[i] > p.Observation.Upper[i])/count
		}
		near(t, "the share below the band", below, 0.025, 4.5*math.Sqrt(0.025/count))
		near(t, "the share above the band", above, 0.025, 4.5*math.Sqrt(0.025/count))
	}
}

func TestPCRangeTakesTheDimensionOfItsField(t *testing.T) {
	grid := lattice.Grid{Shape: []int{4, 4}}
	at := likelihood.View{Axes: must(grid.Sites())(t).Axes}
	draw := func(dim int) (*model.PriorDraws, error) {
		kappa := latent.WithPrior(priors.PCRange{Below: 2, Probability: 0.3, Dim: dim})
		field := lattice.Spectral{Grid: grid, Sigma: latent.Fixed(1), Kappa: kappa, Nu: latent.Fixed(1)}
		m := model.New(likelihood.Gaussian{At: at, Noise: latent.Fixed(1)}, model.Field("f", field))
		return m.SimulatePrior(t.Context(), model.SimulateOptions{Draws: 3})
	}
	unstated, stated := must(draw(0))(t), must(draw(2))(t)
	if !reflect.DeepEqual(unstated.Params, stated.Params) {
		t.Errorf("with no dimension the prior gave %v, and with 2 it gave %v", unstated.Params, stated.Params)
	}
	if _, err := draw(1); !errors.Is(err, model.ErrModel) {
		t.Errorf("a prior for one dimension, in the plane, gave %v", err)
	}
}
