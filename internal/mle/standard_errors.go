package mle

import (
	"cmp"
	"math"
	"slices"

	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
)

// ridgeSD is the standard deviation of a logarithm above which a parameter is
// hardly known at all: its interval spans a factor of 350.
const ridgeSD = 1.5

// ActiveBound is a parameter that lies on a bound of the search.
type ActiveBound struct {
	Param int
	Upper bool
}

func (s *search) activeBounds(at optimum) (active []ActiveBound) {
	lower, upper := at.coordinates.bounds()
	for i, c := range at.coordinates.list {
		if at.X[i] > lower[i] && at.X[i] < upper[i] {
			continue
		}
		b := ActiveBound{c.param, at.X[i] >= upper[i]}
		// With the scale profiled, a ratio at its top means that its divisor has vanished.
		if s.likelihood.ProfileScale && b.Upper && s.design.Table.Params[b.Param].IsScale() {
			b.Param, b.Upper = s.reference, false
		}
		if !slices.ContainsFunc(active, func(other ActiveBound) bool { return other.Param == b.Param }) {
			active = append(active, b)
		}
	}
	return active
}

// setIntervals gives Wald intervals by the delta method, unless the covariance is nil. It names
// the parameters along which the likelihood is flat, and the ranges that exceed the data's span.
func (s *search) setIntervals(r *estimate.Summary, at optimum, active []ActiveBound, cov *covariance) (flat, long []string) {
	table, z := s.design.Table, estimate.NormalQuantile(r.Level)
	for _, b := range active {
		r.Params[b.Param].AtBound = true
	}
	signed := map[int]bool{}
	for _, c := range at.coordinates.list {
		signed[c.param] = c.form == linear
	}
	for k, p := range table.Params {
		e := &r.Params[k]
		if p.Tied() {
			e.AtBound = r.Params[p.Nu].AtBound
		}
		if e.Fixed || e.AtBound || cov == nil {
			continue
		}
		switch sd := math.Sqrt(cov.logVariance(table, power{k, 1})); {
		case signed[k] && numeric.Finite(sd):
			e.SetInterval(sd, z)
		case p.IsNoise() && sd > 0.5 && numeric.Finite(sd):
			// Near 0 the likelihood is quadratic in the variance, not in its logarithm.
			e.SD, e.Lower, e.Upper = e.Value*sd, 0, e.Value*math.Sqrt(1+2*z*sd)
		default:
			if e.SetLogInterval(sd, z); !(sd < ridgeSD) && !p.Tied() {
				flat = append(flat, p.Name)
			}
		}
		e.Lower, e.Upper = max(e.Lower, p.Lower), min(e.Upper, p.Upper)
	}
	for i, d := range table.Distances() {
		e := &r.Distances[i]
		if e.AtBound = r.Params[d.Kappa].AtBound && !e.Fixed; !e.Fixed && !e.AtBound && cov != nil {
			if sd := math.Sqrt(cov.logVariance(table, power{d.Kappa, -1}, power{d.Nu, 0.5})); sd > 0 {
				e.SetLogInterval(sd, z)
			}
			if given := table.Params[d.Kappa].Given; given.On != latent.OnKappa {
				ratio := d.Factor() / parameters.Distance{On: given.On}.Factor()
				e.Lower, e.Upper = max(e.Lower, ratio*given.Lower), min(e.Upper, ratio*cmp.Or(given.Upper, math.Inf(1)))
			}
		}
		if d.On == latent.OnRange && !table.Params[d.Kappa].Fixed && e.Value > s.magnitudes[d.Kappa].Span {
			long = append(long, e.Name)
		}
	}
	return flat, long
}
