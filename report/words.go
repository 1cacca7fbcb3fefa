package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/symbol"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/model"
)

var methodNames = map[model.Method]string{
	model.ML:   "maximum likelihood",
	model.REML: "restricted maximum likelihood",
	model.Mode: "the mode of the posterior",
	model.INLA: "numerical integration of the posterior (INLA)",
	model.NUTS: "sampling of the posterior (NUTS)",
	model.HMC:  "sampling of the posterior (HMC)",
}

// lead says what the model is, and how it was fitted.
func (s *subject) lead() string {
	var parts []string
	for _, term := range s.model.Terms {
		parts = append(parts, s.termInWords(term))
	}
	if s.hasFamily() {
		return s.familyLead(parts)
	}
	if sets, _ := s.gaussianSets(); len(sets) > 0 {
		parts = append(parts, "noise")
	}
	what := "The model is"
	if s.Source.Log {
		what = "The model takes the logarithm of " + s.value + ", and its estimates are on that scale. It is"
	}
	return fmt.Sprintf("%s the sum of %s. It was fitted to %s by %s.",
		what, phrase.Join(parts), count(s.N, "observation"), methodNames[s.Method])
}

func (s *subject) termInWords(term model.Term) string {
	words := fmt.Sprintf("the term “%s”", term.Name)
	switch term.Field.(type) {
	case latent.Matern:
		words = "a Matérn field"
	case latent.Season:
		words = "a drifting cycle"
	case latent.Oscillator:
		words = "a damped oscillator"
	case latent.Periodic:
		words = "a random cycle"
	case latent.RandomWalk:
		words = "a random walk"
	case latent.Level:
		words = "a random shift"
	}
	switch basis := term.Basis.(type) {
	case model.Harmonics:
		words = "a cycle of " + s.duration(basis.Period)
	case model.Polynomial:
		words = []string{"a constant", "a linear trend", "a polynomial trend"}[min(basis.Degree, 2)]
	}
	switch {
	case term.Covariate != "" && term.Basis == model.Polynomial{}:
		words = "the effect of " + term.Covariate
	case term.By != "" && term.Basis == model.Polynomial{}:
		words = "a shift"
	case term.Covariate != "":
		words += " times " + term.Covariate
	}
	if term.By != "" {
		words += " for each " + term.By
	}
	return words
}

func (s *subject) duration(d float64) string {
	if !s.axis.IsDate() {
		return strings.TrimSpace(number(d, 3) + " " + phrase.TimeUnit(s.time))
	}
	return s.axis.Duration(d)
}

// timeUnit is the one in which to give a duration. Plain numbers have one only if their column is named for it.
func (s *subject) timeUnit(d float64) (name string, length float64) {
	if !s.axis.IsDate() {
		return phrase.TimeUnit(s.time), 1
	}
	return s.axis.Unit(d)
}

// quote gives an estimate times a factor, in a unit, with its interval or why it has none.
func (s *subject) quote(e model.Estimate, factor float64, unit string) string {
	digits := digitsFor(e.Value, e.SD, 3)
	text := strings.TrimSpace(number(e.Value*factor, digits) + " " + unit)
	switch {
	case e.Fixed:
		return text + " (held fixed)"
	case e.AtBound:
		return text + " (on a bound)"
	case math.IsNaN(e.Lower + e.Upper):
		return text
	}
	return fmt.Sprintf("%s (%s to %s)", text, number(e.Lower*factor, digits), number(e.Upper*factor, digits))
}

// words gives a sentence for each estimate that has a plain meaning. Those that belong
// to one group are left to the table.
func (s *subject) words() (sentences []string) {
	for _, e := range s.Params {
		switch owner, slot, group := symbol.Split(e.Name); {
		case group != "":
		case s.familyParamInWords(e, owner, slot) != "":
			sentences = append(sentences, s.familyParamInWords(e, owner, slot))
		case slot == "noise":
			sentences = append(sentences, s.noiseInWords(e, strings.TrimSuffix(owner, ".")))
		case s.paramInWords(e, owner, slot) != "":
			sentences = append(sentences, s.paramInWords(e, owner, slot)+s.sigmaOnLink(e, owner, slot))
		}
	}
	for _, term := range s.model.Terms {
		sentences = append(sentences, s.effectInWords(term))
	}
	_, omissions := s.gaussianSets()
	return append(slices.DeleteFunc(sentences, func(text string) bool { return text == "" }), omissions...)
}

// holder finds the term that has a parameter of the given slot and owner.
func (s *subject) holder(owner, slot string) (model.Term, bool) {
	i := slices.IndexFunc(s.model.Terms, func(t model.Term) bool {
		return t.Field != nil && (owner == "" || owner == t.Name+".") &&
			slices.ContainsFunc(t.Field.Params(), func(p latent.Slot) bool { return p.Name == slot && (p.Param == nil || p.Param.Name == "") })
	})
	if i < 0 {
		return model.Term{}, false
	}
	return s.model.Terms[i], true
}

