package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/matern/matern/chart"
	"github.com/matern/matern/forecast"
	"github.com/matern/matern/internal/atomicfile"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// A backtest is one run of that command.
type backtest struct {
	*job
	horizon, season, chart string
	folds                  int
	asJSON                 bool

	choices []string // --auto's flags in each fold
}

func (a *app) backtestCommand() *cobra.Command {
	b, flags, output := &backtest{job: a.newJob(newMethodFlags())}, newFlagGroup("The folds"), newOutputFlags()
	flags.StringVar(&b.horizon, "horizon", "", "forecast `H` ahead in each fold, such as 12 or, for dates, 1y")
	flags.IntVar(&b.folds, "folds", 0, "test the last `K` horizons (default 5, or as many as fit in half the data)")
	flags.StringVar(&b.season, "season", "", "the period `P` of the seasonal naive forecast (default the model's, or the calendar's)")
	output.StringVar(&b.chart, "chart", "", "draw the forecasts in a `FILE` that ends in .png, .svg or .pdf")
	output.BoolVar(&b.asJSON, "json", false, "print one JSON object in place of the table")
	c := &cobra.Command{
		Use:   "backtest FILE --horizon H",
		Short: "Score forecasts of the data's own last stretches",
		Long: `Forecast each of the data's last stretches by a new fit to the rows before it, and
score that beside the naive and the seasonal naive forecasts. With --auto, each
fold chooses anew. --save and --report are of one more fit, to all the data.`,
		Example: `  matern backtest testdata/elnino.csv --period 1y --fix nu=1.5 --horizon 1y --chart folds.svg
  matern backtest testdata/nile.csv --field level=walk --horizon 10 --folds 3 --json`,
		Args: oneFile,
		RunE: action(func(ctx context.Context, args []string) error {
			if err := cmp.Or(b.check(flags, args[0]), b.checkFlags()); err != nil {
				return err
			}
			if err := output.check(b.methodFlags, args[0], b.chart); err != nil {
				return err
			}
			if err := b.readStated(ctx, args[0]); err != nil {
				return err
			}
			if err := b.run(ctx); err != nil {
				return err
			}
			return cmp.Or(b.print(), b.draw(ctx), b.finish(ctx, output))
		}),
	}
	addFlags(c, append([]flagGroup{flags}, b.flagGroups(output.flagGroup)...)...)
	return c
}

func (b *backtest) check(flags flagGroup, path string) error {
	if len(b.dataFlags.options.Coords) > 0 {
		return usagef("backtest scores forecasts of a series in time, and can't go with --coords: hold out sites, and predict them with --at-file")
	}
	if b.horizon == "" {
		return usagef("say how far to forecast with --horizon")
	}
	if flags.Changed("folds") {
		if err := within("folds", b.folds, 1, forecast.MaxFolds); err != nil {
			return err
		}
	}
	if b.chart == "" {
		return nil
	}
	if _, err := chart.FormatOf(b.chart); err != nil {
		return usagef("--chart: %v", err)
	}
	if sameFile(b.chart, path) {
		return usagef("writing %s would replace the data", b.chart)
	}
	return atomicfile.Check(b.chart)
}

func (b *backtest) run(ctx context.Context) (err error) {
	b.tellOfGaps(b.data)
	options := forecast.BacktestOptions{Folds: b.folds, Level: b.modelFlags.level, Dates: b.data.Axis.IsDate(), Fit: b.fitFold, Progress: b.progress.show}
	if options.Horizon, err = positiveDuration(b.data.Axis, "--horizon", b.horizon); err != nil {
		return err
	}
	if b.season != "" {
		if options.Period, err = positiveDuration(b.data.Axis, "--season", b.season); err != nil {
			return err
		}
	}
	m := b.model
	if set, ok := m.Data[0].(likelihood.Gaussian); ok {
		set.Values = b.data.Values // in their own units, whatever --log says
		m.Data = []likelihood.Likelihood{set}
	}
	if b.evaluation, err = forecast.Backtest(ctx, m, options); err != nil {
		if b.data.Axis.IsDate() && spacing.Of(b.data.Axis, b.data.Times, b.data.Groups).Steps(options.Horizon) < 1 {
			return reworded{err, err.Error() + inDays(b.data.Axis, b.horizon)}
		}
		return err
	}
	b.evaluation.Warnings = append(b.evaluation.Warnings, judge(b.evaluation, b.modelFlags.auto)...)
	return nil
}

// judge words scores that speak against the model. The errors within a fold go together, so
// chance has wide margins: a quarter of the baseline's score, and four times the misses.
func judge(e *forecast.Evaluation, chosen bool) (warnings []string) {
	name, baseline := "naive", e.Naive
	if e.SeasonalNaive.N > 0 && !(e.Naive.CRPS <= e.SeasonalNaive.CRPS) {
		name, baseline = "seasonal naive", e.SeasonalNaive
	}
	if baseline.N > 0 && baseline.CRPS > 0 && e.Model.CRPS > 1.25*baseline.CRPS {
		warning := fmt.Sprintf("The model forecasts worse than the %s forecast, with %.2g times its CRPS.", name, e.Model.CRPS/baseline.CRPS)
		if !chosen {
			warning += " See the checks of matern fit, or let --auto compare models."
		}
		warnings = append(warnings, warning)
	}
	if missed := 1 - e.Model.Coverage; missed > 4*(1-e.Level) && missed*float64(e.Model.N) >= 4 {
		warnings = append(warnings, fmt.Sprintf("The %.6g%% bands held only %.0f%% of the values, so they can't be trusted.", 100*e.Level, 100*e.Model.Coverage))
	}
	return warnings
}

