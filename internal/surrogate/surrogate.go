// Package surrogate interpolates a function that is dear to evaluate, by kriging from a few points: a log-density
// from its values and gradients at a sequential design ([Fit]), or any smooth numbers over given points ([Interpolate]).
//
// A surrogate has no guarantee of its own. Its user must check or correct it with the function itself.
// Results don't depend on the number of threads.
package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// These were chosen on posteriors of three to seven hyperparameters, and affect only the cost.
const (
	// lengthScale is the covariance's, and trustRadius the furthest that a site is of use, in standard deviations.
	lengthScale, trustRadius = 6.0, 3.0
	// processSD is the remainder's standard deviation. An estimate would grow without bound to fit a kink or a step.
	processSD = 6.0
	// compression is the fall in log-density beyond which its logarithm is interpolated, so that a wall becomes a slope.
	compression = 12.0
	// valueNoise is the error allowed near the mode, where an approximate likelihood has small steps. A gradient's is slopeNoise times that.
	valueNoise, slopeNoise = 0.002, 5.0
)

// maxDim bounds the coordinates, so that a prediction needs no allocation.
const maxDim = 14

// Density stands in for a log-density. It is the Laplace approximation plus a kriged remainder. It is safe to share.
type Density struct {
	// Error estimates the mean relative error of the density, from the last sites before they were added.
	Error float64

	centre        []float64
	peak, highest float64 // the log-density at the centre, and the most that any site is above that
	// whiten takes an offset from the centre to the standard coordinates z, and metric takes those to the kriging's.
	whiten, metric *mat.Dense
	remainder      *kriging
}

// site is a point of the standard coordinates with the log-density there, less the peak, and its gradient.
type site struct {
	z, slope []float64
	value    float64
}

// At returns the log-density at x, and fills grad unless that is nil. It reports false where it is far from any site.
func (d *Density) At(x, grad []float64) (logp float64, ok bool) {
	var space [3][maxDim]float64
	offset, z, slope := space[0][:len(x)], space[1][:len(x)], space[2][:len(grad)]
	for i, v := range x {
		offset[i] = v - d.centre[i]
	}
	value, nearest := d.standard(times(z, d.whiten, offset), slope)
	if grad != nil {
		timesTransposed(grad, d.whiten, slope)
	}
	return d.peak + value, nearest < trustRadius*trustRadius/(lengthScale*lengthScale) && value < d.highest+1
}

// standard is At in the standard coordinates, less the peak. It returns the squared distance to the nearest site in the metric.
func (d *Density) standard(z, grad []float64) (value, nearest float64) {
	var space [2][maxDim]float64
	slope, normal := space[0][:len(grad)], numeric.Dot(z, z)/2
	value, nearest = d.remainder.at(times(space[1][:len(z)], d.metric, z), slope)
	growth := math.Exp(-value/compression) * (1 + normal/compression) // 1 + fall/compression
	if len(grad) > 0 {
		for i, v := range timesTransposed(grad, d.metric, slope) {
			grad[i] = growth * (v - z[i]/(1+normal/compression))
		}
	}
	return compression * (1 - growth), nearest
}

// remainder is what is kriged: the compressed log-density less the compressed standard normal's, with its gradient.
func (s site) remainder() datum {
	fall, normal := max(-s.value, -compression/2), numeric.Dot(s.z, s.z)/2
	r := datum{
		value: compression * (math.Log1p(normal/compression) - math.Log1p(fall/compression)),
		slope: floats.ScaleTo(make([]float64, len(s.z)), 1/(1+fall/compression), s.slope),
	}
	floats.AddScaled(r.slope, 1/(1+normal/compression), s.z)
	fall = max(fall, 0) // a site with little mass need not be met closely
	r.noise = valueNoise + min(valueNoise*math.Expm1(fall/7), fall/5)/(1+fall/compression)
	return r
}

// refit kriges the sites. The metric is longest along the directions in which the remainder varies
// least, as found by the mean outer product of its gradient (an active subspace: Constantine, Dow and Wang, 2014).
func (d *Density) refit(ctx context.Context, sites []site) error {
	n, data := len(d.centre), numeric.Map(sites, site.remainder)
	activity := mat.NewSymDense(n, nil)
	for k, s := range sites {
		activity.SymRankOne(activity, math.Exp(min(s.value, 0)/2), mat.NewVecDense(n, data[k].slope))
		d.highest = max(d.highest, s.value)
	}
	activity.ScaleSym(float64(n)/(mat.Trace(activity)+1e-12), activity)
	for i := range n {
		activity.SetSym(i, i, activity.At(i, i)+0.01)
	}
	var root mat.SymDense
	var inverse mat.Dense
	if !numeric.Finite(mat.Sum(activity)) || root.PowPSD(activity, 0.25) != nil {
		return errSingular
	}
	if d.metric.Scale(1/lengthScale, &root); inverse.Inverse(d.metric) != nil {
		return errSingular
	}
	for k, s := range sites {
		data[k].site, data[k].slope = times(make([]float64, n), d.metric, s.z), times(make([]float64, n), &inverse, data[k].slope)
	}
	var err error
	d.remainder, err = newKriging(ctx, data)
	return err
}

// times sets dst to mv, and returns it. Unlike gonum's product, it lets short vectors stay on the stack.
func times(dst []float64, m *mat.Dense, v []float64) []float64 {
	for i := range dst {
		dst[i] = numeric.Dot(v, m.RawRowView(i))
	}
	return dst
}

// timesTransposed sets dst to mᵀv, and returns it.
func timesTransposed(dst []float64, m *mat.Dense, v []float64) []float64 {
	clear(dst)
	for i, weight := range v {
		for j, entry := range m.RawRowView(i) {
			dst[j] += weight * entry
		}
	}
	return dst
}
