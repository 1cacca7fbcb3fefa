package design

import (
	"slices"

	"github.com/matern/matern/internal/numeric"
)

// Extract is [Design.Subset] with a model of its own, whose sets hold only the rows that are kept.
// Nothing done with it then costs as the whole does. No set may have an operator.
func (d *Design) Extract(keep func(set, row int) bool) (*Design, error) {
	spec := *d.Spec
	spec.Sets = slices.Clone(spec.Sets)
	for k, kept := range d.Rows.selected(keep) {
		if kept.indices != nil {
			spec.Sets[k] = spec.Sets[k].pick(kept.indices)
		}
	}
	return layData(&spec, d.Table, spec.rowsWithValues())
}

func (s DataSet) pick(rows []int32) DataSet {
	s.Values, s.sd, s.sizes, s.sides = pick(s.Values, rows), pick(s.sd, rows), pick(s.sizes, rows), pick(s.sides, rows)
	at := &s.At
	at.Times, at.Until = pick(at.Times, rows), pick(at.Until, rows)
	at.Axes = numeric.Map(at.Axes, func(axis []float64) []float64 { return pick(axis, rows) })
	at.Covariates, at.Groups = pickColumns(at.Covariates, rows), pickColumns(at.Groups, rows)
	return s
}

func pickColumns[T float64 | string](columns map[string][]T, rows []int32) map[string][]T {
	picked := make(map[string][]T, len(columns))
	for name, column := range columns {
		picked[name] = pick(column, rows)
	}
	return picked
}
