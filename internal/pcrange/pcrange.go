// Package pcrange fits the penalised-complexity prior of a range (Fuglstad, Simpson,
// Lindgren and Rue, 2019) to the dimension of its field.
package pcrange

import (
	"github.com/pkg/errors"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// On returns what a parameter's prior lies on. A [priors.PCRange], truncated or not, is on the range unless told otherwise.
func On(param latent.Param, kind latent.Kind) latent.Distance {
	if param.PriorOn == latent.OnKappa && kind == latent.Rate && isPCRange(param.Prior) {
		return latent.OnRange
	}
	return param.PriorOn
}

func isPCRange(prior priors.Prior) bool {
	switch p := prior.(type) {
	case priors.PCRange, *priors.PCRange:
		return true
	case truncated:
		base, _, _ := p.Untruncated()
		return isPCRange(base)
	}
	return false
}

type truncated interface {
	Untruncated() (prior priors.Prior, lower, upper float64)
}

// InDimension gives a [priors.PCRange], truncated or not, the dimension of its field.
func InDimension(prior priors.Prior, dim int) (priors.Prior, error) {
	switch p := prior.(type) {
	case *priors.PCRange:
		return InDimension(*p, dim)
	case priors.PCRange:
		if p.Dim != 0 && p.Dim != dim {
			return nil, errors.Errorf("its prior %v is for the dimension %d, and the field's is %d", p, p.Dim, dim)
		}
		p.Dim = dim
		return p, nil
	case truncated:
		base, lower, upper := p.Untruncated()
		base, err := InDimension(base, dim)
		return priors.Truncate(base, lower, upper), err
	}
	return prior, nil
}
