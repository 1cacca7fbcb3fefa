package parameters

import (
	"cmp"
	"math"
	"slices"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
)

// Stated is what a user said of a κ as a range or a length scale, while its ν is free.
type Stated struct {
	Distance
	// Value is the fixed distance, or else the user's start, or 0. Upper may be infinite.
	Value, Lower, Upper float64
}

// KappaAt returns the κ that has the distance at the values' ν.
func (d Distance) KappaAt(distance float64, values []float64) float64 {
	return d.Factor() * math.Sqrt(values[d.Nu]) / distance
}

// Tied reports whether the parameter is a κ that follows its ν, as its distance is fixed. It then counts as Fixed.
func (p *Param) Tied() bool { return p.Fixed && p.Stated != nil }

// Tie sets each tied κ from its ν, in place.
func (t *Table) Tie(values []float64) []float64 {
	for _, k := range t.tied {
		if p := &t.Params[k]; p.Tied() {
			values[k] = p.Stated.KappaAt(p.Stated.Value, values)
		}
	}
	return values
}

// ChainTies adds to the derivative by each ν what comes through a κ that is tied to it.
func (t *Table) ChainTies(grad, values []float64) {
	for _, k := range t.tied {
		if p := &t.Params[k]; p.Tied() {
			grad[p.Nu] += grad[k] * values[k] / (2 * values[p.Nu])
		}
	}
}

// stateDistances applies what was said of each κ as a distance.
func (t *Table) stateDistances() error {
	var distances []Distance
	for k := range t.Params {
		p := &t.Params[k]
		if p.Given.On == latent.OnKappa {
			continue
		}
		if distances == nil {
			distances = t.Distances()
		}
		i := slices.IndexFunc(distances, func(d Distance) bool { return d.Kappa == k && d.On == p.Given.On })
		if i < 0 {
			return fault.Model("%s has no range or length scale for On to state: that takes a κ with one ν beside it", p.Name)
		}
		if err := t.state(distances[i]); err != nil {
			return err
		}
	}
	return nil
}

// state checks a distance as a parameter of its own. With ν fixed it is just another way to give κ's numbers.
func (t *Table) state(d Distance) error {
	p, nu := &t.Params[d.Kappa], &t.Params[d.Nu]
	distance := Param{Name: d.Name, Kind: latent.Rate, Given: p.Given}
	distance.Given.On = latent.OnKappa
	if err := distance.setBounds(); err != nil {
		return err
	}
	length := d.Factor() * math.Sqrt(cmp.Or(nu.Value, 1))
	if p.Fixed, p.Value = distance.Fixed, 0; distance.Value != 0 {
		p.Value = length / distance.Value
	}
	if nu.Fixed {
		p.Stated, p.Lower, p.Upper = nil, max(p.Lower, length/distance.Upper), min(p.Upper, length/distance.Lower)
	} else if p.Stated = (&Stated{d, distance.Value, distance.Lower, distance.Upper}); p.Fixed {
		t.tied = append(slices.Clip(t.tied), d.Kappa)
	}
	if !numeric.Finite(p.Value) || !(p.Lower <= p.Upper) || p.Value != 0 && (p.Value < p.Lower || p.Value > p.Upper) {
		return fault.Model("%s is beyond what %s can be, which is from %v to %v", d.Name, p.Name, p.Slot.Lower, cmp.Or(p.Slot.Upper, math.Inf(1)))
	}
	return nil
}

// FixingDistance is [Table.Fixing] for a range or a length scale.
func (t *Table) FixingDistance(distance Distance, value float64) (*Table, error) {
	fixed, err := t.Fixing(distance.Kappa, 1)
	if err != nil {
		return nil, err
	}
	p := &fixed.Params[distance.Kappa]
	p.Given.On, p.Given.Value = distance.On, value
	return fixed, fixed.state(distance)
}
