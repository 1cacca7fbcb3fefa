package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/series"
)

// goPhrases pairs what the library says to a Go program with what a user of the command can do.
var goPhrases = strings.NewReplacer(
	"Options.Labels", "--factor",
	"Options.Covariates", "--covariate",
	", and only with Options.Inequalities", "",
	", give one a Prior, set SumToZero, or keep one to its own data with View.Terms", "",
	"give the constant a Prior", "add --method inla --prior 'intercept=normal(0,5)'",
	"give it a Prior", "give a covariate a normal --prior under --method inla, or give labels to --random",
	"Fit, and Sample, use", "The methods ml and nuts use",
)

var (
	optionName = regexp.MustCompile(`\bOptions\.[A-Z]\w*`)
	wordStart  = regexp.MustCompile(`([a-z])([A-Z])`)
)

// inFlags names flags where a message names the fields of series.Options, and
// drops the remedies that only Go offers.
func inFlags(message string) string {
	return optionName.ReplaceAllStringFunc(goPhrases.Replace(message), func(name string) string {
		return "--" + strings.ToLower(wordStart.ReplaceAllString(strings.TrimPrefix(name, "Options."), "$1-$2"))
	})
}

// whyNoFlag has the reasons why a command lacks a flag that others have.
var whyNoFlag = map[string]string{
	"predict json":  "predictions are CSV",
	"simulate json": "draws are CSV",
	"backtest load": "each fold is fitted anew",
	"fit load":      "a saved fit is already made",
	"loglik save":   "nothing is fitted",
	"loglik report": "nothing is fitted",
}

// explainFlag says where a flag belongs that is unknown to this command, but not to all.
func explainFlag(c *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return err
	}
	name := unknown.GetSpecifiedName()
	var others []string
	for _, other := range c.Root().Commands() {
		if other.Flags().Lookup(name) != nil && !slices.Contains(others, other.Name()) {
			others = append(others, other.Name())
		}
	}
	if others == nil {
		return err
	}
	reason := whyNoFlag[c.Name()+" "+name]
	if reason != "" {
		reason = ", since " + reason
	}
	return errors.Errorf("%s has no --%s%s: that flag is for %s", c.Name(), name, reason, phrase.Join(others))
}

// inDays is the remedy for a duration that is too short because it has no unit, or else "".
func inDays(axis series.Axis, text string) string {
	if !axis.IsDate() || !isNumber(text) {
		return ""
	}
	return ". Dates count in days, so give a unit, as in " + text + "mo or " + text + "w"
}
