package mcmc

import (
	"math"
	"reflect"
	"testing"

	"github.com/pkg/errors"
)

// normal is one with the given mean and standard deviation in each coordinate. It takes a nil grad.
func normal(mean, sd float64) LogDensity {
	return func(x, grad []float64) (logp float64, _ error) {
		for i, v := range x {
			if logp -= (v - mean) * (v - mean) / (2 * sd * sd); grad != nil {
				grad[i] = (mean - v) / (sd * sd)
			}
		}
		return logp, nil
	}
}

// below offers a density as a surrogate where the first coordinate is under the edge.
func below(edge float64, density LogDensity) Surrogate {
	return func(x, grad []float64) (float64, bool) {
		logp, _ := density(x, grad)
		return logp, x[0] < edge
	}
}

func TestAWrongSurrogateLeavesTheDrawsRight(t *testing.T) {
	const draws = 5000
	for name, c := range map[string]struct {
		surrogate Surrogate
		kept      bool
	}{
		"shifted":     {below(math.Inf(1), normal(0.08, 1)), true},
		"wide":        {below(math.Inf(1), normal(0, 1.08)), true},
		"partial":     {below(1.5, normal(-0.07, 1)), true},
		"far too far": {below(math.Inf(1), normal(1.5, 1)), false},
		"narrow":      {below(math.Inf(1), normal(0, 0.4)), false},
		"not finite":  {below(math.Inf(1), normal(0, 0)), false},
	} {
		for _, method := range []Method{NUTS, HMC} {
			t.Run(name+", "+method.String(), func(t *testing.T) {
				target := Target{Dim: 2, LogDensity: normal(0, 1), Surrogate: c.surrogate}
				r := sample(t, target, Options{Method: method, Warmup: 300, Draws: draws})
				checkMoments(t, r, 0, 0, 1)
				checkMoments(t, r, 1, 0, 1)
				steps, calls, kinetic := 0, 0, 0.0
				for _, chain := range r.Chains {
					calls += chain.Gradients
					for k, stat := range chain.Stats {
						if logp, _ := target.LogDensity(chain.Draws[k], nil); logp != stat.LogDensity {
							t.Fatalf("a draw's log-density is %v, not %v", stat.LogDensity, logp)
						}
						steps, kinetic = steps+stat.Steps, kinetic+(stat.Energy+stat.LogDensity)/(4*draws)
					}
				}
				if (calls < steps) != c.kept || math.Abs(kinetic-1) > 0.05 {
					t.Errorf("%d calls of the density for %d steps, and a mean kinetic energy of %v", calls, steps, kinetic)
				}
			})
		}
	}
}

func TestASurrogateHidesNoDivergences(t *testing.T) {
	errWall := errors.New("behind the wall")
	walled := Target{Dim: 1, Surrogate: below(math.Inf(1), normal(0, 1)), LogDensity: func(x, grad []float64) (float64, error) {
		if x[0] < -1.5 {
			return 0, errWall
		}
		return normal(0, 1)(x, grad)
	}}
	smoothed := Target{Dim: funnel.Dim, Surrogate: below(math.Inf(1), normal(0, 1)), LogDensity: func(x, grad []float64) (float64, error) {
		if grad == nil {
			grad = make([]float64, len(x))
		}
		return funnel.LogDensity(x, grad)
	}}
	for cause, target := range map[error]Target{errWall: walled, ErrEnergy: smoothed} {
		r, found := sample(t, target, Options{}), false
		for _, chain := range r.Chains {
			for _, d := range chain.Divergences {
				found = found || errors.Is(d.Cause, cause)
			}
			for k, x := range chain.Draws {
				if _, err := target.LogDensity(x, nil); err != nil {
					t.Fatalf("draw %d is at %v", k, x)
				}
			}
		}
		if !found {
			t.Errorf("no divergence has the cause %q", cause)
		}
	}
}

func TestSeedFixesTheDrawsWithASurrogate(t *testing.T) {
	target := Target{Dim: 2, LogDensity: normal(0, 1), Surrogate: below(1, normal(0.1, 1))}
	draws := func(workers int) [][]float64 {
		return sample(t, target, Options{Workers: workers, Warmup: 150, Draws: 50}).Column(1)
	}
	if !reflect.DeepEqual(draws(1), draws(4)) {
		t.Error("the draws depend on the workers")
	}
}
