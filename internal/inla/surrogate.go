package inla

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/surrogate"
)

const (
	// The mean relative error that a surrogate may leave in the density, on a grid and in an importance sample. It bounds
	// the error of a probability, and that of a mean is about as large in standard deviations.
	gridTolerance, sampleTolerance = 0.004, 0.015
	// checkedPoints are evaluated to estimate that error.
	checkedPoints = 40
)

// fitSurrogate interpolates the density, if the settings allow and that is of any use.
func (e *integrator) fitSurrogate(f frame, tolerance float64) (err error) {
	const useless = 0.5
	if !e.settings.Surrogate {
		return nil
	}
	e.surrogate, err = surrogate.Fit(e.ctx, surrogate.Problem{
		Evaluate: e.evaluate, Modes: e.modes, Root: f.root, Tolerance: tolerance, MaxSites: e.settings.MaxPoints / 10,
	})
	if e.surrogate != nil && e.surrogate.Error > useless {
		e.surrogate = nil
	}
	return err
}

// sample is a set of points with the log-density at each.
type sample struct {
	points, grads [][]float64
	values        []float64
	// predicted lists the points whose values are the surrogate's.
	predicted []int
}

// extend gives values, and gradients if asked, to the points that have none: the surrogate's where it has them.
func (e *integrator) extend(s *sample, gradients bool) error {
	var rest []int
	for k := len(s.values); k < len(s.points); k++ {
		var grad []float64
		if gradients {
			grad = make([]float64, len(s.points[k]))
			s.grads = append(s.grads, grad)
		}
		value, ok := 0.0, false
		if e.surrogate != nil {
			value, ok = e.surrogate.At(s.points[k], grad)
		}
		if s.values = append(s.values, value); ok {
			s.predicted = append(s.predicted, k)
		} else {
			rest = append(rest, k)
		}
	}
	return e.evaluateAt(s, rest)
}

// evaluateAt gives the points with these indices their true values.
func (e *integrator) evaluateAt(s *sample, indices []int) error {
	var grads [][]float64
	if s.grads != nil {
		grads = make([][]float64, len(indices))
	}
	values, err := e.evaluate(numeric.Map(indices, func(k int) []float64 { return s.points[k] }), grads)
	for i, v := range values {
		if s.values[indices[i]] = v; grads != nil {
			s.grads[indices[i]] = grads[i]
		}
	}
	return err
}

// columns returns each coordinate, and each of the settings' quantities, at the points.
func (e *integrator) columns(points [][]float64) (columns [][]float64) {
	for i := range e.modes[0] {
		columns = append(columns, numeric.Map(points, func(x []float64) float64 { return x[i] }))
	}
	if e.settings.Quantities != nil {
		columns = append(columns, e.settings.Quantities(points)...)
	}
	return columns
}

// verifyLattice is verify, after a check of the tails. A surrogate that ends a ridge too soon leaves no points there to
// sample. So the furthest cells with any mass are evaluated, and then the neighbours of each that is far from its prediction.
func (e *integrator) verifyLattice(l *lattice) (float64, error) {
	const surprise = 0.5
	columns, floor := e.columns(l.points), floats.Max(l.values)-maxLogDrop
	massive := slices.DeleteFunc(slices.Clone(l.predicted), func(k int) bool { return l.values[k] < floor })
	wanted := map[int]bool{}
	for j := 0; j < len(columns) && len(massive) > 0; j++ {
		column := numeric.Take(columns[j], massive)
		wanted[massive[floats.MinIdx(column)]], wanted[massive[floats.MaxIdx(column)]] = true, true
	}
	for len(wanted) > 0 {
		checked := slices.DeleteFunc(slices.Clone(l.predicted), func(k int) bool { return !wanted[k] })
		l.predicted = slices.DeleteFunc(l.predicted, func(k int) bool { return wanted[k] })
		before := numeric.Take(l.values, checked)
		if err := e.evaluateAt(&l.sample, checked); err != nil {
			return 0, err
		}
		clear(wanted)
		for i, k := range checked {
			if max(l.values[k], before[i]) > floor && math.Abs(l.values[k]-before[i]) > surprise {
				l.neighbours(l.cells[k], func(c cell) {
					if next, seen := l.index[c]; seen {
						wanted[next] = true
					}
				})
			}
		}
	}
	return e.verify(&l.sample, columns, nil, gridTolerance)
}

