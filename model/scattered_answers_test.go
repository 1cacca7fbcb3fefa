package model_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

func scaled(axis []float64, factor, shift float64) (out []float64) {
	for _, x := range axis {
		out = append(out, x*factor+shift)
	}
	return out
}

func checkCovers(t *testing.T, r *model.Result, truth map[string]float64) {
	t.Helper()
	for name, want := range truth {
		if e := estimate(t, r, name); !(math.Abs(e.Value-want) < 3.5*e.SD && e.SD < 0.5*math.Abs(want)) {
			t.Errorf("%s is %v ± %v, and was drawn at %v", name, e.Value, e.SD, want)
		}
	}
}

func TestLongitudeHasNoSeam(t *testing.T) {
	axes := sitesOf(siteLayouts["random"], 2, 300)
	field := fixedMatern(1, 1e-3, 1)
	field.Geometry = latent.LonLat
	// The sites lie about the date line, and up to the pole.
	data := surveyed(t, [][]float64{scaled(axes[0], 200, 80), scaled(axes[1], 40, 50)}, field, 0.1, 2)
	fit := must(solvedBy(model.SolverNeighbours, data, latent.Matern{Geometry: latent.LonLat}).Fit(t.Context(), model.FitOptions{}))(t)
	checkCovers(t, fit, map[string]float64{"range": math.Sqrt(8) * 1000, "nu": 1})
	p := must(fit.Predict(t.Context(), likelihood.View{Axes: [][]float64{{180, -180, 0, 123, 200, -160}, {60, 60, 90, 90, 70, 70}}}, model.PredictOptions{}))(t)
	for i := 0; i < 6; i += 2 {
		near(t, "one place under two names", p.Mean[i+1], p.Mean[i], 1e-9)
	}
	for i, east := range data.At.Axes[0] {
		data.At.Axes[0][i] = math.Remainder(east, 360)
	}
	again := must(solvedBy(model.SolverNeighbours, data, latent.Matern{Geometry: latent.LonLat}).Fit(t.Context(), model.FitOptions{}))(t)
	near(t, "the log-likelihood, from −180 to 180", again.LogLik, fit.LogLik, 1e-3)
}

func TestAnisotropyIsLearnt(t *testing.T) {
	field := fixedMatern(1, 3, 1)
	field.Geometry, field.Kappa2, field.Angle = latent.Anisotropic2D, latent.Fixed(20), latent.Fixed(-1.1)
	data := surveyed(t, sitesOf(siteLayouts["random"], 3, 280), field, 0.1, 3)
	free := latent.Matern{Geometry: latent.Anisotropic2D, Nu: latent.Fixed(1)}
	exact := must(solvedBy(model.SolverAuto, data, free).Fit(t.Context(), model.FitOptions{}))(t)
	fit := must(solvedBy(model.SolverNeighbours, data, free).Fit(t.Context(), model.FitOptions{}))(t)
	posterior := must(solvedBy(model.SolverAuto, data, free).Fit(t.Context(), model.FitOptions{Method: model.Mode}))(t)
	for _, r := range []*model.Result{exact, fit, posterior} {
		checkCovers(t, r, map[string]float64{"angle": -1.1, "range2": math.Sqrt(8) / 20})
		if len(r.Rivals) > 0 {
			t.Errorf("the same field under another angle is taken for a rival: %v", r.Rivals)
		}
	}
	near(t, "the angle by neighbours", fit.Value("angle"), exact.Value("angle"), 0.005)
	checkRoundTrip(t, fit, likelihood.View{Axes: sitesOf(siteLayouts["random"], 4, 5)}, model.LoadOptions{})
}

