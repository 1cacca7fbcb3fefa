package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/model"
)

// restateChecks words the failed checks in flags and in the data's own unit of time.
func (s *statement) restateChecks(r *model.Result) {
	for i := range r.Checks {
		c := &r.Checks[i]
		at := slices.Index(r.Warnings, c.Warning())
		if c.Passed || at < 0 {
			continue
		}
		if c.Action == model.AddCycle && s.data.Axis.IsDate() {
			c.Period, c.Harmonics = inCalendar(c.Period, c.Harmonics)
		}
		if c.Name == "cycle" && s.data.Axis.IsDate() {
			c.Finding = fmt.Sprintf("The residuals have a cycle of %s that the model doesn't account for.", s.durationWords(c.Period))
		}
		c.Remedy = s.remedy(*c)
		r.Warnings[at] = c.Warning()
	}
}

var calendar = []struct {
	days       float64
	flag, name string
}{{1, "1d", "a day"}, {7, "1w", "a week"}, {spacing.Year, "1y", "a year"}}

// inCalendar takes a period that is near a day, a week or a year, or a harmonic of one, for that.
func inCalendar(period float64, harmonics int) (float64, int) {
	for _, unit := range calendar {
		if k := math.Round(unit.days / period); k >= 1 && k <= 6 && math.Abs(k*period/unit.days-1) < 0.02 {
			return unit.days, max(harmonics, int(k))
		}
	}
	return period, harmonics
}

func (s *statement) durationWords(d float64) string {
	for _, unit := range calendar {
		if d == unit.days {
			return unit.name
		}
	}
	return s.data.Axis.Duration(d)
}

// durationFlag writes a duration as a flag takes it.
func (s *statement) durationFlag(d float64) string {
	for _, unit := range calendar {
		if d == unit.days && s.data.Axis.IsDate() {
			return unit.flag
		}
	}
	return strconv.FormatFloat(d, 'g', -1, 64)
}

func (s *statement) remedy(c model.Check) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(c.Period, 'g', 8, 64), 64) // whatever is printed parses
	period := s.durationFlag(rounded)
	switch c.Action {
	case model.AddTrend:
		return "Add --mean linear."
	case model.AddWalk:
		return "Let it bend: add " + s.fieldFlags("trend", "walk(order=2)") + "."
	case model.AddCycle:
		if c.Harmonics > s.flags.harmonics {
			return fmt.Sprintf("Add --period %s --harmonics %d.", period, c.Harmonics)
		}
		return "Add --period " + period + "."
	case model.AddHarmonics:
		if !slices.ContainsFunc(s.terms, func(t model.Term) bool { return t.Name == model.Cycle(c.Period, 1).Name }) {
			return fmt.Sprintf("Give the --field of period %s harmonics=%d or more.", period, c.Harmonics)
		}
		return fmt.Sprintf("Set --harmonics %d or more.", c.Harmonics)
	case model.AddSeason:
		return "Let the cycle drift: add " + s.fieldFlags("drift", "season(period="+period+",nu=0.5)") + "."
	case model.AddField:
		if s.flags.chosen {
			return "Add " + s.fieldFlags("short", "matern") + " to the flags that were chosen."
		}
		if s.kind() != "gaussian" {
			return "Add " + s.fieldFlags("short", "matern") + "."
		}
		return "Add " + s.fieldFlags("short", "matern") + ", or let --auto compare models."
	case model.TakeLog, model.StateErrors:
		if c.Action == model.TakeLog && !s.flags.log {
			return "Add --log."
		}
		return "Give each row its own error with --sd, or fit the values on a scale that evens their spread."
	case model.UseStudent:
		return "Look for wrong values, or add --family student."
	case model.UsePoisson:
		return "Add --family poisson, or --family negbinomial."
	case model.UseBinomial:
		return "Add --family binomial."
	case model.UseNegativeBinomial:
		return "Use --family negbinomial."
	}
	return c.Remedy
}

// fieldFlags adds a field under a name that is free. The default one must then be stated, to be kept.
func (s *statement) fieldFlags(name, kind string) string {
	for stem, k := name, 2; s.has(name); k++ {
		name = stem + strconv.Itoa(k)
	}
	flags := fmt.Sprintf("--field '%s=%s'", name, kind)
	if len(s.flags.fields) == 0 {
		flags = "--field " + defaultField + " " + flags
	}
	return flags
}

// verdict sums up the checks, as in "FAILED cycle; passed trend and tails".
func verdict(checks []model.Check) string {
	var passed, failed []string
	for _, c := range checks {
		if c.Passed {
			passed = append(passed, c.Name)
		} else {
			failed = append(failed, c.Name)
		}
	}
	var parts []string
	if failed != nil {
		parts = append(parts, "FAILED "+phrase.Join(failed))
	}
	if passed != nil {
		parts = append(parts, "passed "+phrase.Join(passed))
	}
	if parts == nil {
		return "none suits this fit"
	}
	return strings.Join(parts, "; ")
}

type checkJSON struct {
	Name    string `json:"name"`
	Test    string `json:"test"`
	Passed  bool   `json:"passed"`
	P       figure `json:"p"`
	Finding string `json:"finding"`
	Remedy  string `json:"remedy"`
}

func checksOf(r *model.Result) []checkJSON {
	return append([]checkJSON{}, numeric.Map(r.Checks, func(c model.Check) checkJSON {
		return checkJSON{c.Name, c.Test, c.Passed, figure(c.P), c.Finding, c.Remedy}
	})...)
}
