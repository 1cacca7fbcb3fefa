package design

import (
	"fmt"
	"slices"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
)

// shareHarmonics leaves out of the t-th term the harmonics that an earlier cycle has already:
// those of the same frequency, or of one that the observed times alias to it.
func (d *Design) shareHarmonics(t int) {
	p := d.Terms[t]
	own, ok := p.Basis.(modelspec.Harmonics)
	if !ok || p.Prior != nil {
		return
	}
	for _, earlier := range d.Terms[:t] {
		other, ok := earlier.Basis.(modelspec.Harmonics)
		if !ok || other.Period == own.Period || earlier.Prior != nil || earlier.SumToZero && (!p.SumToZero || earlier.By != p.By) ||
			d.partition(p, []*PlacedTerm{earlier}) == nil {
			continue
		}
		e, observed := &p.basis, d.Rows.observedSites()
		before := len(e.Names)
		for j := before - 1; j >= 0; j-- {
			if slices.ContainsFunc(earlier.basis.Frequencies, func(f float64) bool { return e.Aliased(e.Frequencies[j], f, observed) }) {
				e.Names, e.Functions, e.Frequencies = slices.Delete(e.Names, j, j+1), slices.Delete(e.Functions, j, j+1), slices.Delete(e.Frequencies, j, j+1)
			}
		}
		if len(e.Names) < before {
			e.Report = numeric.Identity(len(e.Names))
			d.Warnings = append(d.Warnings, fmt.Sprintf("Term %q shares %d of its %d sines and cosines with term %q, which keeps them.", p.Name, before-len(e.Names), before, earlier.Name))
		}
	}
}
