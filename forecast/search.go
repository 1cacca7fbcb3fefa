package forecast

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// comparedRows bounds the work. It keeps a few groups whole, and of a long series its end and a
// scatter of the rest, so that both short and long cycles show.
func comparedRows(data likelihood.Gaussian, rows []int, by string) []int {
	const half, all = 1000, 2500
	if len(rows) <= all {
		return rows
	}
	if labels := data.At.Groups[by]; labels != nil {
		sizes, kept, total := map[string]int{}, map[string]bool{}, 0
		for _, i := range rows {
			sizes[labels[i]]++
		}
		rows = slices.DeleteFunc(slices.Clone(rows), func(i int) bool {
			if !kept[labels[i]] && total < 2*half {
				kept[labels[i]], total = true, total+sizes[labels[i]]
			}
			return !kept[labels[i]]
		})
		return comparedRows(data, rows, "")
	}
	byTime := func(a, b int) int { return cmp.Compare(data.At.Times[a], data.At.Times[b]) }
	if !slices.IsSortedFunc(rows, byTime) {
		rows = slices.SortedStableFunc(slices.Values(rows), byTime)
	}
	random, rest, kept := rand.New(rand.NewPCG(1, 2)), len(rows)-half, make([]int, 0, 2*half)
	for k := range half {
		from, to := k*rest/half, (k+1)*rest/half
		kept = append(kept, rows[from+random.IntN(to-from)])
	}
	return append(kept, rows[rest:]...)
}

// tried returns the structure's trial, if it has had one.
func (c *chooser) tried(s structure) (trial, bool) {
	description := c.describe(s)
	if i := slices.IndexFunc(c.trials, func(t trial) bool { return t.Description == description }); i >= 0 {
		return c.trials[i], true
	}
	return trial{}, false
}

// compare fits the structures that are new, and reports whether one is the best so far.
func (c *chooser) compare(ctx context.Context, structures ...structure) (improved bool) {
	structures = slices.DeleteFunc(structures, func(s structure) bool { _, ok := c.tried(s); return ok })
	trials := make([]trial, len(structures))
	if parallel.Each(ctx, len(trials), func(i int) error { trials[i] = c.fit(ctx, structures[i]); return nil }) != nil {
		return false
	}
	for _, t := range trials {
		if !math.IsInf(t.Score, -1) && (c.best.fit == nil || t.Score > c.best.Score) {
			c.best, improved = t, true
		}
		c.trials = append(c.trials, t)
	}
	if c.options.Progress != nil {
		c.options.Progress(model.Progress{Stage: "choosing", Done: len(c.trials)})
	}
	return improved
}

// variants returns the best structure with each of the trends that the options allow, and each of the memories.
func (c *chooser) variants(trends []trend, memories ...memory) (all []structure) {
	for _, trend := range trends {
		for _, memory := range memories {
			s := c.best.structure
			s.trend, s.memory = trend, memory
			barred := c.options.KeepMean && s.slopes() || c.options.KeepFields && (s.walks() || s.bends() || memory != noMemory)
			if !barred {
				all = append(all, s)
			}
		}
	}
	return all
}

// rescaled returns the structures on both scales, if the options allow.
func (c *chooser) rescaled(structures ...structure) []structure {
	for i, n := 0, len(structures); i < n && !c.options.KeepScale; i++ {
		s := structures[i]
		s.log = !s.log
		structures = append(structures, s)
	}
	return structures
}

func (c *chooser) search(ctx context.Context) {
	// A stationary field needs enough rows to be told from a walk, and a free period more.
	const rowsForMemory, rowsForPeriod = 30, 60
	rows := len(c.compared.Values) / c.groups
	for _, first := range []trend{damped, drift, flat} {
		if c.best.fit == nil {
			c.compare(ctx, c.rescaled(c.variants([]trend{first}, noMemory)...)...)
		}
	}
	if c.best.fit == nil {
		return
	}
	c.chooseCycles(ctx)
	c.compare(ctx, c.rescaled(c.variants([]trend{damped, drift}, noMemory)...)...)
	if rows >= rowsForMemory || c.options.KeepFields {
		moving := c.best.trend
		c.compare(ctx, c.variants([]trend{flat, line}, noMemory, exponential)...)
		c.compare(ctx, c.variants([]trend{moving}, exponential)...)
	}
	if rows >= rowsForPeriod {
		memories := []memory{smooth, oscillating}
		if c.options.KeepCycles {
			memories = memories[:1]
		}
		c.compare(ctx, c.variants(slices.Compact([]trend{c.best.trend, flat}), memories...)...)
	}
	// Later steps may have made earlier ones needless, or changed what suits.
	for i := len(c.best.cycles) - 1; i >= 0; i-- {
		if s := c.best.structure; s.cycles[i].origin == fromPeriodogram || s.memory == oscillating {
			s.cycles = slices.Delete(slices.Clone(s.cycles), i, i+1)
			c.compare(ctx, s)
		}
	}
	if c.best.memory != noMemory {
		c.compare(ctx, c.variants([]trend{flat, line, damped, drift}, c.best.memory)...)
	}
	c.loosenCycles(ctx)
	if c.best.trend == drift && rows >= rowsForMemory {
		c.compare(ctx, c.variants([]trend{curved}, c.best.memory)...)
	}
	c.compare(ctx, c.rescaled(c.best.structure)...)
	// A posterior averages over a term's size, but a maximum at 0 only clutters the model.
	if c.best.trend == damped && c.method() != model.INLA {
		c.compare(ctx, c.variants([]trend{walk, bend}, c.best.memory)...)
	}
	if c.shrinks() {
		c.shrink(ctx)
	}
}

func (c *chooser) short() bool { return len(c.compared.Values) <= 100 }

// method is INLA where that takes about a second.
func (c *chooser) method() model.Method {
	const mostParams, mostShrunkParams = 3, 4
	switch free := freeParams(c.best.fit); {
	case c.short() && free > 0 && (free <= mostParams || c.best.shrunk() && free <= mostShrunkParams):
		return model.INLA
	case c.best.shrunk():
		return model.Mode
	}
	return model.REML
}
