package model_test

import (
	"reflect"
	"runtime"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// EP starts from earlier sites, which must not be those of whichever job a thread took last.
func TestAFamilysPosteriorIsTheSameOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	counts := likelihood.Poisson{At: likelihood.Times(uniformTimes(1, 12, 10)), Values: []float64{3, 0, 1, 7, 4, 2, 0, 5, 9, 1, 2, 6}}
	m := model.New(counts, model.Constant(), model.Field("rate", latent.Matern{Nu: latent.Fixed(1.5)}))
	figures := func(threads int) [2][]model.Marginal {
		runtime.GOMAXPROCS(threads)
		return [2][]model.Marginal{
			must(m.Integrate(t.Context(), model.IntegrateOptions{MaxEvaluations: 400}))(t).Posterior.Marginals,
			must(m.Sample(t.Context(), model.SampleOptions{Chains: 2, Warmup: 40, Draws: 40}))(t).Posterior.Marginals,
		}
	}
	if !reflect.DeepEqual(figures(1), figures(5)) {
		t.Error("the posterior depends on the threads")
	}
}
