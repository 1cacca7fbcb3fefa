package checks

import (
	"fmt"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/latent"
)

// Action is a change to a model. The values are those of model.Action.
type Action string

// The actions.
const (
	AddTrend            Action = "add_trend"
	AddWalk             Action = "add_walk"
	AddCycle            Action = "add_cycle"
	AddHarmonics        Action = "add_harmonics"
	AddSeason           Action = "add_season"
	AddField            Action = "add_field"
	TakeLog             Action = "take_log"
	StateErrors         Action = "state_errors"
	UseStudent          Action = "use_student"
	UsePoisson          Action = "use_poisson"
	UseBinomial         Action = "use_binomial"
	UseNegativeBinomial Action = "use_negative_binomial"
)

// Advice is an action, with the cycle that it concerns.
type Advice struct {
	Action    Action
	Period    float64
	Harmonics int
}

// InGo words the advice for a program's author.
func (a Advice) InGo() string {
	switch a.Action {
	case AddTrend:
		return "Use model.Linear() for the mean."
	case AddWalk:
		return "Let the trend bend: add a latent.RandomWalk of Order 2."
	case AddCycle:
		return fmt.Sprintf("Add model.Cycle(%.8g, %d).", a.Period, a.Harmonics)
	case AddHarmonics:
		return fmt.Sprintf("Give the cycle of period %.8g at least %d harmonics.", a.Period, a.Harmonics)
	case AddSeason:
		return fmt.Sprintf("Let the cycle drift: add a latent.Season with a Period near %.8g.", a.Period)
	case AddField:
		return "Add a field, such as a latent.Matern. For Gaussian values, forecast.Choose compares models."
	case TakeLog:
		return "Fit the values' logarithms."
	case StateErrors:
		return "Give each row its own SD, or fit the values on a scale that evens their spread."
	case UseStudent:
		return "Look for wrong values, or use likelihood.Student."
	case UsePoisson:
		return "Use likelihood.Poisson, or likelihood.NegativeBinomial."
	case UseBinomial:
		return "Use likelihood.Binomial."
	case UseNegativeBinomial:
		return "Use likelihood.NegativeBinomial."
	}
	return ""
}

// structure is what a model already has, so that advice can suit it.
type structure struct {
	inTime            bool
	hasField          bool
	gaussian, poisson bool // every set is
	positive          bool // every value is
	degree            int  // of the polynomials in time that it leaves free
	cycles            []knownCycle
}

type knownCycle struct {
	period    float64
	harmonics int // 0 if it drifts
}

func describe(d *design.Design, values []float64) structure {
	s := structure{inTime: true, positive: true, gaussian: d.Spec.Gaussian(), poisson: true}
	for _, set := range d.Spec.Sets {
		s.inTime = s.inTime && set.At.Times != nil && len(set.At.Axes) == 0
		s.poisson = s.poisson && set.Likelihood().Observed().Kind() == "poisson"
		s.positive = s.positive && !slices.ContainsFunc(set.Values, func(y float64) bool { return y <= 0 })
	}
	for t, term := range d.Spec.Terms {
		if c, ok := cycleOf(d, t, values); ok {
			s.cycles = append(s.cycles, c)
		}
		if s.hasField = s.hasField || term.Field != nil; term.Covariate != "" {
			continue
		}
		if polynomial, ok := term.Basis.(modelspec.Polynomial); ok {
			s.degree = max(s.degree, polynomial.Degree)
		}
		if walk, ok := term.Field.(latent.RandomWalk); ok && walk.Order == 2 {
			s.degree = math.MaxInt
		}
	}
	return s
}

// cycleOf finds the period of a term that has one.
func cycleOf(d *design.Design, t int, values []float64) (c knownCycle, ok bool) {
	const defaultHarmonics = 3
	term := d.Spec.Terms[t]
	count := -1
	if basis, isCycle := term.Basis.(modelspec.Harmonics); isCycle {
		c.period, count = basis.Period, basis.Count
	}
	if term.Field != nil {
		for k, slot := range term.Field.Params() {
			if slot.Kind == latent.Period {
				c.period = values[d.Table.Slots[t][k].Shared]
			}
		}
		if periodic, exact := term.Field.(latent.Periodic); exact {
			count = periodic.Harmonics
		}
	}
	if c.harmonics = max(count, 0); count == 0 {
		c.harmonics = defaultHarmonics
	}
	return c, c.period > 0
}

// adviseCycle says what to do about a line at a frequency, known to within a resolution.
// The line is the given harmonic of a period that the model may lack.
func (s structure) adviseCycle(frequency, resolution, period float64, harmonic int) Advice {
	for _, c := range s.cycles {
		k := math.Round(frequency * c.period)
		switch miss := math.Abs(frequency - k/c.period); {
		case c.harmonics == 0 || k < 1 || k > 26:
		case int(k) > c.harmonics && miss < resolution/2:
			return Advice{Action: AddHarmonics, Period: c.period, Harmonics: int(k)}
		case int(k) <= c.harmonics && miss < 3*resolution:
			return Advice{Action: AddSeason, Period: c.period / k}
		}
	}
	return Advice{Action: AddCycle, Period: period, Harmonics: max(harmonic, 3)}
}

// HasTrend reports whether a model has a slope or a random walk, so that none need be suggested.
func HasTrend(d *design.Design) bool {
	return slices.ContainsFunc(d.Spec.Terms, func(t modelspec.Term) bool {
		polynomial, _ := t.Basis.(modelspec.Polynomial)
		_, walk := t.Field.(latent.Intrinsic)
		return t.Covariate == "" && (polynomial.Degree > 0 || walk)
	})
}
