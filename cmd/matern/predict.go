package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/matern/matern/forecast"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

func (a *app) predictCommand() *cobra.Command {
	j, where, saved, output := a.newJob(newMethodFlags()), newWhereFlags(), newLoadFlags(), newOutputFlags()
	c := &cobra.Command{
		Use:   "predict (FILE | --load FIT) (--at=T1,T2,… | --at-file FILE | --grid N | --ahead H)",
		Short: "Predict the signal, with bands, at any times",
		Long: `Fit whatever is not fixed, and write predictions as CSV, in the order asked.
The columns mean, sd, lower and upper are of the signal, without noise.
The columns obs_sd, obs_lower and obs_upper are of a new observation. With a
--family, link_mean and link_sd are of the sum of the terms.`,
		Example: `  matern predict testdata/nile.csv --at=1971,1980
  matern predict testdata/elnino.csv --period 1y --ahead 2y
  matern predict testdata/co2.csv --mean linear --period 1y --at=2002-06-01 --terms
  matern predict testdata/elnino.csv --fix nu=1.5 --grid 200 --save elnino.json
  matern predict --load elnino.json --at=2011-01,2011-02`,
		Args: func(c *cobra.Command, args []string) error {
			if !saved.Changed("load") {
				return oneFile(c, args)
			}
			if len(args) > 0 {
				return errors.New("give a FILE or --load, not both: a saved fit holds its data")
			}
			return nil
		},
		RunE: action(func(ctx context.Context, args []string) error {
			if err := where.check(); err != nil {
				return err
			}
			if where.atFile == "-" && (saved.path == "-" || slices.Contains(args, "-")) {
				return usagef("the data and --at-file can't both come from standard input")
			}
			if len(args) > 0 {
				return j.fitAndPredict(ctx, args[0], where, output)
			}
			if err := saved.check(j, where, output); err != nil {
				return err
			}
			return j.loadAndPredict(ctx, saved, where, output)
		}),
	}
	addFlags(c, append([]flagGroup{where.flagGroup, saved.flagGroup}, j.flagGroups(output.flagGroup)...)...)
	return c
}

func (j *job) fitAndPredict(ctx context.Context, path string, where *whereFlags, output *outputFlags) error {
	if err := j.checkFlags(); err != nil {
		return err
	}
	if err := output.check(j.methodFlags, path, where.atFile); err != nil {
		return err
	}
	if err := j.read(ctx, path); err != nil {
		return err
	}
	j.tellOfGaps(j.data)
	j.tellOfChoice()
	s, err := subjectOf(j.model, j.source())
	if err != nil {
		return err
	}
	at, err := j.view(ctx, where, s) // before the fit, so that a mistake costs no time
	if err != nil {
		return err
	}
	if err := j.learn(ctx); err != nil {
		return err
	}
	return j.deliver(ctx, s, at, where, output)
}

func (j *job) loadAndPredict(ctx context.Context, saved *loadFlags, where *whereFlags, output *outputFlags) error {
	s, err := saved.load(ctx, j)
	if err != nil {
		return err
	}
	at, err := j.view(ctx, where, s)
	if err != nil {
		return err
	}
	return j.deliver(ctx, s, at, where, output)
}

// deliver writes the files first, since a reader of the rows may close the pipe early.
func (j *job) deliver(ctx context.Context, s subject, at likelihood.View, where *whereFlags, output *outputFlags) error {
	j.warn(j.result.Warnings)
	j.ahead, _ = s.axis.ParseDuration(where.ahead) // 0 if it wasn't given
	unwritten := output.write(ctx, j)
	j.data, j.stated, j.model, s.sets = dataset{}, nil, model.Model{}, nil // the result has its own copy of the data
	return cmp.Or(j.predict(ctx, s, at, where.terms), unwritten)
}

func (j *job) predict(ctx context.Context, s subject, at likelihood.View, terms bool) error {
	j.progress.begin("predicting")
	defer spareMemory(at.Len())()
	options := model.PredictOptions{Sizes: j.sizes, Progress: j.progress.show}
	if j.modelFlags.Changed("level") {
		options.Level = j.modelFlags.level
	}
	p, err := forecast.Predict(ctx, j.result, at, options)
	if err != nil {
		return err
	}
	j.warn(p.Warnings)
	columns := []series.Column{
		{Name: "mean", Values: p.Mean},
		{Name: "sd", Values: p.Signal.SD}, {Name: "lower", Values: p.Signal.Lower}, {Name: "upper", Values: p.Signal.Upper},
		{Name: "obs_sd", Values: p.Observation.SD}, {Name: "obs_lower", Values: p.Observation.Lower}, {Name: "obs_upper", Values: p.Observation.Upper},
	}
	columns, options.Link = append(columns, linkColumns(j.result, p)...), true
	for i := 0; terms && i < len(s.terms); i++ {
		alone, name := at, s.terms[i].Name
		alone.Terms = []string{name}
		if p, err = j.result.Predict(ctx, alone, options); err != nil {
			return err
		}
		columns = append(columns, series.Column{Name: name + "_mean", Values: p.Mean}, series.Column{Name: name + "_sd", Values: p.Signal.SD})
	}
	return j.writeRows(ctx, s.rows(at, j.chosenColumns(columns)))
}
