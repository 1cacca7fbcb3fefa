package kriging

import (
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/parameters"
)

// MixtureOf returns the mixture of the means and variances that were found elsewhere at each point.
func MixtureOf(points []parameters.Point, means, variances [][]float64) *Mixture {
	m := &Mixture{Mean: make([]float64, len(means[0])), points: points, given: make([]moments, len(points))}
	for k, point := range points {
		m.given[k] = moments{mean: means[k], variance: variances[k]}
		floats.AddScaled(m.Mean, point.Weight, means[k])
	}
	return m
}
