package main

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"

	"github.com/pkg/errors"

	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/series"
)

// dataFlags say what to read from a file, and how.
type dataFlags struct {
	columns, file                     flagGroup
	options                           series.Options
	delimiter, decimal, dates, across choice
}

func newDataFlags() *dataFlags {
	d := &dataFlags{columns: newFlagGroup("Columns, by name or number"), file: newFlagGroup("Reading the file")}
	o := &d.options
	d.columns.StringVar(&o.Time, "time", "", "`COL` of times, or several as year+month+day or year+doy (default the first)")
	d.columns.StringSliceVar(&o.Coords, "coords", nil, "the `COLS` of sites in space, such as x,y or x,y,z; with --time too, space and time")
	d.columns.StringVar(&o.Value, "value", "", "`COL` of values (default the next)")
	d.columns.StringVar(&o.SD, "sd", "", "`COL` of known standard deviations, added to noise in quadrature")
	d.columns.StringVar(&o.Group, "group", "", "`COL` of labels; groups are independent fields that share parameters")
	d.columns.StringArrayVar(&o.Covariates, "covariate", nil, "`COL` to fit a coefficient for; repeatable")
	d.file.StringArrayVar(&o.Missing, "missing", nil, "`CODE` for a missing value, such as -99.99; repeatable")
	d.file.StringVar(&o.Sheet, "sheet", "", "a workbook's `SHEET` (default the first with a table)")
	d.file.IntVar(&o.Skip, "skip", 0, "pass over the first `N` lines")
	d.file.choice(&d.delimiter, "delimiter", "", "what parts the cells", "comma", "semicolon", "tab", "bar", "space")
	d.file.choice(&d.decimal, "decimal", "", "the decimal mark, where 1,234 leaves doubt", "point", "comma")
	d.file.choice(&d.dates, "dates", "", "the order of dates, where 01/02/2024 leaves doubt", "dmy", "mdy", "ymd", "none")
	d.file.choice(&d.across, "across", "", "what runs across the columns, where the header leaves doubt", "months", "times", "none")
	d.file.IntVar(&o.FirstYear, "first-year", 0, "two-digit years fall in the century from this `YEAR`")
	return d
}

var marks = map[string]rune{"comma": ',', "point": '.', "semicolon": ';', "tab": '\t', "bar": '|', "space": ' '}

func (d *dataFlags) readOptions() (series.Options, error) {
	o := d.options
	o.Delimiter, o.Decimal, o.Dates = marks[d.delimiter.word], marks[d.decimal.word], series.DateOrder(d.dates.word)
	o.Across = series.Across(d.across.word)
	if err := within("skip", o.Skip, 0, series.DefaultMaxRows); err != nil {
		return o, err
	}
	return o, within("first-year", o.FirstYear, 0, 9900)
}

// A dataset is a series, and the name of its file.
type dataset struct {
	*series.Series
	name string
}

func displayName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// withFile hands use the file at path, or standard input, and names it in any error.
func (a *app) withFile(path string, use func(io.Reader) error) error {
	r := a.stdin
	if path != "-" {
		f, err := os.Open(path)
		var pathErr *fs.PathError
		if errors.As(err, &pathErr) {
			return errors.Wrapf(pathErr.Err, "cannot read %s", path)
		}
		defer func() { _ = f.Close() }()
		r = f
	}
	return errors.Wrap(use(a.progress.meter(r)), displayName(path))
}

func (a *app) readData(ctx context.Context, path string, flags *dataFlags) (dataset, error) {
	data := dataset{name: displayName(path)}
	options, err := flags.readOptions()
	if err != nil {
		return data, err
	}
	err = a.withFile(path, func(r io.Reader) (err error) {
		data.Series, err = series.Read(ctx, r, options)
		return err
	})
	if err != nil {
		return data, err
	}
	a.warnOfFile(data)
	return data, nil
}

func (a *app) warnOfFile(data dataset) {
	for i, warning := range data.Account.Warnings {
		data.Account.Warnings[i] = inFlags(warning)
	}
	a.warn(data.Account.Warnings)
}

// tellOfGaps gives the account of a file where the output has no room for it,
// unless every line was used.
func (a *app) tellOfGaps(data dataset) {
	if data.Account.Missing > 0 || len(data.Account.Skipped) > 0 {
		a.progress.clear()
		fmt.Fprintf(a.stderr, "Read %s: %v\n", data.name, data.Account)
	}
}

// view places the rows, with each column under the name that the file gives it.
func (d dataset) view() likelihood.View {
	view := likelihood.View{Times: d.Times, Covariates: map[string][]float64{}}
	for _, c := range d.Coords {
		view.Axes = append(view.Axes, c.Values)
	}
	if len(d.Coords) > 0 && d.Times != nil {
		view.Axes, view.Times = append(view.Axes, d.Times), nil
	}
	for _, c := range d.Covariates {
		view.Covariates[c.Name] = c.Values
	}
	if d.Groups != nil || d.Labels != nil {
		view.Groups = map[string][]string{}
	}
	if d.Groups != nil {
		view.Groups[d.Account.Group] = d.Groups
	}
	for _, c := range d.Labels {
		view.Groups[c.Name] = c.Values
	}
	return view
}

// coordNames is nil for a series in time.
func (d dataset) coordNames() (names []string) {
	for _, c := range d.Coords {
		names = append(names, c.Name)
	}
	return names
}

var rowNumber = regexp.MustCompile(`\brow \d+\b`)

// inLines names the file's lines where a message names the model's rows.
func (d dataset) inLines(message string) string {
	return rowNumber.ReplaceAllStringFunc(message, func(row string) string {
		if n, _ := strconv.Atoi(row[len("row "):]); d.Line(n-1) > 0 {
			return "line " + strconv.Itoa(d.Line(n-1))
		}
		return row
	})
}

// A reworded error keeps its kind under another message.
type reworded struct {
	error
	message string
}

func (r reworded) Error() string { return r.message }
func (r reworded) Unwrap() error { return r.error }
