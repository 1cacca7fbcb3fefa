package hyper

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// priorMagnitudes replaces the binned gaps that serve a search by exact medians, so that
// the default priors don't depend on the unit of time.
func priorMagnitudes(d *design.Design) ([]design.Magnitude, error) {
	magnitudes, err := d.Magnitudes()
	if err != nil {
		return nil, err
	}
	medians := make([]float64, len(d.Terms))
	for t, term := range d.Terms {
		if term.Field != nil && d.Dimension() == 1 {
			medians[t] = medianGap(term)
		}
	}
	for k, p := range d.Table.Params {
		if p.Term >= 0 {
			magnitudes[k].Gap = cmp.Or(medians[p.Term], magnitudes[k].Gap)
		}
		if p.Kind == latent.Period && !p.Fixed && p.Pool == k {
			if sampling := d.Terms[p.Term].Sampling(); sampling.Step == 0 {
				magnitudes[k].Gap = sampling.Shortest / 2 // uneven times show shorter periods than their gaps
			}
		} else if p.Kind == latent.Period {
			magnitudes[k].Gap = magnitudes[p.Pool].Gap
		}
	}
	return magnitudes, nil
}

// medianGap looks at up to about 10,000 gaps of each replicate. It is 0 if there are none.
func medianGap(term *design.PlacedTerm) float64 {
	var gaps []float64
	for _, r := range term.Replicates {
		for _, times := range r.Sites.Axes {
			if !slices.IsSorted(times) {
				times = slices.Sorted(slices.Values(times))
			}
			for i := 1; i < len(times); i += 1 + len(times)/10_000 {
				if times[i] > times[i-1] {
					gaps = append(gaps, times[i]-times[i-1])
				}
			}
		}
	}
	if slices.Sort(gaps); gaps == nil {
		return 0
	}
	return gaps[len(gaps)/2]
}

// defaultPrior is weak, proper, and in the data's units.
func defaultPrior(p *parameters.Param, u *variable, s design.Magnitude) priors.Prior {
	lower, upper := u.interval.Lower, u.interval.Upper
	// between has 95% of its mass in the given span, and moves it to meet the bounds.
	between := func(low, high float64) priors.Prior {
		median := min(max(math.Sqrt(low)*math.Sqrt(high), lower), upper)
		return priors.LogNormal{MeanLog: math.Round(100*math.Log(median)) / 100, SDLog: rounded(max(1, math.Log(high/low)/3.92))}
	}
	switch {
	case p.IsScale():
		return priors.PCSigma{Above: rounded(3 * max(s.Size, lower)), Probability: 0.05}
	case p.Kind == latent.Smoothness:
		return priors.LogNormal{SDLog: 1}
	case u.factor > 0:
		return between(u.factor/math.Sqrt(2)*s.Gap, u.factor/math.Sqrt(2)*s.Span)
	case p.Kind == latent.Rate:
		return between(math.Sqrt2/s.Span, math.Sqrt2/s.Gap)
	case p.Kind == latent.Period:
		return between(2*s.Gap, s.Span)
	case numeric.Finite(upper-lower) && !(lower >= 0 && p.Slot.Start > 0 && upper > 20*p.Slot.Start):
		return priors.Uniform{Lower: lower, Upper: upper}
	case lower >= 0:
		start := cmp.Or(p.Slot.Start, 1)
		return between(start/20, start*20)
	}
	start := min(max(p.Slot.Start, lower), upper)
	return priors.Normal{Mean: start, SD: 10 * max(1, math.Abs(start))}
}

// rounded keeps three digits, so that a default prior is easy to read and to type.
func rounded(x float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return short
}
