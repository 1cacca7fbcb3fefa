package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/series"
)

const maxPredictions = 10_000_000

// whereFlags say where to predict.
type whereFlags struct {
	flagGroup
	at      []string
	atFile  string
	ahead   string
	grid    shape
	terms   bool
	columns []string
}

func newWhereFlags() *whereFlags {
	w := &whereFlags{flagGroup: newFlagGroup("Where to predict")}
	w.StringSliceVar(&w.at, "at", nil, "at these `TIMES`, with commas between, as the data write them")
	w.StringVar(&w.atFile, "at-file", "", "at the rows of a `FILE`, which also has any group and covariate columns")
	w.Var(&w.grid, "grid", "at `N` evenly spaced times, from the data's first to their last; in space, such as 400x300")
	w.StringVar(&w.ahead, "ahead", "", "from the data's end to `H` beyond it, such as 10 or 2y, at their usual step")
	w.BoolVar(&w.terms, "terms", false, "add columns for each term of the model")
	w.StringSliceVar(&w.columns, "columns", nil, "write only these `NAMES` after each row's place and labels, such as mean,sd")
	return w
}

func (w *whereFlags) check() error {
	given := slices.DeleteFunc([]string{"at", "at-file", "grid", "ahead"}, func(name string) bool { return !w.Changed(name) })
	switch {
	case len(w.grid) > 1 && slices.Equal(given, []string{"at", "grid"}): // a map at each time
		return w.grid.check()
	case len(given) != 1:
		return usagef("say where to predict with one of --at, --at-file and --grid, or with --ahead")
	case given[0] == "grid":
		return w.grid.check()
	case len(w.at) == 0 && w.atFile == "" && w.ahead == "":
		return usagef("--%s is empty", given[0])
	}
	return nil
}

// times returns those that --at, --grid or --ahead ask for.
func (w *whereFlags) times(s subject) ([]float64, error) {
	if w.ahead != "" {
		horizon, err := positiveDuration(s.axis, "--ahead", w.ahead)
		if err != nil {
			return nil, err
		}
		times, err := s.spacing().Ahead(horizon, maxPredictions)
		if err != nil {
			return nil, usagef("--ahead: %v%s", err, inDays(s.axis, w.ahead))
		}
		return times, nil
	}
	times := s.axis.Grid(s.first, s.last, w.grid.size())
	for _, text := range w.at {
		t, err := s.axis.Parse(text)
		if err != nil {
			return nil, usagef("--at: %v", err)
		}
		times = append(times, t)
	}
	return times, nil
}

// view returns the rows to predict. Times alone are repeated for each combination of labels in the data.
func (j *job) view(ctx context.Context, w *whereFlags, s subject) (view likelihood.View, err error) {
	if err := w.checkColumns(s); err != nil {
		return view, err
	}
	if j.columns = w.columns; w.atFile != "" {
		return j.readView(ctx, w.atFile, s)
	}
	if len(s.covariates) > 0 {
		return view, usagef("predictions need the covariate %q, so give their rows with --at-file", s.covariates[0])
	}
	places, err := w.places(s)
	if err != nil || len(s.labels) == 0 {
		return places, err
	}
	combinations := s.combinations()
	if places.Len() > maxPredictions/max(len(combinations), 1) {
		return view, usagef("%d rows in each of %d groups are over the limit of %d predictions", places.Len(), len(combinations), maxPredictions)
	}
	view = repeated(places, len(combinations))
	view.Groups = map[string][]string{}
	for _, labels := range combinations {
		for k, column := range s.labels {
			view.Groups[column] = append(view.Groups[column], slices.Repeat(labels[k:k+1], places.Len())...)
		}
	}
	return view, nil
}

// readView reads the rows to predict. Their times are in the column named as the
// data's, or else in the one named time, or else in the first that is left.
func (j *job) readView(ctx context.Context, path string, s subject) (likelihood.View, error) {
	given, err := j.dataFlags.readOptions()
	if err != nil {
		return likelihood.View{}, err
	}
	options := series.Options{
		TimesOnly: true, TimeNames: []string{s.timeName, "time"}, Axis: &s.axis, MaxRows: maxPredictions + 1,
		Missing: given.Missing, Decimal: given.Decimal, Dates: given.Dates, FirstYear: given.FirstYear,
	}
	options.Labels, options.Covariates = s.labels, s.covariates
	s.sites.ask(&options)
	rows := dataset{name: displayName(path)}
	err = j.withFile(path, func(r io.Reader) (err error) {
		rows.Series, err = j.readSized(ctx, r, options, s)
		return err
	})
	if err != nil {
		return likelihood.View{}, err
	}
	// The model knows the columns by the data's spelling of their names.
	for i, name := range options.Labels {
		rows.Labels[i].Name = name
		if unseen := s.unseen(rows.Labels[i]); len(unseen) > 0 && s.hasShifts(name) {
			return likelihood.View{}, errors.Errorf("%s has the %s %q, which the data lack, so its shift is unknown: --random predicts new labels", rows.name, name, unseen[0])
		} else if len(unseen) > 0 {
			rows.Account.Warnings = append(rows.Account.Warnings, fmt.Sprintf(
				"%s has %s that the data lack, such as %q: there the field is predicted from its prior alone.", rows.name, phrase.Count(len(unseen), "group"), unseen[0]))
		}
	}
	j.warnOfFile(rows)
	j.tellOfGaps(rows)
	for i, name := range options.Covariates {
		rows.Covariates[i].Name = name
	}
	return rows.view(), s.sites.check(rows)
}
