package chart

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/periodogram"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/spacing"
	"github.com/matern/matern/model"
)

// Spectrum shows the fields' fitted spectrum over the periodogram of the data, less their
// fixed effects. The periodogram is tapered, pooled over groups and averaged in bins.
//
// Sampling folds high frequencies onto low ones, and uneven times spread power over all
// of them. So the points should follow the solid line, which is the periodogram that the
// model expects at these very times, noise included; its band is approximate. The dashed
// line is the spectrum of the fields themselves. All are one-sided densities, at the best
// parameters. The fields must be stationary, and the values Gaussian.
func Spectrum(ctx context.Context, r *model.Result, options Options) (Figure, error) {
	o, err := observe(r, options)
	if err != nil {
		return Figure{}, err
	}
	if o.Family != nil {
		return Figure{}, unsuited("the values are not a signal plus normal noise")
	}
	s, err := o.spectra(orBackground(ctx))
	if err != nil {
		return Figure{}, err
	}
	return Figure{Title: s.note, Plots: []Plot{s.plot(o)}}, nil
}

// A spectrum pools the longest runs of rows, and no very short ones.
const fewestRows, mostPooled = 8, 256

// spectra pools the groups' periodograms.
type spectra struct {
	*periodogram.Pooled
	fields []stationary // of each group
	note   string
}

func (o *observed) spectra(ctx context.Context) (*spectra, error) {
	if o.At.Derivative != 0 || o.At.Until != nil {
		return nil, unsuited("the rows are not values at points")
	}
	s := &spectra{}
	var groups []group
	for _, g := range o.groups {
		groups = append(groups, o.splitAtPauses(g)...)
	}
	slices.SortStableFunc(groups, func(a, b group) int { return len(b.rows) - len(a.rows) })
	groups = groups[:min(len(groups), mostPooled)]
	var runs [][]float64
	var rows []int
	for _, g := range groups {
		field, err := o.fieldsAt(g.rows[0])
		if err != nil {
			return nil, err
		}
		s.fields, runs, rows = append(s.fields, field), append(runs, pick(o.times, g.rows)), append(rows, g.rows...)
	}
	if len(rows) < o.count() {
		s.note = fmt.Sprintf("From the %d of %d rows that lie in the longest runs", len(rows), o.count())
	}
	if s.Pooled = periodogram.NewPooled(runs); s.Pooled == nil {
		return nil, unsuited("there are too few times for a spectrum")
	}
	values, err := o.lessEffects(ctx, rows)
	if err != nil {
		return nil, err
	}
	for k, g := range groups {
		if err := ctx.Err(); err != nil {
			return nil, errors.WithStack(err)
		}
		noise, err := o.noiseVariances(g.rows)
		if err != nil {
			return nil, err
		}
		s.Add(runs[k], values[:len(noise)], noise, s.fields[k].covariance)
		values = values[len(noise):]
	}
	return s, nil
}

func (o *observed) count() (rows int) {
	for _, g := range o.groups {
		rows += len(g.rows)
	}
	return rows
}

// splitAtPauses cuts a group at any pause that takes over half of its span, where the
// taper would spend its weight on nothing. It drops the pieces that are too short.
func (o *observed) splitAtPauses(g group) []group {
	if len(g.rows) < fewestRows {
		return nil
	}
	span := o.times[g.rows[len(g.rows)-1]] - o.times[g.rows[0]]
	for i := 1; i < len(g.rows); i++ {
		if o.times[g.rows[i]]-o.times[g.rows[i-1]] > span/2 {
			return append(o.splitAtPauses(group{g.name, g.rows[:i]}), o.splitAtPauses(group{g.name, g.rows[i:]})...)
		}
	}
	return []group{g}
}

// label returns a row's group in a column, or "" if no column is named.
func (o *observed) label(column string, row int) string {
	if column == "" {
		return ""
	}
	return o.At.Groups[column][row]
}

