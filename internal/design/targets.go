package design

import (
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
)

// WithTarget returns the same design with rows to predict. It takes over the choice of
// rows, the order of the sites and, where it can, the orthogonal fixed effects.
func (d *Design) WithTarget(target likelihood.View) (*Design, error) {
	if err := target.Validate(); err != nil {
		return nil, errors.Wrap(err, "the rows to predict")
	}
	if target.Len() == 0 {
		return nil, errors.New("there are no rows to predict")
	}
	if target.Times == nil && target.Axes == nil && d.Rows.Placed {
		for _, term := range d.Terms {
			if term.NeedsPlaces() && (len(target.Terms) == 0 || slices.Contains(target.Terms, term.Name)) {
				return nil, fault.Model("the rows to predict see term %q, which needs their Times or Axes", term.Name)
			}
		}
		target.Axes = slices.Repeat([][]float64{make([]float64, target.Points())}, d.Dimension())
	}
	rows, err := newRows(d.Spec, d.Rows.selected(nil), &target)
	if err != nil {
		return nil, err
	}
	with, err := layFields(d.Spec, d.Table, rows, d.Terms)
	if err != nil {
		return nil, err
	}
	if with.hasEffectsOf(d) {
		return with, with.inheritEffects(d)
	}
	if err := with.layEffects(allRows); err != nil {
		return nil, err
	}
	return with, with.orthogonaliseEffects()
}

// hasEffectsOf reports whether the targets leave the fit's fixed effects as they were. A
// target can join components, add a group's own effects, or move a null space's basis.
func (d *Design) hasEffectsOf(fit *Design) bool {
	n := len(fit.Components)
	return len(d.Components) >= n && d.Components[n-1].Data > 0 && !slices.ContainsFunc(d.Terms, func(p *PlacedTerm) bool {
		_, intrinsic := p.Field.(latent.Intrinsic)
		return intrinsic || p.hasLocalEffects()
	})
}

// inheritEffects copies the fit's columns, and gives the targets' rows the same change of basis.
func (d *Design) inheritEffects(fit *Design) error {
	if err := d.layEffects(targetRows); err != nil {
		return err
	}
	d.Shared, d.Spread, d.Residual = fit.Shared, fit.Spread, fit.Residual
	for k, c := range d.Components {
		first := c.System.Observed
		clear(c.Columns[0][first:]) // a new page that is read first faults twice
		// The basis is triangular, so each column needs only those before it. y needs all.
		for i, row := range d.Shared.Basis {
			floats.AddScaled(c.Columns[0][first:], row[0], c.Columns[1+i][first:])
		}
		for j := len(d.Shared.Basis); j > 0; j-- {
			floats.Scale(d.Shared.Basis[j-1][j], c.Columns[j][first:])
			for i, row := range d.Shared.Basis[:j-1] {
				floats.AddScaled(c.Columns[j][first:], row[j], c.Columns[1+i][first:])
			}
		}
		for j := 0; c.Data > 0 && j < len(c.Columns); j++ {
			modelspec.GatherInto(c.Columns[j], fit.Components[k].Columns[j], modelspec.Selection{Count: first})
		}
	}
	return nil
}

// Targets counts the rows to predict.
func (d *Design) Targets() int { return d.Rows.Count - d.Rows.Observed }

// TargetRow returns the number in the view of the component's i-th target.
func (d *Design) TargetRow(c *Component, i int) int { return c.Rows.At(c.Data+i) - d.Rows.Observed }
