package design

import (
	"math"
	"reflect"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
)

// DataSet is a set of observations, as the layout sees it.
type DataSet struct {
	Name   string
	At     likelihood.View
	Values []float64

	// Row i has the variance noise² + sd[i]², where the noise may vary by a column of groups.
	noise *latent.Param
	sd    []float64
	by    string

	// Family is nil for Gaussian rows. Any other set has its sizes and sides, and none of the three above.
	Family likelihood.Family
	sizes  []float64
	sides  []likelihood.Side
}

func newDataSet(data likelihood.Likelihood) (DataSet, bool) {
	if v := reflect.ValueOf(data); data == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return DataSet{}, false
	}
	if pointer, ok := data.(*likelihood.Gaussian); ok {
		data = *pointer
	}
	if g, ok := data.(likelihood.Gaussian); ok {
		return DataSet{Name: g.Name, At: g.At, Values: g.Values, noise: g.Noise, sd: g.SD, by: g.By}, true
	}
	o := data.Observed()
	return DataSet{Name: o.Name, At: o.At, Values: o.Values, Family: o.Family, sizes: o.Sizes, sides: o.Sides}, o.Family != nil
}

// Likelihood returns the set as its user would state it. The two share their slices.
func (s DataSet) Likelihood() likelihood.Likelihood {
	if s.Family != nil {
		return likelihood.Observations{Name: s.Name, At: s.At, Values: s.Values, Family: s.Family, Sizes: s.sizes, Sides: s.sides}.Set()
	}
	return likelihood.Gaussian{Name: s.Name, At: s.At, Values: s.Values, Noise: s.noise, SD: s.sd, By: s.by}
}

// Clone returns a copy that shares no slice with the set.
func (s DataSet) Clone() DataSet {
	s.At, s.Values, s.sd = cloneView(s.At), clone(s.Values), clone(s.sd)
	s.sizes, s.sides = slices.Clone(s.sizes), slices.Clone(s.sides)
	return s
}

// Blank gives every row of each set a value, for a model that is only to be drawn from.
func Blank(data []likelihood.Likelihood) []likelihood.Likelihood {
	data = slices.Clone(data)
	for s := range data {
		if set, ok := newDataSet(data[s]); ok && set.At.Validate() == nil && set.At.Len() <= maxRows {
			set.Values, set.sides = make([]float64, set.At.Len()), nil
			for i := 0; set.Family != nil && i < len(set.Values); i++ {
				set.Values[i] = set.possibleValue(i)
			}
			data[s] = set.Likelihood()
		}
	}
	return data
}

// noiseKind extends latent.Kind.
const noiseKind latent.Kind = -1

// bindSet gives a data set its parameters.
func (t *Table) bindSet(held map[*latent.Param]Binding, s *DataSet, rows Selection) error {
	if s.Family != nil {
		return t.bindFamily(held, s)
	}
	var groups []string
	seen := map[string]bool{}
	for i := 0; s.by != "" && i < rows.Count; i++ {
		if group := s.At.Groups[s.by][rows.At(i)]; !seen[group] {
			seen[group], groups = true, append(groups, group)
		}
	}
	b, err := t.bind(held, Param{Slot: latent.Slot{Name: "noise", Kind: noiseKind, Param: s.noise}, Owner: s.Name, Term: -1}, groups)
	t.Noises, t.Families = append(t.Noises, b), append(t.Families, []Binding{b})
	return err
}

// IsNoise reports whether the parameter is the standard deviation of a set's noise.
func (p *Param) IsNoise() bool { return p.Kind == noiseKind }

// IsScale reports whether the parameter is in the data's units: an amplitude or a noise.
func (p *Param) IsScale() bool { return p.Kind == latent.Amplitude || p.IsNoise() }

// ForSolver returns a value as the solvers take it, and the derivative of that by the
// value. They take a noise as its variance, whose gradient stays informative at 0. Every
// gradient of a likelihood is by these numbers.
func (p *Param) ForSolver(value float64) (taken, slope float64) {
	if p.IsNoise() {
		return value * value, 2 * value
	}
	return value, 1
}

