package modelspec

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
)

// DataSet is a set of observations, as the layout sees it.
type DataSet struct {
	Name   string
	At     likelihood.View
	Values []float64

	// Row i has the variance Noise² + SD[i]², where the noise may vary by a column of groups.
	Noise *latent.Param
	SD    []float64
	By    string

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
		return DataSet{Name: g.Name, At: g.At, Values: g.Values, Noise: g.Noise, SD: g.SD, By: g.By}, true
	}
	o := data.Observed()
	return DataSet{Name: o.Name, At: o.At, Values: o.Values, Family: o.Family, sizes: o.Sizes, sides: o.Sides}, o.Family != nil
}

// Likelihood returns the set as its user would state it. The two share their slices.
func (s DataSet) Likelihood() likelihood.Likelihood {
	if s.Family != nil {
		return likelihood.Observations{Name: s.Name, At: s.At, Values: s.Values, Family: s.Family, Sizes: s.sizes, Sides: s.sides}.Set()
	}
	return likelihood.Gaussian{Name: s.Name, At: s.At, Values: s.Values, Noise: s.Noise, SD: s.SD, By: s.By}
}

// Clone returns a copy that shares no slice with the set.
func (s DataSet) Clone() DataSet {
	s.At, s.Values, s.SD = cloneView(s.At), clone(s.Values), clone(s.SD)
	s.sizes, s.sides = slices.Clone(s.sizes), slices.Clone(s.sides)
	return s
}

// Blank gives every row of each set a value, for a model that is only to be drawn from.
func Blank(data []likelihood.Likelihood) []likelihood.Likelihood {
	data = slices.Clone(data)
	for s := range data {
		if set, ok := newDataSet(data[s]); ok && set.At.Validate() == nil && set.At.Len() <= MaxRows {
			set.Values, set.sides = make([]float64, set.At.Len()), nil
			for i := 0; set.Family != nil && i < len(set.Values); i++ {
				set.Values[i] = set.possibleValue(i)
			}
			data[s] = set.Likelihood()
		}
	}
	return data
}

// Datum returns a row of a set that has a family.
func (s *DataSet) Datum(row int) likelihood.Datum {
	y := likelihood.Datum{Value: s.Values[row], Size: 1}
	if s.sizes != nil {
		y.Size = s.sizes[row]
	}
	if s.sides != nil {
		y.Side = s.sides[row]
	}
	return y
}

// possibleValue returns a value that the family accepts at a row, if a simple one will do.
func (s *DataSet) possibleValue(row int) float64 {
	y := likelihood.Observations{Sizes: s.sizes}.Datum(row)
	for _, y.Value = range [...]float64{0, 1, 0.5, -1, 2, 10} {
		if s.Family.Validate(y) == nil {
			return y.Value
		}
	}
	return 0
}

// Slots lists the parameters of the set's family.
func (s *DataSet) Slots() []latent.Slot {
	if f, ok := s.Family.(likelihood.Parametric); ok {
		return f.Params()
	}
	return nil
}

// NominalParams stands in for a set's parameters in the layout.
func (s *DataSet) NominalParams() []float64 {
	return numeric.Map(s.Slots(), func(slot latent.Slot) float64 {
		return cmp.Or(slot.Start, min(slot.Lower+1, cmp.Or(slot.Upper, math.Inf(1))))
	})
}

// Pick returns a set of some of the rows. It must have no operator.
func (s DataSet) Pick(rows []int32) DataSet {
	s.Values, s.SD, s.sizes, s.sides = Pick(s.Values, rows), Pick(s.SD, rows), Pick(s.sizes, rows), Pick(s.sides, rows)
	at := &s.At
	at.Times, at.Until = Pick(at.Times, rows), Pick(at.Until, rows)
	at.Axes = numeric.Map(at.Axes, func(axis []float64) []float64 { return Pick(axis, rows) })
	at.Covariates, at.Groups = pickColumns(at.Covariates, rows), pickColumns(at.Groups, rows)
	return s
}

func pickColumns[T float64 | string](columns map[string][]T, rows []int32) map[string][]T {
	picked := make(map[string][]T, len(columns))
	for name, column := range columns {
		picked[name] = Pick(column, rows)
	}
	return picked
}

func cloneView(v likelihood.View) likelihood.View {
	v.Times, v.Until, v.Terms = clone(v.Times), clone(v.Until), slices.Clone(v.Terms)
	v.Axes = slices.Clone(v.Axes)
	for a := range v.Axes {
		v.Axes[a] = clone(v.Axes[a])
	}
	v.Covariates, v.Groups = cloneColumns(v.Covariates), cloneColumns(v.Groups)
	return v
}

func cloneColumns[T float64 | string](columns map[string][]T) map[string][]T {
	if columns == nil {
		return nil
	}
	cloned := make(map[string][]T, len(columns))
	for name, column := range columns {
		cloned[name] = clone(column)
	}
	return cloned
}

// clone is slices.Clone on every core.
func clone[T float64 | string](column []T) []T {
	if column == nil {
		return nil
	}
	cloned := make([]T, len(column))
	GatherInto(cloned, column, Selection{Count: len(column)})
	return cloned
}
