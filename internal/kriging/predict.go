package kriging

import (
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/parameters"
)

// moments are a mean and a variance for each row, at one point of the parameters.
type moments struct {
	mean, variance []float64
	// varianceError is relative, where a solver estimates the variances by sampling.
	varianceError float64
}

// Mixture is the targets' distribution: for each row, a mixture of normals over the points.
type Mixture struct {
	Mean []float64
	// SDError is the standard deviations' relative standard error, where they are sampled.
	SDError float64

	points []parameters.Point
	given  []moments // by point
}

// Band is a standard deviation and an equal-tailed interval for each row.
type Band struct{ SD, Lower, Upper []float64 }

// Predict returns the distribution of the design's targets.
func (p Predictor) Predict(ctx context.Context, progress Progress) (*Mixture, error) {
	m := &Mixture{points: p.Points, given: make([]moments, len(p.Points))}
	err := p.eachPoint(ctx, func(c *conditional, k int) (err error) {
		defer progress(len(p.Points))
		m.given[k], err = c.predict(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(p.Points) == 1 {
		m.Mean, m.SDError = m.given[0].mean, m.given[0].varianceError/2
		return m, nil
	}
	m.Mean = make([]float64, p.Design.Targets())
	for k, point := range p.Points {
		m.SDError += point.Weight * m.given[k].varianceError / 2
		for i, mean := range m.given[k].mean {
			m.Mean[i] += point.Weight * mean
		}
	}
	return m, nil
}

// Band summarises each row, with the noise of a new observation unless that is nil.
func (m *Mixture) Band(level float64, noise design.NoiseVariance) Band {
	b, z := newBand(len(m.Mean)), estimate.NormalQuantile(level)
	sdAt := func(k, i int) float64 {
		if noise == nil {
			return math.Sqrt(m.given[k].variance[i])
		}
		return math.Sqrt(m.given[k].variance[i] + noise(m.points[k].Values, i))
	}
	parallel.Ranges(len(m.Mean), func(from, to int) {
		row := estimate.MixtureOver(m.points)
		for i := from; i < to; i++ {
			mean, sd := m.Mean[i], sdAt(0, i)
			low, high := -z*sd, z*sd
			if len(m.points) > 1 {
				for k, given := range m.given {
					row.Means[k], row.SDs[k] = given.mean[i]-mean, sdAt(k, i)
				}
				_, sd = row.Moments()
				low, high = row.Quantile((1-level)/2), row.Quantile((1+level)/2)
			}
			b.SD[i], b.Lower[i], b.Upper[i] = sd, mean+low, mean+high
		}
	})
	return b
}

// predict is universal kriging. Each combination of the columns is kriged, and compared
// with its own value at the targets: for the residuals that gives the mean, and for the
// roots of the effects' covariance their share of the variance.
func (c *conditional) predict(ctx context.Context) (moments, error) {
	d := c.design
	if len(d.Components) == 1 {
		return c.predictIn(ctx, 0)
	}
	errs := make([]float64, len(d.Components))
	mean, variance := make([]float64, d.Targets()), make([]float64, d.Targets())
	err := parallel.Each(ctx, len(d.Components), func(k int) error {
		if d.Components[k].Targets() == 0 {
			return nil
		}
		own, err := c.predictIn(ctx, k)
		errs[k] = own.varianceError
		for i := range own.mean {
			row := d.TargetRow(d.Components[k], i)
			mean[row], variance[row] = own.mean[i], own.variance[i]
		}
		return err
	})
	return moments{mean, variance, slices.Max(errs)}, err
}

// predictIn returns the moments of one component's targets, in the memory of its solver's answer.
func (c *conditional) predictIn(ctx context.Context, k int) (moments, error) {
	component := c.design.Components[k]
	weights, columns := c.combinations(k)
	answer, err := c.at.Factors[k].Predict(ctx, columns, true)
	if err != nil {
		return moments{}, err
	}
	mean, variance, first := answer.Columns[0], answer.Diagonal, component.System.Observed
	parallel.Ranges(len(mean), func(from, to int) {
		for j, u := range weights {
			for i := from; i < to; i++ {
				own := 0.0
				for l, weight := range u {
					own += weight * component.Columns[l][first+i]
				}
				if x := own - answer.Columns[j][i]; j == 0 {
					mean[i] = 0 - x // never −0
				} else {
					variance[i] += x * x
				}
			}
		}
	})
	return moments{mean, variance, answer.DiagonalError}, nil
}
