package kalman

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

func TestSelectionsAreLaidOutAsOtherSystemsAre(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct{ observed, targets, sites int }{
		{1, 0, 1}, {0, 3, 5}, {9, 9, 4}, {50, 1, 500}, {70_000, 70_000, 90_000}, {10, 140_000, 1000}, {140_000, 10, 1000},
	} {
		n := c.observed + c.targets
		times, start, index := make([]float64, c.sites), make([]int, n+1), make([]int, n)
		for i := 1; i < c.sites; i++ {
			times[i] = times[i-1] + random.Float64()
		}
		for i := range n {
			start[i+1], index[i] = i+1, random.IntN(c.sites)
		}
		slices.Sort(index[:c.observed])
		slices.Sort(index[c.observed:])
		a, err := linear.NewCompressed(c.sites, start, index, slices.Repeat([]float64{1}, n))
		if err != nil {
			t.Fatal(err)
		}
		system := &solve.System{Parts: []solve.Part{{Sites: latent.Sites{Axes: [][]float64{times}}}}, Observed: c.observed}
		got := selectedTimeline(system, a, n)
		system.Parts[0].Sites.Derivative = make([]int, c.sites) // which takes the general way
		if want, err := newTimeline(system, a, n); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: the timelines differ: %v", c, err)
		}
	}
}