// The units of time and of space must not matter, to the starts or to the neighbours.
func TestSpaceWithTime(t *testing.T) {
	place, when := sitesOf(siteLayouts["random"], 5, 350), sitesOf(siteLayouts["random"], 6, 350)[0]
	field := fixedMatern(1, 4, 0.5)
	field.Time, field.KappaTime = true, latent.Fixed(1)
	data := surveyed(t, append(place, when), field, 0.1, 5)
	free := latent.Matern{Time: true, Nu: latent.Fixed(0.5)}
	exact := must(solvedBy(model.SolverAuto, data, free).Fit(t.Context(), model.FitOptions{}))(t)
	data.At.Axes[2] = scaled(when, 3e7, 1.7e9)
	fit := must(solvedBy(model.SolverNeighbours, data, free).Fit(t.Context(), model.FitOptions{}))(t)
	for name, unit := range map[string]float64{"range": 1, "range_time": 3e7} {
		near(t, name, fit.Value(name)/unit, exact.Value(name), 0.3*estimate(t, exact, name).SD)
	}
	checkRoundTrip(t, fit, likelihood.View{Axes: [][]float64{{0.5}, {0.5}, {1.71e9}}}, model.LoadOptions{})
}

func TestEveryAnswerByNeighbours(t *testing.T) {
	const n = 260
	field := fixedMatern(1, 8, 1)
	data := surveyed(t, sitesOf(siteLayouts["random"], 7, n), field, 0.2, 7)
	data.At.Groups = map[string][]string{}
	for i := range n {
		data.At.Groups["crew"], data.SD = append(data.At.Groups["crew"], fmt.Sprint(i%4)), append(data.SD, 0.05*float64(i%3))
		data.Values[i] += float64(i%4) / 2
	}
	data.Noise = latent.Fixed(0.2)
	at := likelihood.View{Axes: [][]float64{{0.5, 0.52, 1.4}, {0.5, 0.5, 0.2}}, Groups: map[string][]string{"crew": {"1", "1", "new"}}}
	var fits [2]*model.Result
	var predictions [2]*model.Prediction
	var others [2]*model.LeaveOneOut
	for k, solver := range []model.Solver{model.SolverDense, model.SolverNeighbours} {
		fits[k] = must(solvedBy(solver, data, field, model.GroupEffect("crew", latent.Fixed(0.7))).LogLik(t.Context(), model.FitOptions{}))(t)
		predictions[k], others[k] = must(fits[k].Predict(t.Context(), at, model.PredictOptions{}))(t), must(fits[k].LeaveOneOut(t.Context()))(t)
	}
	near(t, "the reported error", fits[1].LogLikError, math.Abs(fits[1].LogLik-fits[0].LogLik), 1e-8)
	for i, sd := range others[0].SD {
		near(t, "a mean given the others", others[1].Mean[i], others[0].Mean[i], 0.1*sd)
		near(t, "its standard deviation", others[1].SD[i], sd, 0.02*sd)
	}
	const count = 1000
	draws := must(fits[1].Draw(t.Context(), at, model.DrawOptions{Draws: count, Seed: 1}))(t)
	for i, sd := range predictions[0].Signal.SD {
		near(t, "a mean", predictions[1].Mean[i], predictions[0].Mean[i], 0.05*sd)
		near(t, "a standard deviation", predictions[1].Signal.SD[i], sd, 0.02*sd)
		var column []float64
		for _, draw := range draws {
			column = append(column, draw[i])
		}
		mean, spread := stat.MeanStdDev(column, nil)
		near(t, "the draws' mean", mean, predictions[0].Mean[i], 4*sd/math.Sqrt(count))
		near(t, "the draws' spread", spread, sd, 4*sd/math.Sqrt(2*count))
	}
}

func TestPosteriorByNeighbours(t *testing.T) {
	data := surveyed(t, sitesOf(siteLayouts["random"], 8, 130), fixedMatern(1, 8, 0.5), 0.2, 8)
	data.Noise = latent.Fixed(0.2)
	m := solvedBy(model.SolverNeighbours, data, latent.Matern{Nu: latent.Fixed(0.5)})
	exact := must(solvedBy(model.SolverDense, data, m.Terms[1].Field).Integrate(t.Context(), model.IntegrateOptions{}))(t)
	want := estimate(t, exact, "kappa")
	integrated := must(m.Integrate(t.Context(), model.IntegrateOptions{}))(t)
	near(t, "κ by INLA", integrated.Value("kappa"), want.Value, 0.05*want.SD)
	sampled := must(m.Sample(t.Context(), model.SampleOptions{Chains: 2, Warmup: 100, Draws: 100, Seed: 1}))(t)
	near(t, "κ by sampling", sampled.Value("kappa"), want.Value, 4*estimate(t, sampled, "kappa").MeanError)
	for _, r := range []*model.Result{integrated, sampled} {
		if r.Neighbours != 30 || !(r.Shift < 0.2) || !(r.LogLikError > 0) {
			t.Errorf("%v: %d neighbours, the shift %v and the error %v", r.Method, r.Neighbours, r.Shift, r.LogLikError)
		}
	}
}

