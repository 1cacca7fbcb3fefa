package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/symbol"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// A table is the estimates, in sections.
type table struct {
	Level, Note string
	Sampled     bool
	Sections    []section
}

type section struct {
	Name string
	Rows []row
}

// A row has a Remark where it has no interval.
type row struct {
	Name, Symbol, Value, SD, Lower, Upper, Remark, RHat, ESS string
}

func (s *subject) table() table {
	t := table{Level: percent(s.Level), Sampled: s.Posterior != nil && s.Posterior.MCMC != nil}
	var notes []string
	if s.Posterior != nil {
		notes = append(notes, "Estimates are posterior means.")
	}
	if _, inSpace := s.inSpace(); inSpace && s.axis.IsDate() {
		notes = append(notes, "Times count in days from 1 January 1970, so rates in time are per day.")
	} else if s.axis.IsDate() {
		notes = append(notes, "Times count in days from 1 January 1970, so κ and slopes are per day.")
	}
	if _, ok := s.coefficient("slope"); ok {
		notes = append(notes, "The intercept is the trend's value at time 0.")
	}
	if len(s.Distances) > 0 {
		notes = append(notes, "The range is √(8ν)/κ, and the length scale √(2ν)/κ.")
	}
	t.Note = strings.Join(notes, " ")

	params, distances, effects := section{Name: "Parameters"}, section{Name: "Distances"}, section{Name: "Fixed effects"}
	for _, e := range s.Params {
		r := newRow(e, 1)
		if _, slot, _ := symbol.Split(e.Name); slot == "period" {
			unit, length := s.timeUnit(e.Value)
			r = newRow(e, 1/length)
			r.Symbol = unit
		} else if symbol.Of(slot) != slot {
			r.Symbol = symbol.Of(slot)
		}
		params.Rows = append(params.Rows, r)
	}
	for _, e := range s.Distances {
		unit, length := s.unitOf(e)
		r := newRow(e, 1/length)
		r.Symbol = unit
		distances.Rows = append(distances.Rows, r)
	}
	for _, e := range s.Coefficients {
		effects.Rows = append(effects.Rows, newRow(e, 1))
	}
	t.Sections = slices.DeleteFunc([]section{params, distances, effects}, func(s section) bool { return s.Rows == nil })
	return t
}

func newRow(e model.Estimate, factor float64) row {
	digits := digitsFor(e.Value, e.SD, 4)
	r := row{
		Name: e.Name, Value: number(e.Value*factor, digits), SD: number(e.SD*factor, 2),
		Lower: number(e.Lower*factor, digits), Upper: number(e.Upper*factor, digits),
		RHat: places(e.RHat, 3), ESS: places(min(e.ESSBulk, e.ESSTail), 0),
	}
	switch {
	case e.Fixed:
		r.Remark = "held fixed"
	case e.AtBound:
		r.Remark = "on a bound"
	}
	return r
}

// sets returns the rows and values of every data set, of whatever family.
func (s *subject) sets() (sets []likelihood.Observations) {
	for _, data := range s.model.Data {
		sets = append(sets, data.Observed())
	}
	return sets
}

// gaussianSets returns the Gaussian sets, and for each of a family that the page
// can't describe a sentence that says what is left out.
func (s *subject) gaussianSets() (sets []likelihood.Gaussian, omissions []string) {
	for _, data := range s.model.Data {
		if set, ok := data.(likelihood.Gaussian); ok {
			sets = append(sets, set)
			continue
		}
		if set := data.Observed(); set.Family != nil && set.Kind() != "custom" {
			continue
		}
		which := "The observations"
		if name := data.Observed().Name; name != "" {
			which += fmt.Sprintf(" in “%s”", name)
		}
		omissions = append(omissions, which+" are not Gaussian, and this page doesn't describe their distribution.")
	}
	return sets, omissions
}

