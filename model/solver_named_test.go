package model_test

import (
	"math"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

func TestResultNamesTheSolverThatAnswered(t *testing.T) {
	fixed := latent.Fixed
	walk := latent.RandomWalk{Order: 2, Sigma: fixed(1)}
	field := latent.Matern{Sigma: fixed(1), Kappa: fixed(0.3), Nu: fixed(1.5)}
	for name, c := range map[string]struct {
		field      latent.Latent
		gap, width float64
		want       model.Solver
	}{
		"a walk":                   {walk, 0, 0, model.SolverSweep},
		"a walk across a long gap": {walk, 1e4, 0, model.SolverBand},
		"periods":                  {field, 0, 1, model.SolverSweep},
		"overlapping periods":      {field, 0, 1.5, model.SolverBand},
	} {
		data := likelihood.Gaussian{Noise: fixed(1)}
		for i := range 40 {
			time := float64(i) + float64(i/20)*c.gap
			data.At.Times, data.At.Until, data.Values = append(data.At.Times, time), append(data.At.Until, time+c.width), append(data.Values, math.Sin(time))
		}
		if got := must(model.New(data, model.Field("f", c.field)).Fit(t.Context(), model.FitOptions{}))(t).Solver; got != c.want {
			t.Errorf("%s: the solver is %v, want %v", name, got, c.want)
		}
	}
}
