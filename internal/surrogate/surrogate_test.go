package surrogate

import (
	"math"
	"reflect"
	"runtime"
	"testing"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// skewed has its mode at 0. Its first coordinate is the log of a gamma variable, and each other is normal about a parabola in the first.
func skewed(x, grad []float64) float64 {
	logp := 100 + 4*(x[0]-math.Exp(x[0]))
	grad[0] = 4 * (1 - math.Exp(x[0]))
	for i := 1; i < len(x); i++ {
		e := x[i] - x[0] - x[0]*x[0]/3
		logp, grad[i], grad[0] = logp-e*e/2, -e, grad[0]+e*(1+2*x[0]/3)
	}
	return logp
}

func problemOf(n int, f func(x, grad []float64) float64) Problem {
	root := mat.NewDense(n, n, nil)
	for i := range n {
		root.Set(i, i, 1)
		root.Set(i, 0, 0.5)
	}
	return Problem{Modes: [][]float64{make([]float64, n)}, Root: root, Tolerance: 0.003, MaxSites: 1000,
		Evaluate: func(points, grads [][]float64) (values []float64, _ error) {
			for k, x := range points {
				grads[k] = make([]float64, n)
				values = append(values, f(x, grads[k]))
			}
			return values, nil
		}}
}

func fit(t *testing.T, p Problem) *Density {
	t.Helper()
	d, err := Fit(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestItFollowsTheDensityAndHasItsOwnGradient(t *testing.T) {
	for _, n := range []int{1, 2, 4} {
		d, rng, miss := fit(t, problemOf(n, skewed)), numeric.Stream(1, n), 0.0
		const draws, step = 200, 1e-4
		for range draws {
			x, grad := numeric.Normals(rng, n), make([]float64, n)
			x[0] = math.Log((rng.ExpFloat64() + rng.ExpFloat64() + rng.ExpFloat64() + rng.ExpFloat64()) / 4)
			floats.AddConst(x[0]+x[0]*x[0]/3, x[1:])
			want := skewed(x, grad)
			got, ok := d.At(x, grad)
			if miss += math.Abs(got-want) / draws; !ok {
				t.Errorf("n = %d: there is no site near %v", n, x)
			}
			for i := range x {
				x[i] += step
				ahead, _ := d.At(x, nil)
				x[i] -= 2 * step
				behind, _ := d.At(x, nil)
				if x[i] += step; math.Abs((ahead-behind)/(2*step)-grad[i]) > 1e-5 {
					t.Fatalf("n = %d: the derivative is %v, not %v", n, grad[i], (ahead-behind)/(2*step))
				}
			}
		}
		if _, ok := d.At(append(make([]float64, n-1), 100), nil); ok || miss > 0.003 {
			t.Errorf("n = %d: the mean error is %g, said to be %g; trusted far away: %v", n, miss, d.Error, ok)
		}
	}
}

// The oracle differences the covariance function, and solves with gonum.
func TestKrigingAgreesWithDenseAlgebra(t *testing.T) {
	const n, count, sd, h = 2, 5, processSD, 1e-4
	phi := func(u, v []float64) float64 { return sd * sd / math.Hypot(1, floats.Distance(u, v, 2)) }
	// A functional is a value, or a derivative by central differences.
	apply := func(site []float64, a int, f func([]float64) float64) float64 {
		if a == 0 {
			return f(site)
		}
		move := make([]float64, n)
		move[a-1] = h
		return (f(floats.AddTo(make([]float64, n), site, move)) - f(floats.SubTo(make([]float64, n), site, move))) / (2 * h)
	}
	rng, size := numeric.Stream(2, 0), count*(n+1)
	var data []datum
	var y []float64
	for range count {
		d := datum{numeric.Normals(rng, n), numeric.Normals(rng, n), rng.NormFloat64(), 0.1}
		data, y = append(data, d), append(append(y, d.value), d.slope...)
	}
	with := func(j int, u []float64) float64 {
		return apply(data[j/(n+1)].site, j%(n+1), func(v []float64) float64 { return phi(u, v) })
	}
	covariance := mat.NewDense(size, size, nil)
	covariance.Apply(func(i, j int, _ float64) float64 {
		c := apply(data[i/(n+1)].site, i%(n+1), func(u []float64) float64 { return with(j, u) })
		if i == j {
			noise := 0.1 * []float64{1, slopeNoise, slopeNoise}[i%(n+1)]
			c += noise * noise
		}
		return c
	}, covariance)
	var weights mat.VecDense
	k, err := newKriging(t.Context(), data)
	if err != nil || weights.SolveVec(covariance, mat.NewVecDense(size, y)) != nil {
		t.Fatal(err)
	}
	u, want := []float64{0.3, -0.2}, 0.0
	for j := range size {
		want += weights.AtVec(j) * with(j, u)
	}
	if got, _ := k.at(u, nil); math.Abs(got-want) > 1e-5 {
		t.Errorf("the prediction is %v, not %v", got, want)
	}
}

func TestWhereThereIsNoSurrogate(t *testing.T) {
	few, flat := problemOf(3, skewed), problemOf(2, skewed)
	few.MaxSites, flat.Root = 20, mat.NewDense(2, 2, nil)
	for name, p := range map[string]Problem{
		"few sites": few, "a singular root": flat, "many coordinates": problemOf(20, skewed),
		"a wall": problemOf(2, func(x, grad []float64) float64 {
			if x[1] > 1 {
				return math.Inf(-1)
			}
			return skewed(x, grad)
		}),
	} {
		if fit(t, p) != nil {
			t.Errorf("%s: there is a surrogate", name)
		}
	}
	stopped := errors.New("stopped")
	few.MaxSites, few.Evaluate = 100, func(_, _ [][]float64) ([]float64, error) { return nil, stopped }
	if _, err := Fit(t.Context(), few); !errors.Is(err, stopped) {
		t.Errorf("the error is %v", err)
	}
}

func TestThreadsDoNotMatter(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := fit(t, problemOf(4, skewed))
	if runtime.GOMAXPROCS(5); !reflect.DeepEqual(one, fit(t, problemOf(4, skewed))) {
		t.Error("the surrogates differ")
	}
}

func TestOnlySmoothOutputsAreInterpolated(t *testing.T) {
	const count, tolerance = 600, 0.004
	for name, c := range map[string]struct {
		second      func(z []float64) float64
		least, most int
	}{
		"smooth": {func(z []float64) float64 { return math.Exp(z[0]/3) * z[1] }, 1, 130},
		"a jump": {func(z []float64) float64 { return math.Copysign(1, z[0]) }, count, count},
	} {
		rng, evaluations := numeric.Stream(3, 0), 0
		f := Outputs{Tolerance: func([]float64, int) float64 { return tolerance }}
		for range count {
			f.Points, f.Weights = append(f.Points, numeric.Normals(rng, 3)), append(f.Weights, 1.0/count)
		}
		f.Evaluate = func(indices []int) ([][]float64, error) {
			evaluations += len(indices)
			return numeric.Map(indices, func(k int) []float64 { return []float64{1e6 + f.Points[k][2], c.second(f.Points[k])} }), nil
		}
		all, err := Interpolate(f)
		miss := 0.0
		for k, z := range f.Points {
			miss += (math.Abs(all[k][0]-1e6-z[2]) + math.Abs(all[k][1]-c.second(z))) / count
		}
		if err != nil || !(miss < tolerance) || evaluations < c.least || evaluations > c.most {
			t.Errorf("%s: the mean error is %g after %d evaluations (%v)", name, miss, evaluations, err)
		}
	}
}
