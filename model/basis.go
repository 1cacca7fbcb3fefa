package model

import (
	"github.com/matern/matern/internal/modelspec"
)

// Basis is a few known functions whose coefficients are fixed effects:
// a [Polynomial] or [Harmonics]. For any other function, use a [Covariate].
type Basis interface{ basis() modelspec.Basis }

// Polynomial is the powers of time up to Degree. In space, degree 1 has a slope
// for each axis. The zero value is a constant.
type Polynomial struct{ Degree int }

func (p Polynomial) basis() modelspec.Basis { return modelspec.Polynomial(p) }

// Harmonics is Count pairs sin(2πkt/Period) and cos(2πkt/Period), from k = 1.
// The default Count is 3. Those that regular times can't show, such as the third
// harmonic of quarterly data, are left out with a warning. So are those that an
// earlier term has already. In space they need a latent.Matern with Time, and follow that axis.
type Harmonics struct {
	Period float64
	Count  int
}

func (h Harmonics) basis() modelspec.Basis { return modelspec.Harmonics(h) }

func publicBasis(b modelspec.Basis) Basis {
	switch b := b.(type) {
	case modelspec.Polynomial:
		return Polynomial(b)
	case modelspec.Harmonics:
		return Harmonics(b)
	}
	return nil
}
