package model_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
	"github.com/matern/matern/model"
)

// BenchmarkDeblur fits an image of σ = 1, ν = 1.3 and a range of a fifth of its side, behind a blur of
// 2 pixels and a noise of 0.02. It then finds each pixel's mean and standard deviation.
func BenchmarkDeblur(b *testing.B) {
	for _, side := range []int{128, 256, 512} {
		b.Run(fmt.Sprint(side), func(b *testing.B) {
			grid := lattice.Grid{Shape: []int{side, side}}
			pixels := likelihood.View{Axes: must(grid.Sites())(b).Axes}
			data := likelihood.Gaussian{At: pixels, Noise: latent.Fixed(0.02)}
			data.At.Operator = must(linear.NewConvolution(grid.Shape, must(linear.GaussianKernel(2, 2))(b), linear.Zero))(b)
			truth := lattice.Spectral{Grid: grid, Sigma: latent.Fixed(1), Kappa: latent.Fixed(math.Sqrt(8*1.3) * 5 / float64(side)), Nu: latent.Fixed(1.3)}
			data.Values, data.Noise = must(model.New(data, model.Field("scene", truth)).Simulate(b.Context(), model.SimulateOptions{}))(b)[0], nil
			for b.Loop() {
				fit := must(model.New(data, model.Constant(), model.Field("scene", lattice.Spectral{Grid: grid})).Fit(b.Context(), model.FitOptions{}))(b)
				must(fit.Predict(b.Context(), pixels, model.PredictOptions{}))(b)
				b.ReportMetric(fit.Value("nu"), "nu")
			}
		})
	}
}
