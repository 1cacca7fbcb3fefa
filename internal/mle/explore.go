package mle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
)

const (
	// sameHeight is the difference in log-likelihood within which a maximum counts as found again.
	sameHeight = 0.05
	// rowEvaluations bounds a global search's evaluations times the rows, though it may always make the least.
	// Beyond a few states a row costs as their square.
	rowEvaluations, leastEvaluations, fewStates = 3_000_000, 300, 20
	// moreStarts is the most spread starts that it adds to find the best maximum again.
	moreStarts = 8
	// heavyStarts of them come first where evaluations are heavy.
	heavyStarts = 2
)

// exploration collects the distinct maxima that local searches reach.
type exploration struct {
	*search
	// maxima are in order of height, but one must clearly beat another to displace it.
	maxima []optimum
	// heights are those that each search from a spread start reached.
	heights []float64
	// spare are the spread starts not yet tried, and explored is the height of the last maximum whose moves were.
	spare    []optimum
	explored float64
	// preferred puts the maximum that a search reaches ahead of those as high.
	preferred bool
	// confirm says whether each maximum that matters is confirmed as it is found.
	confirm bool
	failure error
	// cutShort reports that the budget ran out before the best maximum was found again.
	cutShort bool
}

// attempt is where the coarse searches from one move's starts ended, and what that cost.
type attempt struct {
	ends    []optimum
	calls   int
	failure error // of a search, which leaves the others to go on
	err     error // of the move itself
}

// try makes the moves, each within a limit of evaluations, and records their ends in order. After each
// it asks whether to go on. They run side by side, and know only the maxima found before
// the first, so that the answer doesn't depend on the number of cores.
func (x *exploration) try(ctx context.Context, moves []move, limit int, more func(heights []float64) bool) (err error) {
	known := slices.Clone(x.maxima)
	parallel.Ordered(ctx, x.design.Workers(len(moves)), len(moves), func(ctx context.Context, i int) (a attempt) {
		own := x.on(x.design)
		own.limit = max(limit, 1)
		var starts []optimum
		starts, a.err = moves[i](ctx, own)
		own.known = known
		for _, start := range starts {
			if end, err := own.coarse(ctx, start, marginal.Request{}); err == nil {
				a.ends = append(a.ends, end)
			} else {
				a.failure = cmp.Or(a.failure, err)
			}
		}
		a.calls = own.counter.Calls
		return a
	}, func(_ int, a attempt) bool {
		x.counter.Calls, x.failure = x.counter.Calls+a.calls, cmp.Or(x.failure, a.failure)
		if err = cmp.Or(ctx.Err(), a.err); err != nil {
			return false
		}
		return more(numeric.Map(a.ends, func(at optimum) float64 { return x.record(ctx, at) }))
	})
	return cmp.Or(err, ctx.Err())
}

// climb makes a coarse search from each start, and records where they end.
func (x *exploration) climb(ctx context.Context, starts []optimum) (heights []float64, err error) {
	err = x.try(ctx, numeric.Map(starts, moveTo), (x.limit-x.counter.Calls)/(len(starts)+1), func(reached []float64) bool {
		heights = append(heights, reached...)
		return true
	})
	return heights, err
}

// record adds the end of a search to the maxima, unless it is on the hill of a higher one. It returns its height.
func (x *exploration) record(ctx context.Context, at optimum) float64 {
	if x.maxima != nil && at.logLik < x.maxima[0].logLik-x.depth {
		return at.logLik
	}
	known := func(margin float64) int {
		return slices.IndexFunc(x.maxima, func(m optimum) bool {
			return at.logLik < m.logLik+x.design.Spec.Tolerance/2 && at.logLik > m.logLik-margin && x.sameHill(ctx, at, m)
		})
	}
	same := known(sameHeight)
	if same < 0 {
		if x.confirm {
			if confirmed, err := x.fine(ctx, at, marginal.Request{}, 1e-3); err == nil {
				at = confirmed
			}
		}
		same = known(math.Inf(1))
	}
	lead := x.design.Spec.Tolerance / 4
	switch {
	case same < 0:
		x.maxima = slices.DeleteFunc(x.maxima, func(m optimum) bool {
			return m.logLik < at.logLik-x.depth || m.logLik < at.logLik && x.sameHill(ctx, m, at)
		})
	case x.preferred:
		at, x.maxima = x.maxima[same], slices.Concat(x.maxima[:same], x.maxima[same+1:])
	default:
		return at.logLik
	}
	if x.preferred {
		lead = -lead
	}
	place := slices.IndexFunc(x.maxima, func(m optimum) bool { return at.logLik > m.logLik+lead })
	if place < 0 {
		place = len(x.maxima)
	}
	x.maxima = slices.Insert(x.maxima, place, at)
	x.maxima = x.maxima[:min(len(x.maxima), maxRivals+1)]
	return at.logLik
}

