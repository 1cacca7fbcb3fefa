package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/matern/matern/forecast"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

// A job is the way from a file to a result, which fit, loglik and predict share.
type job struct {
	*app
	dataFlags   *dataFlags
	modelFlags  *modelFlags
	methodFlags *methodFlags

	data   dataset
	stated *statement
	model  model.Model
	result *model.Result

	selection  *selection
	evaluation *forecast.Evaluation // of a backtest
	ahead      float64              // the horizon of --ahead
	sizes      []float64            // the exposures or trials of --at-file
	columns    []string             // of --columns
	family     familyJSON
}

func (a *app) newJob(method *methodFlags) *job {
	j := &job{app: a, dataFlags: newDataFlags(), modelFlags: newModelFlags(), methodFlags: method}
	j.modelFlags.family.register(j.modelFlags.flagGroup, j.dataFlags.columns)
	return j
}

func (j *job) checkFlags() error {
	if err := cmp.Or(j.modelFlags.check(), j.checkSpace()); err != nil {
		return err
	}
	if err := cmp.Or(j.methodFlags.check(), j.modelFlags.family.checkColumns(&j.dataFlags.options)); err != nil {
		return err
	}
	if j.modelFlags.auto && j.methodFlags.evaluate {
		return usagef("loglik fits nothing, so --auto has nothing to choose by")
	}
	j.warn(j.methodFlags.warnings)
	j.dataFlags.options.Labels = slices.Concat(j.modelFlags.factors, j.modelFlags.random)
	// Columns that are given by number have no names yet, so settings that name them must wait.
	if slices.ContainsFunc(slices.Concat(j.dataFlags.options.Covariates, j.modelFlags.random), isNumber) {
		return nil
	}
	return j.state(blank(j.dataFlags.options))
}

func isNumber(text string) bool {
	_, ok := parseFinite(text)
	return ok
}

// blank stands in for the data, so that faults in the model are found before a file is read.
// Its times are dates, which take durations in any unit.
func blank(options series.Options) dataset {
	data := dataset{Series: &series.Series{}}
	_ = data.Axis.UnmarshalText([]byte(time.DateOnly)) // it is a layout
	for _, name := range options.Covariates {
		data.Covariates = append(data.Covariates, series.Column{Name: name})
	}
	if data.Coords = make([]series.Column, len(options.Coords)); options.Time != "" {
		data.Times = []float64{}
	}
	for _, name := range options.Labels {
		data.Labels = append(data.Labels, series.LabelColumn{Name: name})
	}
	return data
}

// state states the model of some data.
func (j *job) state(data dataset) (err error) {
	if j.stated, err = j.modelFlags.state(data, j.methodFlags.priors); err != nil {
		return err
	}
	if j.methodFlags.evaluate {
		if err := j.stated.params.requireFixed("loglik"); err != nil {
			return err
		}
	}
	j.model, err = j.stated.model()
	return err
}

// flagGroups lists the flags that state the data, the model and the method, around a command's own.
func (j *job) flagGroups(own ...flagGroup) []flagGroup {
	return slices.Concat([]flagGroup{j.dataFlags.columns, j.modelFlags.flagGroup, j.methodFlags.flagGroup}, own, []flagGroup{j.dataFlags.file})
}

// read reads the data, and states or chooses their model.
func (j *job) read(ctx context.Context, path string) error {
	if err := j.readStated(ctx, path); err != nil {
		return err
	}
	j.warnOfApprox()
	return j.choose(ctx)
}

func (j *job) readStated(ctx context.Context, path string) (err error) {
	if j.data, err = j.readData(ctx, path, j.dataFlags); err != nil {
		return err
	}
	if err := cmp.Or(j.checkDegrees(), j.state(j.data)); err != nil {
		return err
	}
	j.warnOfPeriods()
	return nil
}

// warnOfPeriods catches a period that was meant in rows, as --period 12 is for monthly dates.
func (j *job) warnOfPeriods() {
	for _, text := range j.modelFlags.periods {
		period, bare := parseFinite(text)
		if !bare || !j.data.Axis.IsDate() {
			continue
		}
		if s := spacing.Of(j.data.Axis, j.data.Times, j.data.Groups); s.Regular && period < 2*s.Step {
			j.caution(fmt.Sprintf("--period %s is under two of the data's steps of %s%s.", text, j.data.Axis.Duration(s.Step), inDays(j.data.Axis, text)))
		}
	}
}

