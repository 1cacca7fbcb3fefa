package report

import (
	"math"
	"strings"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

func TestAFailingModelIsNotInterpreted(t *testing.T) {
	at, field := likelihood.View{}, model.Field("field", latent.Matern{Sigma: latent.Fixed(1), Kappa: latent.Fixed(0.3), Nu: latent.Fixed(0.5)})
	for i := range 120 {
		at.Times = append(at.Times, float64(i))
	}
	draws, err := model.New(likelihood.Gaussian{At: at, Noise: latent.Fixed(0.3)}, field).Simulate(t.Context(), model.SimulateOptions{})
	check(t, err)
	for i := range draws[0] {
		draws[0][i] += 3 * math.Sin(2*math.Pi*float64(i)/10)
	}
	page := func(terms ...model.Term) string {
		r, err := model.New(likelihood.Gaussian{At: at, Values: draws[0]}, terms...).Fit(t.Context(), model.FitOptions{})
		check(t, err)
		return write(t, r, Options{Ahead: 20})
	}
	bad, good := page(model.Constant(), field), page(model.Constant(), model.Cycle(10, 1), field)
	says(t, bad, `A fit to value The model fails \d of its 6 checks`, `Add model.Cycle\(10, 3\)`, "not interpreted")
	says(t, good, "A fit to value The model passes its 6 checks", "The noise has a standard deviation", "The forecast")
	if strings.Contains(bad, "The noise has") || strings.Count(bad, "a cycle of period 10 that") != 1 {
		t.Error("the failing model is interpreted, or its fault is told twice")
	}
}

func TestThePageSaysWhatWasNotTestedAndHasUnits(t *testing.T) {
	at := likelihood.Times([]float64{1990, 1991, 1992, 1993, 1994, 1995})
	field := model.Field("field", latent.Matern{Sigma: latent.Fixed(1), Kappa: latent.Fixed(0.5), Nu: latent.Fixed(0.5)})
	r, err := model.New(likelihood.Gaussian{At: at, Values: []float64{0.3, 1.1, 0.2, -0.9, -0.4, 0.5}, Noise: latent.Fixed(0.3)}, field).Fit(t.Context(), model.FitOptions{})
	check(t, err)
	r.Source.Time, r.Checks = "Year", []model.Check{{Name: "trend", Test: "Wald", Passed: true, P: 0.001}, {Name: "spread", Passed: true, P: 0.5}}
	says(t, write(t, r, Options{Ahead: 3}), "No test was made for a missed cycle or autocorrelation", `0\.0010 slight`, `range \(years\) 4\.000`, `next 3\.00 years`)
}