func (s *subject) paramInWords(e model.Estimate, owner, slot string) string {
	term, ok := s.holder(owner, slot)
	if !ok {
		return ""
	}
	field := "The field"
	if term.Name != "field" {
		field = fmt.Sprintf("The field “%s”", term.Name)
	}
	_, matern := term.Field.(latent.Matern)
	_, level := term.Field.(latent.Level)
	_, periodic := term.Field.(latent.Periodic)
	_, walk := term.Field.(latent.RandomWalk)
	switch {
	case slot == "sigma" && level && term.By != "" && term.Covariate == "":
		return fmt.Sprintf("From one %s to another the level varies with a standard deviation of %s.", term.By, s.quote(e, 1, ""))
	case slot == "sigma" && periodic:
		return fmt.Sprintf("%s repeats exactly, with a standard deviation, σ, of %s.", field, s.quote(e, 1, ""))
	case slot == "sigma" && !walk && !level:
		return fmt.Sprintf("%s wanders with a standard deviation, σ, of %s.", field, s.quote(e, 1, ""))
	case slot == "kappa" && matern:
		if ranges := s.rangesInWords(term, field, owner); ranges != "" {
			return ranges
		}
		if e.Fixed { // it is an assumption, and no finding
			return ""
		}
		if e, ok = s.Estimate(owner + "range"); !ok {
			return ""
		}
		unit, length := s.unitOf(e)
		return fmt.Sprintf("%s has a range of %s: its values are nearly unrelated when any further apart.", field, s.quote(e, 1/length, unit))
	case slot == "nu" && matern:
		return fmt.Sprintf("%s has a smoothness, ν, of %s: %s.", field, s.quote(e, 1, ""), smoothnessInWords(e))
	case slot == "period":
		unit, length := s.timeUnit(e.Value)
		return fmt.Sprintf("%s has a period of %s.", field, s.quote(e, 1/length, unit))
	}
	return ""
}

// smoothnessInWords claims only what holds over the whole interval.
func smoothnessInWords(e model.Estimate) string {
	low, high := e.Lower, e.Upper
	if math.IsNaN(low + high) {
		low, high = e.Value, e.Value
	}
	switch {
	case high < 0.5:
		return "it is rougher than a random walk"
	case high <= 1:
		return "it is continuous but jagged, with no slope"
	case low > 2:
		return "it is smooth, with a slope and a curvature"
	case low > 1:
		return "it is smooth enough to have a slope"
	}
	return "the data don't settle whether it is jagged or smooth enough to have a slope"
}

func (s *subject) noiseInWords(e model.Estimate, set string) string {
	noise := "The noise"
	if set != "" {
		noise += fmt.Sprintf(" in “%s”", set)
	}
	sets, _ := s.gaussianSets()
	for _, data := range sets {
		if data.SD != nil && (set == "" || set == data.Name) {
			noise += ", beyond the known errors,"
			break
		}
	}
	return fmt.Sprintf("%s has a standard deviation of %s.", noise, s.quote(e, 1, ""))
}

func (s *subject) coefficient(name string) (model.Estimate, bool) {
	i := slices.IndexFunc(s.Coefficients, func(e model.Estimate) bool { return e.Name == name })
	if i < 0 {
		return model.Estimate{}, false
	}
	return s.Coefficients[i], true
}

func (s *subject) effectInWords(term model.Term) string {
	if logOf, known := s.link(); !known {
		return ""
	} else if logOf != "" {
		return s.effectOnLink(term, logOf)
	}
	if cycle, ok := term.Basis.(model.Harmonics); ok && term.By == "" && term.Covariate == "" {
		return fmt.Sprintf("The cycle of %s swings by about %s from trough to peak.", s.duration(cycle.Period),
			number(s.swing(term.Name, cmp.Or(cycle.Count, 3)), 3))
	}
	if e, ok := s.coefficient(term.Name); ok && term.Covariate != "" {
		value := s.value
		if s.Source.Log {
			value = "the logarithm of " + value
		}
		return fmt.Sprintf("Each unit of %s changes %s by %s.", term.Covariate, value, s.quote(e, 1, ""))
	}
	if term.Name != "mean" || term.Covariate != "" {
		return ""
	}
	if e, ok := s.coefficient("intercept"); ok && term.Basis == (model.Polynomial{}) {
		where := ""
		if s.hasCovariates() {
			where = ", where every covariate is 0,"
		}
		return fmt.Sprintf("The mean%s is %s.", where, s.quote(e, 1, ""))
	}
	if e, ok := s.coefficient("slope"); ok && term.Basis == (model.Polynomial{Degree: 1}) {
		unit, length := s.trendUnit()
		return fmt.Sprintf("The trend is %s per %s.", s.quote(e, length, ""), unit)
	}
	return ""
}

// trendUnit is the time over which to give a slope.
func (s *subject) trendUnit() (name string, length float64) {
	first, last := s.span()
	name, length = s.timeUnit(last - first)
	return cmp.Or(strings.TrimSuffix(name, "s"), "unit of "+s.time), length
}

// swing returns the range of a fitted cycle. Harmonics that the times can't see have no coefficient.
func (s *subject) swing(name string, harmonics int) float64 {
	curve := make([]float64, 4096)
	for k := 1; k <= harmonics; k++ {
		a, _ := s.coefficient(fmt.Sprintf("%s.sin%d", name, k))
		b, _ := s.coefficient(fmt.Sprintf("%s.cos%d", name, k))
		for i := range curve {
			sin, cos := math.Sincos(2 * math.Pi * float64(k*i) / float64(len(curve)))
			curve[i] += a.Value*sin + b.Value*cos
		}
	}
	return slices.Max(curve) - slices.Min(curve)
}
