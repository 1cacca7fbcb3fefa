package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

// A subject is what predictions need to know of the data and their model.
type subject struct {
	axis        series.Axis
	timeName    string
	first, last float64
	sets        []likelihood.Observations
	terms       []model.Term
	group       string   // the column that predictions call "group", if there is one
	labels      []string // every column of labels
	covariates  []string
	size        string // the column of exposures or trials, if there is one
	sites       *sites // nil for a series in time
}

// subjectOf also serves a model that was stated in Go, if it is one of series in time.
func subjectOf(m model.Model, source model.Source) (subject, error) {
	s := subject{timeName: source.Time, terms: m.Terms, group: source.Group, first: math.Inf(1), last: math.Inf(-1)}
	for _, term := range m.Terms {
		s.labels, s.covariates = appendNew(s.labels, term.By), appendNew(s.covariates, term.Covariate)
	}
	if len(s.labels) == 1 && source.Description == "" {
		s.group = s.labels[0]
	}
	if s.size = sizeColumn(m.Data[0].Observed(), source); len(source.Coords) > 0 {
		return s.inSpace(m, source)
	}
	for _, data := range m.Data {
		if set := data.Observed(); len(set.At.Times) > 0 {
			first, last := numeric.Extent(set.At.Times)
			s.first, s.last = min(s.first, first), max(s.last, last)
			s.sets = append(s.sets, set)
		}
	}
	if len(s.sets) == 0 {
		return s, errors.New("the fit is not of a series in time; predict from it in Go")
	}
	err := s.axis.UnmarshalText([]byte(source.Axis))
	return s, err
}

func appendNew(names []string, name string) []string {
	if name == "" || slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}

// spacing is that of the rows that have a value.
func (s subject) spacing() spacing.Spacing {
	var times []float64
	var groups []string
	for _, set := range s.sets {
		labels := set.At.Groups[s.group]
		for i, t := range set.At.Times {
			if set.At.Operator != nil || !math.IsNaN(set.Values[i]) {
				if times = append(times, t); labels != nil && len(s.sets) == 1 {
					groups = append(groups, labels[i])
				}
			}
		}
	}
	return spacing.Of(s.axis, times, groups)
}

// combinations returns each combination of labels that the data have, once and in their order.
func (s subject) combinations() (all [][]string) {
	seen, labels := map[string]bool{}, make([]string, len(s.labels))
	for _, set := range s.sets {
		if slices.ContainsFunc(s.labels, func(column string) bool { return set.At.Groups[column] == nil }) {
			continue
		}
		for i := range set.At.Points() {
			for k, column := range s.labels {
				labels[k] = set.At.Groups[column][i]
			}
			if len(all) > 0 && slices.Equal(labels, all[len(all)-1]) {
				continue
			}
			if key := fmt.Sprintf("%q", labels); !seen[key] {
				seen[key], all = true, append(all, slices.Clone(labels))
			}
		}
	}
	return all
}

// unseen returns each of a column's labels that the data lack, once and in order.
func (s subject) unseen(column series.LabelColumn) (unseen []string) {
	seen := map[string]bool{}
	for _, set := range s.sets {
		for _, label := range set.At.Groups[column.Name] {
			seen[label] = true
		}
	}
	for _, label := range column.Values {
		if !seen[label] {
			seen[label], unseen = true, append(unseen, label)
		}
	}
	return unseen
}

// hasShifts reports whether a column's labels have fixed effects, which only data can give.
func (s subject) hasShifts(column string) bool {
	return slices.ContainsFunc(s.terms, func(t model.Term) bool { return t.By == column && t.Basis != nil && t.Prior == nil })
}

// labelColumns returns the view's labels, under their headings in predictions.
func (s subject) labelColumns(at likelihood.View) (columns []series.LabelColumn) {
	for _, name := range s.labels {
		heading := name
		if name == s.group {
			heading = "group"
		} else if slices.Contains([]string{"time", "mean", "sd", "lower", "upper"}, name) || name == "group" && s.group != "" {
			heading = "label." + name
		}
		columns = append(columns, series.LabelColumn{Name: heading, Values: at.Groups[name]})
	}
	return columns
}
