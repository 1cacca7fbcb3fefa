package design

import (
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/phrase"
)

// Identifiable refuses data whose likelihood has no maximum.
func (d *Design) Identifiable() error {
	free := d.Table.Free()
	if len(free) == 0 {
		return nil
	}
	n, effects := d.Rows.Observed, d.flatEffects()
	if n <= len(free)+effects {
		return fault.Unidentified("too few rows: %d can't give %s and %s. Fix some parameters, or bring more data", n, phrase.Count(len(free), "parameter"), phrase.Count(effects, "fixed effect"))
	}
	if d.Spread == 0 {
		return fault.Unidentified("the series is constant, so there is no variation to fit")
	}
	if d.Residual <= 1e-14*d.Spread {
		return fault.Unidentified("the fixed effects reproduce every value exactly, so there is no variation left to fit")
	}
	return d.distinctTerms()
}

// flatEffects counts the fixed effects that have no proper prior.
func (d *Design) flatEffects() int {
	_, freedom := d.Shared.Normaliser(gls.Restricted)
	for _, c := range d.Components {
		_, local := c.Local.Normaliser(gls.Restricted)
		freedom += local + len(c.Sums)
	}
	return max(0, -freedom)
}

// distinctTerms refuses a group effect that can't be told from the noise or the intercept.
func (d *Design) distinctTerms() error {
	for t, p := range d.Terms {
		if !p.IsLevel() || p.By == "" || d.Table.Params[d.Table.Slots[t][0].Shared].Fixed {
			continue
		}
		if len(p.Replicates) == 1 && len(d.Shared.Effects) > 0 && p.Covariate == "" {
			return fault.Unidentified("term %q has only one group, which can't show how groups vary: drop the term, or fix its sigma", p.Name)
		}
		if d.Spec.Sets[0].Family != nil {
			continue
		}
		noise := d.Table.Params[d.Table.Noises[0].Shared]
		if len(p.Replicates) == d.Rows.Observed && len(d.Spec.Sets) == 1 && !noise.Fixed && p.Covariate == "" && d.Spec.Sets[0].At.Operator == nil {
			return fault.Unidentified("term %q has one row in each group, so it can't be told from the noise: drop the term, or fix one of the two", p.Name)
		}
	}
	return nil
}
