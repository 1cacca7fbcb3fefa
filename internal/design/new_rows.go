package design

import (
	"math"
	"math/rand/v2"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/likelihood"
)

// NewRows describes rows to predict that are like those of a set with a family.
type NewRows struct {
	// Family is nil if it can't describe new values.
	Family likelihood.Predictive

	table *parameters.Table
	set   int
	sizes []float64
}

// NewRows returns that for the rows of a view, which are like those of the named set or else the
// first, and have the given sizes. It is nil if that set is Gaussian.
func (d *Design) NewRows(at likelihood.View, like string, sd, sizes []float64) (*NewRows, error) {
	set, err := d.Spec.Like(like)
	if err != nil {
		return nil, err
	}
	family := d.Spec.Sets[set].Family
	blank := modelspec.Blank([]likelihood.Likelihood{likelihood.Observations{At: at, Family: family, Sizes: sizes}.Set()})[0]
	switch o := blank.Observed(); {
	case sizes != nil && o.Sizes == nil:
		return nil, fault.Model("Sizes are exposures or trials, and %s rows have none", o.Kind())
	case family == nil:
		return nil, nil
	case sd != nil:
		return nil, fault.Model("SD is for Gaussian rows, and these are %s", o.Kind())
	}
	if err := blank.Validate(); err != nil {
		return nil, errors.Wrap(err, "the rows to predict")
	}
	predictive, _ := family.(likelihood.Predictive)
	return &NewRows{Family: predictive, table: d.Table, set: set, sizes: sizes}, nil
}

// Size returns a row's exposure or trials.
func (n *NewRows) Size(row int) float64 {
	if n.sizes == nil {
		return 1
	}
	return n.sizes[row]
}

// Params picks the family's from the values.
func (n *NewRows) Params(values []float64) []float64 { return n.table.FamilyParams(n.set, values) }

// Signal puts a row's η on the data's scale.
func (n *NewRows) Signal(row int, params []float64, eta float64) float64 {
	if n.Size(row) == 1 {
		return n.Family.InverseLink(eta)
	}
	mean, _ := n.Family.Moments(n.Size(row), params, eta)
	return mean
}

// DrawValues turns a draw of η, at a component's rows of data, into one of their values. The
// families must be predictive.
func (d *Design) DrawValues(c *Component, eta, values []float64, rng *rand.Rand) {
	runs := d.FamilyRuns(c)
	for i := 0; i < c.Data; {
		if len(runs) == 0 || i < runs[0].First {
			variance := d.Table.Variance(c.Noises[c.System.SetOf(i)], values)
			if c.System.Known != nil {
				variance += c.System.Known[i]
			}
			eta[i] += math.Sqrt(variance) * rng.NormFloat64()
			i++
			continue
		}
		family, params := runs[0].Family().(likelihood.Predictive), d.Table.FamilyParams(runs[0].Set, values)
		for ; i < runs[0].End; i++ {
			eta[i] = family.Draw(rng, runs[0].Datum(i).Size, params, eta[i])
		}
		runs = runs[1:]
	}
}
