package local

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/stationary"
)

// pixelFactor is that of an exponential field, seen with noise at every node of a square.
func pixelFactor(t testing.TB, side int) *Factor {
	grid, n := stationary.Grid{Shape: [3]int{1, side, side}, Spacing: [3]float64{0, 1, 1}}, side*side
	lags, noise := make([]float64, n), make([]float64, n)
	for i := range n {
		lags[i], noise[i] = math.Exp(-math.Hypot(float64(i/side), float64(i%side))/10), 0.1
	}
	part, err := ReadRows(t.Context(), grid, n, func(taps []Tap, i int) []Tap { return append(taps, Tap{Node: i, Weight: 1}) })
	if err != nil {
		t.Fatal(err)
	}
	pattern, err := Ordered(t.Context(), Rows{part})
	if err != nil {
		t.Fatal(err)
	}
	blocks, err := pattern.Group(t.Context(), nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	f, err := blocks.Factor(t.Context(), [][]float64{lags}, noise)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func randomPairs(count, n int) (dst, src [][]float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range count {
		dst, src = append(dst, numeric.Normals(rng, n)), append(src, numeric.Normals(rng, n))
	}
	return dst, src
}

// For any x and y, yᵀGᵀG x is the product of G y and G x.
func TestSolveIsTheSquareOfWhiten(t *testing.T) {
	f := pixelFactor(t, 13)
	for count := 1; count <= 9; count++ {
		dst, src := randomPairs(count, f.len())
		if err := f.Solve(t.Context(), dst, src); err != nil {
			t.Fatal(err)
		}
		for j, x := range src {
			y := src[(j+1)%count]
			if got, want := floats.Dot(y, dst[j]), floats.Dot(f.Whiten(y), f.Whiten(x)); !(math.Abs(got-want) < 1e-10) {
				t.Errorf("vector %d of %d gives %v, want %v", j, count, got, want)
			}
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, side := range []int{128, 256} {
		b.Run(fmt.Sprint(side), func(b *testing.B) {
			f := pixelFactor(b, side)
			dst, src := randomPairs(4, f.len())
			for b.Loop() {
				if err := f.Solve(b.Context(), dst, src); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(f.members)), "ns/entry")
		})
	}
}
