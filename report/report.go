package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"html/template"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/pkg/errors"

	"github.com/matern/matern/forecast"
	"github.com/matern/matern/internal/atomicfile"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

// Options say where a result came from. The zero value works, and takes names and
// dates from the result's Source.
type Options struct {
	// Title heads the page. The default names the values and the file.
	Title string
	// Series is what was read: it gives the columns' names, the form of the times,
	// and the account of the file.
	Series *series.Series
	// File names the data's file, and Command is the command line that made the page.
	File, Command string
	// Ahead, if positive, adds a picture of the forecast up to so far beyond the data.
	Ahead float64
	// Choice adds the models that were compared, and Backtest its scores and its picture.
	Choice   *forecast.Choice
	Backtest *forecast.Evaluation
	// Progress, if set, is called now and then, never twice at once.
	Progress func(model.Progress)
}

//go:embed page.html
var pageText string

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Parse(pageText))
})

// page is what the template is given.
type page struct {
	Title, Lead, Command           string
	Warnings, Words                []string
	Verdict                        verdict
	Tests, Compared, Scores        *grid
	Estimates                      table
	Data, Fit, Priors              []fact
	First, Pictures, Checks, Folds []picture
}

// A fact is a line of a list of names and values.
type fact struct{ Name, Value string }

// subject is a result, with the names and units in which to speak of it.
type subject struct {
	*model.Result
	model             model.Model
	axis              series.Axis
	account           *series.Account
	file, time, value string
}

func newSubject(r *model.Result, options Options) (*subject, error) {
	s := &subject{Result: r, model: r.Model()}
	if len(s.model.Data) == 0 {
		return nil, errors.New("the result is empty: get one from Fit, LogLik, Integrate, Sample or Load")
	}
	s.file, s.time, s.value = cmp.Or(options.File, r.Source.File), r.Source.Time, r.Source.Value
	if data := options.Series; data != nil {
		s.axis, s.account, s.time, s.value = data.Axis, &data.Account, data.Account.Time, data.Account.Value
	} else if err := s.axis.UnmarshalText([]byte(r.Source.Axis)); err != nil {
		return nil, errors.Wrap(err, "the result's Source")
	}
	s.time, s.value = columnName(s.time, "time"), columnName(s.value, "value")
	return s, nil
}

// columnName words a column that has only a number.
func columnName(name, otherwise string) string {
	if name != "" && strings.Trim(name, "0123456789") == "" && len(name) < 4 {
		return "column " + name
	}
	return cmp.Or(name, otherwise)
}

// Save writes the page to a file, which appears whole or not at all.
func Save(ctx context.Context, path string, r *model.Result, options Options) error {
	return atomicfile.Write(cmp.Or(ctx, context.Background()), path, func(w io.Writer) error { return Write(ctx, w, r, options) })
}

// Write writes the page to w, once all of it is ready.
func Write(ctx context.Context, w io.Writer, r *model.Result, options Options) error {
	if w == nil {
		return errors.New("there is nowhere to write the page")
	}
	s, err := newSubject(r, options)
	if err != nil {
		return err
	}
	p := page{
		Title: cmp.Or(options.Title, s.title()), Lead: s.lead(), Command: options.Command,
		Verdict: s.verdict(), Tests: s.checksGrid(), Compared: comparedGrid(options.Choice), Scores: s.scoresGrid(options.Backtest),
		Warnings: s.warnings(), Estimates: s.table(),
		Data: append(s.dataFacts(), s.siteFacts()...), Fit: s.fitFacts(), Priors: s.priorFacts(),
	}
	if options.Backtest != nil {
		p.Warnings = append(p.Warnings, options.Backtest.Warnings...)
	}
	// What a parameter means rests on the model, so a model that fails is not interpreted.
	if len(p.Verdict.Failures) == 0 {
		p.Words = s.words()
	}
	outliers, err := s.outliersInWords(cmp.Or(ctx, context.Background()))
	if err != nil {
		return err
	}
	p.Words = append(p.Words, outliers...)
	if err := s.draw(cmp.Or(ctx, context.Background()), &p, options); err != nil {
		return err
	}
	var text bytes.Buffer
	if err := pageTemplate().Execute(&text, p); err != nil {
		return errors.WithStack(err)
	}
	_, err = w.Write(bytes.ToValidUTF8(text.Bytes(), []byte("\uFFFD")))
	return errors.WithStack(err)
}

func (s *subject) title() string {
	if s.file == "" || s.file == "-" {
		return "A fit to " + s.value
	}
	return "A fit to " + s.value + " in " + filepath.Base(s.file)
}

func (s *subject) warnings() (all []string) {
	if s.account != nil {
		all = s.account.Warnings
	}
	if !s.Converged && len(s.Warnings) == 0 {
		return append(slices.Clip(all), "The fit did not converge.")
	}
	// The verdict has those of the checks.
	return slices.DeleteFunc(slices.Concat(all, s.Warnings), func(warning string) bool {
		return slices.ContainsFunc(s.Checks, func(c model.Check) bool { return c.Warning() == warning })
	})
}
