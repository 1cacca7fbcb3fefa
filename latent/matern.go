package latent

import (
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/rational"
)

// Matern is the stationary Gaussian process whose covariance at distance h is
//
//	σ²·2^(1−ν)/Γ(ν)·(κh)^ν·K_ν(κh).
//
// In time it is approximated by a short sum of Markov processes (a rational
// approximation of its spectrum), as closely as a model's tolerance asks; a fixed
// half-integer ν is exact. In space a model uses the covariance itself: exactly
// for up to 2,000 rows, and by nearest neighbours for more.
//
// The zero value has all three parameters free. A Matern is safe to share between
// goroutines.
type Matern struct {
	// Sigma is the marginal standard deviation.
	Sigma *Param
	// Kappa is the rate at which correlation decays: the range is √(8ν)/κ.
	Kappa *Param
	// Nu is the smoothness, from 0.05 to 6. The field has derivatives of every
	// order below ν.
	Nu *Param
	// Uniform, if not 0, replaces the approximation chosen from the tolerance by
	// Bolin, Mehandiratta and Simas's best uniform one of this order, from 1 to 8.
	// It is for reproducing their results.
	Uniform int

	// Geometry says how distance in space is measured.
	Geometry Geometry
	// Time makes the sites' last axis a time, with the rate KappaTime. Then κh is
	// the hypotenuse of the scaled lags in space and in time.
	Time bool
	// Kappa2, Kappa3 and KappaTime are rates as Kappa is, in the geometries that have them.
	Kappa2, Kappa3, KappaTime *Param
	// Angle is in radians, from the first axis towards the second. A quarter turn, with
	// Kappa and Kappa2 swapped, is the same field. Beside another bound, one of 0 counts.
	Angle *Param

	plan *rational.Plan // set by Adapt
}

// Params lists σ, κ and ν, and then those of "kappa2", "kappa3", "angle" and
// "kappa_time" that the geometry has.
func (m Matern) Params() []Slot {
	return append([]Slot{
		{Name: "sigma", Kind: Amplitude, Param: m.Sigma},
		{Name: "kappa", Kind: Rate, Param: m.Kappa},
		{Name: "nu", Kind: Smoothness, Param: m.Nu, Lower: rational.MinNu, Upper: rational.MaxNu},
	}, m.geometrySlots()...)
}

// maternValues checks and names a Matérn's values.
func maternValues(values []float64) (sigma, kappa, nu float64, err error) {
	if len(values) != 3 {
		return 0, 0, 0, errors.Errorf("a Matérn field takes sigma, kappa and nu, and was given %d values", len(values))
	}
	sigma, kappa, nu = values[0], values[1], values[2]
	switch {
	case !(sigma >= 0) || math.IsInf(sigma*sigma, 0):
		err = errors.Errorf("sigma is %v, and must be 0 or more, with a finite square", sigma)
	case !(kappa > 0) || math.IsInf(kappa, 0):
		err = errors.Errorf("kappa is %v, and must be positive and finite", kappa)
	default:
		err = rational.Check(nu, 0)
	}
	return sigma, kappa, nu, err
}

// Blocks returns the approximation's blocks: one of rate κ, an exponential for
// each pole and, for ν < ½, a nugget. Before [Matern.Adapt] it is an approximation
// fit for a few thousand sites 0.01/κ or more apart, with noise of 0.01σ or more.
func (m Matern) Blocks(values []float64) ([]Block, BlockGradient, error) {
	if _, err := m.shape(1); err != nil {
		return nil, nil, err
	}
	sigma, kappa, nu, err := maternValues(values)
	if err != nil {
		return nil, nil, err
	}
	plan, err := m.planAt(nu)
	if err != nil {
		return nil, nil, err
	}
	c, err := plan.Correlation(nu)
	if err != nil {
		return nil, nil, err
	}

	blocks := make([]Block, 0, len(c.Rates)+2)
	weights := make([]float64, 0, c.States()+1)
	eachBlock(&c, func(rate rational.Dual, terms []rational.Dual) {
		start := len(weights)
		for _, term := range terms {
			weights = append(weights, sigma*sigma*term.Value)
		}
		blocks = append(blocks, Block{Rate: kappa * rate.Value, Weights: weights[start:len(weights):len(weights)]})
	})
	for _, weight := range weights {
		if math.IsInf(weight, 0) {
			return nil, nil, errors.Errorf("sigma is %v, too large for floating point", sigma)
		}
	}
	return blocks, func(adjoint []Block, grad []float64) {
		if len(grad) < 3 {
			return
		}
		eachBlock(&c, func(rate rational.Dual, terms []rational.Dual) {
			if len(adjoint) == 0 {
				return
			}
			block := adjoint[0]
			adjoint = adjoint[1:]
			if !math.IsInf(kappa*rate.Value, 0) {
				grad[1] += block.Rate * rate.Value
				grad[2] += block.Rate * kappa * rate.Slope
			}
			for j := range min(len(terms), len(block.Weights)) {
				grad[0] += block.Weights[j] * 2 * sigma * terms[j].Value
				grad[2] += block.Weights[j] * sigma * sigma * terms[j].Slope
			}
		})
	}, nil
}

// eachBlock visits the blocks of a correlation, in order.
func eachBlock(c *rational.Correlation, visit func(rate rational.Dual, terms []rational.Dual)) {
	if len(c.Jordan) > 0 {
		visit(rational.Dual{Value: 1}, c.Jordan)
	}
	for i, rate := range c.Rates {
		visit(rate, c.Weights[i:i+1])
	}
	if c.Nugget.Value > 0 {
		visit(rational.Dual{Value: math.Inf(1)}, []rational.Dual{c.Nugget})
	}
}

// expansion returns the approximation as a sum of independent Markov processes.
func (m Matern) expansion(nu float64) (rational.Expansion, error) {
	plan, err := m.planAt(nu)
	if err != nil {
		return rational.Expansion{}, err
	}
	return plan.Expansion(nu)
}