// GradientByValues turns a likelihood's gradient into that by the values themselves, in place.
func (t *Table) GradientByValues(grad, values []float64) []float64 {
	for k := range grad {
		_, slope := t.Params[k].ForSolver(values[k])
		grad[k] *= slope
	}
	return grad
}

// variance is that of a noise parameter, or of NoNoise.
func (t *Table) variance(noise int, values []float64) float64 {
	if noise == NoNoise {
		return 0
	}
	variance, _ := t.Params[noise].ForSolver(values[noise])
	return variance
}

// observe gives a component its values and their noise.
func (d *Design) observe(c *Component) {
	y := make([]float64, c.Rows.Count+len(c.Sums))
	c.Columns = [][]float64{y}
	system, sets := &c.System, map[int]int32{}
	setOf := func(param int) int32 {
		if _, ok := sets[param]; !ok {
			sets[param], c.Noises = int32(len(c.Noises)), append(c.Noises, param)
		}
		return sets[param]
	}
	assign := func(i int, set int32) {
		if set > 0 && system.Set == nil {
			system.Set = make([]int32, system.Observed)
		}
		if set > 0 {
			system.Set[i] = set
		}
	}
	s, set, done := -1, int32(0), 0
	if data := &d.Spec.Sets[0]; len(d.Spec.Sets) == 1 && c.Rows.indices == nil && c.Data == d.Rows.Observed && data.by == "" && data.sd == nil {
		gatherInto(y, data.Values, d.Rows.Views[0].Rows)
		set, done = setOf(d.Table.Noises[0].Shared), c.Data
	}
	for i, end := done, 0; i < c.Data; i++ {
		row, moved := c.Rows.At(i), false
		for ; row >= end; moved = true {
			s++
			end = d.Rows.Views[s].firstRow + d.Rows.Views[s].Rows.Count
		}
		view, data := d.Rows.Views[s], &d.Spec.Sets[s]
		number := view.Rows.At(row - view.firstRow)
		y[i] = data.Values[number]
		if data.by != "" {
			set = setOf(d.Table.Noises[s].byGroup[data.At.Groups[data.by][number]])
		} else if moved {
			set = setOf(d.Table.Noises[s].Shared)
		}
		assign(i, set)
		if data.sd != nil {
			if system.Known == nil {
				system.Known = make([]float64, system.Observed)
			}
			system.Known[i] = data.sd[number] * data.sd[number]
		}
	}
	if len(c.Sums) > 0 || c.Data == 0 {
		set = setOf(NoNoise)
		for k := range c.Sums {
			assign(c.Data+k, set)
		}
	}
	d.observeFamilies(c)
}

// NoNoise stands for the parameter of rows that have none.
const NoNoise = -1

// NoiseVariance gives the noise variance of a new observation at a row, or NaN for a
// group with a noise of its own that no data have shown.
type NoiseVariance func(values []float64, row int) float64

// Like finds the set that new rows are like: the named one, or else the first.
func (s *Spec) Like(name string) (set int, err error) {
	if name != "" {
		if set = s.SetIndex(name); set < 0 {
			return 0, fault.Model("there is no data set named %q", name)
		}
	}
	return set, nil
}

// NewNoise returns that for the rows of a view, which are like those of the named set or
// else the first, and have the known standard deviations sd.
func (d *Design) NewNoise(at likelihood.View, like string, sd []float64) (NoiseVariance, error) {
	set, err := d.Spec.Like(like)
	if err != nil {
		return nil, err
	}
	if err = at.Validate(); err == nil && sd != nil {
		err = likelihood.Gaussian{At: at, Values: make([]float64, at.Len()), SD: sd}.Validate()
	}
	if err != nil {
		return nil, errors.Wrap(err, "the rows to predict")
	}
	by := d.Spec.Sets[set].by
	groups := at.Groups[by]
	return func(values []float64, row int) float64 {
		k, ok := d.Table.Noises[set].Shared, by == ""
		if !ok && row < len(groups) {
			k, ok = d.Table.Noises[set].In(groups[row])
		}
		if !ok {
			return math.NaN()
		}
		if sd != nil {
			return d.Table.variance(k, values) + sd[row]*sd[row]
		}
		return d.Table.variance(k, values)
	}, nil
}
