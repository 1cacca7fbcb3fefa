package mle

import (
	"cmp"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
)

// Default limits of a search, where the user gave none.
const (
	smallestAmplitude = 1e-6 // times the size that accounts for all the residuals
	largestAmplitude  = 1e8
	largestNoise      = 1e4
	shortestRange     = 0.01     // times the median gap
	longestRange      = 1e3      // times the span
	generalReach      = 1e6      // either way from a slot's start
	beyond            = 1 + 1e-9 // the ratio by which a start must pass a limit to move it
)

// transformation is how a coordinate x stands for a parameter.
type transformation int

const (
	logarithm  transformation = iota // x = log value
	overRootNu                       // x = log(κ/√ν): the ridge between κ and ν is straighter in range
	shiftedLog                       // x = ½ log(noise² + unit²), so that 0 is a finite step away
	reciprocal                       // x = unit/period, in which the likelihood's peaks have one width
	linear                           // x = value/unit
)

// coordinate is a free parameter as the optimiser sees it.
type coordinate struct {
	param, nu    int
	form         transformation
	unit         float64
	lower, upper float64 // of the value, or for overRootNu of κ/√ν
}

// coordinates are those of a search, in which a unit step is a sensible move.
type coordinates struct {
	list  []coordinate
	table *parameters.Table
	base  []float64 // every parameter's value, for those not listed
}

func newCoordinates(t *parameters.Table, free []int, magnitudes []design.Magnitude, values []float64) coordinates {
	cs := coordinates{table: t, base: values}
	for _, k := range free {
		p, s := &t.Params[k], magnitudes[k]
		c := coordinate{param: k, nu: p.Nu, lower: p.Lower, upper: p.Upper}
		least, most, start := 0.0, math.Inf(1), p.Value
		switch {
		case p.IsNoise():
			c.form, c.unit, most = shiftedLog, s.Size/100, largestNoise*s.Size
			if values[k] > 0 {
				c.unit = values[k] / 3
			}
		case p.Kind == latent.Amplitude:
			least, most = smallestAmplitude*s.Size, largestAmplitude*s.Size
		case p.Kind == latent.Rate:
			least, most = math.Sqrt(8)/(longestRange*s.Span), math.Sqrt(8)/(shortestRange*s.Gap)
			if d := p.Stated; d != nil {
				if c.form, c.lower, c.upper = overRootNu, d.Factor()/d.Upper, d.Factor()/d.Lower; d.Value != 0 {
					start = d.Factor() / d.Value
				}
			} else if p.Nu >= 0 && p.Lower == 0 && math.IsInf(p.Upper, 1) {
				c.form, start = overRootNu, start/math.Sqrt(cmp.Or(t.Params[p.Nu].Value, 1))
			}
		case p.Kind == latent.Period:
			c.form = reciprocal // the search gives its unit and limits
		default:
			if unit, ok := linearUnit(p); ok {
				c.form, c.unit = linear, unit
			} else if p.Slot.Start > 0 {
				least, most = p.Slot.Start/generalReach, p.Slot.Start*generalReach
			}
		}
		// A default limit gives way to the user's other bound, and to a start beyond it. A start
		// within it changes nothing, so that a refit makes the same search.
		given := c.lower
		if c.lower == 0 && c.form != linear {
			c.lower = min(least, c.upper*smallestAmplitude)
			if start != 0 && start*beyond < c.lower {
				c.lower = start / 10
			}
		}
		if math.IsInf(c.upper, 1) {
			if c.upper = max(most, given*1e3); start > beyond*c.upper {
				c.upper = start * 10
			}
		}
		cs.list = append(cs.list, c)
	}
	return cs
}

// linearUnit reports whether a parameter of no known kind is searched as it is, not by its
// logarithm, and gives a sensible step in it.
func linearUnit(p *parameters.Param) (unit float64, ok bool) {
	wide := p.Slot.Start > 0 && p.Upper > 100*p.Slot.Start
	return min((p.Upper-p.Lower)/4, max(math.Abs(p.Slot.Start), 1)), p.Lower < 0 || p.Lower == 0 && numeric.Finite(p.Upper) && !wide
}

func (c *coordinate) toX(v float64) float64 {
	switch c.form {
	case shiftedLog:
		return math.Log1p(v/c.unit*(v/c.unit)) / 2
	case reciprocal:
		return -c.unit / v
	case linear:
		return v / c.unit
	}
	return math.Log(v)
}

// fromX gives a bound's own value on the bound.
func (c *coordinate) fromX(x float64) float64 {
	switch {
	case x <= c.toX(c.lower):
		return c.lower
	case x >= c.toX(c.upper):
		return c.upper
	}
	v := math.Exp(x)
	switch c.form {
	case shiftedLog:
		v = c.unit * math.Sqrt(math.Expm1(2*x))
	case reciprocal:
		v = -c.unit / x
	case linear:
		v = x * c.unit
	}
	return min(max(v, c.lower), c.upper)
}

// slope is the derivative by x of the value as the solvers take it.
func (c *coordinate) slope(values []float64) float64 {
	switch v := values[c.param]; c.form {
	case shiftedLog:
		return 2 * (v*v + c.unit*c.unit)
	case reciprocal:
		return v * v / c.unit
	case linear:
		return c.unit
	default:
		return v
	}
}

func (cs coordinates) bounds() (lower, upper []float64) {
	for _, c := range cs.list {
		lower, upper = append(lower, c.toX(c.lower)), append(upper, c.toX(c.upper))
	}
	return lower, upper
}

// locate returns the point nearest to the values.
func (cs coordinates) locate(values []float64) []float64 {
	x := make([]float64, len(cs.list))
	for i, c := range cs.list {
		v := values[c.param]
		if c.form == overRootNu {
			v /= math.Sqrt(values[c.nu])
		}
		for _, bound := range [...]float64{c.lower, c.upper} {
			if numeric.Finite(bound) && math.Abs(v-bound) <= 1e-14*math.Abs(bound) {
				v = bound
			}
		}
		x[i] = c.toX(min(max(v, c.lower), c.upper))
	}
	return x
}

func (cs coordinates) values(x []float64) []float64 {
	values := slices.Clone(cs.base)
	for i, c := range cs.list {
		values[c.param] = c.fromX(x[i])
	}
	for _, c := range cs.list {
		if c.form == overRootNu {
			values[c.param] *= math.Sqrt(values[c.nu])
		}
	}
	return cs.table.Tie(values)
}

// chain sets dst to the gradient by x, and spoils grad.
func (cs coordinates) chain(dst, values, grad []float64) {
	cs.table.ChainTies(grad, values)
	for _, c := range cs.list {
		if c.form == overRootNu {
			grad[c.nu] += grad[c.param] * values[c.param] / (2 * values[c.nu])
		}
	}
	for i, c := range cs.list {
		dst[i] = grad[c.param] * c.slope(values)
	}
}
