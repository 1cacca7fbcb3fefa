package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/forecast"
)

// Backtest shows each fold's forecast, with the band of an observation, over the values that it
// didn't see. There is a plot for each series, which begins a little before the first origin.
func Backtest(e *forecast.Evaluation, options Options) (Figure, error) {
	if err := checkEvaluation(e); err != nil {
		return Figure{}, err
	}
	times, values := e.Data.At.Times, e.Data.Values
	label := func(row int) string {
		if e.Series == nil {
			return ""
		}
		return e.Series[row]
	}
	figure, names := Figure{}, options.Groups
	for i := 0; len(options.Groups) == 0 && i < len(times); i++ {
		if slices.Contains(names, label(i)) {
			continue
		}
		if len(names) == mostGroups {
			figure.Title = fmt.Sprintf("The first %d groups", mostGroups)
			break
		}
		names = append(names, label(i))
	}
	x, y := options.Time, options.Value
	x.Label, y.Label, figure.Columns = cmp.Or(x.Label, "time"), cmp.Or(y.Label, "value"), columnsFor(len(names))
	from := e.Folds[0].Origin - float64(max(len(e.Folds), 3))*e.Horizon
	for g, name := range names {
		legend := [3]string{"data", "forecast, with its " + percent(e.Level) + " band", "origin"}
		if g > 0 {
			legend = [3]string{}
		}
		var under, over []Layer
		for _, fold := range e.Folds {
			var order []int
			for k, row := range fold.Rows {
				if label(row) == name {
					order = append(order, k)
				}
			}
			slices.SortFunc(order, func(a, b int) int { return cmp.Compare(times[fold.Rows[a]], times[fold.Rows[b]]) })
			at, mean, lower, upper := pick(pick(times, fold.Rows), order), pick(fold.Mean, order), pick(fold.Lower, order), pick(fold.Upper, order)
			if len(at) == 1 { // one row would have no width
				at, mean, lower, upper = []float64{at[0] - e.Horizon/3, at[0] + e.Horizon/3}, slices.Repeat(mean, 2), slices.Repeat(lower, 2), slices.Repeat(upper, 2)
			}
			under = append(under, Band{Name: legend[1], X: at, Lower: lower, Upper: upper, Colour: Blue})
			if over = append(over, Line{Name: legend[1], X: at, Y: mean, Colour: Blue}); len(e.Folds) <= 20 {
				over = append(over, Vertical{Name: legend[2], X: fold.Origin})
			}
			legend[1], legend[2] = "", "" // their keys would be drawn over each other
		}
		var rows []int
		for i, t := range times {
			if t >= from && label(i) == name && !math.IsNaN(values[i]) {
				rows = append(rows, i)
			}
		}
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
		points := Points{Name: legend[0], X: pick(times, rows), Y: pick(values, rows), Colour: frameGrey}
		if rows == nil && len(options.Groups) > 0 {
			return Figure{}, errors.Errorf("there is no group named %q", name)
		}
		figure.Plots = append(figure.Plots, Plot{Title: name, X: x, Y: y, Layers: slices.Concat(under, []Layer{Line{X: points.X, Y: points.Y, Colour: Grey, Width: 0.5}, points}, over)})
	}
	return figure, nil
}

// checkEvaluation allows for one that has been edited.
func checkEvaluation(e *forecast.Evaluation) error {
	if e == nil || len(e.Folds) == 0 {
		return errors.New("the evaluation is empty: get one from forecast.Backtest")
	}
	n := len(e.Data.Values)
	if len(e.Data.At.Times) != n || e.Series != nil && len(e.Series) != n || slices.ContainsFunc(e.Folds, func(f forecast.Fold) bool {
		rows := len(f.Rows)
		return rows == 0 || len(f.Mean) != rows || len(f.Lower) != rows || len(f.Upper) != rows || slices.Min(f.Rows) < 0 || slices.Max(f.Rows) >= n
	}) {
		return errors.New("the evaluation's folds don't match its data")
	}
	return nil
}
