package modelspec

import (
	"fmt"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
)

// Basis is a few known functions whose coefficients are fixed effects.
type Basis interface {
	check() error
	// Expand returns the functions, well scaled for the given extent of each axis.
	// Those that the observed sites can't tell apart may be left out.
	Expand(term *Term, extent []Interval, observed latent.Sites) (Expansion, error)
}

// Expansion is a basis in a well-scaled form.
type Expansion struct {
	Names     []string
	Functions []func(sites latent.Sites, i int) float64
	// Report[k][j] is what function j adds to the coefficient named Names[k]. It
	// is triangular.
	Report  [][]float64
	Warning string
	// Frequencies are those of harmonics, in cycles. Where some are left out, Conditions say
	// which further times would leave out the same.
	Frequencies []float64
	Conditions  []func(t float64) bool
}

// Interval is the extent of an axis.
type Interval struct{ Low, High float64 }

// Polynomial is the basis that model.Polynomial describes.
type Polynomial struct{ Degree int }

const maxDegree, maxHarmonics = 10, 500

func (p Polynomial) check() error {
	if p.Degree < 0 || p.Degree > maxDegree {
		return errors.Errorf("a polynomial's degree is from 0 to %d, not %d", maxDegree, p.Degree)
	}
	return nil
}

// Expand implements [Basis].
func (p Polynomial) Expand(term *Term, extent []Interval, _ latent.Sites) (Expansion, error) {
	if len(extent) > 1 && p.Degree > 1 {
		return Expansion{}, errors.New("in space a polynomial has degree 0 or 1: give higher powers as covariates")
	}
	size := 1 + p.Degree*len(extent)
	e := Expansion{Report: numeric.Identity(size)}
	for j := range size {
		axis, power, name := 0, j, fmt.Sprintf("power%d", j)
		switch {
		case j == 0:
			name = "intercept"
		case len(extent) > 1:
			axis, power, name = j-1, 1, fmt.Sprintf("slope%d", j)
		case j == 1:
			name = "slope"
		}
		switch {
		case size == 1 && (term.Covariate != "" || term.Name != "mean"):
			name = term.Name
		case term.Name != "mean":
			name = term.Name + "." + name
		}
		half := extent[axis].High/2 - extent[axis].Low/2
		centre := extent[axis].Low + half
		if half == 0 {
			half = 1
		}
		// The binomial theorem takes ((t − centre)/half)^power back to powers of t.
		weight := math.Pow(half, -float64(power))
		for k := power; k >= 0; k-- {
			e.Report[min(k, 1)*axis+k][j] = weight
			weight *= -centre * float64(k) / float64(power-k+1)
		}
		e.Names = append(e.Names, name)
		e.Functions = append(e.Functions, func(s latent.Sites, i int) float64 {
			u := (s.Axes[axis][i] - centre) / half
			if s.Until != nil && s.Until[i] > s.Axes[0][i] {
				return meanPower(u, (s.Until[i]-centre)/half, power)
			}
			value, k := 1.0, power
			for d := 0; s.Derivative != nil && d < s.Derivative[i] && value != 0; d++ {
				value, k = value*float64(k)/half, k-1
			}
			for ; k > 0; k-- {
				value *= u
			}
			return value
		})
	}
	return e, nil
}

// meanPower is the mean of uᵏ from a to b, written without their difference.
func meanPower(a, b float64, k int) float64 {
	sum, power := 1.0, 1.0
	for range k {
		power *= b
		sum = sum*a + power
	}
	return sum / float64(k+1)
}

// Harmonics is the basis that model.Harmonics describes.
type Harmonics struct {
	Period float64
	Count  int
}

func (h Harmonics) check() error {
	if !(h.Period > 0) || math.IsInf(h.Period, 0) {
		return errors.Errorf("the period is %v, and must be a positive number", h.Period)
	}
	if h.Count < 0 || h.Count > maxHarmonics {
		return errors.Errorf("there are from 1 to %d harmonics, not %d", maxHarmonics, h.Count)
	}
	return nil
}

