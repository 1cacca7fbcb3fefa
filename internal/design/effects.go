package design

import (
	"cmp"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// MaxEffects bounds the columns that one system carries: the work grows as their square.
const MaxEffects = 1000

func (p *PlacedTerm) hasLocalEffects() bool { return p.Basis != nil && p.By != "" && !p.SumToZero }

// The first row of a component at which a basis is evaluated.
func allRows(*Component) int      { return 0 }
func targetRows(c *Component) int { return c.Data }

// layEffects gives every component its columns, in the user's own basis.
func (d *Design) layEffects(firstRow func(*Component) int) error {
	extent := make([]modelspec.Interval, len(d.Rows.Points.Axes))
	for a, axis := range d.Rows.Points.Axes {
		extent[a].Low, extent[a].High = numeric.Extent(axis[:d.Rows.observedPoints])
	}
	for t, p := range d.Terms {
		var err error
		if p.Basis != nil {
			err = d.layBasis(t, extent, firstRow)
		} else if intrinsic, ok := p.Field.(latent.Intrinsic); ok {
			err = layNullSpace(p, intrinsic)
		}
		if err != nil {
			return errors.Wrapf(err, "term %q", p.Name)
		}
	}
	d.Shared.Arrange()
	for k, c := range d.Components {
		c.Local.Arrange()
		for _, e := range c.Local.Effects {
			c.Columns = append(c.Columns, e.Columns[0])
		}
		for _, e := range d.Shared.Effects {
			c.Columns = append(c.Columns, e.Columns[k])
		}
		for _, column := range c.Columns {
			c.System.Columns = append(c.System.Columns, column[:c.System.Observed])
		}
	}
	return nil
}

// expandBasis gives the t-th term the functions that the data can tell apart.
func (d *Design) expandBasis(t int, extent []modelspec.Interval) (err error) {
	p := d.Terms[t]
	if e := extent[0]; len(extent) == 1 && p.Replicates[0].omitted > 0 {
		extent = []modelspec.Interval{{Low: e.Low - (e.High - e.Low), High: e.High}} // centred on the first time
	}
	if _, cycle := p.Basis.(modelspec.Harmonics); cycle && d.endsInTime() {
		extent = extent[len(extent)-1:]
	}
	if p.basis, err = p.Basis.Expand(p.Term, extent, d.Rows.observedSites()); err != nil {
		return fault.Mark(err, fault.ErrModel)
	}
	if p.basis.Warning != "" {
		d.Warnings = append(d.Warnings, p.basis.Warning)
	}
	d.shareHarmonics(t)
	return nil
}

func (d *Design) layBasis(t int, extent []modelspec.Interval, firstRow func(*Component) int) error {
	p := d.Terms[t]
	if err := d.expandBasis(t, extent); err != nil {
		return err
	}
	basis := &p.basis
	var prior *priors.Normal
	if normal, ok := p.Prior.(priors.Normal); ok {
		prior = &normal
	}
	last := len(p.Replicates) - 1
	first := make([]int, len(p.Replicates)) // each replicate's first coefficient in its block, were none omitted
	for m, r := range p.Replicates {
		if !r.observed && (prior == nil || p.SumToZero) {
			return fault.Unidentified("there are no data on the group %q: predict known groups, or use a GroupEffect", r.group)
		}
		if b, _ := d.blockOf(r); b != nil {
			first[m] = len(b.Coefficients) - r.omitted
			for _, name := range basis.Names[r.omitted:] {
				b.Coefficients = append(b.Coefficients, gls.Coefficient{Name: parameters.InGroup(name, p.By != "", r.group), Term: t, Group: m, Prior: prior})
			}
		}
	}
	for m, r := range p.Replicates {
		b, components := d.blockOf(r)
		if b == nil || p.SumToZero && m == last {
			continue
		}
		for j := r.omitted; j < len(basis.Functions); j++ {
			if len(b.Effects) >= MaxEffects {
				return fault.Model("more than %d fixed effects meet in the same rows: use a GroupEffect for many groups", MaxEffects)
			}
			e := gls.Effect{Name: b.Coefficients[first[m]+j].Name, Term: p.Name, Group: m, Function: j, Integrated: prior != nil,
				LogScale: math.Log(math.Abs(basis.Report[j][j])), Report: map[int]float64{}}
			for k := r.omitted; k < len(basis.Report); k++ {
				row := basis.Report[k]
				if e.Report[first[m]+k] = row[j]; p.SumToZero {
					e.Report[first[last]+k] = -row[j]
				}
			}
			if p.SumToZero && prior != nil {
				// The prior is conditioned on the sum, so it is divided by the sum's density at 0.
				groups := float64(last + 1)
				z := prior.Mean / prior.SD
				e.LogScale += (math.Log(2*math.Pi*groups)/2 + math.Log(prior.SD) + groups*z*z/2) / float64(last)
			}
			for _, c := range components {
				column := make([]float64, c.Rows.Count, c.Rows.Count+len(c.Sums))
				if err := d.Rows.apply(column, c.Rows, firstRow(c), d.effectAt(p, m, j)); err != nil {
					return err
				}
				e.Columns = append(e.Columns, slices.Insert(column, c.Data, make([]float64, len(c.Sums))...))
			}
			b.Effects = append(b.Effects, e)
		}
	}
	return nil
}

// effectAt returns, by point, the j-th function of a term's basis in its m-th group.
func (d *Design) effectAt(p *PlacedTerm, m, j int) func(point int) float64 {
	if _, polynomial := p.Basis.(modelspec.Polynomial); polynomial && j == 0 && p.member == nil && p.Weight == nil && d.Rows.Points.Derivative == nil {
		return func(int) float64 { return 1 }
	}
	return func(point int) float64 {
		if s := p.sign(m, p.memberAt(point)); s != 0 {
			return s * p.weightAt(point) * p.basis.Functions[j](d.Rows.Points, point)
		}
		return 0
	}
}

// sign is the weight of a group's effect in a member's rows. Under a sum to zero the last group's
// coefficient is minus the sum of the others.
func (p *PlacedTerm) sign(group, member int) float64 {
	switch {
	case member == group:
		return 1
	case p.SumToZero && member == len(p.Replicates)-1:
		return -1
	}
	return 0
}

// blockOf returns where a replicate's fixed effects go, and who sees them.
func (d *Design) blockOf(r *Replicate) (*gls.Block, []*Component) {
	switch {
	case !r.Term.hasLocalEffects():
		return &d.Shared, d.Components
	case r.component == nil:
		return nil, nil
	}
	return &r.component.Local, []*Component{r.component}
}

// layNullSpace adds what an intrinsic field leaves open as effects with flat priors.
func layNullSpace(p *PlacedTerm, field latent.Intrinsic) error {
	for _, r := range p.Replicates {
		c := r.component
		if c == nil {
			continue
		}
		if !r.observed {
			return fault.Unidentified("there are no data on the group %q, and an intrinsic field has no level without them", r.group)
		}
		functions, err := field.NullSpace(r.Sites)
		if err != nil {
			return err
		}
		rows, sites := c.System.Map.Dims()
		for j := r.omitted; j < len(functions); j++ {
			function := functions[j]
			if len(function) != r.Sites.Len() {
				return errors.Errorf("its null space has %d values for %d sites", len(function), r.Sites.Len())
			}
			if len(c.Local.Effects) >= MaxEffects {
				return fault.Model("more than %d of its replicates' levels meet in the same rows: use a proper field", MaxEffects)
			}
			x, column := make([]float64, sites), make([]float64, rows)
			copy(x[r.offset:], function)
			if err := c.System.Map.Apply(column, x); err != nil {
				return err
			}
			c.Local.Effects = append(c.Local.Effects, gls.Effect{Term: r.name(), Function: j, Integrated: true, Columns: [][]float64{column}})
		}
	}
	return nil
}

// Effects lists the blocks of fixed effects.
func (d *Design) Effects() gls.Effects {
	e := gls.Effects{Shared: &d.Shared, Local: make([]*gls.Block, len(d.Components))}
	for k, c := range d.Components {
		e.Local[k] = &c.Local
	}
	return e
}

// PlacedCoefficient is a coefficient with the component that it is read from.
type PlacedCoefficient struct {
	gls.Coefficient
	Block     *gls.Block
	Component int
	offset    int // of its block's effects among that component's columns
}

// Coefficients lists the fixed effects in the order of the terms.
func (d *Design) Coefficients() (all []PlacedCoefficient) {
	add := func(b *gls.Block, k, offset int) {
		for _, c := range b.Coefficients {
			all = append(all, PlacedCoefficient{c, b, k, offset})
		}
	}
	add(&d.Shared, 0, 1+len(d.Components[0].Local.Effects))
	for k, c := range d.Components {
		add(&c.Local, k, 1)
	}
	slices.SortStableFunc(all, func(a, b PlacedCoefficient) int { return cmp.Or(a.Term-b.Term, a.Group-b.Group) })
	return all
}

// At returns the coefficient that goes with a combination of its component's columns.
func (c PlacedCoefficient) At(u []float64) float64 { return -c.Row[0] - c.Along(u) }

// Along is the part of that which is linear in the effects' weights, with the opposite sign.
func (c PlacedCoefficient) Along(u []float64) float64 { return numeric.Dot(c.Row[1:], u[c.offset:]) }
