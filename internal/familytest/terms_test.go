package familytest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
	"github.com/matern/matern/model"
)

// checkSame compares a result with the dense solver's, in standard deviations of η.
func checkSame(t *testing.T, got, want *model.Result, at likelihood.View, tolerance float64) {
	t.Helper()
	p, q := must(got.Predict(t.Context(), at, model.PredictOptions{Link: true}))(t), must(want.Predict(t.Context(), at, model.PredictOptions{Link: true}))(t)
	for i, sd := range q.Link.SD {
		near(t, "a mean", p.Mean[i], q.Mean[i], tolerance*sd)
		near(t, "a standard deviation", p.Link.SD[i], sd, tolerance*sd)
	}
}

func TestRandomWalksAndAppendedRows(t *testing.T) {
	k, v := kindNamed("poisson"), values{"sigma": 0.3}
	s := k.simulate(t, 40, 9)
	part := func(from, to int) likelihood.Likelihood {
		return k.set(series{at: likelihood.Times(s.at.Times[from:to]), y: s.y[from:to], sizes: s.sizes[from:to]}, v)
	}
	for _, a := range approximations {
		m := model.New(part(0, 40), model.Field("walk", latent.RandomWalk{Sigma: v.param("sigma"), Order: 2}), model.Cycle(7, 1))
		m.Approximation, m.Solver = a, model.SolverDense
		want := evaluate(t, m)
		m.Data[0], m.Solver = part(0, 33), model.SolverSweep
		got := must(evaluate(t, m).Append(t.Context(), part(33, 40)))(t)
		near(t, "the log-likelihood", got.LogLik, want.LogLik, 1e-6)
		checkSame(t, got, want, steps(22), 1e-5)
		if y := must(got.Simulate(t.Context(), model.SimulateOptions{}))(t)[0]; len(y) != 40 || slices.ContainsFunc(y, func(y float64) bool { return y != math.Floor(y) || y < 0 }) {
			t.Errorf("the simulated counts are %v", y)
		}
	}
}

func TestNeighboursInSpace(t *testing.T) {
	const n = 300
	rng, axes := rand.New(rand.NewPCG(1, 2)), make([][]float64, 2)
	for i := range 2 * n {
		axes[i%2] = append(axes[i%2], rng.Float64())
	}
	set, field := likelihood.Binomial{At: likelihood.View{Axes: axes}}, values{"sigma": 1, "kappa": 10, "nu": 1}.field()
	set.Values = must(model.New(set, field).Simulate(t.Context(), model.SimulateOptions{Seed: 1}))(t)[0]
	m := model.New(set, model.Constant(), field)
	want := evaluate(t, m)
	m.Solver = model.SolverNeighbours
	got := evaluate(t, m)
	near(t, "the log-likelihood", got.LogLik, want.LogLik, got.LogLikError)
	checkSame(t, got, want, likelihood.View{Axes: [][]float64{axes[0][:10], axes[1][10:20]}}, 0.05)
}

// Sparse counts are the hardest for sampled variances, as a cavity's is a small part of its pseudo-observation's.
func TestSparseCountsOnAGrid(t *testing.T) {
	const side = 12
	axes := make([][]float64, 2)
	for i := range side * side {
		axes[0], axes[1] = append(axes[0], float64(i/side)), append(axes[1], float64(i%side))
	}
	v := values{"sigma": 0.7, "kappa": 0.5, "nu": 1}
	field := model.Field("field", lattice.Spectral{Grid: lattice.Grid{Shape: []int{side, side}}, Sigma: v.param("sigma"), Kappa: v.param("kappa"), Nu: v.param("nu")})
	set := likelihood.Poisson{At: likelihood.View{Axes: axes}, Exposure: slices.Repeat([]float64{0.1}, side*side)}
	set.Values = must(model.New(set, field).Simulate(t.Context(), model.SimulateOptions{Seed: 1}))(t)[0]
	m, at := model.New(set, model.Constant(), field), likelihood.View{Axes: [][]float64{{2, 7}, {3, 9}}}
	m.Solver = model.SolverDense
	want := evaluate(t, m)
	m.Solver = model.SolverOperator
	got := evaluate(t, m)
	near(t, "the log-likelihood", got.LogLik, want.LogLik, 1e-6)
	checkSame(t, got, want, at, 1e-5)
	m.Iteration.Above, m.Iteration.Draws = 10, 64
	got = evaluate(t, m)
	near(t, "the sampled log-likelihood", got.LogLik, want.LogLik, 3*got.LogLikError)
	if checkSame(t, got, want, at, 0.05); !warns(got, "estimated by sampling") {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

// Over 1,000 rows the iteration is preconditioned, and each sweep of the sites changes that factor.
func TestCountsBehindABlur(t *testing.T) {
	if !long() {
		t.Skip("set MATERN_LONG")
	}
	grid, v := lattice.Grid{Shape: []int{33, 33}}, values{"sigma": 1, "kappa": 0.5, "nu": 1.3}
	blur := must(linear.NewConvolution(grid.Shape, must(linear.GaussianKernel(1, 1))(t), linear.Reflect))(t)
	field := model.Field("field", lattice.Spectral{Grid: grid, Sigma: v.param("sigma"), Kappa: v.param("kappa"), Nu: v.param("nu")})
	set := likelihood.Poisson{At: likelihood.View{Axes: must(grid.Sites())(t).Axes, Operator: blur}, Exposure: slices.Repeat([]float64{8}, 33*33)}
	set.Values = must(model.New(set, field).Simulate(t.Context(), model.SimulateOptions{Seed: 1}))(t)[0]
	m := model.New(set, model.Constant(), field)
	want := evaluate(t, m)
	m.Iteration.Above = -1
	got := evaluate(t, m)
	near(t, "the sampled log-likelihood", got.LogLik, want.LogLik, 3*got.LogLikError)
	checkSame(t, got, want, likelihood.View{Axes: [][]float64{{0, 7, 20}, {0, 9, 32}}}, 0.05)
}
