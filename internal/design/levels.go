package design

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
)

// A random walk leaves its level free, and at order 2 its slope. Beside a polynomial or
// another walk those are aliased. As in a structural time series model (Harvey, 1989), one
// walk keeps each, and the other term is measured from the first time. That changes
// neither the likelihood nor the sum of the terms.
//
// Aliasing is decided from which rows see which terms, and never from the columns' values:
// a covariate that happens to be a line is still refused as collinear.

// freePowers counts the leading powers of time that the term's field leaves free.
func (p *PlacedTerm) freePowers() int {
	if order := WalkOrder(p.Field); order > 0 && !p.SumToZero {
		return order
	}
	field, ok := p.Field.(latent.Intrinsic)
	if !ok || p.SumToZero {
		return 0
	}
	null, err := field.NullSpace(p.Replicates[0].Sites) // an error is reported when the effects are laid
	if err != nil || len(null) == 0 || len(null[0]) == 0 || slices.Min(null[0]) != slices.Max(null[0]) {
		return 0
	}
	return 1
}

// WalkOrder returns that of a random walk, and 0 for any other field.
func WalkOrder(field latent.Latent) int {
	switch walk := field.(type) {
	case latent.RandomWalk:
		return cmp.Or(walk.Order, 1)
	case *latent.RandomWalk:
		return cmp.Or(walk.Order, 1)
	}
	return 0
}

// walk is a term with free powers.
type walk struct {
	*PlacedTerm
	powers int
	size   float64 // the observed points for each replicate
}

// shareLevels decides which term keeps each aliased level and slope.
func (d *Design) shareLevels() {
	var walks, keepers []walk
	for _, p := range d.Terms {
		if powers := p.freePowers(); powers > 0 {
			walks = append(walks, walk{p, powers, d.replicateSize(p)})
		}
	}
	// A walk for each group comes before a common one, and then the higher order.
	slices.SortStableFunc(walks, func(a, b walk) int { return cmp.Or(cmp.Compare(a.size, b.size), b.powers-a.powers) })
	for _, w := range walks {
		powers, parts := d.heldPowers(w.PlacedTerm, w.powers, keepers)
		if powers == 0 {
			keepers = append(keepers, w)
			continue
		}
		d.pin(w.PlacedTerm, powers, parts)
		d.noteShared(parts, powers, fmt.Sprintf("term %q is 0 at its %s", w.Name, [...]string{"first time", "first and last times"}[powers-1]))
	}
	for _, p := range d.Terms {
		if polynomial, ok := p.Basis.(modelspec.Polynomial); ok && p.Prior == nil && len(walks) > 0 {
			d.sharePolynomial(p, polynomial.Degree+1, walks)
		}
	}
}

func (d *Design) sharePolynomial(p *PlacedTerm, size int, walks []walk) {
	if powers, parts := d.heldPowers(p, min(size, 2), walks); powers > 0 {
		for _, r := range p.Replicates {
			r.omitted = powers
		}
		outcome := fmt.Sprintf("term %q is left out", p.Name)
		if powers < size {
			outcome = fmt.Sprintf("term %q has no %s, and is 0 at the first time", p.Name, [...]string{"intercept", "intercept or slope"}[powers-1])
		}
		d.noteShared(parts, powers, outcome)
	}
	if p.By == "" || p.SumToZero {
		return
	}
	// Groups under one walk are measured from the first of them: treatment contrasts.
	for _, w := range walks {
		powers, seen, changed := min(size, w.powers), map[*Replicate]bool{}, false
		for _, part := range d.partition(w.PlacedTerm, []*PlacedTerm{p}) {
			if !seen[part.whole] && part.omitted < powers {
				part.omitted, changed = powers, true
			}
			seen[part.whole] = true
		}
		if changed {
			d.noteShared([]part{{Replicate: w.Replicates[0]}}, powers, fmt.Sprintf("term %q is measured from its first group, %q", p.Name, p.Replicates[0].group))
		}
	}
}

// heldPowers returns how many of a term's leading powers, up to most, the walks leave free too.
func (d *Design) heldPowers(p *PlacedTerm, most int, walks []walk) (int, []part) {
	for powers := most; powers > 0; powers-- {
		var holders []*PlacedTerm
		for _, w := range walks {
			if w.powers >= powers {
				holders = append(holders, w.PlacedTerm)
			}
		}
		if parts := d.partition(p, holders); parts != nil {
			return powers, parts
		}
	}
	return 0, nil
}

func (d *Design) noteShared(holders []part, powers int, outcome string) {
	var names []string
	for _, h := range holders {
		if name := strconv.Quote(h.Term.Name); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	d.Warnings = append(d.Warnings, fmt.Sprintf("The data can't tell one term's %s from another's: it goes to %s, and %s. The sum of the terms is unaffected.",
		[...]string{"level", "straight line"}[powers-1], phrase.List(names), outcome))
}

func (d *Design) replicateSize(p *PlacedTerm) float64 {
	points, replicates := 0, 0
	for point := range d.Rows.observedPoints {
		if m := p.memberAt(point); m >= 0 {
			points, replicates = points+1, max(replicates, m+1)
		}
	}
	return float64(points) / float64(replicates)
}

// part is a replicate whose observed points all lie in one replicate of another term.
type part struct {
	*Replicate
	whole *Replicate
}

// partition returns replicates of the others that divide each of p's replicates exactly, on
// the observed points and with p's covariate. It returns nil if it finds none.
func (d *Design) partition(p *PlacedTerm, others []*PlacedTerm) (parts []part) {
	const unseen, mixed = -2, -1
	taken := make([]bool, d.Rows.observedPoints)
	for _, other := range others {
		if other.Covariate != p.Covariate {
			continue
		}
		whole := slices.Repeat([]int{unseen}, len(other.Replicates))
		for point := range taken {
			switch m := other.memberAt(point); {
			case m < 0:
			case taken[point] || whole[m] != unseen && whole[m] != p.memberAt(point):
				whole[m] = mixed
			default:
				whole[m] = p.memberAt(point)
			}
		}
		for point := range taken {
			if m := other.memberAt(point); m >= 0 && whole[m] >= 0 {
				taken[point] = true
			}
		}
		for m, w := range whole {
			if w >= 0 {
				parts = append(parts, part{other.Replicates[m], p.Replicates[w]})
			}
		}
	}
	for point, ok := range taken {
		if !ok && p.memberAt(point) >= 0 {
			return nil
		}
	}
	return parts
}
