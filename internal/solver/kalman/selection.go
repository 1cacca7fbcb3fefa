package kalman

import (
	"math"
	"sort"
	"sync/atomic"

	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/linear"
)

// selection is the usual system: each row is the value of the only field at one time.
type selection struct {
	a     *linear.Sparse
	sites []float64
}

func (s selection) time(row int) float64 {
	cols, _ := s.a.Row(row)
	return s.sites[cols[0]]
}

// selectedTimeline lays out the first n rows of a selection on every core. It returns nil for any other
// system, and unless the observed rows and the targets are each in order.
func selectedTimeline(system *solve.System, a *linear.Sparse, n int) *timeline {
	if len(system.Parts) != 1 || n == 0 {
		return nil
	}
	sites, observed := system.Parts[0].Sites, system.Observed
	if sites.Len() == 0 || sites.Derivative != nil || sites.Until != nil {
		return nil
	}
	s := selection{a, sites.Axes[0]}
	ordered, identity := s.checkOrder(observed, n)
	if !ordered {
		return nil
	}
	t := &timeline{loadings: make([][]float64, 1), exponents: make([]int, 1)}
	switch {
	case observed > 0 && observed < n && s.time(observed) < s.time(observed-1):
		t.times, t.order = make([]float64, n), make([]int32, n)
		parallel.Ranges(n, func(from, to int) { s.merge(t, observed, from, to) })
	case identity:
		t.times = s.sites[:n]
	default:
		t.times = make([]float64, n)
		parallel.Ranges(n, func(from, to int) {
			for row := from; row < to; row++ {
				t.times[row] = s.time(row)
			}
		})
	}
	t.findEvenRuns()
	return t
}

// checkOrder reports whether the first n rows are a selection in order, and whether each has the site of its own number.
func (s selection) checkOrder(observed, n int) (ordered, identity bool) {
	var unfit, moved atomic.Bool
	parallel.Ranges(n, func(from, to int) {
		last, shifts := 0.0, 0
		for row, first := max(from-1, 0), max(from-1, 0); row < to; row++ {
			cols, values := s.a.Row(row)
			if len(cols) != 1 || values[0] != 1 || row != first && row != observed && !(s.sites[cols[0]] >= last) {
				unfit.Store(true)
				return
			}
			last, shifts = s.sites[cols[0]], shifts|(cols[0]^row)
		}
		if shifts != 0 {
			moved.Store(true)
		}
	})
	return !unfit.Load(), !moved.Load()
}

// merge fills a range of places. Bisection finds how many observed rows come before it, and they win ties.
func (s selection) merge(t *timeline, observed, from, to int) {
	n := len(t.times)
	least := max(0, from-(n-observed))
	row := least + sort.Search(min(from, observed)-least, func(i int) bool {
		return s.time(least+i) > s.time(observed+from-least-i-1)
	})
	target := observed + from - row
	next := func(row, end int) float64 {
		if row == end {
			return math.Inf(1)
		}
		return s.time(row)
	}
	rowTime, targetTime := next(row, observed), next(target, n)
	for place := from; place < to; place++ {
		if row < observed && rowTime <= targetTime {
			t.times[place], t.order[place], row = rowTime, int32(row), row+1
			rowTime = next(row, observed)
		} else {
			t.times[place], t.order[place], target = targetTime, int32(target), target+1
			targetTime = next(target, n)
		}
	}
}