// foundAgain reports whether two searches from spread starts have reached the best maximum.
func (x *exploration) foundAgain() bool {
	count := 0
	for _, height := range x.heights {
		if height > x.maxima[0].logLik-sameHeight {
			count++
		}
	}
	return count >= 2
}

// affordable is the number of evaluations that a global search may spend, given the cost of one.
func (x *exploration) affordable(ctx context.Context) int {
	work := float64(x.design.Rows.Observed)
	if approximations, err := marginal.Approximate(ctx, x.design, x.maxima[0].values, marginal.Request{}); err == nil {
		size := float64(x.design.States(approximations)) / fewStates
		work *= max(1, size*size)
	}
	return max(int(rowEvaluations/work), leastEvaluations)
}

// widen tries the moves from the best maximum until none finds a higher, and further spread starts
// until that has been found twice: an iterated local search.
func (x *exploration) widen(ctx context.Context) (err error) {
	budget, share := min(x.limit*4/5, x.counter.Calls+x.affordable(ctx)), x.limit/8
	unexplored := func() bool { return x.maxima[0].logLik > x.explored+sameHeight }
	// Where evaluations are heavy, a few more starts come before the many moves, and may spare them.
	for tried := 0; x.design.Heavy() && err == nil; tried += 2 {
		if x.foundAgain() {
			return nil
		}
		if x.confirm = true; tried == heavyStarts || x.counter.Calls >= budget {
			break
		}
		err = x.climbSpare(ctx)
	}
	for x.cutShort = false; x.counter.Calls < budget && err == nil; {
		switch best := x.maxima[0]; {
		case unexplored():
			x.explored = best.logLik
			err = x.try(ctx, x.moves(best), share, func([]float64) bool { return x.counter.Calls < budget && !unexplored() })
		case x.foundAgain() || len(x.spare) == 0:
			return nil
		default:
			err = x.climbSpare(ctx)
		}
	}
	x.cutShort = !x.foundAgain()
	return err
}

// climbSpare searches from the next two spread starts.
func (x *exploration) climbSpare(ctx context.Context) error {
	count := min(2, len(x.spare))
	heights, err := x.climb(ctx, x.spare[:count])
	x.heights, x.spare = append(x.heights, heights...), x.spare[count:]
	return err
}

// explore returns the maxima that searches from count starts reach, the highest first. Where
// several are to be expected and evaluations are cheap, it goes on to seek others.
func (s *search) explore(ctx context.Context, count int) (*exploration, error) {
	if !s.multimodal || count == 1 || s.narrow {
		starts, err := s.starts(ctx, count)
		if err != nil {
			return nil, err
		}
		x := &exploration{search: s}
		if _, err = x.climb(ctx, starts); err != nil || x.maxima == nil {
			return nil, cmp.Or(err, x.failure)
		}
		return x, nil
	}
	x := &exploration{search: s, confirm: !s.design.Heavy(), explored: math.Inf(-1)}
	given, cycles, spread, err := s.globalStarts(ctx, count+moreStarts)
	if err != nil {
		return nil, err
	}
	count = min(count, len(spread))
	if _, err = x.climb(ctx, cycles); err != nil {
		return nil, err
	}
	if x.heights, err = x.climb(ctx, spread[:count]); err != nil {
		return nil, err
	}
	if x.spare = spread[count:]; x.maxima != nil {
		if err = x.widen(ctx); err != nil {
			return nil, err
		}
	}
	// The user's starts come last, so that they can only raise the answer. They win a tie.
	x.preferred = true
	if _, err = x.climb(ctx, given); err != nil || x.maxima == nil {
		return nil, cmp.Or(err, x.failure)
	}
	if x.preferred = false; x.maxima[0].logLik > x.explored+sameHeight && given != nil {
		err = x.widen(ctx)
	}
	return x, err
}
