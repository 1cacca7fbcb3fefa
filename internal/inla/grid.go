package inla

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

const (
	// maxLogDrop is how far the log-density must fall before the grid stops spreading.
	maxLogDrop = 10.5
	// coarseStep is the step of the first, coarse grid, in standard deviations.
	coarseStep = 1.8
)

// steps holds the final grid's step, by the number of coordinates. The trapezoid rule's error for a Gaussian is
// exp(−2π²/step²), so the short ones are for the sake of smooth marginals.
var steps = [GridLimit + 1]float64{1: 0.1, 2: 0.25, 3: 0.6, 4: 1.05, 5: 1.35}

type cell [GridLimit]int32

// lattice is the part of a regular grid that has been evaluated.
type lattice struct {
	sample
	frame frame
	index map[cell]int
	cells []cell
}

// grid applies the trapezoid rule on a lattice that spreads from the modes for as far as there is mass. A coarse one
// goes first, to measure the Fisher information, which sets the resolution that the ridges and walls need.
func (e *integrator) grid(axes splitNormal) (*Result, error) {
	n := len(axes.centre)
	if err := e.fitSurrogate(axes.symmetric(), gridTolerance); err != nil {
		return nil, err
	}
	fitted := e.surrogate
	if fitted != nil && fitted.Error > 10*gridTolerance { // nothing checks the gradients
		e.surrogate = nil
	}
	coarse, err := e.gridWithin(axes.symmetric(), min(coarseStep, 4*steps[n]), e.settings.MaxPoints/4, true)
	if e.surrogate = fitted; err != nil {
		return nil, err
	}
	resolved, err := coarse.fisherFrame()
	if err != nil {
		return nil, err
	}
	volume := math.Log(float64(len(coarse.cells))) + coarse.frame.logVolume() - resolved.logVolume()
	affordable := math.Exp((volume - math.Log(float64(e.settings.MaxPoints))) / float64(n))
	fine, miss, err := e.verifiedGrid(resolved, max(steps[n], 0.85*affordable))
	if err != nil {
		return nil, err
	}
	cloud, logSum := normalise(fine.points, fine.values)
	return &Result{
		Cloud: cloud, Fine: fine.interpolate(logSum), Nodes: cloud.Thin(e.settings.Nodes), LogIntegral: logSum + fine.frame.logVolume(),
		Error: fine.halfGridError(cloud, logSum) + miss, Lost: fine.failedMass(logSum),
	}, nil
}

// verifiedGrid returns the final lattice, and the error that the surrogate leaves in it.
func (e *integrator) verifiedGrid(f frame, step float64) (*lattice, float64, error) {
	l, err := e.gridWithin(f, step, e.settings.MaxPoints, false)
	if err != nil || e.surrogate == nil {
		return l, 0, err
	}
	miss, err := e.verifyLattice(l)
	if err != nil {
		return nil, 0, err
	}
	// True values may show mass beyond where the surrogate ended it. The density itself is followed from there.
	e.surrogate = nil
	if done, err := e.floodFill(l, max(e.settings.MaxPoints, 200), false); done || err != nil {
		return l, miss, err
	}
	return e.verifiedGrid(f, step)
}

// gridWithin evaluates a lattice with the given step, or a longer one if it would pass the limit on points.
func (e *integrator) gridWithin(f frame, step float64, limit int, gradients bool) (*lattice, error) {
	for range 30 {
		l := &lattice{frame: f.scaled(func(int) float64 { return step }), index: map[cell]int{}}
		if done, err := e.floodFill(l, max(limit, 200), gradients); done || err != nil {
			return l, err
		}
		step *= math.Pow(2.5, 1/float64(len(f.centre)))
	}
	return nil, errors.New("inla: the density does not fall away from its mode")
}

