package periodogram

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/numeric"
)

// spacings returns times that are even, even with gaps and ties, random, and in bursts.
func spacings(n int) map[string][]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	all := map[string][]float64{}
	for i := range n {
		all["even"] = append(all["even"], 1000+0.5*float64(i))
		all["gappy"] = append(all["gappy"], float64(rng.IntN(2*n)))
		all["random"] = append(all["random"], float64(n)*rng.Float64())
		all["bursts"] = append(all["bursts"], float64(i/3*3)+1e-3*rng.Float64())
	}
	for _, times := range all {
		slices.Sort(times)
	}
	return all
}

// The oracle sums over the true times, with no grid and no transform.
func TestTaperedPeriodogramsMatchTheirDenseSums(t *testing.T) {
	const n = 90
	covariance := func(lag float64) float64 { return 4 * math.Exp(-0.2*lag) }
	rng, values := numeric.Stream(3, 0), make([]float64, n)
	for i := range values {
		values[i] = math.Sin(float64(i)/7) + 0.3*rng.NormFloat64()
	}
	noise := floats.Span(make([]float64, n), 0.01, 0.3)
	for name, times := range spacings(n) {
		c := newFourierGrid([][]float64{times})
		w := c.window(times)
		data, expected := make([]float64, c.size/2+1), make([]float64, c.size/2+1)
		w.addPeriodogram(data, values)
		w.addExpected(expected, covariance, noise)
		// Moving times onto the grid turns a phase by up to π/256.
		tolerance := map[string]float64{"even": 1e-9, "gappy": 1e-9, "random": 0.02, "bursts": 0.02}[name]
		for k := 2; c.frequency(k) <= c.highest; k += 7 {
			a := make([]complex128, n)
			var sum, transform complex128
			for i := range a {
				a[i] = cmplx.Rect(w.weights[i], -2*math.Pi*c.frequency(k)*(times[i]-times[0]))
				sum += a[i]
			}
			for i := range a {
				a[i] -= sum * complex(w.weights[i]/w.sum, 0)
				transform += a[i] * complex(values[i], 0)
			}
			want := 0.0
			for i := range a {
				want += square(a[i]) * noise[i]
				for j := range a {
					want += real(a[i]*cmplx.Conj(a[j])) * covariance(math.Abs(times[i]-times[j]))
				}
			}
			if !(math.Abs(expected[k]/want-1) < tolerance) || !(math.Abs(math.Sqrt(data[k])-cmplx.Abs(transform)) < tolerance*math.Sqrt(w.squares)) {
				t.Errorf("%s, frequency %d: expected %v for %v, and data %v for %v", name, k, expected[k], want, data[k], square(transform))
			}
		}
	}
}
