package inla

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/surrogate"
)

// integrator evaluates batches of points in parallel, and keeps count.
type integrator struct {
	ctx       context.Context
	settings  Settings
	densities []Density
	modes     [][]float64
	// surrogate, unless nil, stands in for the density until it is verified.
	surrogate *surrogate.Density

	evaluations int
	failure     error
}

// evaluate returns the log-density at each point, which is −∞ where it fails, and fills grads unless that is nil.
func (e *integrator) evaluate(points, grads [][]float64) ([]float64, error) {
	values, failures := make([]float64, len(points)), make([]error, len(points))
	var next atomic.Int64
	var group sync.WaitGroup
	for _, density := range e.densities[:min(len(points), len(e.densities))] {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(points) && e.ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				var grad []float64
				if grads != nil {
					grads[i] = make([]float64, len(points[i]))
					grad = grads[i]
				}
				values[i], failures[i] = density(points[i], grad)
				if sum := values[i] + floats.Sum(grad); failures[i] == nil && (math.IsNaN(sum) || math.IsInf(sum, 1)) {
					failures[i] = errors.New("the log-density or its gradient is not finite")
				}
			}
		})
	}
	group.Wait()
	if err := e.ctx.Err(); err != nil {
		return nil, errors.WithStack(err)
	}
	for i, err := range failures {
		if err != nil {
			values[i], e.failure = math.Inf(-1), err
		}
	}
	if e.evaluations += len(points); e.settings.Progress != nil {
		e.settings.Progress(e.evaluations)
	}
	return values, nil
}

// frame is the z-parameterisation: it maps standard coordinates z to centre + root·z.
type frame struct {
	centre []float64
	root   *mat.Dense
}

func (f frame) at(z []float64) []float64 {
	x := slices.Clone(f.centre)
	for i := range x {
		x[i] += floats.Dot(f.root.RawRowView(i), z)
	}
	return x
}

// standard is the inverse of at.
func (f frame) standard(x []float64) []float64 {
	z := make([]float64, len(x))
	offset := mat.NewVecDense(len(x), floats.SubTo(make([]float64, len(x)), x, f.centre))
	_ = mat.NewVecDense(len(z), z).SolveVec(f.root, offset) // a poor condition only reflects the axes' widths
	return z
}

func (f frame) logVolume() float64 {
	logDet, _ := mat.LogDet(f.root)
	return logDet
}

// scaled returns the frame with each axis stretched.
func (f frame) scaled(stretch func(axis int) float64) frame {
	var root mat.Dense
	root.Apply(func(_, j int, v float64) float64 { return v * stretch(j) }, f.root)
	return frame{f.centre, &root}
}

// splitNormal is a product of split normal densities, which have a standard deviation for each half of an axis:
// backwards, then forwards.
type splitNormal struct {
	frame
	widths [][2]float64
	peak   float64
}

// fitSplitNormal finds, along each half of each axis, where the log-density has fallen by 2, as a Gaussian's does at
// two standard deviations. The Hessian at a flat or skewed mode says little about that.
func (e *integrator) fitSplitNormal(f frame) (splitNormal, error) {
	n := len(f.centre)
	peak, err := e.evaluate([][]float64{f.centre}, nil)
	if err != nil {
		return splitNormal{}, err
	}
	if math.IsInf(peak[0], -1) {
		return splitNormal{}, errors.Errorf("inla: the density is zero at the mode: %v", e.failure)
	}
	s := splitNormal{f, slices.Repeat([][2]float64{{1, 1}}, n), peak[0]}
	pending := make([]int, 2*n)
	for k := range pending {
		pending[k] = k
	}
	for round := 0; round < 12 && len(pending) > 0; round++ {
		points := make([][]float64, len(pending))
		for i, k := range pending {
			z := make([]float64, n)
			z[k/2] = float64(4*(k%2)-2) * s.widths[k/2][k%2]
			points[i] = f.at(z)
		}
		values, err := e.evaluate(points, nil)
		if err != nil {
			return s, err
		}
		var again []int
		for i, k := range pending {
			// Later corrections are damped, since a wall steeper than a parabola makes them overshoot.
			factor := min(max(math.Sqrt(2/max(0, s.peak-values[i])), 0.25), 4)
			if s.widths[k/2][k%2] *= math.Pow(factor, 1/(1+float64(round)/3)); math.Abs(factor-1) > 0.15 {
				again = append(again, k)
			}
		}
		pending = again
	}
	return s, nil
}

// symmetric returns the frame whose axes have the mean of their two widths.
func (s splitNormal) symmetric() frame {
	return s.scaled(func(j int) float64 { return (s.widths[j][0] + s.widths[j][1]) / 2 })
}
