package inla

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// Thin returns at most count of the cloud's points, spread as its mass is. Their weights are then tilted to give back
// the cloud's mean and, if there are few coordinates, its covariance, so that a smooth function's mean is all but kept.
func (c Cloud) Thin(count int) Cloud {
	if len(c.Points) <= count {
		return c
	}
	mean, covariance := c.Moments()
	order := make([]int, len(c.Points))
	for k := range order {
		order[k] = k
	}
	c.kdOrder(order, 0, 0.25/float64(count))
	var thin Cloud
	passed, taken := 0.0, 0
	for _, k := range order { // systematic resampling
		passed += c.Weights[k]
		if due := int(passed*float64(count) + 0.5); due > taken {
			thin.Points, thin.Weights = append(thin.Points, c.Points[k]), append(thin.Weights, float64(due-taken)/float64(count))
			taken = due
		}
	}
	n := len(mean)
	standard := func(x []float64, i int) float64 { return (x[i] - mean[i]) / math.Sqrt(covariance.At(i, i)) }
	features := make([][]float64, len(thin.Points))
	for k, x := range thin.Points {
		for i := range n {
			features[k] = append(features[k], standard(x, i))
			for j := i; j >= 0 && (n <= 7 || j == i && n <= 20); j-- {
				correlation := covariance.At(i, j) / math.Sqrt(covariance.At(i, i)*covariance.At(j, j))
				features[k] = append(features[k], standard(x, i)*standard(x, j)-correlation)
			}
		}
	}
	if n <= 40 {
		thin.Weights = tilt(thin.Weights, features)
	}
	return thin
}

// kdOrder orders points as the leaves of a k-d tree, so that a stretch of the order is a compact region.
// A region with less than the least weight is left in the order that it has.
func (c Cloud) kdOrder(order []int, axis int, least float64) {
	type entry struct {
		key   float64
		index int
	}
	if len(order) < 4 || floats.Sum(numeric.Take(c.Weights, order)) < least {
		return
	}
	entries := numeric.Map(order, func(k int) entry { return entry{c.Points[k][axis], k} })
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.key, b.key), a.index-b.index) })
	for i, e := range entries {
		order[i] = e.index
	}
	axis = (axis + 1) % len(c.Points[0])
	c.kdOrder(order[:len(order)/2], axis, least)
	c.kdOrder(order[len(order)/2:], axis, least)
}

// tilt returns the weights nearest in entropy under which every feature has the mean 0 (exponential tilting), by
// Newton's method. If there are none, it returns the weights as they are, which are only less precise.
func tilt(weights []float64, features [][]float64) []float64 {
	tilted := slices.Clone(weights)
	for range 20 {
		mean, covariance := Cloud{features, tilted}.Moments()
		if floats.Norm(mean, 2) < 1e-9 {
			return tilted
		}
		var factor mat.Cholesky
		var step mat.VecDense
		if floats.HasNaN(mean) || !factor.Factorize(covariance) || factor.SolveVecTo(&step, mat.NewVecDense(len(mean), mean)) != nil {
			break
		}
		for k, f := range features {
			tilted[k] *= math.Exp(-floats.Dot(f, step.RawVector().Data))
		}
		floats.Scale(1/floats.Sum(tilted), tilted)
	}
	return weights
}
