package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/matern/matern/internal/bbox"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/model"
)

// extent words where the rows lie, as in "against year, 1871 to 1970".
func (j *job) extent() string {
	data := j.data
	var parts []string
	if data.Coords != nil {
		for a, side := range bbox.Of(data.view().Axes, j.modelFlags.lonLat)[:len(data.Coords)] {
			parts = append(parts, fmt.Sprintf("%s from %.7g to %.7g", data.Coords[a].Name, side.Low, side.High))
		}
		if parts = []string{"at " + phrase.Join(parts)}; data.Times == nil {
			return parts[0]
		}
	}
	first, last := numeric.Extent(data.Times)
	span := fmt.Sprintf("%.10g to %.10g", first, last)
	if data.Axis.IsDate() {
		span = fmt.Sprintf("%s to %s (%s)", data.Axis.Format(first), data.Axis.Format(last), data.Axis.Duration(last-first))
	}
	return strings.Join(append(parts, fmt.Sprintf("against %s, %s", data.Account.Time, span)), ", ")
}

// estimatesInSpace fills the table by row, which takes a unit's length and its name.
func (j *job) estimatesInSpace(g *grid, row func(e model.Estimate, scale float64, notes ...string)) {
	r, length := j.result, ""
	if j.modelFlags.lonLat {
		length = "km"
	}
	for _, e := range r.Params {
		switch _, slot := splitName(e.Name); slot {
		case "kappa":
			row(e, 1, per(length))
		case "kappa_time":
			row(e, 1, per(j.data.ownUnit()))
		case "angle":
			row(e, 1, fmt.Sprintf("radians: %.0f° from %s towards %s", e.Value*180/math.Pi, j.data.Coords[0].Name, j.data.Coords[1].Name))
		default:
			row(e, 1)
		}
	}
	g.gap()
	for _, e := range r.Distances {
		if owner, slot := splitName(e.Name); strings.HasSuffix(slot, "_time") {
			unit, days := j.data.unit(r.Value(owner + "range_time"))
			row(e, days, unit)
		} else {
			row(e, 1, length)
		}
	}
	g.gap()
	for _, e := range r.Coefficients {
		row(e, 1)
	}
}

// neighboursNote follows the solver's name, if that is neighbours.
func neighboursNote(r *model.Result) string {
	switch {
	case r.Neighbours == 0:
		return ""
	case r.Shift > 0:
		return fmt.Sprintf(", at least %d; more would move the estimates by about %.1g sd", r.Neighbours, r.Shift)
	}
	return fmt.Sprintf(", at least %d", r.Neighbours)
}

type neighboursJSON struct {
	Neighbours int    `json:"neighbours"`
	Shift      figure `json:"shift"`
}

func neighboursOf(r *model.Result) *neighboursJSON {
	if r.Neighbours == 0 {
		return nil
	}
	return &neighboursJSON{r.Neighbours, figure(r.Shift)}
}