// Too few neighbours must be told of, by about the distance that the estimates are from the exact ones.
func TestTooFewNeighboursAreWarnedOf(t *testing.T) {
	data := surveyed(t, sitesOf(siteLayouts["random"], 9, 500), fixedMatern(1, 12, 2), 0.05, 9)
	m := solvedBy(model.SolverAuto, data, latent.Matern{})
	exact := must(m.Fit(t.Context(), model.FitOptions{}))(t)
	m.Neighbours = 1
	fit := must(m.Fit(t.Context(), model.FitOptions{}))(t)
	var moves []float64
	for _, e := range fit.Params {
		moves = append(moves, math.Abs(math.Log(e.Value/exact.Value(e.Name)))*e.Value/e.SD)
	}
	if most := slices.Max(moves); fit.Neighbours != 1 || !warns(fit, "estimates move by up to") || !(fit.Shift > most/2) {
		t.Errorf("the estimates move by %v, and the shift is %v: %v", moves, fit.Shift, fit.Warnings)
	}
}

// Past the exact solver's reach a draw goes by neighbours, and must still have the Matérn's density.
func TestDrawByNeighbours(t *testing.T) {
	const n = 2500
	field := fixedMatern(1, 15, 1.2)
	data := surveyed(t, sitesOf(siteLayouts["random"], 10, n), field, 0, 10)
	data.Noise = latent.Fixed(0)
	r := must(solvedBy(model.SolverDense, data, field).LogLik(t.Context(), model.FitOptions{Gradient: model.GradientByNone}))(t)
	near(t, "the innovations' variance", stat.Variance(must(r.Residuals(t.Context()))(t), nil), 1, 4*math.Sqrt(2.0/n))
}

// Replicates are solved apart, but their exact factors would all be held at once.
func TestManyReplicatesGoByNeighbours(t *testing.T) {
	const sites = 1000
	for replicates, want := range map[int]model.Solver{1: model.SolverDense, 17: model.SolverNeighbours} {
		axes := sitesOf(siteLayouts["random"], 11, sites*replicates)
		data := likelihood.Gaussian{At: likelihood.View{Axes: axes, Groups: map[string][]string{}}, Values: axes[0], Noise: latent.Fixed(0.1)}
		for i := range axes[0] {
			data.At.Groups["year"] = append(data.At.Groups["year"], fmt.Sprint(i/sites))
		}
		m := solvedBy(model.SolverAuto, data, fixedMatern(1, 8, 0.5))
		m.Terms[1].By = "year"
		r := must(m.LogLik(t.Context(), model.FitOptions{Gradient: model.GradientByNone}))(t)
		if r.Solver != want {
			t.Errorf("%d replicates took the solver %v", replicates, r.Solver)
		}
		unseen := likelihood.View{Axes: axes, Groups: map[string][]string{"year": slices.Repeat([]string{"new"}, len(axes[0]))}, Terms: []string{"f"}}
		near(t, "the field in a new year", must(r.Predict(t.Context(), unseen, model.PredictOptions{}))(t).Signal.SD[sites-1], 1, 1e-12)
	}
}

func TestAnAnglesBoundOfZeroCounts(t *testing.T) {
	for _, sign := range []float64{-1, 1} {
		field := fixedMatern(1, 3, 1)
		field.Geometry, field.Kappa2, field.Angle = latent.Anisotropic2D, latent.Fixed(20), latent.Fixed(-0.2*sign)
		data := surveyed(t, sitesOf(siteLayouts["random"], 3, 100), field, 0.1, 3)
		field.Angle = latent.Between(min(0, 0.5*sign), max(0, 0.5*sign))
		near(t, "the angle", must(solvedBy(model.SolverAuto, data, field).Fit(t.Context(), model.FitOptions{}))(t).Value("angle"), 0, 1e-9)
	}
}
