package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// An update is the way from a saved fit and a file to a fit of both.
type update struct {
	*job
	saved         *loadFlags
	output        *outputFlags
	refit, asJSON bool

	added    []int // the file's rows that the fit lacked
	repeated int
}

func (a *app) updateCommand() *cobra.Command {
	u := &update{job: a.newJob(newMethodFlags()), saved: newLoadFlags(), output: newOutputFlags()}
	u.saved.Lookup("load").Usage = "add the rows to a `FIT` that --save wrote"
	u.saved.BoolVar(&u.refit, "refit", false, "learn the parameters again, starting from the fit's")
	u.saved.AddFlag(u.methodFlags.Lookup("seed"))
	u.output.BoolVar(&u.asJSON, "json", false, "print one JSON object in place of the table")
	columns := newFlagGroup("Columns, where they are not named as the fit's were")
	for _, name := range []string{"time", "coords", "value", "sd", "exposure", "trials", "censored"} {
		flag := u.dataFlags.columns.Lookup(name)
		flag.Usage, _, _ = strings.Cut(flag.Usage, " (default")
		columns.AddFlag(flag)
	}
	c := &cobra.Command{
		Use:   "update FILE --load FIT --save FIT2",
		Short: "Add rows to a saved fit, keeping its parameters or starting from them",
		Long: `Add the rows of FILE to a saved fit. The log-likelihood, the coefficients and later
predictions use them all. The parameters are kept, unless --refit learns them again.
Rows that the fit has already are left out, so FILE may be the old one grown longer.`,
		Example: `  matern simulate --fix sigma=1,kappa=0.5,nu=1.5,noise=0.1 --n 200 --span 100 > first.csv
  matern simulate --fix sigma=1,kappa=0.5,nu=1.5,noise=0.1 --n 20 --span 500 > more.csv
  matern fit first.csv --fix nu=1.5 --save first.json
  matern update more.csv --load first.json --save both.json`,
		Args: oneFile,
		RunE: action(func(ctx context.Context, args []string) error { return u.run(ctx, args[0]) }),
	}
	addFlags(c, u.saved.flagGroup, u.output.flagGroup, columns, u.dataFlags.file)
	return c
}

func (u *update) run(ctx context.Context, path string) error {
	switch {
	case u.saved.path == "" || !u.output.Changed("save"):
		return usagef("update needs --load FIT, and --save FIT2 for the result")
	case path == "-" && u.saved.path == "-":
		return usagef("the rows and the fit can't both come from standard input")
	}
	if err := within("load-limit", u.saved.limit, 1, 1<<20); err != nil {
		return err
	}
	s, err := u.saved.load(ctx, u.job)
	if err != nil {
		return err
	}
	if err := u.checkOutput(path); err != nil {
		return err
	}
	more, err := u.readMore(ctx, path, s)
	if err != nil {
		return err
	}
	if err := u.carry(ctx, more); err != nil {
		return err
	}
	if err := u.noteFamily(ctx, func(row int) int { return u.lineOf(row - len(s.sets[0].Values)) }); err != nil {
		return err
	}
	// Tables and pages describe all the rows.
	whole := *u.data.Series
	if s.sites == nil {
		whole.Times = slices.Concat(s.sets[0].At.Times, more.Observed().At.Times)
	}
	u.data.Series, u.modelFlags.log = &whole, u.result.Source.Log
	u.stated = &statement{flags: u.modelFlags, data: u.data, terms: s.terms}
	if slices.Contains(s.terms, model.Linear()) {
		u.stated.mean = "linear"
	}
	if u.refit {
		u.stated.restateChecks(u.result)
	}
	return cmp.Or(u.show(), u.output.write(ctx, u.job))
}

// lineOf is the line of an added row, by its number among them. The fit's own rows come before 0, and have none.
func (u *update) lineOf(added int) int {
	if added < 0 {
		return 0
	}
	return u.data.Line(u.added[added])
}

func (u *update) checkOutput(path string) error {
	u.methodFlags.method = u.result.Method
	if p := u.result.Posterior; p != nil && p.MCMC != nil {
		u.methodFlags.chains = len(p.MCMC.Chains)
	}
	// The new fit has all that the old one had, and replaces it whole or not at all.
	if sameFile(u.output.save, u.saved.path) {
		return u.output.check(u.methodFlags, path)
	}
	return u.output.check(u.methodFlags, path, u.saved.path)
}

// carry replaces the result by that of all the rows.
func (u *update) carry(ctx context.Context, more likelihood.Likelihood) (err error) {
	old := u.result
	u.progress.begin("starting")
	if u.refit {
		u.result, err = old.Refit(ctx, model.RefitOptions{More: []likelihood.Likelihood{more}, Seed: u.methodFlags.seed, Progress: u.progress.show})
	} else if len(u.added) > 0 {
		u.result, err = old.Append(ctx, more)
	}
	if err != nil {
		return err
	}
	for i, e := range u.result.Coefficients {
		if held, _ := old.Estimate(e.Name); held.Fixed {
			u.result.Coefficients[i] = held
			u.result.Priors = slices.DeleteFunc(u.result.Priors, func(p model.StatedPrior) bool { return p.Name == e.Name })
		}
	}
	return nil
}

func (u *update) show() error {
	if u.asJSON {
		return u.print(true)
	}
	u.progress.clear()
	g, r := &grid{align: "ll"}, u.result
	g.add("File", fmt.Sprintf("%s: %v", u.data.name, u.data.Account))
	g.add("Data", fmt.Sprintf("%s: %d new, and %d of the file's were in the fit already", phrase.Count(r.N, "observation"), len(u.added), u.repeated))
	if r.Source.Description != "" {
		g.add("Model", r.Source.Description)
	}
	if u.refit {
		g.add("Parameters", fmt.Sprintf("learnt again by %v", r.Method))
	} else {
		g.add("Parameters", fmt.Sprintf("kept as %v learnt them", r.Method))
	}
	summary := u.summary()
	for _, row := range summary.rows {
		if row[0] == "Checks" && !u.refit && len(r.Checks) > 0 {
			row[1] = "as when the parameters were learnt: " + row[1]
		}
	}
	_, err := io.WriteString(u.stdout, strings.Join([]string{g.String(), u.estimates().String(), summary.String()}, "\n"))
	u.warn(r.Warnings)
	return errors.WithStack(err)
}
