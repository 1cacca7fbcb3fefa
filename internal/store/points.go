package store

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
)

// maxSavedRefinement is far beyond any that a fit reaches.
const maxSavedRefinement = 200

// Points are the parameters' values that predictions are made at.
type Points struct {
	Best       []float64
	Weighted   []parameters.Point
	Refinement int
}

// Points gives them with the parameters' names.
func (s *Encoder) Points(t *parameters.Table, points Points) fitfile.Points {
	saved := fitfile.Points{Names: t.Names(), Best: points.Best, Refinement: points.Refinement}
	s.checkText(saved.Names...)
	for _, p := range points.Weighted {
		saved.Weights, saved.Values = append(saved.Weights, p.Weight), append(saved.Values, p.Values)
	}
	return saved
}

// Points matches values to parameters by name, so the file owes nothing to the table's order.
func (l *Decoder) Points(t *parameters.Table, saved fitfile.Points) Points {
	params, column := t.Params, map[string]int{}
	for j, name := range saved.Names {
		column[name] = j
	}
	order := make([]int, len(params))
	for k, p := range params {
		var ok bool
		order[k], ok = column[p.Name]
		l.Require(ok, "the points have no value for the model's parameter %.80q", p.Name)
	}
	l.Require(len(saved.Names) == len(params), "the points have %d parameters, and the model has %d", len(saved.Names), len(params))
	l.Require(len(saved.Values) == len(saved.Weights), "there are %d points and %d weights", len(saved.Values), len(saved.Weights))
	l.Require(math.Abs(floats.Sum(saved.Weights)-1) < 1e-6 && floats.Min(saved.Weights) >= 0, "the points' weights must sum to 1, with none negative")
	l.Require(saved.Refinement >= 0 && saved.Refinement <= maxSavedRefinement, "the refinement is %d, and must be from 0 to %d", saved.Refinement, maxSavedRefinement)
	values := func(row fitfile.Numbers) []float64 {
		if l.Require(len(row) == len(params), "a point has %d values for %d parameters", len(row), len(params)); l.Err != nil {
			return nil
		}
		values := numeric.Take(row, order)
		for k, x := range values {
			if p := &params[k]; !allows(p, x) {
				l.Require(false, "a point gives %.80s the value %v, which the model doesn't allow", p.Name, x)
			}
		}
		return values
	}
	points := Points{Best: values(saved.Best), Refinement: saved.Refinement}
	for k := 0; k < len(saved.Values) && l.Err == nil; k++ {
		points.Weighted = append(points.Weighted, parameters.Point{Values: values(saved.Values[k]), Weight: saved.Weights[k]})
	}
	return points
}

// allows holds a value to its field's own limits, with room for rounding.
func allows(p *parameters.Param, x float64) bool {
	lower, upper := p.Slot.Lower, p.Slot.Upper
	if upper == 0 && lower >= 0 {
		upper = math.Inf(1)
	}
	return numeric.Finite(x) && x >= lower-1e-9*math.Abs(lower) && x <= upper+1e-9*math.Abs(upper)
}
