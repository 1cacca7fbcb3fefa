package kalman

import (
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// functional is how a row sees the fields from its time on: by a derivative of some order,
// or by their average over a width. The zero value is the value itself.
//
// If no periods overlap, the covariance of two rows is still uᵀΦv. With F the transition's generator,
// the later row has u = g(F)ᵀ1 and the earlier v = g(−F)·weights, where g(F) is Fᵏ for a derivative,
// and ∫ e^(Ft) dt / width for an average. Only a row's own variance is no longer u·v.
type functional struct {
	order int
	width float64
}

func functionalAt(sites latent.Sites, i int) (f functional) {
	if sites.Derivative != nil {
		f.order = sites.Derivative[i]
	}
	if sites.Until != nil {
		f.width = sites.Until[i] - sites.Axes[0][i]
	}
	return f
}

// functionals are those of a timeline's places.
type functionals struct {
	distinct []functional
	index    []int32 // by place
	widest   float64
}

func (f *functionals) width(place int) float64 { return f.distinct[f.index[place]].width }

// newFunctionals returns those of the first n rows, by row, or nil if all are values.
func newFunctionals(parts []solve.Part, a *linear.Sparse, n int) (*functionals, error) {
	if !slices.ContainsFunc(parts, hasFunctionals) {
		return nil, nil
	}
	f, known := &functionals{distinct: []functional{{}}, index: make([]int32, n)}, map[functional]int32{{}: 0}
	var last int32
	for i := range n {
		var own functional
		cols, _ := a.Row(i)
		for k, p, first := 0, 0, 0; k < len(cols); k++ {
			for ; cols[k] >= first+parts[p].Sites.Len(); p++ {
				first += parts[p].Sites.Len()
			}
			seen := functionalAt(parts[p].Sites, cols[k]-first)
			if k > 0 && seen != own {
				return nil, errors.Wrapf(errUnsuited, "row %d mixes values, derivatives or periods", i+1)
			}
			own = seen
		}
		if own != f.distinct[last] {
			var ok bool
			if last, ok = known[own]; !ok {
				last, f.widest = int32(len(f.distinct)), max(f.widest, own.width)
				known[own], f.distinct = last, append(f.distinct, own)
			}
		}
		f.index[i] = last
	}
	if len(f.distinct) == 1 {
		return nil, nil
	}
	return f, nil
}

func hasFunctionals(part solve.Part) bool {
	return (part.Sites.Derivative != nil || part.Sites.Until != nil) && !part.Sites.Plain()
}

// sortPeriods orders a timeline that has functionals by their midpoints, which puts a point before
// the period that starts there. Periods may overlap only by the rounding of their ends.
func (t *timeline) sortPeriods(observed int) error {
	f, starts := t.functionals, t.times
	t.times = make([]float64, len(starts))
	for i, start := range starts {
		t.times[i] = start + f.width(i)/2
	}
	if !slices.IsSorted(t.times) {
		t.sort(observed)
	}
	t.times, f.index = arrange(t.times, starts, t), arrange(nil, f.index, t)
	for i := 1; i < len(t.times); i++ {
		width := f.width(i - 1)
		if slack := min(0x1p-50*max(math.Abs(t.times[i]), width), unevenness*width); !(t.times[i]-t.times[i-1] >= width-slack) {
			return errors.Wrapf(errUnsuited, "the times of the rows %d and %d overlap", t.row(i-1)+1, t.row(i)+1)
		}
	}
	return nil
}

// probeSites returns a site for each way in which a field may refuse the given ones: their highest
// derivative, and their widest period. It returns none for values alone.
func probeSites(sites latent.Sites) latent.Sites {
	var most functional
	for i := range sites.Len() {
		f := functionalAt(sites, i)
		most = functional{max(most.order, f.order), max(most.width, f.width)}
	}
	switch {
	case most == functional{}:
		return latent.Sites{}
	case most.width == 0:
		return latent.Sites{Axes: [][]float64{{0}}, Derivative: []int{most.order}}
	}
	return latent.Sites{Axes: [][]float64{{0, 0}}, Derivative: []int{most.order, 0}, Until: []float64{0, most.width}}
}

// knots returns the distinct times at which a site lies or a period ends.
func knots(sites latent.Sites) []float64 {
	if sites.Len() == 0 {
		return nil
	}
	if sites.Derivative == nil && sites.Until == nil {
		return sites.Axes[0]
	}
	times := slices.Concat(sites.Axes[0], sites.Until)
	slices.Sort(times)
	return slices.Compact(times)
}
