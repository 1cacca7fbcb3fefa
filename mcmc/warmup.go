package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// warmUp tunes the step size throughout, and the metric at the end of each window.
func (s *sampler) warmUp(report func(diverged bool)) {
	s.findStepSize()
	tuner := newDualAveraging(s.stepSize)
	edges := windowEdges(s.options.Warmup, s.options.Covariance != nil || s.options.Variances != nil)
	var draws, grads [][]float64
	for i := 1; i <= s.options.Warmup; i++ {
		stat := s.warmUpTransition(i)
		if s.ctx.Err() != nil {
			return
		}
		report(false)
		s.stepSize = tuner.update(s.options.Acceptance - stat.Acceptance)
		if len(edges) < 2 || i <= edges[0] {
			continue
		}
		draws, grads = append(draws, slices.Clone(s.at.x)), append(grads, slices.Clone(s.at.grad))
		if i == edges[1] {
			s.adaptMetric(draws, grads, len(edges) == 2)
			draws, grads, edges = nil, nil, edges[1:]
			s.stepSize = tuner.averagedStepSize()
			s.findStepSize()
			tuner = newDualAveraging(s.stepSize)
		}
	}
	s.stepSize = tuner.averagedStepSize()
}

// windowEdges returns the iterations between which the metric is learnt. Windows double, the last takes what is left
// over, and the final sixth of warm-up tunes the step size alone. A guess at the metric is not given up on few draws.
func windowEdges(warmup int, guessed bool) []int {
	width, last := 10, warmup-max(warmup/6, 15)
	if guessed {
		width = 50
	}
	edges := []int{10}
	for at := edges[0]; at+width <= last; width *= 2 {
		if at += width; at+2*width > last {
			at = last
		}
		edges = append(edges, at)
	}
	return edges
}

// adaptMetric sets the metric and HMC's path length from a window's draws and their gradients.
func (s *sampler) adaptMetric(draws, grads [][]float64, last bool) {
	rows := func(from [][]float64, transform func(dst, v []float64)) *mat.Dense {
		m := mat.NewDense(len(from), len(from[0]), nil)
		for k, v := range from {
			transform(m.RawRowView(k), v)
		}
		return m
	}
	s.metric = s.metric.adapted(rows(draws, s.metric.whiten), rows(grads, s.metric.mulRootT), s.options.Metric == Dense, last)
	s.metric.mulRootT(s.at.force, s.at.grad)
	if s.options.Method == HMC && s.options.PathLength == 0 {
		s.pathLength = math.Pi / 2 * max(1, principalSD(rows(draws, s.metric.whiten)))
	}
}

// principalSD estimates the standard deviation of the rows along their principal axis, by power iteration.
// It centres the rows in place.
func principalSD(rows *mat.Dense) float64 {
	count, n := rows.Dims()
	mean := make([]float64, n)
	for k := range count {
		floats.AddScaled(mean, 1/float64(count), rows.RawRowView(k))
	}
	for k := range count {
		floats.Sub(rows.RawRowView(k), mean)
	}
	axis := mat.VecDenseCopyOf(rows.RowView(0))
	var scores mat.VecDense
	for range 20 {
		axis.ScaleVec(1/axis.Norm(2), axis)
		scores.MulVec(rows, axis)
		axis.MulVec(rows.T(), &scores)
	}
	// Chance alone stretches the widest axis of a round sample by 1 + √(n/count) (Marchenko and Pastur, 1967).
	spread := scores.Norm(2) / (math.Sqrt(float64(count)) + math.Sqrt(float64(n)))
	if !numeric.Finite(spread) {
		return 0
	}
	return spread
}

// findStepSize doubles or halves the step until the acceptance of a single one crosses a half.
func (s *sampler) findStepSize() {
	accepted := func() bool {
		s.drawMomentum()
		return s.leapfrog(&s.ends[1], s.stepSize, 1) == nil && s.ends[1].energy()-s.trajectory.energy < math.Ln2
	}
	growing := accepted()
	for range 100 {
		if growing {
			s.stepSize *= 2
		} else {
			s.stepSize /= 2
		}
		if accepted() != growing {
			break
		}
	}
	if growing {
		s.stepSize /= 2
	}
}

// dualAveraging is Nesterov's dual averaging of the logarithm of the step size (Hoffman and Gelman, 2014).
type dualAveraging struct{ centre, mean, shortfall, count float64 }

func newDualAveraging(stepSize float64) dualAveraging {
	return dualAveraging{centre: math.Log(stepSize), mean: math.Log(stepSize)}
}

// update takes the amount by which an acceptance fell short of its goal, and returns the next step size.
func (a *dualAveraging) update(shortfall float64) float64 {
	// The paper's γ is 0.05. The steps then swing so widely that the short ones dominate the cost of warm-up.
	const gamma, delay, forgetting = 0.15, 10, 0.75
	a.count++
	a.shortfall += (shortfall - a.shortfall) / (a.count + delay)
	logStep := a.centre - math.Sqrt(a.count)/gamma*a.shortfall
	a.mean += (logStep - a.mean) * math.Pow(a.count, -forgetting)
	return math.Exp(logStep)
}

func (a *dualAveraging) averagedStepSize() float64 { return math.Exp(a.mean) }
