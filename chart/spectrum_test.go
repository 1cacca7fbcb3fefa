package chart

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// spacings returns times that are even, even with gaps and ties, random, and in bursts.
func spacings(n int) map[string][]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	all := map[string][]float64{}
	for i := range n {
		all["even"] = append(all["even"], 1000+0.5*float64(i))
		all["gappy"] = append(all["gappy"], float64(rng.IntN(2*n)))
		all["random"] = append(all["random"], float64(n)*rng.Float64())
		all["bursts"] = append(all["bursts"], float64(i/3*3)+1e-3*rng.Float64())
	}
	for _, times := range all {
		slices.Sort(times)
	}
	return all
}

func TestDensitiesTransformToCovariances(t *testing.T) {
	for name, field := range map[string]stationary{
		"Matérn": quasiPeriodic([]float64{2, 0.7, 1.8}, 0),
		"season": quasiPeriodic([]float64{2, 0.7, 1.8}, 3),
		"blocks": fromBlocks([]latent.Block{{Rate: 0.5, Frequency: 2, Weights: []float64{1, 1}}, {Rate: 2, Weights: []float64{3, 3, 2}}}),
	} {
		f := floats.Span(make([]float64, 8001), 0, 40)
		for _, lag := range []float64{0, 0.8} {
			y := make([]float64, len(f))
			for i := range f {
				y[i] = field.density(f[i]) * math.Cos(2*math.Pi*f[i]*lag)
			}
			if got, want := integrate.Trapezoidal(f, y), field.covariance(lag); !(math.Abs(got-want) < 1e-4) {
				t.Errorf("%s at lag %v: the density gives %v, and the covariance is %v", name, lag, got, want)
			}
		}
	}
}

// Data drawn from the model itself must scatter about the line, and mostly within the band.
func TestSpectrumFollowsSimulatedData(t *testing.T) {
	const n = 600
	count := 12
	if os.Getenv("MATERN_LONG") != "" {
		count = 200
	}
	views := map[string]likelihood.View{"groups": {Groups: map[string][]string{}}}
	for name, times := range spacings(n) {
		views[name] = likelihood.Times(times)
	}
	grouped := views["groups"]
	for i := range n {
		grouped.Times, grouped.Groups["site"] = append(grouped.Times, float64(i%100)), append(grouped.Groups["site"], strconv.Itoa(i/100))
	}
	views["groups"] = grouped
	for name, view := range views {
		term := model.Field("field", latent.Matern{Sigma: latent.Fixed(2), Kappa: latent.Fixed(0.3), Nu: latent.Fixed(1.5)})
		if name == "groups" {
			term.By = "site"
		}
		data := likelihood.Gaussian{At: view, Noise: latent.Fixed(0.3), SD: slices.Repeat([]float64{0.4}, n)}
		draws := must(model.New(data, term).Simulate(t.Context(), model.SimulateOptions{Draws: count}))(t)
		var ratio, inside, bins float64
		for _, data.Values = range draws {
			floats.AddScaled(data.Values, 0.1, view.Times)
			r := must(model.New(data, term, model.Linear()).LogLik(t.Context(), model.FitOptions{}))(t)
			plot := must(Spectrum(t.Context(), r, Options{}))(t).Plots[0]
			band, line, points := plot.Layers[0].(Band), plot.Layers[1].(Line), plot.Layers[3].(Points)
			for i, y := range points.Y {
				if ratio, bins = ratio+y/line.Y[i], bins+1; y > band.Lower[i] && y < band.Upper[i] {
					inside++
				}
			}
			// Far below the sampling rate, even times show the spectrum itself, plus the noise.
			if want := quasiPeriodic([]float64{2, 0.3, 1.5}, 0).density(line.X[10]) + 0.25; name == "even" && math.Abs(line.Y[10]/want-1) > 0.01 {
				t.Fatalf("the expected density is %v, and the model's %v", line.Y[10], want)
			}
		}
		t.Logf("%s: the mean ratio is %.3f, and the band holds %.3f", name, ratio/bins, inside/bins)
		// A ratio has a variance of 1 at most, and about half of the bins are independent.
		if math.Abs(ratio/bins-1) > 3*math.Sqrt(2/bins) || inside/bins < 0.88 {
			t.Errorf("%s: the data are %v times the line, and the band holds %v", name, ratio/bins, inside/bins)
		}
	}
}