// verify replaces the surrogate's values by true ones, the heaviest first, until a sample of those that are left shows their
// error to be within the tolerance. It returns that error. A point's weight is its density over exp(logProposal), unless that is nil.
func (e *integrator) verify(s *sample, columns [][]float64, logProposal []float64, tolerance float64) (float64, error) {
	for len(s.predicted) > 0 {
		shares := s.shares(logProposal, columns)
		slices.SortStableFunc(s.predicted, func(a, b int) int { return cmp.Compare(shares[b], shares[a]) })
		miss, err := e.spotCheck(s, shares)
		if err != nil || miss <= tolerance {
			return miss, err
		}
		// Lighter points have larger errors, so this aims well below the tolerance.
		left := floats.Sum(numeric.Take(shares, s.predicted))
		count, goal := 0, left*tolerance/miss/2
		for ; count < len(s.predicted) && !(left <= goal); count++ {
			left -= shares[s.predicted[count]]
		}
		if err := e.evaluateAt(s, s.predicted[:count]); err != nil {
			return 0, err
		}
		s.predicted = s.predicted[count:]
	}
	return 0, nil
}

// shares returns how much each point matters. They add up to 1. Half goes as its weight,
// and half as its greatest part in the variance of any of the columns.
func (s *sample) shares(logProposal []float64, columns [][]float64) []float64 {
	weights := slices.Clone(s.values)
	if logProposal != nil {
		floats.Sub(weights, logProposal)
	}
	floats.AddConst(-floats.LogSumExp(weights), weights)
	parts := make([]float64, len(weights))
	var live []int
	for k, v := range weights {
		if weights[k] = math.Exp(v); weights[k] > 1e-12 {
			live = append(live, k)
		}
	}
	for _, column := range columns {
		column = numeric.Take(column, live)
		floats.Scale(1/floats.Norm(column, math.Inf(1)), column) // keeps the squares in range
		mean, variance := stat.PopMeanVariance(column, numeric.Take(weights, live))
		for i, k := range live {
			if part := weights[k] * (column[i] - mean) * (column[i] - mean) / variance; part > parts[k] && numeric.Finite(part) {
				parts[k] = part
			}
		}
	}
	floats.AddScaled(weights, 1/max(1, floats.Sum(parts)), parts)
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// spotCheck evaluates a systematic sample of the predicted points, and returns the Horvitz–Thompson estimate of Σ share × relative
// error over them all. A point's chance goes as the root of its share, so that mass is also sought where little is predicted.
func (e *integrator) spotCheck(s *sample, shares []float64) (miss float64, err error) {
	roots := numeric.Map(s.predicted, func(k int) float64 { return math.Sqrt(shares[k]) })
	spacing := floats.Sum(roots) / checkedPoints
	var checked, rest []int
	var weights []float64
	passed := spacing / 2
	for i, k := range s.predicted {
		if passed += roots[i]; passed < spacing {
			rest = append(rest, k)
			continue
		}
		passed = math.Mod(passed, spacing)
		checked, weights = append(checked, k), append(weights, roots[i]*max(spacing, roots[i]))
	}
	before := numeric.Take(s.values, checked)
	s.predicted, err = rest, e.evaluateAt(s, checked)
	for i, k := range checked {
		if weights[i] > 0 {
			miss += weights[i] * math.Abs(math.Expm1(s.values[k]-before[i]))
		}
	}
	return miss, err
}