// fieldsAt returns the sum of the fields that a row sees.
func (o *observed) fieldsAt(row int) (stationary, error) {
	var fields []stationary
	for _, term := range o.seen() {
		if term.Field == nil || isConstant(term) {
			continue
		}
		if term.Covariate != "" {
			return stationary{}, unsuited("term %q is multiplied by a covariate, and so has no spectrum", term.Name)
		}
		values, err := o.result.BestField(term.Name, o.label(term.By, row))
		if err != nil {
			return stationary{}, err
		}
		field, err := newStationary(term.Field, values)
		if err != nil {
			return stationary{}, errors.Wrapf(err, "term %q", term.Name)
		}
		fields = append(fields, field)
	}
	return sumOf(fields), nil
}

// lessEffects returns the rows' values without the fixed effects. Constants stay, as
// the periodogram takes out each group's mean.
func (o *observed) lessEffects(ctx context.Context, rows []int) ([]float64, error) {
	var effects []string
	for _, term := range o.seen() {
		if constant := isConstant(term); constant && term.Covariate != "" || !constant && term.Basis != nil {
			effects = append(effects, term.Name)
		}
	}
	values := pick(o.Values, rows)
	if effects == nil {
		return values, nil
	}
	view := o.view(rows)
	view.Terms = effects
	p, err := o.result.AtBest().Predict(ctx, view, model.PredictOptions{Data: o.Name})
	if err != nil {
		return nil, err
	}
	floats.Sub(values, p.Mean)
	return values, nil
}

// noiseVariances takes the rows of one group.
func (o *observed) noiseVariances(rows []int) ([]float64, error) {
	set, err := o.gaussian()
	if err != nil {
		return nil, err
	}
	noise, err := o.result.BestNoise(o.Name, o.label(set.By, rows[0]))
	variances := slices.Repeat([]float64{noise * noise}, len(rows))
	for i, sd := range pick(set.SD, rows) {
		variances[i] += sd * sd
	}
	return variances, err
}

// frequencyUnit returns a unit of time that suits the middle of the frequencies, and its length.
func (s *spectra) frequencyUnit(time Axis) (name string, length float64) {
	lowest, highest := s.Range()
	switch period := 1 / math.Sqrt(lowest*highest); {
	case !time.Dates:
		return cmp.Or(strings.TrimSuffix(phrase.TimeUnit(time.Label), "s"), "unit of time"), 1
	case period > 60:
		return "year", spacing.Year
	case period > 0.25:
		return "day", 1
	case period > 1.0/(24*12):
		return "hour", 1.0 / 24
	}
	return "second", 1.0 / calendar.SecondsPerDay
}

func (s *spectra) plot(o *observed) Plot {
	unit, length := s.frequencyUnit(o.Time)
	name, level := "expected at these times", o.result.Level
	points, line, band := Points{Name: "data", Colour: frameGrey, Radius: 1.7}, Line{Name: name, Colour: Blue}, Band{Name: name}
	for _, b := range s.Bins() {
		scatter, mean := distuv.ChiSquared{K: b.Freedom}, b.Expected/length
		points.X, points.Y, line.Y = append(points.X, b.Frequency*length), append(points.Y, b.Data/length), append(line.Y, mean)
		band.Lower = append(band.Lower, mean*scatter.Quantile((1-level)/2)/b.Freedom)
		band.Upper = append(band.Upper, mean*scatter.Quantile((1+level)/2)/b.Freedom)
	}
	line.X, band.X = points.X, points.X
	own := Line{Name: "spectrum of the field", Colour: Vermilion, Dashed: true}
	own.X = floats.LogSpan(make([]float64, 600), points.X[0], points.X[len(points.X)-1])
	for _, f := range own.X {
		own.Y = append(own.Y, s.Mean(func(k int) float64 { return s.fields[k].density(f / length) })/length)
	}
	plot := Plot{
		X:      Axis{Label: "frequency, in cycles per " + unit, Log: true},
		Y:      Axis{Label: "spectral density", Log: true},
		Layers: []Layer{band, line, own, points},
	}
	// The field's own spectrum may fall far below anything that the data can show.
	e := newExtent(true)
	e.add(slices.Concat(points.Y, band.Lower)...)
	if numeric.Finite(e.lo) {
		plot.Y.Min, plot.Y.Max = e.lo/5, math.NaN()
	}
	if noise := s.Noise() / length; noise > plot.Y.Min {
		plot.Layers = append(plot.Layers, Horizontal{Name: "noise", Y: noise})
	}
	return plot
}
