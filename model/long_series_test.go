package model_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// Long series in order are laid out by loops of their own, which threads share.
func TestLongSeriesInOrderAreLaidOutAsOthersAre(t *testing.T) {
	const n = 70_000
	p, times := matern4{1, 2, 0.5, 0.2}, slices.Sorted(slices.Values(uniformTimes(1, n, 700)))
	targets := slices.Sorted(slices.Values(slices.Concat(uniformTimes(2, n, 710), times[:50], times[:5])))
	times[100] = times[99]
	values := p.simulate(t, times, 3)
	run := func(threads int, times, values, targets []float64) (*model.Result, *model.Prediction) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		r := must(p.fixed(times, values, model.Linear()).Fit(t.Context(), model.FitOptions{}))(t)
		return r, must(r.Predict(t.Context(), likelihood.Times(targets), model.PredictOptions{}))(t)
	}
	r, all := run(3, times, values, targets)
	alone, same := run(1, times, values, targets)
	if alone.LogLik != r.LogLik || !slices.Equal(same.Observation.Upper, all.Observation.Upper) {
		t.Error("the answers depend on the threads")
	}

	random := rand.New(rand.NewPCG(4, 5))
	order, few := random.Perm(n), append(random.Perm(len(targets))[:300], 0, 1, len(targets)-1)
	shuffled, some := run(3, numeric.Take(times, order), numeric.Take(values, order), numeric.Take(targets, few))
	near(t, "the log-likelihood", r.LogLik, shuffled.LogLik, 1e-6)
	for k, i := range few {
		near(t, "a mean", all.Mean[i], some.Mean[k], 1e-9)
		near(t, "a standard deviation", all.Signal.SD[i], some.Signal.SD[k], 1e-9)
		near(t, "a band", all.Observation.Lower[i], some.Observation.Lower[k], 1e-9)
	}
}

// The search first explores two short pieces. They are no guide if they miss the signal.
func TestALongFitFindsASignalThatShortPiecesMiss(t *testing.T) {
	times := slices.Sorted(slices.Values(uniformTimes(6, 42_000, 420)))
	truth := matern4{0.1, 0.3, 1.5, 1}
	values := truth.simulate(t, times, 7)
	field := model.Field("signal", latent.Matern{Nu: latent.Fixed(truth.Nu)})
	r := must(model.New(likelihood.Gaussian{At: likelihood.Times(times), Values: values}, field).Fit(t.Context(), model.FitOptions{SkipChecks: true}))(t)
	if least := must(truth.fixed(times, values).LogLik(t.Context(), model.FitOptions{}))(t).LogLik; !r.Converged || r.LogLik < least {
		t.Errorf("the truth has the log-likelihood %v, and the fit is\n%v", least, r)
	}
}
