package parameters

import (
	"cmp"
	"math"
	"slices"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
)

// noiseKind extends latent.Kind.
const noiseKind latent.Kind = -1

// NoNoise stands for the parameter of rows that have none.
const NoNoise = -1

// bindSet gives a data set its parameters.
func (t *Table) bindSet(held map[*latent.Param]Binding, s *modelspec.DataSet) error {
	if s.Family != nil {
		return t.bindFamily(held, s)
	}
	var groups []string
	seen := map[string]bool{}
	for i := 0; s.By != "" && i < len(s.Values); i++ {
		if group := s.At.Groups[s.By][i]; !seen[group] && !math.IsNaN(s.Values[i]) {
			seen[group], groups = true, append(groups, group)
		}
	}
	b, err := t.bind(held, Param{Slot: latent.Slot{Name: "noise", Kind: noiseKind, Param: s.Noise}, Owner: s.Name, Term: -1}, groups)
	t.Noises, t.Families = append(t.Noises, b), append(t.Families, []Binding{b})
	return err
}

// IsNoise reports whether the parameter is the standard deviation of a set's noise.
func (p *Param) IsNoise() bool { return p.Kind == noiseKind }

// IsScale reports whether the parameter is in the data's units: an amplitude or a noise.
func (p *Param) IsScale() bool { return p.Kind == latent.Amplitude || p.IsNoise() }

// ForSolver returns a value as the solvers take it, and the derivative of that by the
// value. They take a noise as its variance, whose gradient stays informative at 0. Every
// gradient of a likelihood is by these numbers.
func (p *Param) ForSolver(value float64) (taken, slope float64) {
	if p.IsNoise() {
		return value * value, 2 * value
	}
	return value, 1
}

// GradientByValues turns a likelihood's gradient into that by the values themselves, in place.
func (t *Table) GradientByValues(grad, values []float64) []float64 {
	for k := range grad {
		_, slope := t.Params[k].ForSolver(values[k])
		grad[k] *= slope
	}
	return grad
}

// Variance is that of a noise parameter, or of NoNoise.
func (t *Table) Variance(noise int, values []float64) float64 {
	if noise == NoNoise {
		return 0
	}
	variance, _ := t.Params[noise].ForSolver(values[noise])
	return variance
}

// leastScale is the default lower bound of a family's scale, as a multiple of the range of the values'
// bulk. At 0 the family has no density.
const leastScale = 1e-7

func (t *Table) bindFamily(held map[*latent.Param]Binding, s *modelspec.DataSet) error {
	noise, all := Binding{Shared: NoNoise}, []Binding{}
	for _, slot := range s.Slots() {
		given := *cmp.Or(slot.Param, &latent.Param{})
		switch {
		case given.Separate:
			return fault.Model("%s is Separate, and only a Gaussian set's noise can be: make a set for each group", slot.Name)
		case slot.Kind == latent.General:
		case slot.Kind != latent.Amplitude || noise.Shared != NoNoise:
			return fault.Model("the family's parameter %s must be of the kind General, or its one Amplitude", slot.Name)
		case given.Fixed && given.Value == 0:
			return fault.Model("%s is 0, and must be positive unless the set is Gaussian", slot.Name)
		default:
			if slot.Kind = noiseKind; !given.Fixed && given.Lower == 0 && slot.Lower == 0 {
				low, high := Bulk(s.Values)
				slot.Lower = min(leastScale*(high-low), cmp.Or(given.Value, math.Inf(1)), cmp.Or(given.Upper/2, math.Inf(1)))
			}
		}
		b, err := t.bind(held, Param{Slot: slot, Owner: s.Name, Term: -1}, nil)
		if err != nil {
			return err
		}
		if all = append(all, b); slot.Kind == noiseKind {
			noise = b
		}
	}
	t.Noises, t.Families = append(t.Noises, noise), append(t.Families, all)
	return nil
}

// Bulk returns the range of the central nine tenths of the values that aren't NaN, or of all if those are equal.
func Bulk(values []float64) (low, high float64) {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	last := len(values) - 1
	if tail := (last + 10) / 20; values[tail] < values[last-tail] {
		return values[tail], values[last-tail]
	}
	return values[0], values[last]
}

// FamilyParams picks a set's own parameters from the values.
func (t *Table) FamilyParams(set int, values []float64) []float64 {
	return numeric.Map(t.Families[set], func(b Binding) float64 { return values[b.Shared] })
}

// Rescaled multiplies every amplitude and noise by a factor.
func (t *Table) Rescaled(values []float64, factor float64) []float64 {
	values = slices.Clone(values)
	for k, p := range t.Params {
		if p.IsScale() {
			values[k] *= factor
		}
	}
	return values
}
