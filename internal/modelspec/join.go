package modelspec

import (
	"reflect"
	"slices"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/likelihood"
)

// Every kind of data set is a struct of a view, a slice for each thing that rows have, and
// settings. Reflection lets this file serve them all.

// Matched holds a copy of some new rows for each of a spec's sets, or nil where there are none.
// Each has its set's name, parameters and terms.
type Matched []likelihood.Likelihood

// Match pairs data with the spec's sets: by name, or else by position.
func (s *Spec) Match(data []likelihood.Likelihood) (Matched, error) {
	if len(data) == 0 {
		return nil, fault.Model("there are no data")
	}
	matched := make(Matched, len(s.Sets))
	for k, rows := range data {
		given, ok := newDataSet(rows)
		if !ok {
			return nil, fault.Model("data set %d is nil, or of no known kind", k+1)
		}
		at := s.SetIndex(given.Name)
		switch {
		case given.Name == "" && len(data) == len(s.Sets):
			at = k
		case given.Name == "":
			return nil, fault.Model("data set %d needs the Name of one of the fit's %d", k+1, len(s.Sets))
		case at < 0:
			return nil, fault.Model("the fit has no data set named %q", given.Name)
		}
		own := s.Sets[at]
		if matched[at] != nil {
			return nil, fault.Model("the data set %q is given twice", own.Name)
		}
		if given = given.Clone(); len(given.At.Terms) == 0 {
			given.At.Terms = own.At.Terms
		}
		from, set := reflect.ValueOf(given.Likelihood()), settable(own.Likelihood())
		if from.Type() != set.Type() {
			return nil, InSet(fault.Model("the new rows are a %v, and the fit's a %v", from.Type(), set.Type()), own.Name)
		}
		for field, value := range set.Fields() {
			if field.Name == "At" || value.Kind() == reflect.Slice {
				value.Set(from.FieldByIndex(field.Index))
			}
		}
		matched[at], _ = reflect.TypeAssert[likelihood.Likelihood](set)
		if err := matched[at].Validate(); err != nil {
			return nil, InSet(err, own.Name)
		}
	}
	return matched, nil
}

func settable(set likelihood.Likelihood) reflect.Value {
	v := reflect.New(reflect.TypeOf(set)).Elem()
	v.Set(reflect.ValueOf(set))
	return v
}

// With returns the same model of other rows.
func (s *Spec) With(data Matched) (*Spec, error) {
	with := *s
	with.Sets = make([]DataSet, len(data))
	for k, rows := range data {
		if rows == nil {
			return nil, fault.Model("there are no rows for the data set %q", s.Sets[k].Name)
		}
		with.Sets[k], _ = newDataSet(rows)
	}
	with.countRows()
	return &with, nil
}

// CheckJoin reports why the rows can't follow the spec's in the same sets.
func (s *Spec) CheckJoin(more Matched) error {
	for k, rows := range more {
		if rows != nil && rows.Observed().At.Len() > 0 {
			if err := checkJoin(s.Sets[k].Likelihood(), rows); err != nil {
				return InSet(err, s.Sets[k].Name)
			}
		}
	}
	return nil
}

func checkJoin(old, more likelihood.Likelihood) error {
	a, b := old.Observed().At, more.Observed().At
	switch {
	case a.Operator != nil || b.Operator != nil:
		return fault.Model("rows behind an Operator can't be appended: give all the rows to WithData")
	case (a.Times == nil) != (b.Times == nil) || len(a.Axes) != len(b.Axes):
		return fault.Model("the new rows must be placed as the fit's are: by Times, or by as many Axes")
	case a.Derivative != b.Derivative || !slices.Equal(a.Terms, b.Terms):
		return fault.Model("the new rows must have the same Derivative and Terms as the fit's")
	}
	for field, value := range reflect.ValueOf(old).Fields() {
		// Of the optional columns, only these two have zeros for their default.
		if value.Kind() != reflect.Slice || field.Name == "Sides" || field.Name == "SD" && value.IsNil() {
			continue
		}
		if value.IsNil() != reflect.ValueOf(more).FieldByIndex(field.Index).IsNil() {
			return fault.Model("the fit's rows and the new ones must both have %s, or neither", field.Name)
		}
	}
	return nil
}

// Joined returns the spec with more rows after its own. They must have passed [Spec.CheckJoin].
func (s *Spec) Joined(more ...Matched) *Spec {
	joined := *s
	joined.Sets = slices.Clone(s.Sets)
	for k, own := range s.Sets {
		pieces := []likelihood.Likelihood{own.Likelihood()}
		for _, rows := range more {
			if rows[k] != nil && rows[k].Observed().At.Len() > 0 {
				pieces = append(pieces, rows[k])
			}
		}
		joined.Sets[k], _ = newDataSet(joinSets(pieces))
	}
	joined.countRows()
	return &joined
}

func joinSets(pieces []likelihood.Likelihood) likelihood.Likelihood {
	views, starts := make([]likelihood.View, len(pieces)), make([]int, len(pieces)+1)
	for i, piece := range pieces {
		views[i] = piece.Observed().At
		starts[i+1] = starts[i] + views[i].Len()
	}
	set, rows := settable(pieces[0]), starts[len(pieces)]
	for field, value := range set.Fields() {
		if value.Kind() != reflect.Slice {
			continue
		}
		value.SetZero()
		for i, piece := range pieces {
			if column := reflect.ValueOf(piece).FieldByIndex(field.Index); !column.IsNil() {
				if value.IsNil() {
					value.Set(reflect.MakeSlice(field.Type, rows, rows))
				}
				reflect.Copy(value.Slice(starts[i], rows), column)
			}
		}
	}
	set.FieldByName("At").Set(reflect.ValueOf(joinViews(views)))
	joined, _ := reflect.TypeAssert[likelihood.Likelihood](set)
	return joined
}

// joinViews keeps the covariates and the groups that every view has.
func joinViews(views []likelihood.View) likelihood.View {
	v := views[0]
	v.Times, _ = joinColumn(views, func(v likelihood.View) []float64 { return v.Times })
	v.Axes = slices.Clone(v.Axes)
	for a := range v.Axes {
		v.Axes[a], _ = joinColumn(views, func(v likelihood.View) []float64 { return v.Axes[a] })
	}
	if slices.ContainsFunc(views, func(v likelihood.View) bool { return v.Until != nil }) {
		v.Until, _ = joinColumn(views, func(v likelihood.View) []float64 {
			if v.Until == nil {
				return v.Times
			}
			return v.Until
		})
	}
	v.Covariates = joinColumns(views, func(v likelihood.View) map[string][]float64 { return v.Covariates })
	v.Groups = joinColumns(views, func(v likelihood.View) map[string][]string { return v.Groups })
	return v
}

func joinColumns[T float64 | string](views []likelihood.View, columns func(likelihood.View) map[string][]T) map[string][]T {
	if columns(views[0]) == nil {
		return nil
	}
	joined := map[string][]T{}
	for name := range columns(views[0]) {
		if column, whole := joinColumn(views, func(v likelihood.View) []T { return columns(v)[name] }); whole {
			joined[name] = column
		}
	}
	return joined
}

func joinColumn[T float64 | string](views []likelihood.View, column func(likelihood.View) []T) (joined []T, whole bool) {
	pieces := make([][]T, len(views))
	for i, v := range views {
		if pieces[i] = column(v); len(pieces[i]) != v.Points() {
			return nil, false
		}
	}
	return slices.Concat(pieces...), true
}
