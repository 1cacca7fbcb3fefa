package model_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/covariance"
	"github.com/matern/matern/latent/kl"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
	"github.com/matern/matern/mcmc"
	"github.com/matern/matern/model"
	"github.com/matern/matern/priors"
)

// wave is a short series with one value missing.
func wave() likelihood.Gaussian {
	g := likelihood.Gaussian{At: likelihood.View{Covariates: map[string][]float64{}, Groups: map[string][]string{}}}
	for i := range 24 {
		t := math.Round(40*float64(i)+15*math.Sin(float64(i))) / 100
		g.At.Times, g.Values = append(g.At.Times, t), append(g.Values, math.Round(100*math.Sin(t)+30*math.Sin(float64(i*i)))/100)
		g.At.Covariates["x"] = append(g.At.Covariates["x"], float64(i*i%5))
		g.At.Groups["site"] = append(g.At.Groups["site"], []string{"Zürich", "Åre"}[i%2])
	}
	g.Values[5] = math.NaN()
	return g
}

var waveTargets = likelihood.View{
	Times: []float64{0.5, 4.25, 9.5}, Covariates: map[string][]float64{"x": {0, 1, 2}},
	Groups: map[string][]string{"site": {"Åre", "Zürich", "Åre"}},
}

type fitKind struct {
	at   likelihood.View
	make func(t *testing.T) *model.Result
}

func bayesianWave() model.Model {
	data := wave()
	data.Noise = latent.Fixed(0.2)
	return model.New(data, model.Constant(), model.Field("f", latent.Matern{
		Sigma: latent.WithPrior(priors.Truncate(priors.Normal{Mean: 1, SD: 1}, 0.1, math.Inf(1))), Nu: latent.Fixed(1.5),
		Kappa: &latent.Param{Prior: priors.LogNormal{MeanLog: 1, SDLog: 0.5}, PriorOn: latent.OnRange},
	}))
}

func sampledWave(method model.Method) fitKind {
	return fitKind{waveTargets, func(t *testing.T) *model.Result {
		return must(bayesianWave().Sample(t.Context(), model.SampleOptions{Method: method, Chains: 2, Warmup: 40, Draws: 12, Seed: 1<<63 + 1}))(t)
	}}
}

func starting(value float64) *latent.Param { return &latent.Param{Value: value} }

