package mle

import (
	"context"
	"math"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/optim"
)

// On large data the search starts on a few contiguous pieces.
const pieceCount, pieceRows = 8, 2500

// A pilot's maximum is clear if no coordinate has a standard error above this. Most are logarithms.
const clearError = 0.4

// subsample returns the design of those pieces, or nil where the rest of the data can't be done without.
// It returns the times at which the pieces start and end, if it is made of such.
func subsample(d *design.Design) (part *design.Design, edges []float64) {
	if d.ByNeighbours() {
		return d.Thinned(), nil
	}
	if rough := d.Approximated(); rough != nil {
		return rough, nil
	}
	r := d.Rows
	if r.Observed <= design.LargeData || r.Sparse != nil || d.Dear() || !r.Placed ||
		slices.ContainsFunc(d.Table.Params, func(p parameters.Param) bool { return p.Separate }) {
		return nil, nil
	}
	var sample []float64
	for i, stride := 0, max(1, r.Observed/100_000); i < r.Observed; i += stride {
		sample = append(sample, r.Points.Axes[0][i])
	}
	slices.Sort(sample)
	length := max(1, len(sample)*pieceRows/r.Observed)
	for piece := range pieceCount {
		first := (len(sample) - length - 1) * piece / (pieceCount - 1)
		edges = append(edges, sample[first], sample[first+length])
	}
	return pieces(d, edges), edges
}

// pieces returns the design of the rows within each pair of edges, or nil if that can't stand for the whole.
func pieces(d *design.Design, edges []float64) *design.Design {
	edges = slices.Concat([]float64{math.Inf(-1)}, edges, []float64{math.Inf(1)})
	times, after := numeric.Map(d.Rows.Views, (*design.ViewRows).FirstAxis), 1
	part, err := d.Subset(func(set, row int) bool {
		if t := times[set][row]; t <= edges[after-1] || t > edges[after] { // most rows lie between the same edges as the last
			after, _ = slices.BinarySearch(edges, t)
		}
		return after%2 == 0
	})
	// Pieces may miss what identifies a fixed effect. They only give a start.
	if err != nil || part.Residual == 0 || part.Rows.Observed < pieceRows {
		return nil
	}
	return part
}

// coarseMaxima finds the neighbourhoods of the maxima, and an estimate of the Hessian at each.
func (s *search) coarseMaxima(ctx context.Context, starts int) (*exploration, error) {
	part, edges := subsample(s.design)
	if part == nil {
		return s.explore(ctx, starts)
	}
	small := s.on(part)
	small.depth = min(small.depth, 1) // all the data would part them further
	x := small.pilot(ctx, edges, starts)
	var err error
	if x == nil {
		if x, err = small.explore(ctx, starts); err != nil {
			return nil, err
		}
	}
	x.maxima, x.confirm, x.cutShort = x.maxima[:min(len(x.maxima), 3)], false, false
	for i, at := range x.maxima {
		if x.maxima[i], err = small.extrapolate(ctx, at, s.design); err != nil {
			return nil, err
		}
	}
	if !s.narrow {
		x.maxima[0], err = s.retune(ctx, x.maxima[0])
	}
	return x, err
}

// pilot explores just two of the pieces, which is enough for one field that the data show clearly. It returns
// nil unless every start ends on one hill, whose top is within the bounds and well determined.
func (s *search) pilot(ctx context.Context, edges []float64, starts int) *exploration {
	if edges == nil || s.multimodal || s.narrow || starts < 2 || !s.design.Spec.Gaussian() {
		return nil
	}
	two := pieces(s.design, slices.Concat(edges[4:6], edges[10:12]))
	if two == nil {
		return nil
	}
	pilot := s.on(two)
	pilot.depth = math.Inf(1)
	x, err := pilot.explore(ctx, starts)
	if err != nil || x.failure != nil || len(x.maxima) > 1 {
		return nil
	}
	at, err := pilot.extrapolate(ctx, x.maxima[0], two)
	var factor mat.Cholesky
	var covariance mat.SymDense
	if err != nil || !at.Converged || at.Curvature == nil || !factor.Factorize(at.Curvature) || factor.InverseTo(&covariance) != nil {
		return nil
	}
	for i, bound := range at.Bounds {
		if bound != optim.Interior || !(covariance.At(i, i) < clearError*clearError) {
			return nil
		}
	}
	at.Curvature.ScaleSym(float64(s.design.Rows.Observed)/float64(two.Rows.Observed), at.Curvature)
	x.search, x.maxima[0] = s, at
	return x
}

// retune takes each period from all the data, as pieces can't count the cycles between them.
func (s *search) retune(ctx context.Context, at optimum) (optimum, error) {
	for _, f := range s.fields() {
		if len(f.periods) != 1 {
			continue
		}
		here, _ := s.likeliest(ctx, [][]float64{s.absolute(at)}, 0)
		others, err := s.periodStarts(ctx, f, s.absolute(at), true)
		if err != nil {
			return at, err
		}
		if len(others) > 0 && (here.values == nil || others[0].logLik > here.logLik+1) {
			if at, err = s.coarse(ctx, others[0], marginal.Request{}); err != nil {
				return at, err
			}
		}
	}
	return at, nil
}

// extrapolate finishes a search on a part of the data, and scales its Hessian to the whole.
func (s *search) extrapolate(ctx context.Context, at optimum, whole *design.Design) (optimum, error) {
	at, err := s.fine(ctx, at, marginal.Request{}, 1e-2)
	if err != nil {
		return at, err
	}
	if at.Curvature, err = s.hessianAt(ctx, at); at.Curvature != nil {
		at.Curvature.ScaleSym(float64(whole.Rows.Observed)/float64(s.design.Rows.Observed), at.Curvature)
	}
	at.logLik = math.Inf(-1)
	return at, err
}

// hessianAt measures the Hessian at an optimum, unless the optimiser has just done so or it can't be done.
func (s *search) hessianAt(ctx context.Context, at optimum) (*mat.SymDense, error) {
	measured := at.Converged && at.Curvature != nil
	for i := 0; measured && i < len(at.X); i++ {
		_, measured = at.probeAlong([]int{i})
	}
	if measured {
		return at.Curvature, nil
	}
	problem := optim.Problem{Func: func(x, grad []float64) (float64, error) {
		value, _, err := s.descent(ctx, at.coordinates, at.request, x, grad)
		return value, err
	}}
	problem.Lower, problem.Upper = at.coordinates.bounds()
	hessian, err := optim.Curvature(ctx, problem, at.X, optim.CurvatureOptions{Gradient: at.Gradient, OneSided: true, Step: 1e-4})
	if errors.Is(err, optim.ErrRejected) {
		return at.Curvature, nil
	}
	return hessian, err
}
