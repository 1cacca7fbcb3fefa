// Package estimate holds the table of point estimates and intervals that every method
// of inference fills in.
package estimate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/inla"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
)

// Estimate is what is known about one number. Its fields are those of model.Estimate.
type Estimate struct {
	Name                              string
	Value, SD                         float64
	Lower, Upper                      float64
	Fixed                             bool
	AtBound                           bool
	Gradient                          float64
	RHat, ESSBulk, ESSTail, MeanError float64
}

// New returns an estimate of which only the value is known.
func New(name string, value float64) Estimate {
	nan := math.NaN()
	return Estimate{Name: name, Value: value, SD: nan, Lower: nan, Upper: nan, Gradient: nan, RHat: nan, ESSBulk: nan, ESSTail: nan, MeanError: nan}
}

// NormalQuantile is the half-width, in standard deviations, of a normal interval.
func NormalQuantile(level float64) float64 { return -distuv.UnitNormal.Quantile((1 - level) / 2) }

// SetInterval gives a Wald interval of z standard deviations.
func (e *Estimate) SetInterval(sd, z float64) {
	e.SD, e.Lower, e.Upper = sd, e.Value-z*sd, e.Value+z*sd
}

// SetLogInterval gives one that is symmetric in the logarithm, whose standard deviation is sd.
func (e *Estimate) SetLogInterval(sd, z float64) {
	if upper := e.Value * math.Exp(z*sd); numeric.Finite(upper) {
		e.SD, e.Lower, e.Upper = e.Value*sd, e.Value*math.Exp(-z*sd), upper
	}
}

// Summary is what any method found at its best parameters.
type Summary struct {
	// Values are those parameters, with any profiled scale in them.
	Values                          []float64
	Params, Distances, Coefficients []Estimate
	Level                           float64
	Likelihood                      marginal.Verified
	Converged                       bool
	Evaluations                     int
}

// At describes an evaluation. The parameters have no intervals yet.
func At(d *design.Design, values []float64, v marginal.Verified, level float64) Summary {
	s := Summary{Values: values, Level: level, Likelihood: v, Converged: true, Coefficients: Coefficients(d, v.Evaluation)}
	params := d.Table.Params
	for k, p := range params {
		s.Params = append(s.Params, New(p.Name, values[k]))
		s.Params[k].Fixed = p.Fixed && !p.Tied()
	}
	for i, distance := range d.Table.Distances() {
		s.Distances = append(s.Distances, New(distance.Name, distance.At(values)))
		kappa := &params[distance.Kappa]
		if s.Distances[i].Fixed = kappa.Tied() || kappa.Fixed && params[distance.Nu].Fixed; kappa.Given.Fixed && kappa.Given.On == distance.On {
			s.Distances[i].Value = kappa.Given.Value
		}
	}
	for i, c := range s.Coefficients {
		s.Coefficients[i].SetInterval(c.SD, NormalQuantile(level))
	}
	return s
}

// Coefficients gives the fixed effects' means and standard deviations, given the
// parameters of an evaluation.
func Coefficients(d *design.Design, e *marginal.Evaluation) (estimates []Estimate) {
	k, residual, roots := -1, []float64(nil), [][]float64(nil)
	for _, c := range d.Coefficients() {
		if c.Component != k {
			k, residual, roots = c.Component, e.Effects.Residual(c.Component), e.Effects.Roots(c.Component)
		}
		estimate, sd := New(c.Name, c.At(residual)), 0.0
		for _, u := range roots {
			sd = math.Hypot(sd, c.Along(u))
		}
		estimate.SD = e.Scale * sd
		estimates = append(estimates, estimate)
	}
	return estimates
}

// DrawCoefficients makes one joint draw of the fixed effects, given the same.
func DrawCoefficients(d *design.Design, e *marginal.Evaluation, rng *rand.Rand) (draw []float64) {
	shared, residuals := e.Effects.DrawShared(rng), map[int][]float64{}
	for _, c := range d.Coefficients() {
		if k := c.Component; residuals[k] == nil {
			residuals[k] = e.Effects.DrawResidual(k, shared, rng)
		}
		draw = append(draw, c.At(residuals[c.Component]))
	}
	return draw
}

// MixtureOver returns a mixture of normals with the points' weights, and room for its components.
func MixtureOver(points []parameters.Point) inla.Mixture {
	n := len(points)
	m := inla.Mixture{Weights: make([]float64, n), Means: make([]float64, n), SDs: make([]float64, n)}
	for k, p := range points {
		m.Weights[k] = p.Weight
	}
	return m
}