// span returns the first and last times that have values. They are infinite if there are no times.
func (s *subject) span() (first, last float64) {
	first, last = math.Inf(1), math.Inf(-1)
	for _, set := range s.sets() {
		for i, t := range set.At.Times {
			if numeric.Finite(t) && (set.At.Operator != nil || numeric.Finite(set.Values[i])) {
				first, last = min(first, t), max(last, t)
			}
		}
	}
	return first, last
}

// facts drops those with no value.
func facts(all ...fact) []fact {
	return slices.DeleteFunc(all, func(f fact) bool { return f.Value == "" })
}

func (s *subject) dataFacts() []fact {
	var format, rows, skipped, times string
	if a := s.account; a != nil {
		format, rows, skipped = a.Format, places(float64(a.Rows), 0), "nothing"
		if a.Missing > 0 {
			rows += fmt.Sprintf(", of which %s had no value", places(float64(a.Missing), 0))
		}
		var skips []string
		for _, skip := range a.Skipped {
			skips = append(skips, skip.String())
		}
		if skips != nil {
			skipped = phrase.Join(skips)
		}
	}
	if first, last := s.span(); first <= last {
		times = fmt.Sprintf("%s, from %s to %s", s.time, s.axis.Format(first), s.axis.Format(last))
	}
	var groups, covariates []string
	for _, set := range s.sets() {
		for _, name := range slices.Sorted(maps.Keys(set.At.Groups)) {
			distinct := map[string]bool{}
			for _, label := range set.At.Groups[name] {
				distinct[label] = true
			}
			groups = append(groups, fmt.Sprintf("%s (%s)", name, count(len(distinct), "group")))
		}
		covariates = slices.AppendSeq(covariates, maps.Keys(set.At.Covariates))
	}
	slices.Sort(covariates)
	file := s.file
	if file == "-" {
		file = "standard input"
	}
	return facts(
		fact{"File", file}, fact{"Format", format}, fact{"Rows", rows}, fact{"Skipped", skipped},
		fact{"Times", times}, fact{"Values", fmt.Sprintf("%s (%s used)", s.value, places(float64(s.N), 0))},
		fact{"Exposure", s.Source.Exposure}, fact{"Trials", s.Source.Trials}, fact{"Censored", s.censoredInWords()},
		fact{"Known errors", s.Source.SD}, fact{"Groups", phrase.Join(groups)}, fact{"Covariates", phrase.Join(slices.Compact(covariates))},
	)
}

func (s *subject) fitFacts() []fact {
	name, converged := "Log-likelihood", "no"
	switch {
	case s.Method == model.REML:
		name = "Restricted log-likelihood"
	case s.Method >= model.Mode:
		name += " at the mode"
	}
	if s.Converged {
		converged = "yes"
	}
	logLik := places(s.LogLik, 3)
	if s.LogLikError > 0 {
		logLik += fmt.Sprintf(", within about %s of the exact value", number(s.LogLikError, 1))
	}
	optional := func(v float64) string {
		if !numeric.Finite(v) {
			return ""
		}
		return places(v, 2)
	}
	var marginal, draws string
	if p := s.Posterior; p != nil {
		marginal = optional(p.LogMarginal)
		if d := p.MCMC; d != nil {
			total := 0
			for _, chain := range d.Chains {
				total += len(chain.Draws)
			}
			draws = fmt.Sprintf("%s in %s, with %s", places(float64(total), 0), count(len(d.Chains), "chain"), count(d.Divergences(), "divergence"))
		}
	}
	return facts(
		fact{"Method", methodNames[s.Method]}, fact{"Approximation", s.approximation()}, fact{"Converged", converged}, fact{name, logLik},
		fact{"AIC", optional(s.AIC)}, fact{"BIC", optional(s.BIC)}, fact{"Log marginal likelihood", marginal},
		fact{"Draws", draws}, fact{"Solver", s.solverInWords()},
	)
}

func (s *subject) priorFacts() (all []fact) {
	for _, p := range s.Priors {
		f := fact{p.Name, fmt.Sprint(p.Prior)}
		if p.Default {
			f.Value += ", by default"
		}
		all = append(all, f)
	}
	return all
}
