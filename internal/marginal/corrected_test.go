package marginal_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/operator"
	"github.com/matern/matern/latent/covariance"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
)

func unwrap[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestACorrectionFollowsTheDearLikelihood(t *testing.T) {
	rng, grid, y := rand.New(rand.NewPCG(1, 2)), lattice.Grid{Shape: []int{32, 32}, Padding: []int{16, 16}}, make([]float64, 32*32)
	field, values := lattice.Spectral{Grid: grid}, []float64{1, 0.3, 1.3, 0.5}
	unwrap(0, unwrap(field.Sampler(covariance.Matern{Sigma: 1, Kappa: 0.3, Nu: 1.3})).Draw(rng, y))
	for i := range y {
		y[i] += 0.5 * rng.NormFloat64()
	}
	data := likelihood.Gaussian{At: likelihood.View{Axes: unwrap(grid.Sites()).Axes}, Values: y}
	exact := unwrap(design.New(unwrap(modelspec.New([]likelihood.Likelihood{data}, []modelspec.Term{{Field: field}}, 0, solver.Options{Iteration: operator.Options{ExactLimit: -1}}))))
	options := marginal.Options{Effects: gls.WidePrior}
	c := unwrap(marginal.Correct(t.Context(), exact, exact.Approximated(), options, values))
	logLik := func(objective marginal.Objective, values []float64) float64 {
		return unwrap(objective.Evaluate(t.Context(), values, marginal.Request{})).LogLik
	}
	near := []float64{1.1, 0.27, 1.2, 0.49}
	raw := math.Abs(logLik(marginal.New(exact, options), near) - logLik(marginal.New(exact.Approximated(), options), near))
	if miss := unwrap(c.Error(t.Context(), [][]float64{near})); !(miss < raw/50) {
		t.Errorf("it is off by %v, and by %v without the correction", miss, raw)
	}
	objective := c.Objective()
	for _, at := range [][]float64{near, {7, 0.3, 1.3, 0.1}} { // the second is where it levels off
		e := unwrap(objective.Evaluate(t.Context(), at, marginal.Request{Gradient: make([]float64, 4)}))
		for k, got := range exact.Table.GradientByValues(e.Gradient, at) {
			up, down := slices.Clone(at), slices.Clone(at)
			up[k], down[k] = at[k]*(1+1e-5), at[k]*(1-1e-5)
			if want := (logLik(objective, up) - logLik(objective, down)) / (2e-5 * at[k]); !(math.Abs(got-want) <= 1e-4*(1+math.Abs(want))) {
				t.Errorf("at %v derivative %d is %v, want %v", at, k, got, want)
			}
		}
	}
}
