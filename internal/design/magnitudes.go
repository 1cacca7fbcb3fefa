package design

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
)

// Magnitude is what the data say about a parameter's order of size.
type Magnitude struct {
	// Size is the amplitude, or the noise, that would alone account for the residuals.
	Size float64
	// Gap is the median distance between its term's neighbouring sites, and span
	// their whole extent.
	Gap, Span float64
}

// Magnitudes returns one for each parameter.
func (d *Design) Magnitudes() ([]Magnitude, error) {
	residual := cmp.Or(d.Residual, d.Spread, 1)
	byTerm := make([]Magnitude, len(d.Terms))
	for t, p := range d.Terms {
		if p.Field == nil {
			continue
		}
		s := &byTerm[t]
		s.Gap, s.Span = d.Spacing(p)
		gain, err := d.gain(p, math.Sqrt(s.Gap)*math.Sqrt(s.Span))
		if err != nil {
			return nil, err
		}
		s.Size = residual / cmp.Or(gain, 1)
	}
	scales := make([]Magnitude, len(d.Table.Params))
	for k, p := range d.Table.Params {
		switch {
		case p.Term >= 0:
			scales[k] = d.inTime(&p, byTerm[p.Term])
			scales[k].Size /= math.Pow(scales[k].Span, p.Slot.Power)
		case len(d.Spec.Sets) == 1:
			scales[k].Size = residual
		case p.Pool == k:
			scales[k].Size = cmp.Or(d.residualOf(d.Spec.SetIndex(p.Owner)), residual)
		default:
			scales[k] = scales[p.Pool]
		}
	}
	return scales, nil
}

func (d *Design) residualOf(set int) float64 {
	s, sum := d.Rows.Views[set], 0.0
	for _, c := range d.Components {
		for i, y := range c.Columns[0][:c.Data] {
			if row := c.Rows.At(i); row >= s.firstRow && row < s.firstRow+s.Rows.Count {
				sum += y * y / float64(s.Rows.Count)
			}
		}
	}
	return math.Sqrt(sum)
}

func (d *Design) Spacing(p *PlacedTerm) (gap, span float64) {
	if gap, span := d.spacingInSpace(p); span > 0 {
		return gap, span
	}
	var gaps []latent.Gap
	total, sites := 0.0, 0
	for _, f := range d.Processes {
		if f.Term == p {
			gaps = append(gaps, f.gaps...)
		}
	}
	for _, r := range p.Replicates {
		sites = max(sites, r.Sites.Len())
		for _, axis := range r.Sites.Axes {
			first, last := numeric.Extent(axis)
			span = max(span, last-first)
		}
	}
	if span == 0 {
		return 1, 1
	}
	if dimension := len(d.Rows.Points.Axes); dimension > 1 {
		return span / math.Pow(float64(sites), 1/float64(dimension)), span
	}
	slices.SortFunc(gaps, func(a, b latent.Gap) int { return cmp.Compare(a.Width, b.Width) })
	for _, g := range gaps {
		total += g.Count
	}
	for below := 0.0; below < total/2; gaps = gaps[1:] {
		gap, below = gaps[0].Width, below+gaps[0].Count
	}
	return gap, span
}

// gain is the size of the rows that a term of size 1 gives, if it varies over the
// given distance. An operator is tried on a constant and on noise, as a blur
// would cancel the one and a difference the other.
func (d *Design) gain(p *PlacedTerm, distance float64) (float64, error) {
	r := d.Rows
	if p.Weight == nil && r.Points.Derivative == nil && r.Sparse == nil && r.Wide == nil {
		return 1, nil
	}
	rng, out, gain := rand.New(rand.NewPCG(1, 1)), make([]float64, r.Count), 0.0
	probe := make([]float64, r.Points.Len())
	for trial := range 2 {
		for point := range probe {
			if probe[point] = 0; p.memberAt(point) >= 0 {
				probe[point] = p.weightAt(point) * float64(1-2*trial*rng.IntN(2))
			}
			if r.Points.Derivative != nil {
				probe[point] /= math.Pow(distance, float64(r.Points.Derivative[point]))
			}
		}
		if err := r.apply(out, modelspec.Selection{Count: r.Count}, 0, func(point int) float64 { return probe[point] }); err != nil {
			return 0, err
		}
		sum := 0.0
		for _, v := range out {
			sum += v * v
		}
		gain = max(gain, math.Sqrt(sum/float64(len(out))))
	}
	return gain, nil
}

// ScaleParam reports whether a common factor on the amplitudes and noises scales the
// whole covariance, and nothing holds that factor back. It returns an amplitude or
// noise that may stand for it.
func (d *Design) ScaleParam() (reference int, ok bool) {
	reference = -1
	for k, p := range d.Table.Params {
		if !p.IsScale() || p.Fixed && p.Value == 0 {
			continue
		}
		if p.Fixed || p.Lower != 0 || !math.IsInf(p.Upper, 1) {
			return -1, false
		}
		if reference < 0 {
			reference = k
		}
	}
	for t, p := range d.Terms {
		amplitudes := 0
		for _, b := range d.Table.Slots[t] {
			if d.Table.Params[b.Shared].Kind == latent.Amplitude {
				amplitudes++
			}
		}
		if p.Prior != nil || p.Field != nil && amplitudes != 1 {
			return -1, false
		}
	}
	if reference < 0 || slices.ContainsFunc(d.Components, func(c *Component) bool { return c.System.Known != nil }) {
		return -1, false
	}
	return reference, true
}