// floodFill evaluates the lattice breadth first from the modes, and reports whether it ended within the limit.
func (e *integrator) floodFill(l *lattice, limit int, gradients bool) (bool, error) {
	for _, mode := range e.modes {
		l.add(l.nearest(mode))
	}
	peak := math.Inf(-1)
	for from := 0; from < len(l.cells); {
		if len(l.cells) > limit {
			return false, nil
		}
		if err := e.extend(&l.sample, gradients); err != nil {
			return false, err
		}
		for peak = max(peak, floats.Max(l.values[from:])); from < len(l.values); from++ {
			if l.values[from] > peak-maxLogDrop {
				l.neighbours(l.cells[from], l.add)
			}
		}
	}
	return true, nil
}

func (l *lattice) add(c cell) {
	if _, seen := l.index[c]; seen {
		return
	}
	z := make([]float64, len(l.frame.centre))
	for i := range z {
		z[i] = float64(c[i])
	}
	l.index[c] = len(l.cells)
	l.cells, l.points = append(l.cells, c), append(l.points, l.frame.at(z))
}

func (l *lattice) neighbours(c cell, visit func(cell)) {
	for i := range l.frame.centre {
		for _, side := range [2]int32{-1, 1} {
			next := c
			next[i] += side
			visit(next)
		}
	}
}

func (l *lattice) nearest(x []float64) (c cell) {
	for i, z := range l.frame.standard(x) {
		c[i] = int32(math.Round(min(max(z, -1e9), 1e9)))
	}
	return c
}

// fisherFrame returns a frame in which the Fisher information, which is the covariance of the gradient, is the
// identity. The frame is rotated, so that the lattice's planes don't line up in any one marginal.
func (l *lattice) fisherFrame() (frame, error) {
	n := len(l.frame.centre)
	curvature := mat.NewSymDense(n, nil)
	for i := range n {
		curvature.SetSym(i, i, 0.05*math.Pow(min(coarseStep, 4*steps[n]), 2)) // in case only the mode has weight
	}
	logSum := floats.LogSumExp(l.values)
	var force mat.VecDense
	for k, grad := range l.grads {
		if w := math.Exp(l.values[k] - logSum); w > 0 {
			force.MulVec(l.frame.root.T(), mat.NewVecDense(n, grad))
			curvature.SymRankOne(curvature, w, &force)
		}
	}
	var half mat.SymDense
	if err := half.PowPSD(curvature, -0.5); err != nil {
		return frame{}, errors.Wrap(err, "inla: the Fisher information")
	}
	noise := numeric.Normals(rand.New(rand.NewPCG(1, 1)), n*n)
	var qr mat.QR
	var turn, root mat.Dense
	qr.Factorize(mat.NewDense(n, n, noise))
	qr.QTo(&turn)
	root.Product(l.frame.root, &half, &turn)
	return frame{l.frame.centre, &root}, nil
}

// halfGridError returns the largest shift in a mean, in standard deviations, or in the mass, when only every
// other point is kept, as on a chequerboard.
func (l *lattice) halfGridError(whole Cloud, logSum float64) float64 {
	values := slices.Clone(l.values)
	for k, c := range l.cells {
		var sum int32
		for _, v := range c {
			sum += v
		}
		if sum%2 != 0 {
			values[k] = math.Inf(-1)
		}
	}
	half, logHalf := normalise(l.points, values)
	mean, covariance := whole.Moments()
	halfMean, _ := half.Moments()
	worst := math.Abs(2*math.Exp(logHalf-logSum) - 1)
	for i := range mean {
		if shift := math.Abs(halfMean[i] - mean[i]); shift > 0 {
			worst = max(worst, shift/math.Sqrt(covariance.At(i, i)))
		}
	}
	return worst
}

// failedMass credits each point that failed with the mean mass of its neighbours, and returns their total.
func (l *lattice) failedMass(logSum float64) (share float64) {
	for k, c := range l.cells {
		if math.IsInf(l.values[k], -1) {
			l.neighbours(c, func(next cell) {
				if j, seen := l.index[next]; seen {
					share += math.Exp(l.values[j]-logSum) / float64(2*len(l.frame.centre))
				}
			})
		}
	}
	return share
}
