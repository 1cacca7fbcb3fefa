package report

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/matern/matern/chart"
	"github.com/matern/matern/internal/bbox"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/symbol"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/model"
)

// inSpace reports whether the rows are scattered sites, and returns the first Matérn field there, if any.
func (s *subject) inSpace() (field latent.Matern, ok bool) {
	if len(s.sets()[0].At.Axes) < 2 {
		return field, false
	}
	for _, term := range s.model.Terms {
		if field, ok = term.Field.(latent.Matern); ok {
			return field, true
		}
	}
	return latent.Matern{Time: len(s.sets()[0].At.Axes) > len(s.Source.Coords)}, len(s.Source.Coords) > 0
}

func (s *subject) spaceDrawings(ctx context.Context, p *page, options chart.Options) []drawing {
	if _, ok := s.inSpace(); !ok {
		return nil
	}
	maps := "The data, and the fitted signal without noise: its mean, and its standard deviation, which grows away from the sites."
	if s.Posterior != nil {
		maps += " They are at the posterior's mode, and leave out the parameters' uncertainty."
	}
	return []drawing{
		{&p.First, "The data and the fit", maps, func() (chart.Figure, error) { return chart.Maps(ctx, s.Result, options) }, 1},
		{&p.Checks, "Variogram", "Each dot is half the mean squared difference between pairs of rows so far apart, less any fixed effects. " +
			"The line is what the model expects of the same pairs. They should agree at short distances, which decide predictions. " +
			"At long ones the dots stray together even if the model is right, as the data hold few independent stretches.",
			func() (chart.Figure, error) { return chart.Variogram(ctx, s.Result, options) }, 1},
	}
}

// unitOf returns the unit in which to give a distance, and its length.
func (s *subject) unitOf(e model.Estimate) (unit string, length float64) {
	field, inSpace := s.inSpace()
	switch _, slot, _ := symbol.Split(e.Name); {
	case !inSpace || strings.HasSuffix(slot, "_time"):
		return s.timeUnit(e.Value)
	case field.Geometry == latent.LonLat:
		return "km", 1
	}
	return "", 1
}

// axisNames returns those of the axes in space.
func (s *subject) axisNames(field latent.Matern) []string {
	names := []string{"x", "y", "z"}
	if field.Geometry == latent.LonLat {
		names = []string{"longitude", "latitude"}
	}
	copy(names, s.Source.Coords)
	count := len(s.sets()[0].At.Axes)
	if field.Time {
		count--
	}
	return names[:min(count, len(names))]
}

// rangesInWords gives the ranges of a field that has several, or else nothing.
func (s *subject) rangesInWords(term model.Term, subject, owner string) string {
	field, _ := term.Field.(latent.Matern)
	if _, inSpace := s.inSpace(); !inSpace || len(field.Params()) == 3 {
		return ""
	}
	names, where := s.axisNames(field), map[string]string{"range": "in space", "range_time": "in time"}
	switch field.Geometry {
	case latent.Anisotropic2D:
		where["range"] = fmt.Sprintf("at %.0f° from %s towards %s", s.Value(owner+"angle")*180/math.Pi, names[0], names[1])
		where["range2"] = "across that"
	case latent.Anisotropic3D:
		where["range"], where["range2"], where["range3"] = "along "+names[0], "along "+names[1], "along "+names[2]
	case latent.Isotropic, latent.LonLat:
	}
	var parts []string
	for _, name := range []string{"range", "range2", "range3", "range_time"} {
		if e, ok := s.Estimate(owner + name); ok {
			unit, length := s.unitOf(e)
			parts = append(parts, s.quote(e, 1/length, unit)+" "+where[name])
		}
	}
	if parts == nil {
		return ""
	}
	return fmt.Sprintf("%s has a range of %s: its values are nearly unrelated when any further apart.", subject, phrase.Join(parts))
}

// siteFacts give the extent of each axis.
func (s *subject) siteFacts() []fact {
	field, ok := s.inSpace()
	axes := s.sets()[0].At.Axes
	if !ok || len(axes[0]) == 0 {
		return nil
	}
	box := bbox.Of(axes, field.Geometry == latent.LonLat)
	var sides []string
	for a, name := range s.axisNames(field) {
		sides = append(sides, fmt.Sprintf("%s from %.7g to %.7g", name, box[a].Low, box[a].High))
	}
	all := []fact{{"Sites", strings.ReplaceAll(phrase.Join(sides), " -", " −")}}
	if last := box[len(box)-1]; field.Time {
		all = append(all, fact{"Times", fmt.Sprintf("%s, from %s to %s", s.time, s.axis.Format(last.Low), s.axis.Format(last.High))})
	}
	return all
}

// solverInWords adds the size of Vecchia's approximation, and what it costs.
func (s *subject) solverInWords() string {
	words := s.Solver.String()
	if s.Neighbours > 0 {
		words += ", at least " + strconv.Itoa(s.Neighbours)
	}
	if s.Shift > 0 {
		words += "; more would move the estimates by about " + number(s.Shift, 1) + " standard errors"
	}
	return words
}
