package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

func benchmarkFit(b *testing.B, m model.Model) {
	for b.Loop() {
		r := must(m.Fit(b.Context(), model.FitOptions{}))(b)
		if !r.Converged {
			b.Error("the search didn't converge")
		}
		b.ReportMetric(float64(r.Evaluations), "evaluations")
	}
}

// BenchmarkWalk fits a smooth trend beside a Matérn field of free ν, on 50,000 rows at random times.
func BenchmarkWalk(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 4))
	times, values := make([]float64, 50_000), make([]float64, 50_000)
	var t, field float64
	for i := range times {
		gap := 0.01 * rng.ExpFloat64()
		t, field = t+gap, field*math.Exp(-gap)+math.Sqrt(-math.Expm1(-2*gap))*rng.NormFloat64()
		times[i], values[i] = t, 10*math.Sin(t/40)+field+0.1*rng.NormFloat64()
	}
	data := likelihood.Gaussian{At: likelihood.Times(times), Values: values}
	benchmarkFit(b, model.New(data, model.Field("trend", latent.RandomWalk{Order: 2}), model.Field("signal", latent.Matern{})))
}

// BenchmarkBirthdays fits twenty years of daily data: a trend, five drifting cycles, and an
// effect for each day of the year.
func BenchmarkBirthdays(b *testing.B) {
	rng, periods := rand.New(rand.NewPCG(1, 3)), []float64{365.25, 182.625, 7, 3.5, 7.0 / 3}
	effects := make([]float64, 366)
	for i := range effects {
		effects[i] = 0.15 * rng.NormFloat64()
	}
	times, values, days := make([]float64, 7305), make([]float64, 7305), make([]string, 7305)
	for i := range times {
		t := float64(i)
		day := int(math.Mod(t, 365.25))
		y := math.Sin(t/900) + 0.3*math.Sin(t/170) + effects[day] + 0.2*rng.NormFloat64()
		for k, period := range periods {
			y += (0.5 + 0.2*math.Sin(t/1100+float64(k))) * math.Cos(2*math.Pi*t/period+float64(k))
		}
		times[i], values[i], days[i] = t, y, fmt.Sprint(day)
	}
	terms := []model.Term{model.Constant(), model.Field("trend", latent.Matern{Nu: latent.Fixed(1.5)}), model.GroupEffect("day", nil)}
	for k, period := range periods {
		terms = append(terms, model.Field(fmt.Sprint("cycle", k), latent.Season{Nu: latent.Fixed(1.5), Period: latent.Fixed(period)}))
	}
	data := likelihood.Gaussian{At: likelihood.View{Times: times, Groups: map[string][]string{"day": days}}, Values: values}
	benchmarkFit(b, model.New(data, terms...))
}

// BenchmarkCounts fits Poisson counts at 100 random times to the unit, whose log rate is 1 plus a field of ν = 0.8.
func BenchmarkCounts(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			rng, times := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
			for i := 1; i < n; i++ {
				times[i] = times[i-1] + rng.ExpFloat64()/100
			}
			data := likelihood.Poisson{At: likelihood.Times(times), Exposure: slices.Repeat([]float64{math.E}, n)}
			data.Values = must(model.New(data, model.Field("rate", fixedMatern(1, math.Sqrt(1.6), 0.8))).Simulate(b.Context(), model.SimulateOptions{}))(b)[0]
			benchmarkFit(b, model.New(data, model.Constant(), model.Field("rate", latent.Matern{})))
		})
	}
}
