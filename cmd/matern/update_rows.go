package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/series"
)

// readMore reads the file as the fit's was read, and returns the rows that the fit lacks.
func (u *update) readMore(ctx context.Context, path string, s subject) (_ likelihood.Likelihood, err error) {
	source, o, sets := u.result.Source, &u.dataFlags.options, u.result.Model().Data
	if len(sets) > 1 {
		return nil, errors.Errorf("the fit has %d sets of data; add rows to it in Go", len(sets))
	}
	old := s.sets[0]
	o.SD = cmp.Or(o.SD, source.SD)
	if err := u.askForFamily(s); err != nil {
		return nil, err
	}
	if o.Covariates, o.Labels = s.covariates, s.labels; source.Axis != "" {
		o.Axis = &s.axis
	}
	if err := u.askForSites(s.sites); err != nil {
		return nil, err
	}
	if err := u.readColumns(ctx, path); err != nil {
		return nil, err
	}
	if err := cmp.Or(s.sites.check(u.data), u.checkValues(old)); err != nil {
		return nil, err
	}
	// The model knows the columns by the first file's spelling of their names.
	for i, name := range o.Labels {
		u.data.Labels[i].Name = name
	}
	for i, name := range o.Covariates {
		u.data.Covariates[i].Name = name
	}
	for i := 0; source.Log && i < len(u.data.Values); i++ {
		if y := u.data.Values[i]; y <= 0 {
			return nil, errors.Errorf("%s: line %d has the value %v, and the fit is of logarithms", u.data.name, u.data.Line(i), y)
		}
		u.data.Values[i] = math.Log(u.data.Values[i])
	}
	keep := u.unseenRows(s)
	at := u.data.view()
	at.Times = kept(at.Times, keep)
	for a, axis := range at.Axes {
		at.Axes[a] = kept(axis, keep)
	}
	for name, column := range at.Covariates {
		at.Covariates[name] = kept(column, keep)
	}
	for name, column := range at.Groups {
		at.Groups[name] = kept(column, keep)
	}
	values := kept(u.data.Values, keep)
	if old.Family == nil {
		return likelihood.Gaussian{At: at, Values: values, SD: kept(u.data.SD, keep)}, nil
	}
	return likelihood.Observations{
		At: at, Values: values, Family: old.Family, Sizes: kept(u.data.sizes().Values, keep), Sides: sidesOf(kept(u.data.Sides, keep)),
	}.Set(), nil
}

// askForSites has the coordinates read too: by the fit's names for them, unless --coords gives others.
func (u *update) askForSites(s *sites) error {
	o := &u.dataFlags.options
	switch given := o.Coords; {
	case s == nil && given != nil:
		return usagef("--coords is for sites in space, and this fit is of a series in time")
	case s == nil:
	case given != nil && len(given) != len(s.names):
		return usagef("--coords needs a column for each of the fit's %s", phrase.Join(s.names))
	case o.Time != "" && !s.timed:
		return usagef("--time is given, and this fit's sites have no times")
	default:
		if s.ask(o); given != nil {
			o.Coords = given
		}
		u.modelFlags.lonLat = s.globe
	}
	return nil
}

// askForFamily has the exposures, trials or sides read too: from the fit's columns, unless flags name others.
func (u *update) askForFamily(s subject) error {
	f, kind := &u.modelFlags.family, s.sets[0].Kind()
	if f.name.word = kind; kind == "censored" {
		f.name.word, f.censored = "gaussian", cmp.Or(f.censored, u.result.Source.Censored)
		if u.dataFlags.options.SD != "" {
			return usagef("--sd can't go with censored values, which share one noise")
		}
	}
	switch sizeFlags[kind] {
	case "exposure":
		f.exposure = cmp.Or(f.exposure, named(s.size))
	case "trials":
		f.trials = cmp.Or(f.trials, named(s.size))
	default:
		if s.sets[0].Sizes != nil {
			return errors.New("the fit's own family has a size for each row; add rows to it in Go")
		}
	}
	return f.checkColumns(&u.dataFlags.options)
}