// fitKinds holds every method, field, basis, operator and key of the format between them.
var fitKinds = map[string]fitKind{
	"ml": {waveTargets, func(t *testing.T) *model.Result {
		m := model.New(wave(), model.Linear(), model.Field("f", latent.Matern{Nu: latent.Between(0.3, 1.2)}))
		r := must(m.Fit(t.Context(), model.FitOptions{Level: 0.9}))(t)
		r.Source = model.Source{
			File: "wave.csv", Description: "a wave", Time: "day", Value: "height", SD: "error", Group: "site", Covariates: []string{"x"}, Axis: "02.01.2006",
		}
		return r
	}},
	"reml": {waveTargets, func(t *testing.T) *model.Result {
		m := model.New(wave(), model.Constant(), model.Covariate("x"), model.Cycle(6.25, 1), model.GroupEffect("site", nil))
		return must(m.Fit(t.Context(), model.FitOptions{Method: model.REML}))(t)
	}},
	"mode": {waveTargets, func(t *testing.T) *model.Result {
		data := wave()
		data.Noise, data.By = &latent.Param{Separate: true, Pool: priors.HalfNormal{Scale: 0.5}}, "site"
		return must(model.New(data, model.Cycle(6.25, 1)).Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t)
	}},
	"inla": {waveTargets, func(t *testing.T) *model.Result {
		return must(bayesianWave().Integrate(t.Context(), model.IntegrateOptions{}))(t)
	}},
	"nuts": sampledWave(model.NUTS),
	"hmc":  sampledWave(model.HMC),
	"terms": {waveTargets, func(t *testing.T) *model.Result {
		sigma, kappa := &latent.Param{Name: "size", Value: 0.5}, &latent.Param{Value: 1, Prior: priors.Gamma{Shape: 2, Rate: 1}, PriorOn: latent.OnLengthScale}
		values, slopes, means := wave(), wave(), wave()
		values.Noise, slopes.Noise, means.Noise = starting(0.3), starting(2), starting(0.6)
		slopes.Name, slopes.At.Derivative, slopes.At.Terms, slopes.SD = "slopes", 1, []string{"smooth"}, slopes.At.Covariates["x"]
		for _, time := range means.At.Times {
			means.At.Until = append(means.At.Until, time+0.25)
		}
		means.Values, means.At.Operator = []float64{0.5, -0.5}, must(linear.NewSparse(2, 24, []linear.Entry{{Col: 1, Value: 1}, {Row: 1, Col: 9, Value: 2}}))(t)
		m := model.Model{Data: []likelihood.Likelihood{values, slopes, means}, Tolerance: 1e-3, Solver: model.SolverBand, Terms: []model.Term{
			model.Field("smooth", latent.Matern{Sigma: sigma, Kappa: kappa, Nu: latent.Fixed(1.8), Uniform: 3}),
			model.Field("season", latent.Season{Sigma: sigma, Kappa: kappa, Nu: latent.Fixed(0.5), Period: latent.Fixed(6)}),
			{Name: "periodic", Field: latent.Periodic{Sigma: sigma, Period: starting(2), Harmonics: 2}, Covariate: "x"},
			model.Field("walk", latent.RandomWalk{Order: 2, Sigma: starting(0.1)}),
			{Name: "shift", Basis: model.Polynomial{}, By: "site", SumToZero: true, Prior: priors.Normal{SD: 2}},
		}}
		return must(m.LogLik(t.Context(), model.FitOptions{}))(t)
	}},
	"fields": {likelihood.View{Axes: [][]float64{{1, 3}, {0, 2}}}, func(t *testing.T) *model.Result {
		grid := lattice.Grid{Shape: []int{4, 3}, Spacing: []float64{1, 2}, Origin: []float64{1, 0}, Scale: []float64{1, 1.5}, Padding: []int{1, 2}}
		reflected, wrapped, nodes := grid, grid, must(grid.Sites())(t).Axes
		reflected.Boundary, reflected.Interpolation, wrapped.Boundary = lattice.Neumann, lattice.Shannon, lattice.Periodic
		box := kl.Box{Lower: []float64{0, 0}, Upper: []float64{4, 4}, Cells: []int{4, 4}}
		onBox := must(kl.Exponential(covariance.Exponential{Sigma: 1, Lengths: []float64{2}}, box, kl.Truncation{Terms: 4}))(t)
		onPoints := must(kl.Decompose(t.Context(), covariance.Matern{Sigma: 1, Kappa: 1, Nu: 1}, kl.Points{Axes: nodes}, kl.Truncation{Terms: 3}))(t)
		sigma, kappa, nu := starting(0.5), starting(0.8), starting(1.3)
		blur := mat.NewDense(6, 12, nil)
		blur.Apply(func(i, j int, _ float64) float64 { return 1 / float64(1+(2*i-j)*(2*i-j)) }, blur)
		m := model.New(likelihood.Gaussian{At: likelihood.View{Axes: nodes, Operator: linear.Dense(blur)}, Values: wave().Values[:6], Noise: starting(0.1)},
			model.Field("spectral", &lattice.Spectral{Grid: reflected, Sigma: sigma, Kappa: kappa, Nu: nu}),
			model.Field("spde", lattice.SPDE{Grid: wrapped, Sigma: sigma, Kappa: kappa}),
			model.Field("taylor", lattice.Taylor{Grid: grid, Sigma: sigma, Kappa: kappa, Nu: nu, Order: 2}),
			model.Field("box", kl.Matern{Basis: must(onBox.Truncate(kl.Truncation{Terms: 3}))(t), Sigma: sigma, Kappa: kappa, Nu: nu}),
			model.Field("points", kl.Matern{Basis: onPoints, Sigma: sigma, Kappa: kappa, Nu: nu}))
		m.Iteration = model.IterationOptions{Above: 100, Probes: 8, Draws: 32, MaxSteps: 500}
		return must(m.LogLik(t.Context(), model.FitOptions{}))(t)
	}},
	"own": {waveTargets, func(t *testing.T) *model.Result {
		data, sigma := wave(), &latent.Param{Prior: ownPrior{priors.Exponential{Rate: 2}}, Upper: 3}
		data.At.Operator, data.Noise = ownOperator(24), latent.Fixed(0.2)
		field := ownField{latent.Matern{Sigma: sigma, Kappa: latent.Fixed(1), Nu: latent.Fixed(0.5)}}
		return must(model.New(data, model.Field("f", field), model.GroupEffect("site", sigma)).Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t)
	}},

	// The rest came with version 2.
	"cycles": {waveTargets, func(t *testing.T) *model.Result {
		data, sigma := wave(), starting(0.5)
		data.Noise = starting(0.2)
		return must(model.New(data, model.Linear(),
			model.Field("walk", latent.RandomWalk{Order: 2, Sigma: starting(0.1)}),
			model.Field("season", latent.Season{Sigma: sigma, Kappa: &latent.Param{Value: 20, Lower: 5, On: latent.OnRange}, Nu: latent.Fixed(1.5), Period: latent.Fixed(6), Harmonics: 2}),
			model.Field("ringing", latent.Oscillator{Sigma: sigma, Period: starting(2), Quality: starting(3)}),
		).LogLik(t.Context(), model.FitOptions{Method: model.REML}))(t)
	}},
	"rivals": {likelihood.Times([]float64{3.5, 40}), func(t *testing.T) *model.Result {
		var times, values []float64 // nearly even times, at which periods of 3 and 1.5 look alike
		for i := range 30 {
			time := float64(i) + math.Round(2*math.Sin(float64(i*i*i)))/100
			times, values = append(times, time), append(values, math.Round(100*math.Sin(2*math.Pi*time/3)+40*math.Sin(float64(i*i))+6*time)/100)
		}
		cycle := latent.Periodic{Period: latent.Between(1.2, 4), Harmonics: 1}
		return must(model.New(likelihood.Gaussian{At: likelihood.Times(times), Values: values}, model.Constant(), model.Field("cycle", cycle)).Fit(t.Context(), model.FitOptions{}))(t)
	}},
	"checks": {likelihood.Times([]float64{3.5, 70}), func(t *testing.T) *model.Result {
		var times, values []float64
		for i := range 60 {
			times, values = append(times, float64(i)), append(values, math.Round(100*math.Sin(2*math.Pi*float64(i)/12)+20*math.Sin(float64(i*i)))/100)
		}
		r := must(model.New(likelihood.Gaussian{At: likelihood.Times(times), Values: values}, model.Constant()).Fit(t.Context(), model.FitOptions{}))(t)
		r.Source.Log = true
		return r
	}},
	"appended": {waveTargets, func(t *testing.T) *model.Result {
		r := must(bayesianWave().Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t)
		return must(r.Append(t.Context(), likelihood.Gaussian{At: likelihood.Times([]float64{9.4, 9.75}), Values: []float64{0.1, -0.4}}))(t)
	}},
	"counts": {waveTargets, func(t *testing.T) *model.Result {
		data := likelihood.Poisson{At: wave().At, Values: waveCounts(), Exposure: waveSizes()}
		r := must(model.New(data, model.Constant(), model.Field("f", latent.Matern{Nu: latent.Fixed(1.5)})).Fit(t.Context(), model.FitOptions{}))(t)
		r.Source = model.Source{Exposure: "days", Trials: "trials", Censored: "flag"}
		return r
	}},
	"families": {waveTargets, func(t *testing.T) *model.Result {
		at, values, sizes, sides := wave().At, wave().Values, waveSizes(), make([]likelihood.Side, 24)
		sides[1], sides[2] = likelihood.Below, likelihood.Above
		own := must(ownHooks.Family(model.Recipe{}, []*latent.Param{starting(4)}))(t)
		return must(model.Model{Approximation: model.Laplace, Data: []likelihood.Likelihood{
			likelihood.NegativeBinomial{At: at, Values: waveCounts(), Exposure: sizes, Shape: starting(5)},
			likelihood.Binomial{At: at, Values: at.Covariates["x"], Trials: sizes},
			likelihood.Gamma{At: at, Values: sizes, Shape: starting(2)},
			likelihood.Student{At: at, Values: values, Noise: starting(1), DF: starting(6)},
			likelihood.Volatility{At: at, Values: values},
			likelihood.Censored{At: at, Values: values, Sides: sides, Noise: starting(0.8)},
			likelihood.Custom{At: at, Values: sizes, Sizes: sizes, Family: own},
		}, Terms: []model.Term{model.Field("f", latent.Matern{Sigma: starting(1), Kappa: starting(1), Nu: starting(1.2)})}}.LogLik(t.Context(), model.FitOptions{}))(t)
	}},
	"neighbours": {likelihood.View{Axes: [][]float64{{1, 3}, {0.5, 2}}}, func(t *testing.T) *model.Result {
		data := scatteredWave(2)
		m := model.New(data, model.Constant(), model.Field("f", latent.Matern{Geometry: latent.Anisotropic2D, Nu: latent.Fixed(1.5)}))
		m.Solver, m.Neighbours = model.SolverNeighbours, 8
		r := must(m.Fit(t.Context(), model.FitOptions{}))(t)
		r.Source.Coords = []string{"east", "north"}
		return r
	}},
	"doubled": {likelihood.View{Axes: [][]float64{{0.1, 0.3}, {0.5, 0.2}}}, func(t *testing.T) *model.Result {
		data := surveyed(t, sitesOf(siteLayouts["even"], 1, 400), fixedMatern(1, 4, 4), 0.001, 1)
		return must(solvedBy(model.SolverNeighbours, data, latent.Matern{}).Fit(t.Context(), model.FitOptions{}))(t)
	}},
	"diverged": {waveTargets, func(t *testing.T) *model.Result {
		r := must(bayesianWave().Sample(t.Context(), model.SampleOptions{Chains: 1, Warmup: 40, Draws: 12}))(t)
		// Marginals would be most of the file, and so short a run seldom diverges.
		r.Posterior.Marginals, r.Posterior.MCMC.Options.PathLength = nil, 2
		r.Posterior.MCMC.Chains[0].Divergences = []mcmc.Divergence{{Draw: 3, Cause: mcmc.ErrEnergy}}
		return r
	}},
	"geometries": {likelihood.View{Axes: [][]float64{{1, 3}, {0.5, 2}, {1, 4}}}, func(t *testing.T) *model.Result {
		data, sigma, nu := scatteredWave(3), starting(0.5), starting(0.8)
		data.Noise = starting(0.2)
		return must(model.New(data,
			model.Field("globe", latent.Matern{Geometry: latent.LonLat, Time: true, Sigma: sigma, Nu: nu, Kappa: starting(0.01), KappaTime: starting(0.5)}),
			model.Field("volume", latent.Matern{Geometry: latent.Anisotropic3D, Sigma: sigma, Nu: nu, Kappa: starting(1), Kappa2: starting(2), Kappa3: starting(0.3)}),
		).LogLik(t.Context(), model.FitOptions{}))(t)
	}},
	"image": {likelihood.View{Axes: [][]float64{{1, 3}, {0, 2}, {1, 0.5}}}, func(t *testing.T) *model.Result {
		grid := lattice.Grid{Shape: []int{4, 6, 2}}
		blur := must(linear.NewConvolution(grid.Shape, must(linear.GaussianKernel(0.4, 0.4, 0.2))(t), linear.Reflect))(t)
		camera := must(linear.Compose(must(linear.BlockAverage(grid.Shape, []int{1, 1, 2}))(t), blur))(t)
		data := likelihood.Gaussian{At: likelihood.View{Axes: must(grid.Sites())(t).Axes, Operator: camera}, Values: wave().Values, Noise: starting(0.2)}
		field := lattice.Spectral{Grid: grid, Sigma: starting(1), Kappa: starting(1.5), Nu: starting(1.3)}
		return must(model.New(data, model.Field("scene", field)).LogLik(t.Context(), model.FitOptions{}))(t)
	}},
}

func waveCounts() []float64 {
	return numeric.Map(wave().Values, func(y float64) float64 { return math.Round(5 * math.Exp(y)) })
}

func waveSizes() []float64 {
	return numeric.Map(wave().At.Covariates["x"], func(x float64) float64 { return 4 + x })
}

// scatteredWave is a wave across sites that fill a cube with a side of 5.
func scatteredWave(axes int) likelihood.Gaussian {
	g := likelihood.Gaussian{At: likelihood.View{Axes: make([][]float64, axes)}}
	for i := range 60 {
		for a, root := range []float64{math.Sqrt2, math.Sqrt(3), math.Sqrt(7)}[:axes] {
			g.At.Axes[a] = append(g.At.Axes[a], math.Round(500*math.Mod(float64(i)*root, 1))/100)
		}
		g.Values = append(g.Values, math.Round(100*math.Sin(g.At.Axes[0][i]+g.At.Axes[1][i]/2)+20*math.Sin(float64(i*i)))/100)
	}
	return g
}