// caution warns now, and keeps the warning with those of the file.
func (j *job) caution(warning string) {
	j.data.Account.Warnings = append(j.data.Account.Warnings, warning)
	j.warn([]string{warning})
}

// learn runs the method.
func (j *job) learn(ctx context.Context) (err error) {
	j.progress.begin("starting")
	j.result, err = j.methodFlags.run(ctx, j.model, j.modelFlags.level, j.progress.show)
	if err != nil {
		return reworded{err, j.data.inLines(err.Error())}
	}
	j.result.Source = j.source()
	j.stated.markFixed(j.result)
	if err := j.differentiateHeld(ctx); err != nil {
		return err
	}
	j.stated.restateChecks(j.result)
	j.result.Warnings = slices.DeleteFunc(j.result.Warnings, j.selection.explains)
	for i, warning := range j.result.Warnings {
		j.result.Warnings[i] = inFlags(j.data.inLines(warning))
	}
	return j.noteFamily(ctx, j.data.Line)
}

// print writes the result, and then its warnings.
func (j *job) print(asJSON bool) error {
	j.progress.clear()
	write := j.writeTable
	if asJSON {
		write = j.writeJSON
	}
	err := write(j.stdout)
	j.warn(j.result.Warnings)
	return err
}

func (j *job) warnings() []string {
	return append([]string{}, slices.Concat(j.methodFlags.warnings, j.data.Account.Warnings, j.result.Warnings)...)
}

func (a *app) fitCommand() *cobra.Command {
	j, output := a.newJob(newMethodFlags()), newOutputFlags()
	asJSON := output.Bool("json", false, "print one JSON object in place of the table")
	c := &cobra.Command{
		Use:   "fit FILE",
		Short: "Estimate sigma, kappa, nu and the noise from a series",
		Long: `Estimate the field's size (sigma), its rate of decay (kappa), its smoothness (nu)
and the noise, with intervals. FILE is a table in text or .xlsx, or - for
standard input. Dates count in days.`,
		Example: `  matern fit testdata/nile.csv --report nile.html
  matern fit testdata/sunspots.csv --auto
  matern fit testdata/co2.csv --mean linear --period 1y
  matern fit testdata/nile.csv --field level=walk --field 'short=matern(nu=0.5)'
  matern fit testdata/coal.csv --family poisson --exposure exposure
  matern fit testdata/sunspots.csv --fix nu=2.5 --method reml --json
  matern fit testdata/nile.csv --method inla --fix nu=0.5 --prior 'range=lognormal(3,1)'`,
		Args: oneFile,
		RunE: action(func(ctx context.Context, args []string) error {
			if err := j.checkFlags(); err != nil {
				return err
			}
			if err := output.check(j.methodFlags, args[0]); err != nil {
				return err
			}
			if err := j.read(ctx, args[0]); err != nil {
				return err
			}
			if err := j.learn(ctx); err != nil {
				return err
			}
			return cmp.Or(j.print(*asJSON), output.write(ctx, j))
		}),
	}
	addFlags(c, j.flagGroups(output.flagGroup)...)
	return c
}

func (a *app) logLikCommand() *cobra.Command {
	j := a.newJob(newEvaluationFlags())
	asJSON := j.methodFlags.Bool("json", false, "print one JSON object in place of the table")
	c := &cobra.Command{
		Use:   "loglik FILE --fix sigma=…,kappa=…,nu=…,noise=…",
		Short: "Give the log-likelihood and its gradient at fixed parameters",
		Long: `Give the log-likelihood, with its 2π term, and its derivative by each parameter.
Every parameter must be fixed. The mean's coefficients are profiled out.`,
		Example: `  matern loglik testdata/nile.csv --fix sigma=170,kappa=0.04,nu=0.3,noise=50
  matern loglik testdata/co2.csv --mean linear --fix sigma=3,range=7mo,nu=2.5,noise=0.3 --json`,
		Args: oneFile,
		RunE: action(func(ctx context.Context, args []string) error {
			if err := j.checkFlags(); err != nil {
				return err
			}
			if err := j.read(ctx, args[0]); err != nil {
				return err
			}
			if err := j.learn(ctx); err != nil {
				return err
			}
			return j.print(*asJSON)
		}),
	}
	addFlags(c, j.flagGroups()...)
	return c
}
