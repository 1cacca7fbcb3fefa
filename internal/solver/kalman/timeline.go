package kalman

import (
	"cmp"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/linear"
)

// timeline is a system's leading rows in order of time. Ties keep their order.
type timeline struct {
	times []float64
	order []int32 // the row at each place; nil if that is the place
	// loadings holds each part's loading at each place, over 2^exponents[part],
	// which brings the largest to about 1. A part's is nil if they are all 1.
	loadings  [][]float64
	exponents []int
	loaded    bool // some loading isn't 1
	evenRuns  []evenRun
	// functionals is nil if every row is a value. A period's time is its start.
	functionals *functionals
}

// row returns the caller's row at a place.
func (t *timeline) row(place int) int {
	if t.order == nil {
		return place
	}
	return int(t.order[place])
}

// newTimeline lays out the first n rows. In the usual case, where row i is the
// first part's site i with unit loadings, it copies nothing.
func newTimeline(system *solve.System, a *linear.Sparse, n int) (*timeline, error) {
	if t := selectedTimeline(system, a, n); t != nil {
		return t, t.check()
	}
	parts := system.Parts
	t := &timeline{loadings: make([][]float64, len(parts)), exponents: make([]int, len(parts))}
	sites := make([][]float64, len(parts))
	for p, part := range parts {
		if part.Sites.Len() > 0 {
			sites[p] = part.Sites.Axes[0]
		}
	}
	borrowed := len(parts) > 0 && len(sites[0]) >= n
	if borrowed {
		t.times = sites[0][:n]
	} else {
		t.times = make([]float64, n)
	}
	time, sorted := 0.0, true
	if borrowed && n > 0 {
		time = t.times[0]
	}
	for i := range n {
		// A row that sees no field takes the time of the row before.
		cols, values := a.Row(i)
		seen, first, k := false, 0, 0
		for p, times := range sites {
			loading := 0.0
			for ; k < len(cols) && cols[k] < first+len(times); k++ {
				at := times[cols[k]-first]
				if seen && at != time {
					return nil, errors.Wrapf(errUnsuited, "row %d looks at both the times %v and %v", i+1, time, at)
				}
				seen, time = true, at
				loading += values[k]
			}
			first += len(times)
			if loading != 1 {
				if t.loadings[p] == nil {
					t.loadings[p], t.loaded = slices.Repeat([]float64{1}, n), true
				}
				t.loadings[p][i] = loading
			}
		}
		if t.times[i] != time {
			if borrowed {
				t.times, borrowed = slices.Clone(t.times), false
			}
			t.times[i] = time
		}
		sorted = sorted && (i == 0 || time >= t.times[i-1])
	}
	t.normalise()
	var err error
	if t.functionals, err = newFunctionals(parts, a, n); err != nil {
		return nil, err
	} else if t.functionals != nil {
		return t, cmp.Or(t.sortPeriods(system.Observed), t.check())
	}
	if !sorted {
		t.sort(system.Observed)
	}
	t.findEvenRuns()
	return t, t.check()
}

// sort orders the observed rows and the targets apart, as either is often in order already, and merges them.
func (t *timeline) sort(observed int) {
	n, times := len(t.times), t.times
	data, targets := orderOf(times[:observed]), orderOf(times[observed:])
	at := func(order []int32, i int) int {
		if i < len(order) {
			return int(order[i])
		}
		return i
	}
	t.times, t.order = make([]float64, n), make([]int32, n)
	for i, j := 0, 0; i+j < n; {
		row, target, place := at(data, i), observed+at(targets, j), i+j
		if i < observed && (target == n || times[row] <= times[target]) {
			i++
		} else {
			row, j = target, j+1
		}
		t.times[place], t.order[place] = times[row], int32(row)
	}
	for p := range t.loadings {
		t.loadings[p] = arrange(nil, t.loadings[p], t)
	}
}

// orderOf returns the indices in order of time, or nil if they are in order.
func orderOf(times []float64) []int32 {
	if slices.IsSorted(times) {
		return nil
	}
	type event struct {
		time float64
		row  int32
	}
	events, order := make([]event, len(times)), make([]int32, len(times))
	for i, time := range times {
		events[i] = event{time, int32(i)}
	}
	slices.SortFunc(events, func(a, b event) int {
		if a.time < b.time {
			return -1
		} else if a.time > b.time {
			return 1
		}
		return cmp.Compare(a.row, b.row)
	})
	for i, e := range events {
		order[i] = e.row
	}
	return order
}

func (t *timeline) normalise() {
	for p, loadings := range t.loadings {
		t.exponents[p] = exponentOf(largest(loadings))
		if t.exponents[p] != 0 {
			scale(loadings, math.Ldexp(1, -t.exponents[p]))
		}
	}
}

func (t *timeline) check() error {
	for i, time := range t.times {
		if !numeric.Finite(time - t.times[max(i-1, 0)]) {
			return errors.Errorf("the time of row %d, %v, is no finite distance from the others", t.row(i)+1, time)
		}
	}
	return nil
}
