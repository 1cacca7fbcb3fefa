package whitened

import (
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/pcrange"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// coordinate maps the real line to the quantity on which a free parameter's prior
// lies: the parameter itself or, for a κ, the distance √(factor·ν)/κ.
type coordinate struct {
	slot         int
	prior        priors.Prior
	lower, upper float64
	factor       float64 // 0 unless the quantity is a distance
	nuSlot       int
}

func newCoordinate(slots []latent.Slot, k, dim int) (coordinate, error) {
	slot, param := slots[k], slots[k].Param
	if param == nil || param.Prior == nil {
		return coordinate{}, errors.New("it must be fixed or have a prior, as there are no data here to scale one from")
	}
	if err := param.Prior.Validate(); err != nil {
		return coordinate{}, err
	}
	if slices.ContainsFunc(slots[:k], func(s latent.Slot) bool { return s.Param == param }) {
		return coordinate{}, errors.New("it is shared with another of the field's parameters")
	}
	c := coordinate{slot: k, lower: slot.Lower, upper: slot.Upper}
	if c.upper <= c.lower {
		c.upper = math.Inf(1)
	}
	if param.Lower != 0 {
		c.lower = max(c.lower, param.Lower)
	}
	if param.Upper != 0 {
		c.upper = min(c.upper, param.Upper)
	}
	if on := pcrange.On(*param, slot.Kind); on != latent.OnKappa {
		c.factor = map[latent.Distance]float64{latent.OnRange: 8, latent.OnLengthScale: 2}[on]
		c.nuSlot = slices.IndexFunc(slots, func(s latent.Slot) bool { return s.Kind == latent.Smoothness })
		if c.factor == 0 || slot.Kind != latent.Rate || c.nuSlot < 0 {
			return c, errors.New("only the κ of a field with a ν can have its prior on a range or a length scale")
		}
		if c.lower != 0 || !math.IsInf(c.upper, 1) {
			nu := slots[c.nuSlot].Param
			if nu == nil || !nu.Fixed {
				return c, errors.New("with its prior on a distance, and ν free, it can't have bounds: truncate the prior instead")
			}
			length := math.Sqrt(c.factor * nu.Value)
			c.lower, c.upper = length/c.upper, length/c.lower
		}
	}
	prior, err := pcrange.InDimension(param.Prior, dim)
	if err != nil {
		return c, err
	}
	c.prior = priors.Truncate(prior, c.lower, c.upper)
	if err := c.prior.Validate(); err != nil {
		return c, err
	}
	if c.lower, c.upper = c.prior.Support(); math.IsInf(c.lower, -1) && !math.IsInf(c.upper, 1) {
		return c, errors.New("it can't have an upper bound without a lower one")
	}
	return c, nil
}

// at returns the quantity at u, its derivative by u, and that derivative's
// logarithmic derivative.
func (c coordinate) at(u float64) (value, slope, bend float64) {
	switch {
	case math.IsInf(c.lower, -1):
		return u, 1, 0
	case math.IsInf(c.upper, 1):
		return c.lower + math.Exp(u), math.Exp(u), 1
	}
	share, rest, width := 1/(1+math.Exp(-u)), 1/(1+math.Exp(u)), c.upper-c.lower
	return min(c.upper, c.lower+width*share), width * share * rest, rest - share
}

// of is the inverse of at.
func (c coordinate) of(value float64) float64 {
	switch {
	case math.IsInf(c.lower, -1):
		return value
	case math.IsInf(c.upper, 1):
		return math.Log(value - c.lower)
	}
	return math.Log((value - c.lower) / (c.upper - value))
}
