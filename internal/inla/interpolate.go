package inla

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// interpolate spreads points through the lattice's cells, weighted by a quadratic through each cell's neighbours. It
// costs no evaluations. The lattice itself gives better moments, but its planes show as ripples in a marginal that runs
// with them.
//
// The points come in antithetic pairs. Light and steep cells get more than their share, as the tails decide an interval.
func (l *lattice) interpolate(logSum float64) Cloud {
	const pairs, power, negligible = 9000, 0.55, 1e-7
	n, shares, shapes := len(l.frame.centre), make([]float64, len(l.cells)), make([]*quadratic, len(l.cells))
	for k, v := range l.values {
		if v-logSum > math.Log(negligible) {
			shapes[k] = l.quadratic(k)
			shares[k] = math.Exp(power * (v - logSum + min(shapes[k].ceiling, floats.Norm(shapes[k].slope[:], 1)/4)))
		}
	}
	floats.Scale(pairs/floats.Sum(shares), shares)
	points, logWeights := make([][]float64, 0, 2*(pairs+len(l.cells))), make([]float64, 0, 2*(pairs+len(l.cells)))
	offset, z := make([]float64, n), make([]float64, n)
	for k, c := range l.cells {
		count := 2 * math.Ceil(shares[k])
		logWeight := l.values[k] - math.Log(count)
		for range int(count) {
			pair, side := len(points)/2, float64(1-2*(len(points)%2))
			for i := range z {
				turns := float64(pair) * kroneckerSteps[i]
				offset[i] = side * (turns - math.Floor(turns) - 0.5)
				z[i] = float64(c[i]) + offset[i]
			}
			points, logWeights = append(points, l.frame.at(z)), append(logWeights, logWeight+shapes[k].rise(offset))
		}
	}
	cloud, _ := normalise(points, logWeights)
	return cloud
}

// kroneckerSteps generate a low-discrepancy Kronecker sequence: they are the inverse powers of the root of x⁶ = x + 1.
var kroneckerSteps = [GridLimit]float64{0.8812714616335696, 0.7766393890897682, 0.6844301295853426, 0.6031687406857282, 0.5315553977157913}

// quadratic is the log-density around a cell, less its value there.
type quadratic struct {
	slope  [GridLimit]float64
	second [GridLimit][GridLimit]float64 // the coefficients of each product, in the lower triangle
	// ceiling stops the overshoot beside a wall.
	ceiling float64
}

func (l *lattice) quadratic(centre int) *quadratic {
	const steepest = 12
	c, p := l.cells[centre], &quadratic{ceiling: 0.25}
	// beside returns the rise to the cell that is a steps along axis i and b steps along axis j.
	beside := func(i, j int, a, b int32) (float64, bool) {
		next := c
		next[i] += a
		next[j] += b
		if k, seen := l.index[next]; seen {
			return max(l.values[k]-l.values[centre], -steepest), true
		}
		return 0, false
	}
	for i := range l.frame.centre {
		ahead, seenAhead := beside(i, i, 1, 0)
		behind, seenBehind := beside(i, i, -1, 0)
		if !seenAhead || !seenBehind {
			continue
		}
		p.slope[i], p.second[i][i] = (ahead-behind)/2, (ahead+behind)/2
		p.ceiling += max(0, ahead, behind, -p.second[i][i]/4)
		for j := range i {
			mixedSecond, whole := 0.0, true
			for _, corner := range [4][2]int32{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
				rise, seen := beside(i, j, corner[0], corner[1])
				mixedSecond, whole = mixedSecond+float64(corner[0]*corner[1])*rise/4, whole && seen
			}
			if whole {
				p.second[i][j] = mixedSecond
			}
		}
	}
	return p
}

func (p *quadratic) rise(offset []float64) (rise float64) {
	for i, u := range offset {
		rise += p.slope[i] * u
		for j, v := range offset[:i+1] {
			rise += p.second[i][j] * u * v
		}
	}
	return min(rise, p.ceiling)
}
