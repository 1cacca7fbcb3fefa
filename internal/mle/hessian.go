package mle

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
)

// covariance is the inverse Hessian of the coordinates at a maximum, given those on a
// bound. The Hessian is block arrowhead: each owner's coordinates meet only the shared
// ones, so that all owners can be differenced at once.
type covariance struct {
	coordinates
	values        []float64
	index         map[int]int // each parameter's coordinate, if it is off its bounds
	owner         []int       // by coordinate: its block, or −1
	rank          []int       // by coordinate: its place in its block
	own           map[int]*hessianBlock
	shared        pseudoInverse
	scaleSlope    []float64 // of the log of a profiled scale, by shared coordinate
	scaleVariance float64   // its variance given the coordinates
}

// hessianBlock is one owner's rows of the Hessian.
type hessianBlock struct {
	hessian, cross [][]float64 // own × own, own × shared
	pseudoInverse
}

// pseudoInverse is a pseudo-inverse, as vectors whose outer products sum to it, and the
// directions that have no curvature.
type pseudoInverse struct{ roots, flat [][]float64 }

func invert(hessian [][]float64) (inv pseudoInverse) {
	n := len(hessian)
	if n == 0 {
		return inv
	}
	unit, scaled := make([]float64, n), mat.NewSymDense(n, nil)
	for i := range n {
		unit[i] = 1 / math.Sqrt(max(hessian[i][i], 1e-3))
		for j := range i + 1 {
			scaled.SetSym(i, j, (hessian[i][j]+hessian[j][i])/2*unit[i]*unit[j])
		}
	}
	var eigen mat.EigenSym
	if !numeric.Finite(mat.Sum(scaled)) || !eigen.Factorize(scaled, true) {
		return pseudoInverse{flat: numeric.Identity(n)}
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for j, value := range eigen.Values(nil) {
		v := mat.Col(nil, j, &vectors)
		for i := range v {
			v[i] *= unit[i]
		}
		length, into := math.Sqrt(value), &inv.roots
		if !(value > 1e-7) {
			length, into = math.Sqrt(numeric.Dot(v, v)), &inv.flat
		}
		for i := range v {
			v[i] /= length
		}
		*into = append(*into, v)
	}
	return inv
}

// variance is that of g·x, which is infinite if g leans on a flat direction.
func (inv pseudoInverse) variance(g []float64) (sum float64) {
	for _, v := range inv.flat {
		if d := numeric.Dot(v, g); d*d > 1e-3*numeric.Dot(g, g) {
			return math.Inf(1)
		}
	}
	for _, v := range inv.roots {
		sum += numeric.Dot(v, g) * numeric.Dot(v, g)
	}
	return sum
}

// through returns crossᵀ hessian⁺ g: what moving the shared coordinates does to g·x.
func (a *hessianBlock) through(g []float64) []float64 {
	out := make([]float64, len(a.cross[0]))
	for _, v := range a.roots {
		for i, weight := 0, numeric.Dot(v, g); i < len(v); i++ {
			for j, c := range a.cross[i] {
				out[j] += weight * v[i] * c
			}
		}
	}
	return out
}

// covarianceAt differences the gradient at a maximum.
func (s *search) covarianceAt(ctx context.Context, at optimum, freedom int) (*covariance, error) {
	cs := at.coordinates
	cov := &covariance{coordinates: cs, values: at.values, index: map[int]int{}, own: map[int]*hessianBlock{},
		owner: make([]int, len(cs.list)), rank: make([]int, len(cs.list))}
	lower, upper := cs.bounds()
	var sharedMoves, ownMoves [][]int
	members := map[int][]int{}
	for i, c := range cs.list {
		if at.X[i] <= lower[i] || at.X[i] >= upper[i] {
			continue
		}
		if cov.index[c.param], cov.owner[i] = i, -1; s.owners != nil {
			cov.owner[i] = s.owners[c.param]
		}
		cov.rank[i], members[cov.owner[i]] = len(members[cov.owner[i]]), append(members[cov.owner[i]], i)
		switch {
		case cov.owner[i] < 0:
			sharedMoves = append(sharedMoves, []int{i})
		case cov.rank[i] == len(ownMoves):
			ownMoves = append(ownMoves, []int{i})
		default:
			ownMoves[cov.rank[i]] = append(ownMoves[cov.rank[i]], i)
		}
	}
	shared := numeric.Zeros(len(sharedMoves))
	for owner, list := range members {
		if owner >= 0 {
			a := &hessianBlock{hessian: numeric.Zeros(len(list))}
			for range list {
				a.cross = append(a.cross, make([]float64, len(sharedMoves)))
			}
			cov.own[owner] = a
		}
	}
	for m, move := range slices.Concat(sharedMoves, ownMoves) {
		high, low, err := s.difference(ctx, at, move)
		if err != nil {
			return nil, err
		}
		for _, j := range move {
			change := func(i int) float64 { return (high.gradient[i] - low.gradient[i]) / (high.x[j] - low.x[j]) }
			if m >= len(sharedMoves) {
				for _, i := range members[cov.owner[j]] {
					cov.own[cov.owner[j]].hessian[cov.rank[i]][cov.rank[j]] = change(i)
				}
				continue
			}
			cov.scaleSlope = append(cov.scaleSlope, math.Log(high.scale/low.scale)/(high.x[j]-low.x[j]))
			for _, i := range cov.index {
				if cov.owner[i] < 0 {
					shared[cov.rank[i]][m] = change(i)
				} else {
					cov.own[cov.owner[i]].cross[cov.rank[i]][m] = change(i)
				}
			}
		}
	}
	for owner := range len(s.design.Components) {
		if a := cov.own[owner]; a != nil {
			a.pseudoInverse = invert(a.hessian)
			for j, row := range shared {
				column := make([]float64, len(a.cross))
				for i := range column {
					column[i] = a.cross[i][j]
				}
				for l, v := range a.through(column) {
					row[l] -= v
				}
			}
		}
	}
	if cov.shared = invert(shared); s.likelihood.ProfileScale {
		cov.scaleVariance = 1 / (2 * float64(freedom))
	}
	return cov, nil
}

// power is a parameter's exponent in a product.
type power struct {
	param    int
	exponent float64
}

// logVariance is the variance of the logarithm of a product of parameters, which
// have at most one owner. A parameter that may be negative stands for itself,
// not its logarithm.
func (cov *covariance) logVariance(t *parameters.Table, product ...power) (variance float64) {
	shared := make([]float64, len(cov.scaleSlope))
	var a *hessianBlock
	var own []float64
	add := func(i int, slope float64) {
		if cov.owner[i] < 0 {
			shared[cov.rank[i]] += slope
			return
		}
		if a == nil {
			a = cov.own[cov.owner[i]]
			own = make([]float64, len(a.hessian))
		}
		own[cov.rank[i]] += slope
	}
	for _, factor := range product {
		p := &t.Params[factor.param]
		if p.Tied() {
			factor = power{p.Nu, factor.exponent / 2}
			p = &t.Params[p.Nu]
		}
		if p.IsScale() {
			variance += factor.exponent * factor.exponent * cov.scaleVariance
			for j, slope := range cov.scaleSlope {
				shared[j] += factor.exponent * slope
			}
		}
		i, ok := cov.index[factor.param]
		if !ok {
			continue
		}
		c, v := cov.list[i], cov.values[factor.param]
		slope := c.slope(cov.values)
		if _, bySolver := p.ForSolver(v); c.form != linear {
			slope /= bySolver * v
		}
		add(i, factor.exponent*slope)
		if j, ok := cov.index[c.nu]; ok && c.form == overRootNu && t.Params[c.nu].Kind == latent.Smoothness {
			add(j, factor.exponent*cov.list[j].slope(cov.values)/(2*cov.values[c.nu]))
		}
	}
	if a != nil {
		variance += a.variance(own)
		for j, v := range a.through(own) {
			shared[j] -= v
		}
	}
	return variance + cov.shared.variance(shared)
}
