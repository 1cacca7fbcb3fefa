package parameters

import (
	"math"
	"slices"
	"strings"

	"github.com/matern/matern/latent"
)

// Distance restates a κ that has a ν, as a range or a length scale.
type Distance struct {
	Name      string
	Kappa, Nu int // among the parameters
	On        latent.Distance
}

// Distances lists both for each such κ.
func (t *Table) Distances() (all []Distance) {
	for k, p := range t.Params {
		if p.Nu < 0 {
			continue
		}
		for _, on := range []latent.Distance{latent.OnRange, latent.OnLengthScale} {
			word := [...]string{latent.OnRange: "range", latent.OnLengthScale: "length_scale"}[on]
			if prefix, ok := strings.CutSuffix(p.Ungrouped(p.Name), p.Slot.Name); ok && p.Given.Name == "" {
				word = prefix + word + furtherRates[p.Slot.Name]
			} else {
				word = p.Ungrouped(p.Name) + "." + word
			}
			all = append(all, Distance{InGroup(word, p.Separate, p.Group), k, p.Nu, on})
		}
	}
	return all
}

// Ungrouped returns a name without the parameter's group.
func (p *Param) Ungrouped(name string) string {
	return strings.TrimSuffix(name, InGroup("", p.Separate, p.Group))
}

// At returns the distance: √(8ν)/κ or √(2ν)/κ.
func (d Distance) At(values []float64) float64 {
	length := math.Sqrt(2*values[d.Nu]) / values[d.Kappa]
	if d.On == latent.OnRange {
		return 2 * length
	}
	return length
}

// Factor is the distance times κ/√ν.
func (d Distance) Factor() float64 {
	if d.On == latent.OnRange {
		return 2 * math.Sqrt2
	}
	return math.Sqrt2
}

// furtherRates gives, for each rate of a Matérn beyond its κ, the end of its distances' names.
var furtherRates = map[string]string{"kappa2": "2", "kappa3": "3", "kappa_time": "_time"}

// pairFurtherRates tells those rates which ν goes with them, in one group.
func (t *Table) pairFurtherRates(slots []latent.Slot, bindings []Binding, nu int, group string) {
	for s, slot := range slots {
		if slot.Kind != latent.Rate || furtherRates[slot.Name] == "" || bindings[s].ByGroup == nil && bindings[nu].ByGroup != nil {
			continue
		}
		if k, _ := bindings[s].In(group); t.Params[k].Nu < 0 {
			t.Params[k].Nu, _ = bindings[nu].In(group)
		}
	}
}

// pairRates tells each κ of a term which ν goes with it.
func (t *Table) pairRates(slots []latent.Slot, bindings []Binding, groups []string) {
	rate := slices.IndexFunc(slots, func(s latent.Slot) bool { return s.Kind == latent.Rate })
	nu := slices.IndexFunc(slots, func(s latent.Slot) bool { return s.Kind == latent.Smoothness })
	if rate < 0 || nu < 0 || bindings[rate].ByGroup == nil && bindings[nu].ByGroup != nil {
		return
	}
	for _, group := range groups {
		if k, _ := bindings[rate].In(group); t.Params[k].Nu < 0 {
			t.Params[k].Nu, _ = bindings[nu].In(group)
		}
		t.pairFurtherRates(slots, bindings, nu, group)
	}
}
