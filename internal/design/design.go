// Package design lays a model out for the solvers, once: all that doesn't depend on
// the parameters' values. In a linear mixed model's terms, y = Xβ + Zf + ε, it builds
// the design matrices X and Z.
//
// A [Design] has a model's rows and sites, its fixed effects made orthogonal, and its
// components: sets of rows that share no field, and so are solved apart.
package design

import (
	"fmt"
	"slices"

	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/solver"
)

// Design is a model laid out for the solvers. Once built it is never changed.
type Design struct {
	Spec       *modelspec.Spec
	Table      *parameters.Table
	Rows       *Rows
	Terms      []*PlacedTerm
	Components []*Component
	Processes  []*Process
	Shared     gls.Block // the fixed effects that all components see
	Spread     float64   // the size of the values about their mean
	Residual   float64   // and about their least-squares fixed effects
	Warnings   []string

	processOf [][]int // by component and part: its index in Processes
	dear      bool
	heavy     bool
	// The values' mean, the root mean square of each orthogonal effect, and in that unit the
	// Gram matrix of the columns, if there is one component.
	mean, unit float64
	plain      []float64
}

// New lays a model out on its rows that have a value.
func New(spec *modelspec.Spec) (*Design, error) { return layData(spec, nil, spec.RowsWithValues()) }

// NewUnconditioned lays out a model that is only to be drawn from. Its fixed effects
// stay in the user's own basis.
func NewUnconditioned(spec *modelspec.Spec) (*Design, error) {
	rows, err := newRows(spec, spec.RowsWithValues(), nil)
	if err != nil {
		return nil, err
	}
	d, err := layFields(spec, nil, rows, nil)
	if err != nil {
		return nil, err
	}
	return d, d.layEffects(allRows)
}

// Subset returns the design of some of the rows, with the same parameters.
func (d *Design) Subset(keep func(set, row int) bool) (*Design, error) {
	return layData(d.Spec, d.Table, d.Rows.selected(keep))
}

// Alone returns the design of one component. It keeps the shared effects.
func (d *Design) Alone(component int) *Design {
	alone := *d
	alone.Components, alone.Processes = d.Components[component:component+1], nil
	for _, part := range alone.Components[0].Parts {
		if !slices.Contains(alone.Processes, part.Process) {
			alone.Processes = append(alone.Processes, part.Process)
		}
	}
	alone.indexProcesses()
	return &alone
}

// Fixing returns the design with one more parameter fixed, whatever the user's bounds.
func (d *Design) Fixing(param int, value float64) (_ *Design, err error) {
	fixed := *d
	fixed.Table, err = d.Table.Fixing(param, value)
	return &fixed, err
}

// FixingDistance is [Design.Fixing] for a range or a length scale.
func (d *Design) FixingDistance(distance parameters.Distance, value float64) (_ *Design, err error) {
	fixed := *d
	fixed.Table, err = d.Table.FixingDistance(distance, value)
	return &fixed, err
}

// Dimension is the number of the sites' axes.
func (d *Design) Dimension() int { return len(d.Rows.Points.Axes) }

// layData lays out the chosen rows of each set. A nil table is made from them.
func layData(spec *modelspec.Spec, table *parameters.Table, chosen []modelspec.Selection) (*Design, error) {
	rows, err := newRows(spec, chosen, nil)
	if err != nil {
		return nil, err
	}
	d, err := layFields(spec, table, rows, nil)
	if err != nil {
		return nil, err
	}
	if err := d.layEffects(allRows); err != nil {
		return nil, err
	}
	repeats, err := d.noiselessRepeats()
	if err != nil {
		return nil, err
	}
	if len(repeats) == 0 {
		if err := d.orthogonaliseEffects(); err != nil {
			return nil, err
		}
		return d, d.checkSeparation()
	}
	d, err = layData(spec, table, rows.selected(func(set, row int) bool { return !repeats[[2]int{set, row}] }))
	if err == nil {
		d.Warnings = append(d.Warnings, fmt.Sprintf("With no noise, a row that repeats another says nothing new: %d left out.", len(repeats)))
	}
	return d, err
}

// layFields lays out all but the fixed effects. If fitted isn't nil, it holds the terms
// as they were placed on the same data, whose order of sites is then used again.
func layFields(spec *modelspec.Spec, table *parameters.Table, rows *Rows, fitted []*PlacedTerm) (d *Design, err error) {
	d = &Design{Spec: spec, Table: table, Rows: rows, Terms: make([]*PlacedTerm, len(spec.Terms))}
	copy(d.Terms, fitted)
	if err := d.checkGeometry(); err != nil {
		return nil, err
	}
	for t := range spec.Terms {
		if d.Terms[t], err = place(&spec.Terms[t], rows, d.Terms[t]); err != nil {
			return nil, err
		}
	}
	if table == nil {
		if d.Table, err = parameters.NewTable(d.Spec, numeric.Map(d.Terms, (*PlacedTerm).groups)); err != nil {
			return nil, err
		}
	}
	d.shareLevels()
	d.splitComponents()
	groups := map[[2]string]int{}
	for _, c := range d.Components {
		if err := d.connect(c, groups); err != nil {
			return nil, err
		}
		d.observe(c)
		cost := solver.Estimate(&c.System, c.Fields(), spec.Solver)
		d.dear, d.heavy = d.dear || cost.Dear, d.heavy || cost.Heavy
	}
	return d, d.gatherProcesses()
}

// Extract is [Design.Subset] with a model of its own, whose sets hold only the rows that are kept.
// Nothing done with it then costs as the whole does. No set may have an operator.
func (d *Design) Extract(keep func(set, row int) bool) (*Design, error) {
	spec := *d.Spec
	spec.Sets = slices.Clone(spec.Sets)
	for k, kept := range d.Rows.selected(keep) {
		if kept.Indices != nil {
			spec.Sets[k] = spec.Sets[k].Pick(kept.Indices)
		}
	}
	return layData(&spec, d.Table, spec.RowsWithValues())
}
