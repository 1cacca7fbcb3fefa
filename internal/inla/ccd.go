package inla

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// composite integrates by a central composite design, stretched to the width of each half-axis. The design can't see
// a bent ridge, so as far as the budget allows it is then corrected by importance sampling.
func (e *integrator) composite(axes splitNormal) (*Result, error) {
	n := len(axes.centre)
	design, logWeights := compositeDesign(n, e.settings.MaxPoints)
	points := make([][]float64, len(design))
	for k, u := range design {
		var logStretch float64
		points[k], logStretch = axes.stretch(u)
		logWeights[k] += logStretch
	}
	values, err := e.evaluate(points, nil)
	if err != nil {
		return nil, err
	}
	result := &Result{Composite: true, Error: math.Inf(1)}
	for k, v := range values {
		if logWeights[k] += v; math.IsInf(v, -1) {
			result.Lost += 1 / float64(len(values))
		}
	}
	result.Nodes, result.LogIntegral = normalise(points, logWeights)
	result.Nodes = result.Nodes.Thin(e.settings.Nodes)
	result.LogIntegral += axes.logVolume()
	rng := rand.New(rand.NewPCG(e.settings.Seed, 1))
	result.Cloud = axes.draws(rng, 10000)
	if e.settings.MaxPoints < targetESS { // a sample this small would do worse than a design that fits
		if result.Error, err = e.importanceShift(axes, result.Cloud); err != nil || result.Error < 0.05 {
			return result, err
		}
	}
	if err := e.fitSurrogate(axes.symmetric(), sampleTolerance); err != nil {
		return nil, err
	}
	return result, e.importanceSample(result, rng)
}

// importanceShift weighs some of the split normal's draws by the density, and returns how far that moves a mean, in
// standard deviations and with its own sampling error added. It is +Inf if the weights are too uneven to tell.
func (e *integrator) importanceShift(axes splitNormal, draws Cloud) (float64, error) {
	const count = 100
	plain := Cloud{draws.Points[:count], slices.Repeat([]float64{1.0 / count}, count)}
	logWeights, err := e.evaluate(plain.Points, nil)
	if err != nil {
		return 0, err
	}
	for k, x := range plain.Points {
		logWeights[k] += axes.logDrop(x)
	}
	weighed, _ := normalise(plain.Points, logWeights)
	weightVariance := count/weighed.effectiveSize() - 1 // the weights' relative variance
	if weighed.Points == nil || !(weightVariance < 0.25) {
		return math.Inf(1), nil
	}
	before, covariance := plain.Moments()
	after, _ := weighed.Moments()
	shift := 0.0
	for i := range before {
		shift = max(shift, math.Abs(after[i]-before[i])/math.Sqrt(covariance.At(i, i)))
	}
	return shift + math.Sqrt(max(0, weightVariance)/count), nil
}

// logDrop is how far the split normal's log-density at x is below its peak.
func (s splitNormal) logDrop(x []float64) (logDrop float64) {
	for j, z := range s.standard(x) {
		width := s.widths[j][0]
		if z > 0 {
			width = s.widths[j][1]
		}
		logDrop += z * z / (2 * width * width)
	}
	return logDrop
}

// compositeDesign returns the centre, the axial points and a fractional factorial, all but the first on one sphere,
// with log-weights for integrating over the whole space. A Gaussian's mass and covariance come out exactly.
func compositeDesign(n, limit int) (design [][]float64, logWeights []float64) {
	const reach = 1.1 // beyond √n, so that the centre's weight is positive
	radius := reach * math.Sqrt(float64(n))
	design = [][]float64{make([]float64, n)}
	for k := range 2 * n {
		u := make([]float64, n)
		u[k/2] = radius * float64(2*(k%2)-1)
		design = append(design, u)
	}
	if columns := walshColumns(n, limit); n > 1 && columns != nil {
		for row := range uint(1) << bits.Len(columns[n-1]) {
			u := make([]float64, n)
			for j, column := range columns {
				u[j] = reach * float64(1-2*(bits.OnesCount(row&column)%2))
			}
			design = append(design, u)
		}
	}
	logGauss := float64(n) / 2 * math.Log(2*math.Pi)
	logWeights = slices.Repeat([]float64{logGauss + radius*radius/2 - math.Log(reach*reach*float64(len(design)-1))}, len(design))
	logWeights[0] = logGauss + math.Log(1-1/(reach*reach))
	return design, logWeights
}

// walshColumns picks n Walsh functions of which no four or fewer multiply to a constant, which makes a factorial of
// resolution V (Sanchez and Sanchez, 2005). It returns nil if that would take more than about limit rows.
func walshColumns(n, limit int) (columns []uint) {
	taken := map[uint]bool{} // the columns, and their products in pairs
	for next := uint(1); len(columns) < n; next++ {
		if next > uint(max(limit, 256)) {
			return nil
		}
		if taken[next] || slices.ContainsFunc(columns, func(c uint) bool { return taken[c^next] }) {
			continue
		}
		for _, c := range columns {
			taken[c^next] = true
		}
		columns, taken[next] = append(columns, next), true
	}
	return columns
}

// stretch maps a standard point through the half-axes' widths, and returns the logarithm of the Jacobian too.
func (s splitNormal) stretch(u []float64) (x []float64, logStretch float64) {
	z := make([]float64, len(u))
	for j, v := range u {
		width := (s.widths[j][0] + s.widths[j][1]) / 2
		if v < 0 {
			width = s.widths[j][0]
		} else if v > 0 {
			width = s.widths[j][1]
		}
		z[j], logStretch = v*width, logStretch+math.Log(width)
	}
	return s.at(z), logStretch
}

// draws samples the split normal.
func (s splitNormal) draws(rng *rand.Rand, count int) Cloud {
	cloud := Cloud{Weights: slices.Repeat([]float64{1 / float64(count)}, count)}
	u := make([]float64, len(s.centre))
	for range count {
		for j, w := range s.widths {
			if u[j] = math.Abs(rng.NormFloat64()); rng.Float64()*(w[0]+w[1]) < w[0] {
				u[j] = -u[j]
			}
		}
		x, _ := s.stretch(u)
		cloud.Points = append(cloud.Points, x)
	}
	return cloud
}
