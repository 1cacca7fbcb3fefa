package checks_test

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// TestFalseAlarmsOfFamilies fits the model that the data were drawn from.
func TestFalseAlarmsOfFamilies(t *testing.T) {
	fits, allowance := 14, 2.0 // for chance, among so few
	if os.Getenv("MATERN_LONG") != "" {
		fits, allowance = 420, 0
	}
	random, alarms, total := rand.New(rand.NewPCG(3, 1)), map[string]int{}, 0
	for seed := range fits {
		n := []int{40, 100, 250}[random.IntN(3)]
		at := likelihood.Times(evenTimes(n))
		if random.IntN(2) == 0 {
			at.Times = randomTimes(n, random)
		}
		set := func(y []float64, param func(float64) *latent.Param) likelihood.Likelihood {
			sizes := slices.Repeat([]float64{8}, n)
			return []likelihood.Likelihood{
				likelihood.Poisson{At: at, Values: y},
				likelihood.Poisson{At: at, Values: y, Exposure: sizes},
				likelihood.NegativeBinomial{At: at, Values: y, Exposure: sizes, Shape: param(3)},
				likelihood.Binomial{At: at, Values: y},
				likelihood.Gamma{At: at, Values: y, Shape: param(4)},
				likelihood.Student{At: at, Values: y, Noise: param(0.3), DF: latent.Fixed(4)},
				likelihood.Volatility{At: at, Values: y},
			}[seed%7]
		}
		nu := []float64{0.5, 1.5}[random.IntN(2)]
		truth := matern(float64(n)*[]float64{0.05, 0.2, 0.5}[random.IntN(3)], nu)
		y := must(model.New(set(nil, latent.Fixed), truth).Simulate(t.Context(), model.SimulateOptions{Seed: uint64(seed)}))[0]
		free := set(y, func(float64) *latent.Param { return nil })
		r := must(model.New(free, model.Constant(), model.Field("field", latent.Matern{Nu: latent.Fixed(nu)})).Fit(t.Context(), model.FitOptions{Starts: 1}))
		if len(r.Checks) < 3 {
			t.Fatalf("fit %d has only the checks %+v", seed, r.Checks)
		}
		for _, c := range failures(r) {
			alarms[c.Test]++
		}
		total += min(len(failures(r)), 1)
	}
	if t.Logf("%d of %d fits failed a check: %v", total, fits, alarms); float64(total) > 0.05*float64(fits)+allowance {
		t.Error("that is over 5%")
	}
}

func TestEachFaultOfCountsGetsItsRemedy(t *testing.T) {
	at := likelihood.Times(evenTimes(200))
	field := draw(t, at, 0, 1, matern(30, 1.5))
	held := []model.Term{model.Constant(), matern(30, 1.5)}
	for _, c := range []struct {
		check  string
		action model.Action
		terms  []model.Term
		more   func(t, z float64) float64 // η, of the time and a normal number
	}{
		{"trend", model.AddTrend, held, func(t, _ float64) float64 { return t/25 - 3 }},
		{"cycle", model.AddCycle, held, func(t, _ float64) float64 { return 0.5 * math.Sin(2*math.Pi*t/7) }},
		{"autocorrelation", model.AddField, held[:1], func(_, _ float64) float64 { return 0 }},
		{"dispersion", model.UseNegativeBinomial, held, func(_, z float64) float64 { return 0.4 * z }},
	} {
		random, y := rand.New(rand.NewPCG(4, 1)), make([]float64, len(field))
		for i, x := range field {
			y[i] = distuv.Poisson{Lambda: math.Exp(2 + x + c.more(at.Times[i], random.NormFloat64())), Src: random}.Rand()
		}
		r := must(model.New(likelihood.Poisson{At: at, Values: y}, c.terms...).Fit(t.Context(), model.FitOptions{}))
		if !slices.ContainsFunc(failures(r), func(f model.Check) bool { return f.Name == c.check && f.Action == c.action && f.Remedy != "" }) {
			t.Errorf("%s: the checks are %+v", c.check, r.Checks)
		}
	}
}
