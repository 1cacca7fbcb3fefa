package model

import (
	"context"
	"fmt"
	"math"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/kriging"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
)

// Approximation names a way to integrate the terms out where observations are not Gaussian.
type Approximation int

// The approximations.
const (
	// EP is expectation propagation, which matches each row's posterior mean and variance.
	EP Approximation = iota
	// Laplace expands about the posterior's mode, as TMB and R-INLA do. It is often less accurate.
	Laplace
)

var approximationNames = []string{"ep", "laplace"}

// String returns the name in lower case.
func (a Approximation) String() string { return nameOf(approximationNames, int(a)) }

// MarshalText returns the name in lower case.
func (a Approximation) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads a name in lower case.
func (a *Approximation) UnmarshalText(text []byte) error {
	return parseName("approximation", approximationNames, text, (*int)(a))
}

// choose records it in a model that is still being made.
func (a Approximation) choose(spec *modelspec.Spec) error {
	if spec.Laplace = a == Laplace; a != EP && a != Laplace {
		return fault.Model("there is no approximation numbered %d", int(a))
	}
	return nil
}

func approximationOf(spec *modelspec.Spec) Approximation {
	if spec.Laplace {
		return Laplace
	}
	return EP
}

// Approximation returns the one that the result rests on. If every set is Gaussian, none was
// needed, and used is false.
func (r *Result) Approximation() (a Approximation, used bool) {
	if r.layOut() != nil {
		return EP, false
	}
	return approximationOf(r.design.Spec), !r.design.Spec.Gaussian()
}

// methodInWords names the method, and any approximation.
func (r *Result) methodInWords() string {
	if a, used := r.Approximation(); used {
		return fmt.Sprintf("%v with %v", r.Method, a)
	}
	return r.Method.String()
}

// approximationWarnings says when EP or Laplace is far enough out to move the estimates. A small error in
// each of many rows is not.
func approximationWarnings(d *design.Design, v marginal.Verified) []string {
	const perRow = 0.005
	switch size := math.Abs(v.Shortfall); {
	case math.IsNaN(size):
		return []string{"The approximation's error could not be estimated, because expectation propagation fails at these parameters. Treat the result with doubt."}
	case v.SamplingError > 0 && !d.Spec.Gaussian():
		return []string{"The variances that the approximation rests on are estimated by sampling, and their noise biases it, most where the rows say little each. " +
			"More Iteration.Draws make that smaller, and a higher Iteration.Above removes it."}
	case size < max(1, perRow*float64(d.Rows.Observed)):
		return nil
	case d.Spec.Laplace:
		return []string{fmt.Sprintf("Laplace's approximation misses the log-likelihood by about %.3g here, so its maximum may be false. Expectation propagation is nearer.", size)}
	}
	return []string{fmt.Sprintf("Expectation propagation misses the log-likelihood by about %.2g here: the rows say little each, and the fields vary widely. Treat the estimates as rough.", math.Abs(v.Shortfall))}
}

// Outlier is a row that a heavy-tailed family has all but set aside.
type Outlier struct {
	// Data names the set, and Row counts its rows from 0.
	Data string
	Row  int
	// Value is the row's, and Fitted the posterior mean of its η.
	Value, Fitted float64
	// Weight is its pull on the fit, beside that of a normal error. For Student's t it is df/(df + Scales²),
	// where Scales is the value less the fitted one, over the noise.
	Weight, Scales float64
}

// Outliers lists the rows whose weight is under a fifth, at the best parameters, from the least
// weight up. Only Student's t and other heavy-tailed families have any.
func (r *Result) Outliers(ctx context.Context) ([]Outlier, error) {
	if err := r.layOut(); err != nil {
		return nil, err
	}
	if r.design.Spec.Gaussian() {
		return nil, nil
	}
	found, err := r.AtBest().predictor().Outliers(orBackground(ctx))
	if err != nil {
		return nil, err
	}
	return numeric.Map(found, func(o kriging.Outlier) Outlier { return Outlier(o) }), nil
}