// checkValues names the first line that the fit's family can't have.
func (u *update) checkValues(old likelihood.Observations) error {
	if u.data.Sides != nil && old.Kind() != "censored" {
		return errors.Errorf("%s: line %d gives only a limit, and the fit has no censored values: fit all the rows anew", u.data.name, u.data.firstCensored())
	}
	rows := likelihood.Observations{At: u.data.view(), Values: u.data.Values, Family: old.Family, Sizes: u.data.sizes().Values}
	if err := rows.Set().Validate(); err != nil {
		return errors.Errorf("%s: %s", u.data.name, u.data.inLines(err.Error()))
	}
	return nil
}

// readColumns finds the time and the value by their names in the fit. A table with times across
// its columns has no such names, but gives the same ones again when it is read unaided.
func (u *update) readColumns(ctx context.Context, path string) (err error) {
	source, byName := u.result.Source, *u.dataFlags
	byName.options.Time, byName.options.Value = cmp.Or(byName.options.Time, named(source.Time)), cmp.Or(byName.options.Value, named(source.Value))
	if u.data, err = u.readData(ctx, path, &byName); err == nil {
		return nil
	}
	if path != "-" {
		data, unaided := u.readData(ctx, path, u.dataFlags)
		if unaided == nil && data.Account.Time == source.Time && data.Account.Value == source.Value {
			u.data = data
			return nil
		}
	}
	for _, flag := range []string{"exposure", "trials", "censored"} {
		if column := u.dataFlags.columns.Lookup(flag); !column.Changed && lacksColumn(err, column.Value.String()) {
			return errors.Errorf("%v. The fit was read with that column: --%s names another", err, flag)
		}
	}
	if slices.ContainsFunc(source.Coords, func(name string) bool { return lacksColumn(err, name) }) {
		return errors.Errorf("%v. The fit's sites were in %s: --coords names other columns", err, phrase.Join(source.Coords))
	}
	if strings.Contains(err.Error(), "there is no column") && !u.dataFlags.columns.Changed("value") {
		return errors.Errorf("%v. The fit's columns were %q and %q: --time and --value name others", err, source.Time, source.Value)
	}
	return err
}

// named returns a column's name, or its number if its file had no header.
func named(column string) string {
	if number, ok := strings.CutPrefix(column, "column "); ok && isNumber(number) {
		return number
	}
	return column
}

func kept[T float64 | string | series.Side](column []T, rows []int) []T {
	if column == nil {
		return nil
	}
	some := make([]T, len(rows))
	for i, row := range rows {
		some[i] = column[row]
	}
	return some
}

// unseenRows lists the file's rows that have a value, and don't repeat one of the fit's.
func (u *update) unseenRows(s subject) (rows []int) {
	type place struct {
		at     [4]float64 // a time, or a site
		labels string
	}
	placeOf := func(at likelihood.View, row int) place {
		var p place
		if at.Times != nil {
			p.at[0] = at.Times[row]
		}
		for a, axis := range at.Axes {
			p.at[a] = axis[row]
		}
		for _, column := range s.labels {
			p.labels += at.Groups[column][row] + "\x00"
		}
		return p
	}
	at, old, known := u.data.view(), s.sets[0], map[place][]likelihood.Datum{}
	file := likelihood.Observations{Values: u.data.Values, Sizes: u.data.sizes().Values, Sides: sidesOf(u.data.Sides)}
	first := math.Inf(-1)
	if at.Times != nil {
		first = slices.Min(at.Times)
	}
	for row, y := range old.Values {
		if old.At.Operator == nil && (old.At.Times == nil || old.At.Times[row] >= first) && !math.IsNaN(y) {
			known[placeOf(old.At, row)] = append(known[placeOf(old.At, row)], old.Datum(row))
		}
	}
	for row, y := range u.data.Values {
		p := placeOf(at, row)
		if i := slices.Index(known[p], file.Datum(row)); i >= 0 {
			known[p] = slices.Delete(known[p], i, i+1)
			u.repeated++
		} else if !math.IsNaN(y) {
			rows = append(rows, row)
		}
	}
	// An old value that the file lacks, at a place where it has a new one, may have been revised.
	if revised := slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return len(known[placeOf(at, row)]) == 0 }); len(revised) > 0 {
		u.caution(fmt.Sprintf("%s has %s, from line %d, where the fit has another value at the same time or site. Both are kept: to replace old values, fit the file anew.",
			u.data.name, phrase.Count(len(revised), "row"), u.data.Line(revised[0])))
	}
	u.added = rows
	return rows
}
