package model

import (
	"fmt"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/checks"
	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/mle"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/optim"
)

// accuracyWarnings says when the log-likelihood is not known to the tolerance.
func accuracyWarnings(v marginal.Verified, tolerance float64) (warnings []string) {
	switch {
	case v.Met:
	case v.ApproximationError <= tolerance:
		warnings = append(warnings, "The log-likelihood meets the tolerance, but its gradient could not be confirmed to ten times that.")
	default:
		warnings = append(warnings, fmt.Sprintf("The tolerance of %g could not be met: the log-likelihood's error is about %.2g. "+
			"More noise, a half-integer ν or the dense solver would help.", tolerance, v.ApproximationError))
	}
	warnings = append(warnings, solverWarnings(v.Evaluation)...)
	if v.SamplingError > tolerance {
		warnings = append(warnings, fmt.Sprintf("The problem is too large to factorise, so the log-likelihood is estimated by sampling, with a standard error of %.2g. "+
			"More Iteration.Probes make that smaller.", v.SamplingError))
	}
	return warnings
}

// searchWarnings says what casts doubt on a maximum, or on its intervals.
func searchWarnings(d *design.Design, found *mle.Result) (warnings []string) {
	switch {
	case !found.Converged:
		warnings = append(warnings, convergenceWarning(found))
	case found.HessianError != nil:
		warnings = append(warnings, fmt.Sprintf("There are no intervals, because the likelihood fails right beside its maximum: %v.", found.HessianError))
	}
	if found.CutShort {
		warnings = append(warnings, "The search for a higher maximum ran out of evaluations before it found this one a second time. Take more starts, or fix or bound a parameter.")
	}
	if len(found.Unscanned) > 0 {
		warnings = append(warnings, fmt.Sprintf("The bounds of %s hold too many frequencies, and the shortest periods were not searched: narrow them.", phrase.List(found.Unscanned)))
	}
	for i, b := range found.Bounds {
		if i == 3 && len(found.Bounds) > 4 {
			warnings = append(warnings, fmt.Sprintf("%d more parameters are on a bound.", len(found.Bounds)-i))
			break
		}
		p, upper, value := d.Table.Params[b.Param], b.Upper, found.Values[b.Param]
		for _, distance := range d.Table.Distances() {
			if distance.Kappa == b.Param && distance.On == p.Given.On { // it is told as the user stated it
				p.Name, p.Kind, upper, value = distance.Name, latent.General, !upper, distance.At(found.Values)
			}
		}
		warnings = append(warnings, boundWarning(&p, upper, value, found.Guard))
	}
	if len(found.Flat) > 0 {
		warnings = append(warnings, fmt.Sprintf("The likelihood has a flat ridge along %s: the data say little there, and the intervals are rough. A posterior would tell more.", phrase.List(found.Flat)))
	}
	if len(found.Long) > 0 {
		verb := "is"
		if len(found.Long) > 1 {
			verb = "are"
		}
		advice := "; a trend in the mean may fit better"
		if checks.HasTrend(d) {
			advice = ""
		}
		warnings = append(warnings, fmt.Sprintf("The %s %s longer than the data, so σ and κ are known only in combination. Predictions within the data still hold%s.", phrase.List(found.Long), verb, advice))
	}
	return warnings
}

func convergenceWarning(found *mle.Result) string {
	switch {
	case errors.Is(found.LastRejection, ErrUnresolved):
		return "The search did not converge: the likelihood keeps rising towards a noise too small for arithmetic to resolve. " +
			"If the data are exact, give the noise a lower bound."
	case found.Reason == optim.Blocked:
		return fmt.Sprintf("The search did not converge: the likelihood rises towards parameters at which it fails (%v).", found.LastRejection)
	case found.Reason == optim.EvaluationLimit:
		return "The search ran out of evaluations before it converged. Allow more, or fix a parameter."
	}
	return "The search stalled before it converged. The likelihood may be too flat, or too rough with rounding: try fixing ν, or bounding the range."
}

func boundWarning(p *parameters.Param, upper bool, value float64, guard mle.Guard) string {
	side, given, meaning := "lower", p.Given.Lower, ""
	if upper {
		side, given = "upper", p.Given.Upper
	}
	switch {
	case p.IsNoise() && !upper && guard.NoiseFloor > 0 && value > p.Lower:
		return fmt.Sprintf("The data look exact, and the likelihood keeps rising as %s falls, until arithmetic fails. "+
			"It was held at %.3g, about %g times the signal's size; the other estimates depend on that.", p.Name, value, guard.NoiseFloor)
	case p.Kind == latent.Smoothness && upper && guard.NuCeiling > 0 && value < p.Upper:
		return fmt.Sprintf("The data look exact, and the likelihood keeps rising with %s, until arithmetic fails. "+
			"It was held at %.3g; the other estimates depend on that.", p.Name, value)
	case given != 0:
	case p.IsNoise() && !upper:
		meaning = ": the fields account for all the scatter"
	case p.Kind == latent.Amplitude && !upper:
		meaning = ": the data show no sign of the term"
	case p.Kind == latent.Smoothness && upper:
		meaning = ": the data look at least this smooth"
	case p.Kind == latent.Smoothness:
		meaning = ": the data look at least this rough"
	case p.Kind == latent.Rate && upper:
		meaning = ": neighbouring rows look independent"
	}
	return fmt.Sprintf("%s is on its %s bound, %.4g%s. It has no interval. The other intervals treat it as fixed.", p.Name, side, value, meaning)
}

// solverWarnings passes on what a solver has to say of the method that it took.
func solverWarnings(e *marginal.Evaluation) (warnings []string) {
	for _, factor := range e.Factors {
		if f, ok := factor.(interface{ Warning() string }); ok && f.Warning() != "" && !slices.Contains(warnings, f.Warning()) {
			warnings = append(warnings, f.Warning())
		}
	}
	return warnings
}
