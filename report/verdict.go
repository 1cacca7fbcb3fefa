package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/matern/matern/forecast"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/model"
)

// A verdict says whether the model passed its checks.
type verdict struct {
	// Class is "passed", "failed" or "unchecked".
	Class, Heading, Text string
	Failures             []model.Check
}

func (s *subject) failures() []model.Check {
	return slices.DeleteFunc(slices.Clone(s.Checks), func(c model.Check) bool { return c.Passed })
}

var checkSubjects = map[string]string{
	"counts": "counts fitted as Gaussian", "trend": "a missed trend", "cycle": "a missed cycle",
	"spread": "a spread that grows with the level", "autocorrelation": "autocorrelation in the residuals", "tails": "heavy tails",
	"dispersion": "more scatter than Poisson counts have",
}

func checkSubject(c model.Check) string { return cmp.Or(checkSubjects[c.Name], c.Name) }

func (s *subject) verdict() verdict {
	failures := s.failures()
	switch {
	case len(s.Checks) == 0 && s.hasFamily():
		return verdict{Class: "unchecked", Heading: "The model was not checked", Text: "No test suits these data. Judge this fit by the picture of its residuals."}
	case len(s.Checks) == 0:
		return verdict{Class: "unchecked", Heading: "The model was not checked", Text: "No test of the residuals was made for this fit."}
	case len(failures) > 0:
		text := "Don't rely on its estimates or its bands."
		if len(failures) > 1 {
			text += " Mend the first fault first, as it may cause the others."
		}
		return verdict{
			Class: "failed", Heading: fmt.Sprintf("The model fails %d of its %s", len(failures), count(len(s.Checks), "check")), Failures: failures,
			Text: text,
		}
	}
	text := "They found no sign of " + anyOf(numeric.Map(s.Checks, checkSubject)) + "."
	var untested []string
	for _, name := range []string{"trend", "cycle", "spread", "autocorrelation"} {
		if (name != "spread" || !s.hasFamily()) && !slices.ContainsFunc(s.Checks, func(c model.Check) bool { return c.Name == name }) {
			untested = append(untested, checkSubjects[name])
		}
	}
	if _, inSpace := s.inSpace(); inSpace {
		text += " They don't test the covariance: judge that by the variogram."
	} else if untested != nil {
		text += " No test was made for " + anyOf(untested) + "."
	}
	return verdict{Class: "passed", Heading: "The model passes its " + count(len(s.Checks), "check"), Text: text}
}

func anyOf(items []string) string { return strings.Replace(phrase.Join(items), " and ", " or ", 1) }

// A grid is a plain table. Its first column names the rows.
type grid struct {
	Headings []string
	Rows     [][]string
	Note     string
}

func (s *subject) checksGrid() *grid {
	if len(s.Checks) == 0 {
		return nil
	}
	g := &grid{Headings: []string{"Check", "p", "Outcome"}, Note: "A test fails if p is under 0.005 and the departure is large enough to matter; a slight one passes."}
	for _, c := range s.Checks {
		name, p, outcome := c.Name, "", "passed"
		if c.Test != "" {
			name, p = name+" ("+c.Test+")", number(c.P, 2)
		}
		if c.P < 1e-4 {
			p = "< 0.0001"
		}
		if !c.Passed {
			outcome = "FAILED"
		} else if c.P < 0.005 {
			outcome = "slight"
		}
		g.Rows = append(g.Rows, []string{name, p, outcome})
	}
	return g
}

func comparedGrid(choice *forecast.Choice) *grid {
	const most = 10
	if choice == nil {
		return nil
	}
	g := &grid{Headings: []string{"Model", "Score"}, Note: fmt.Sprintf("The best of %s, compared on %s. A score is the log posterior odds against the first.",
		count(len(choice.Compared), "model"), count(choice.Rows, "row"))}
	for _, c := range choice.Compared[:min(most, len(choice.Compared))] {
		if !math.IsInf(c.Score, 0) {
			g.Rows = append(g.Rows, []string{c.Description, places(c.Score, 1)})
		}
	}
	return g
}

func (s *subject) scoresGrid(e *forecast.Evaluation) *grid {
	if e == nil {
		return nil
	}
	g := &grid{Headings: []string{"Forecast", "Rows", "RMSE", "CRPS", percent(e.Level) + " coverage"},
		Note: "Less is better for the root mean square error and the continuous ranked probability score."}
	names := []string{"The model", "Naive", "Seasonal naive, " + s.duration(e.Period)}
	for i, scores := range []forecast.Scores{e.Model, e.Naive, e.SeasonalNaive} {
		if scores.N > 0 {
			g.Rows = append(g.Rows, []string{names[i], places(float64(scores.N), 0), number(scores.RMSE, 3), number(scores.CRPS, 3), places(100*scores.Coverage, 1) + "%"})
		}
	}
	return g
}