// fitFold does with a fold's values all that fit does with the file's.
func (b *backtest) fitFold(ctx context.Context, m model.Model) (*model.Result, error) {
	fold, training := *b.job, *b.data.Series
	training.Values = m.Data[0].Observed().Values
	fold.data.Series = &training
	if err := fold.state(fold.data); err != nil {
		return nil, err
	}
	if err := fold.choose(ctx); err != nil {
		return nil, err
	}
	if fold.selection != nil {
		b.choices = append(b.choices, fold.selection.line())
	}
	err := fold.learn(ctx)
	return fold.result, err
}

func (b *backtest) print() error {
	b.progress.clear()
	write := b.writeScores
	if b.asJSON {
		write = b.writeScoresJSON
	}
	err := write(b.stdout)
	b.warn(b.evaluation.Warnings)
	return err
}

func (b *backtest) draw(ctx context.Context) error {
	if b.chart == "" {
		return nil
	}
	options := chart.Options{Time: chart.Axis{Label: b.data.Account.Time, Dates: b.data.Axis.IsDate()}, Value: chart.Axis{Label: b.data.Account.Value}}
	if instant, ok := b.data.Axis.Time(0); ok {
		options.Time.Zone = instant.Location()
	}
	figure, err := chart.Backtest(b.evaluation, options)
	if err != nil {
		return err
	}
	return figure.Save(ctx, b.chart)
}

// finish fits all the data, if a file is to hold that fit.
func (b *backtest) finish(ctx context.Context, output *outputFlags) error {
	if output.given("chart", "json") == "" {
		return nil
	}
	if err := b.choose(ctx); err != nil {
		return err
	}
	if err := b.learn(ctx); err != nil {
		return err
	}
	b.warn(b.result.Warnings)
	return output.write(ctx, b.job)
}

func (b *backtest) writeScores(w io.Writer) error {
	e, axis := b.evaluation, b.data.Axis
	head := &grid{align: "ll"}
	head.add("File", fmt.Sprintf("%s: %v", b.data.name, b.data.Account))
	if b.modelFlags.auto {
		head.add("Model", "chosen anew in each fold")
	} else {
		head.add("Model", b.stated.describe())
	}
	head.add("Test", fmt.Sprintf("%s of %s, with %s in all", phrase.Count(len(e.Folds), "fold"), axis.Duration(e.Horizon), phrase.Count(e.Model.N, "forecast")))

	g, format := &grid{align: "lrrrr", headed: true}, formatLike(e.Model.RMSE, 0)
	g.add("", "rows", "RMSE", "CRPS", fmt.Sprintf("%.6g%% coverage", 100*e.Level))
	row := func(name string, s forecast.Scores) {
		if s.N > 0 {
			g.add(name, fmt.Sprint(s.N), format(s.RMSE), format(s.CRPS), decimals(100*s.Coverage, 1)+"%")
		}
	}
	row("model", e.Model)
	row("naive", e.Naive)
	row("seasonal naive, "+axis.Duration(e.Period), e.SeasonalNaive)
	g.gap()
	for _, fold := range e.Folds {
		row("from "+axis.Format(fold.Origin), fold.Scores)
	}
	parts := []string{head.String(), g.String()}
	if b.choices != nil {
		choices := &grid{align: "ll"}
		for k, fold := range e.Folds {
			choices.add("from "+axis.Format(fold.Origin), b.choices[k])
		}
		parts = append(parts, choices.String())
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return errors.WithStack(err)
}

type scoresJSON struct {
	N        int    `json:"n"`
	RMSE     figure `json:"rmse"`
	CRPS     figure `json:"crps"`
	Coverage figure `json:"coverage"`
}

type foldJSON struct {
	Origin string `json:"origin"`
	*scoresJSON
	Flags string `json:"flags,omitempty"`
}

type backtestJSON struct {
	*scoresJSON
	Naive         *scoresJSON `json:"naive"`
	SeasonalNaive *scoresJSON `json:"seasonal_naive"`
	Season        figure      `json:"season"`
	Horizon       figure      `json:"horizon"`
	Level         figure      `json:"level"`
	Folds         []foldJSON  `json:"folds"`
	Warnings      []string    `json:"warnings"`
}

func scoresOf(s forecast.Scores) *scoresJSON {
	if s.N == 0 {
		return nil
	}
	return &scoresJSON{s.N, figure(s.RMSE), figure(s.CRPS), figure(s.Coverage)}
}

func (b *backtest) writeScoresJSON(w io.Writer) error {
	e := b.evaluation
	out := backtestJSON{
		scoresJSON: scoresOf(e.Model), Naive: scoresOf(e.Naive), SeasonalNaive: scoresOf(e.SeasonalNaive),
		Season: figure(cmp.Or(e.Period, math.NaN())), Horizon: figure(e.Horizon), Level: figure(e.Level),
		Warnings: append([]string{}, slices.Concat(b.methodFlags.warnings, b.data.Account.Warnings, e.Warnings)...),
	}
	for k, fold := range e.Folds {
		out.Folds = append(out.Folds, foldJSON{Origin: b.data.Axis.Format(fold.Origin), scoresJSON: scoresOf(fold.Scores)})
		if b.choices != nil {
			out.Folds[k].Flags = b.choices[k]
		}
	}
	return encodeJSON(w, out)
}
