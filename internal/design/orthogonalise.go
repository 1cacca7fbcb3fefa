package design

import (
	"cmp"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/numeric"
)

// independence is the share of a column's length that must be its own, for it
// not to count as collinear with those before it.
const independence = 1e-11

// orthogonaliseEffects changes basis so that Gram matrices lose no digits: each
// block's columns become orthogonal, and y becomes its least-squares residual.
func (d *Design) orthogonaliseEffects() error {
	mean, first, n := 0.0, d.Components[0].Columns[0][0], float64(d.Rows.Observed)
	for _, c := range d.Components {
		for _, y := range c.Columns[0][:c.Data] {
			mean += (y - first) / n
		}
	}
	mean += first
	least := d.leastSpread()
	d.Spread = max(d.rootMeanSquare(0, mean), least)
	unit := cmp.Or(d.Spread, math.Abs(mean), 1)
	if !(unit > 1e-140 && unit < 1e140) {
		return errors.Errorf("the values are of size %.3g, whose square arithmetic can't hold: change their unit", unit)
	}
	d.mean, d.unit = mean, unit
	if err := d.changeBasis(); err != nil {
		return err
	}
	d.Residual = max(d.rootMeanSquare(0, 0), least)
	return nil
}

// changeBasis does that, given the unit.
func (d *Design) changeBasis() error {
	for _, c := range d.Components {
		if err := orthogonalise(&c.Local, []*Component{c}, d.unit); err != nil {
			return err
		}
	}
	if err := orthogonalise(&d.Shared, d.Components, d.unit); err != nil {
		return err
	}
	for range 2 { // the second pass removes the first one's rounding
		b, err := d.Effects().Solve(func(k int) []float64 { return plainGram(d.Components[k].System.Columns, d.unit) }, gls.Options{LeastPivot: 1e-13})
		if err != nil {
			return err
		}
		shared := b.SharedResidual()
		d.Shared.Shift(shared)
		d.plain = b.Gram
		for k, c := range d.Components {
			u := b.Residual(k)
			for j := 1; j < len(u); j++ {
				floats.AddScaled(c.Columns[0], u[j], c.Columns[j])
			}
			c.Local.Shift(u[1:])
		}
	}
	return nil
}

func plainGram(columns [][]float64, unit float64) []float64 {
	n := len(columns)
	gram := make([]float64, n*n)
	for i, a := range columns {
		for j, b := range columns[:i+1] {
			gram[i*n+j] = floats.Dot(a, b) / (unit * unit)
			gram[j*n+i] = gram[i*n+j]
		}
	}
	return gram
}

// orthogonalise runs Gram–Schmidt, twice over, on the observed rows and the
// priors' rows. Each column ends with the root mean square unit.
func orthogonalise(b *gls.Block, components []*Component, unit float64) error {
	rows, followers := 0, b.Rows()
	for _, c := range components {
		rows += c.Data
	}
	dot := func(i, j int) (sum float64) {
		for k, c := range components {
			n := c.System.Observed
			sum += floats.Dot(b.Effects[i].Columns[k][:n], b.Effects[j].Columns[k][:n]) / (unit * unit)
		}
		for _, c := range b.Coefficients {
			if c.Prior != nil {
				sum += c.Row[1+i] / c.Prior.SD * c.Row[1+j] / c.Prior.SD
			}
		}
		return sum
	}
	scale := func(j int, factor float64) {
		for _, column := range b.Effects[j].Columns {
			floats.Scale(factor, column)
		}
		for _, row := range followers {
			row[1+j] *= factor
		}
		b.Effects[j].LogScale += math.Log(factor)
	}
	length := float64(max(rows, 1))
	for j, e := range b.Effects {
		largest := 0.0
		for k, c := range components {
			largest = max(largest, numeric.Farthest(e.Columns[k][:c.System.Observed], 0))
		}
		if !numeric.Finite(largest) {
			return errors.Errorf("term %q is not finite at some row: check its operator", e.Term)
		}
		if largest > 0 {
			scale(j, unit/largest)
		}
		before, nearest, overlap := dot(j, j), -1, 0.0
		for range 2 {
			for i := range j {
				weight := -dot(i, j) / length
				if math.Abs(weight) > overlap {
					nearest, overlap = i, math.Abs(weight)
				}
				for k, column := range e.Columns {
					floats.AddScaled(column, weight, b.Effects[i].Columns[k])
				}
				for _, row := range followers {
					row[1+j] += weight * row[1+i]
				}
			}
		}
		after := dot(j, j)
		switch {
		case before == 0:
			return fault.Unidentified("%s is zero at every row with a value: drop it, or use fewer harmonics", e.Describe())
		case after > independence*independence*before:
			scale(j, math.Sqrt(length/after))
		case j >= rows:
			return fault.Unidentified("too few rows: %d can't give %d fixed effects", rows, len(b.Effects))
		default:
			return e.Collinear(b.Effects[max(nearest, 0)].Describe())
		}
	}
	return nil
}

// rootMeanSquare is that of a column of each component, about a centre, on the data's rows.
func (d *Design) rootMeanSquare(column int, centre float64) float64 {
	largest, sum := 0.0, 0.0
	for _, c := range d.Components {
		largest = max(largest, numeric.Farthest(c.Columns[column][:c.Data], centre))
	}
	if largest == 0 {
		return 0
	}
	for _, c := range d.Components {
		for _, y := range c.Columns[column][:c.Data] {
			y = (y - centre) / largest
			sum += y * y
		}
	}
	return largest * math.Sqrt(sum/float64(d.Rows.Observed))
}
