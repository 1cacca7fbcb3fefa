package modelspec

import (
	"math"
	"testing"

	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
)

func TestOtherRowsAreCounted(t *testing.T) {
	data := func(values ...float64) []likelihood.Likelihood {
		return []likelihood.Likelihood{likelihood.Gaussian{At: likelihood.Times(make([]float64, len(values))), Values: values}}
	}
	spec, err := New(data(1, 2), []Term{{Field: latent.Matern{}}}, 0, solver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	more, err := spec.Match(data(3, math.NaN(), 4, 5))
	if err != nil {
		t.Fatal(err)
	}
	with, err := spec.With(more)
	if err != nil {
		t.Fatal(err)
	}
	for want, s := range map[int]*Spec{2: spec, 3: with, 5: spec.Joined(more)} {
		if got := s.Solver.Neighbours.Rows; got != want {
			t.Errorf("%d rows are counted as %d", want, got)
		}
	}
}
