package design

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/likelihood"
)

// Rows that are not Gaussian are laid out as Gaussian ones on the link's scale, at their family's
// starting values. That scales the search and the priors, and says how finely the fields are
// seen. Likelihoods come from a copy whose pseudo-observations they replace.

// Run is the rows of a component, from First up to End, that one data set gives.
type Run struct {
	Set, First, End int

	data      *modelspec.DataSet
	view      *ViewRows
	component *Component
}

// FamilyRuns lists a component's rows that are not Gaussian.
func (d *Design) FamilyRuns(c *Component) (runs []Run) {
	for s := range d.Spec.Sets {
		if d.Spec.Sets[s].Family == nil {
			continue
		}
		view := d.Rows.Views[s]
		from := func(row int) int { return sort.Search(c.Data, func(i int) bool { return c.Rows.At(i) >= row }) }
		if run := (Run{s, from(view.firstRow), from(view.firstRow + view.Rows.Count), &d.Spec.Sets[s], view, c}); run.End > run.First {
			runs = append(runs, run)
		}
	}
	return runs
}

// Family returns the rows'.
func (r *Run) Family() likelihood.Family { return r.data.Family }

// Datum returns the component's i-th row.
func (r *Run) Datum(i int) likelihood.Datum {
	return r.data.Datum(r.view.Rows.At(r.component.Rows.At(i) - r.view.firstRow))
}

// Starts fills eta and variance, which are as long as the run, with the family's starting values.
// A row that has none takes the others' mean.
func (r *Run) Starts(eta, variance, params []float64) {
	var sum, spread, count float64
	for i := range eta {
		if eta[i], variance[i] = r.data.Family.Start(r.Datum(r.First+i), params); numeric.Finite(eta[i] + variance[i]) {
			sum, spread, count = sum+eta[i], spread+variance[i], count+1
		}
	}
	for i := 0; int(count) < len(eta) && i < len(eta); i++ {
		if !numeric.Finite(eta[i] + variance[i]) {
			eta[i], variance[i] = sum/max(count, 1), cmp.Or(spread/max(count, 1), 1)
		}
	}
}

// lay is the same at nominal parameters, with wild values drawn in, so that they don't set the scales.
func (r *Run) lay(eta, variance []float64) {
	r.Starts(eta, variance, r.data.NominalParams())
	if _, heavy := r.data.Family.(likelihood.HeavyTailed); heavy {
		low, high := parameters.Bulk(eta)
		for i, x := range eta {
			eta[i] = min(max(x, 2*low-high), 2*high-low)
		}
	}
}

// Offsets returns, for the run's rows, what the layout has taken off η: the least-squares effects.
func (r *Run) Offsets() []float64 {
	eta := make([]float64, r.End-r.First)
	r.lay(eta, make([]float64, len(eta)))
	for i := range eta {
		eta[i] -= r.component.Columns[0][r.First+i]
	}
	return eta
}

// observeFamilies puts a component's rows on the link's scale. A family without a noise
// has a known variance: that of the root mean square of its rows' precisions.
func (d *Design) observeFamilies(c *Component) {
	for _, run := range d.FamilyRuns(c) {
		if c.System.Known == nil {
			c.System.Known = make([]float64, c.System.Observed)
		}
		known := c.System.Known[run.First:run.End]
		run.lay(c.Columns[0][run.First:run.End], known)
		sum := 0.0
		for _, v := range known {
			sum += 1 / (v * v)
		}
		typical := 1 / math.Sqrt(sum/float64(len(known)))
		if d.Table.Noises[run.Set].Shared != parameters.NoNoise {
			typical = 0
		}
		for i := range known {
			known[i] = typical
		}
	}
}

// leastSpread is a floor under the data's size on the link's scale. Starting values can
// all agree, as those of rare events do, while η still varies by as much as one row can't see.
func (d *Design) leastSpread() (least float64) {
	for _, c := range d.Components {
		for _, run := range d.FamilyRuns(c) {
			least = max(least, min(1, math.Sqrt(c.System.Known[run.First])))
		}
	}
	return least
}

// PseudoObserved returns a copy in which the rows that are not Gaussian have only a known variance.
// Each component's first column and known variances are the copy's own, for its holder to change.
func (d *Design) PseudoObserved() *Design {
	pseudo := *d
	pseudo.Components = numeric.Map(d.Components, func(original *Component) *Component {
		c, runs := *original, d.FamilyRuns(original)
		if len(runs) == 0 {
			return original
		}
		c.Columns, c.System.Columns, c.System.Known = slices.Clone(c.Columns), slices.Clone(c.System.Columns), slices.Clone(c.System.Known)
		c.Columns[0] = slices.Clone(c.Columns[0])
		c.System.Columns[0] = c.Columns[0][:c.System.Observed]
		c.Noises, c.System.Set = []int{parameters.NoNoise}, nil
		for i, run := 0, 0; i < c.Data; i++ {
			if run < len(runs) && i == runs[run].First {
				i, run = runs[run].End-1, run+1
				continue
			}
			if c.System.Set == nil {
				c.Noises, c.System.Set = append(c.Noises, original.Noises...), make([]int32, c.System.Observed)
			}
			c.System.Set[i] = int32(1 + original.System.SetOf(i))
		}
		return &c
	})
	return &pseudo
}
