package design

import (
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/likelihood"
)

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
	if data := &d.Spec.Sets[0]; len(d.Spec.Sets) == 1 && c.Rows.Indices == nil && c.Data == d.Rows.Observed && data.By == "" && data.SD == nil {
		modelspec.GatherInto(y, data.Values, d.Rows.Views[0].Rows)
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
		if data.By != "" {
			noise, _ := d.Table.Noises[s].In(data.At.Groups[data.By][number])
			set = setOf(noise)
		} else if moved {
			set = setOf(d.Table.Noises[s].Shared)
		}
		assign(i, set)
		if data.SD != nil {
			if system.Known == nil {
				system.Known = make([]float64, system.Observed)
			}
			system.Known[i] = data.SD[number] * data.SD[number]
		}
	}
	if len(c.Sums) > 0 || c.Data == 0 {
		set = setOf(parameters.NoNoise)
		for k := range c.Sums {
			assign(c.Data+k, set)
		}
	}
	d.observeFamilies(c)
}

// NoiseVariance gives the noise variance of a new observation at a row, or NaN for a
// group with a noise of its own that no data have shown.
type NoiseVariance func(values []float64, row int) float64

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
	by := d.Spec.Sets[set].By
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
			return d.Table.Variance(k, values) + sd[row]*sd[row]
		}
		return d.Table.Variance(k, values)
	}, nil
}