// Expand implements [Basis].
func (h Harmonics) Expand(term *Term, extent []Interval, observed latent.Sites) (Expansion, error) {
	if len(extent) > 1 {
		return Expansion{}, errors.New("harmonics are functions of time, and the rows are in space")
	}
	if h.Count == 0 {
		h.Count = 3
	}
	e := Expansion{Report: numeric.Identity(2 * h.Count)}
	for j := range 2 * h.Count {
		k := j/2 + 1
		frequency := 2 * math.Pi * float64(k) / h.Period
		e.Frequencies = append(e.Frequencies, float64(k)/h.Period)
		e.Names = append(e.Names, fmt.Sprintf("%s.%s%d", term.Name, [...]string{"sin", "cos"}[j%2], k))
		e.Functions = append(e.Functions, func(s latent.Sites, i int) float64 {
			t, gain, quarters := math.Mod(TimesOf(s)[i], h.Period), 1.0, j%2
			if s.Derivative != nil {
				gain, quarters = math.Pow(frequency, float64(s.Derivative[i])), quarters+s.Derivative[i]
			}
			if s.Until != nil && s.Until[i] > s.Axes[0][i] {
				half := (s.Until[i] - s.Axes[0][i]) / 2
				t, gain = t+half, sine(frequency*half)/(frequency*half)
			}
			return gain * sine(frequency*t+float64(quarters%4)*math.Pi/2)
		})
	}
	// n phases tell apart a constant and n − 1 more functions.
	phases := h.phases(observed)
	visible := len(phases) - 1
	if visible < 0 || visible >= len(e.Names) || term.Prior != nil {
		return e, nil
	}
	if last := visible - 1; last%2 == 0 && math.Abs(e.Functions[last](observed, 0)) < math.Abs(e.Functions[last+1](observed, 0)) {
		e.Names[last], e.Functions[last] = e.Names[last+1], e.Functions[last+1]
	}
	e.Warning = fmt.Sprintf("The times fall on only %s of the period %g, so term %q keeps %d of its %d sines and cosines.", phrase.Count(visible+1, "phase"), h.Period, term.Name, visible, len(e.Names))
	e.Names, e.Functions, e.Report = e.Names[:visible], e.Functions[:visible], numeric.Identity(visible)
	e.Frequencies, e.Conditions = e.Frequencies[:visible], append(e.Conditions, func(t float64) bool { return h.among(phases, t) })
	return e, nil
}

// phases returns a time for each distinct phase at which plain values are
// observed, or nil if there are enough for every harmonic.
func (h Harmonics) phases(observed latent.Sites) (distinct []float64) {
	if !observed.Plain() {
		return nil
	}
	for _, t := range TimesOf(observed) {
		if !h.among(distinct, t) {
			if distinct = append(distinct, t); len(distinct) > 2*h.Count {
				return nil
			}
		}
	}
	return distinct
}

// among reports whether t has the phase of one of the times.
func (h Harmonics) among(times []float64, t float64) bool {
	return slices.ContainsFunc(times, func(u float64) bool {
		return math.Abs(math.Remainder(t-u, h.Period)) <= 1e-14*max(math.Abs(t), math.Abs(u), h.Period)
	})
}

// sine is 0 at the rounded multiples of π, so that a harmonic which the times
// can't see is not fitted as rounding error.
func sine(x float64) float64 {
	if s := math.Sin(x); math.Abs(s) > 1e-14*math.Abs(x) {
		return s
	}
	return 0
}

// TimesOf returns the axis that cycles follow: the only one, or the last.
func TimesOf(s latent.Sites) []float64 { return s.Axes[len(s.Axes)-1] }

// Aliased reports whether the sites can't tell two frequencies apart. If other times could, it
// records that as a condition of the expansion.
func (e *Expansion) Aliased(f, g float64, observed latent.Sites) bool {
	const rounding = 1e-14
	if math.Abs(f-g) <= rounding*f {
		return true
	}
	times := TimesOf(observed)
	for _, beat := range [2]float64{f - g, f + g} {
		inStep := func(t float64) bool {
			return math.Abs(math.Remainder(beat*(t-times[0]), 1)) <= rounding*(f+g)*max(math.Abs(t), math.Abs(times[0]))
		}
		if !slices.ContainsFunc(times, func(t float64) bool { return !inStep(t) }) && observed.Plain() {
			e.Conditions = append(e.Conditions, inStep)
			return true
		}
	}
	return false
}
