package design

import (
	"slices"

	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/operator"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/lattice"
)

func (d *Design) withIteration(o operator.Options) *Design {
	with, spec := *d, *d.Spec
	spec.Solver.Iteration, with.Spec = o, &spec
	return &with
}

// mayIterate reports whether the operator solver may iterate on Gaussian rows, with a preconditioner.
func (d *Design) mayIterate() bool {
	return d.Spec.Gaussian() && slices.ContainsFunc(d.Components, func(c *Component) bool {
		fields := c.Fields()
		return d.Spec.Solver.Iteration.Preconditions(&c.System, fields) &&
			(d.Spec.Solver.Kind == solver.Auto && slices.ContainsFunc(fields, isSpectral) || solver.New(&c.System, fields, d.Spec.Solver).Kind() == solver.Operator)
	})
}

// isSpectral reports whether the band solver, though it may be tried first, is sure to refuse the field.
func isSpectral(field latent.Latent) bool {
	switch field.(type) {
	case lattice.Spectral, *lattice.Spectral:
		return true
	}
	return false
}

// Approximated returns the design whose likelihood is that of the operator solver's
// preconditioner, which takes no iteration, or nil if that would gain nothing.
func (d *Design) Approximated() *Design {
	o := d.Spec.Solver.Iteration
	if o.Purpose != operator.ToEvaluate || !d.mayIterate() {
		return nil
	}
	o.Purpose = operator.ToApproximate
	return d.withIteration(o)
}

// Conditioning returns the design for predictions that average over the points. Its
// evaluations may have no gradient, and only a rough log-likelihood.
func (d *Design) Conditioning(points []parameters.Point) *Design {
	if !d.mayIterate() {
		return d
	}
	o, squares := d.Spec.Solver.Iteration, 0.0
	for _, p := range points {
		squares += p.Weight * p.Weight
	}
	o.Purpose, o.Mixture = operator.ToCondition, 1/squares
	return d.withIteration(o)
}
