package vectorised

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/matern/matern/internal/numeric"
)

// everyKernel returns all that the kernels give for one seeded input.
func everyKernel() (out []float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	c, a, b := numeric.Normals(rng, 4*30), numeric.Normals(rng, 200), numeric.Normals(rng, 9*27)
	Subtract(c, 30, a, 1, 11, b, 27, 9, 24)
	Subtract(c, 30, a, 13, 1, b, 27, 1, 8)
	Substitute(c, 90, -30, (*[10]float64)(a), 12)
	Substitute(c, 1, 30, (*[10]float64)(b), 28)

	sparse, x, sums := Sparse{Size: 8, Shared: []int32{2, 0, 2}, Values: b}, make([][4]float64, 7), make([][4]float64, 7)
	for range 3 * sparse.Size {
		sparse.Columns = append(sparse.Columns, rng.Int32N(7))
	}
	for i := range x {
		x[i], sums[i] = [4]float64(a[4*i:]), [4]float64(a[100+4*i:])
	}
	sparse.AddGram(sums, x)
	for _, four := range sums {
		out = append(out, four[:]...)
	}

	table := new(Table)
	for f := range table {
		for p := range table[f] {
			table[f][p] = Polynomial(numeric.Normals(rng, 8))
		}
	}
	scratch, weights := make([]float64, 40), numeric.Normals(rng, 40)
	for _, lag := range []float64{0, 1e-150, 1e-10, 1e-9, 64, 1e200, math.NaN()} {
		edge := Lags{X: []float64{1, 1, lag, 1, 15: 0}, Stride: 4}
		if edge.Add(c[40:44], scratch, table, 1) {
			out = append(out, math.Log(lag))
		}
	}
	lags := Lags{a, 50, [4]float64(b)}
	lags.Add(c[:40], scratch, table, 0.7)
	value, slope, other, _ := lags.Contract(weights, scratch, table)
	moments := lags.Moments(weights)
	return slices.Concat(out, c, scratch, moments[:], []float64{value, slope, other})
}

func TestTwinsAgree(t *testing.T) {
	if !vector {
		t.Skip("there are no vector kernels here")
	}
	got := everyKernel()
	vector = false
	defer func() { vector = true }()
	want := everyKernel()
	if len(got) != len(want) {
		t.Fatalf("%d numbers, want %d", len(got), len(want))
	}
	for k, w := range want {
		if !(math.Abs(got[k]-w) <= 1e-13*max(1, math.Abs(w))) {
			t.Errorf("number %d is %v, and %v in plain Go", k, got[k], w)
		}
	}
}
