package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/model"
)

func (j *job) writeTable(w io.Writer) error {
	parts := []string{j.preamble().String(), j.estimates().String()}
	if len(j.result.Priors) > 0 {
		parts = append(parts, j.priors().String())
	}
	if parts = append(parts, j.summary().String()); j.selection != nil {
		parts = append(parts, j.selection.String())
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return errors.WithStack(err)
}

func (j *job) preamble() *grid {
	g, data := &grid{align: "ll"}, j.data
	g.add("File", fmt.Sprintf("%s: %v", data.name, data.Account))
	g.add("Data", fmt.Sprintf("%s of %s %s", phrase.Count(j.result.N, "observation"), data.Account.Value, j.extent()))
	g.add("Model", j.stated.describe())
	if !j.methodFlags.evaluate {
		g.add("Method", j.methodFlags.describe())
	}
	return g
}

func (j *job) estimates() *grid {
	r, axis := j.result, j.data.Axis
	g := &grid{align: "lrrrrrrrrl", headed: true}
	heading := "estimate"
	if r.Posterior != nil {
		heading = "mean"
	}
	g.add("", heading, "sd", fmt.Sprintf("%.6g%% from", 100*r.Level), "to", "gradient", "R-hat", "bulk ESS", "tail ESS", "")
	row := func(e model.Estimate, scale float64, notes ...string) {
		if e.AtBound {
			notes = append(notes, "on its bound")
		} else if e.Fixed && !j.methodFlags.evaluate {
			notes = append(notes, "fixed")
		}
		format := formatLike(e.Value/scale, e.SD/scale)
		value := format(e.Value / scale)
		if e.Fixed {
			value = strconv.FormatFloat(e.Value/scale, 'g', 6, 64)
		}
		g.add(e.Name, value, format(e.SD/scale), format(e.Lower/scale), format(e.Upper/scale), formatLike(e.Gradient, 0)(e.Gradient),
			decimals(e.RHat, 3), decimals(e.ESSBulk, 0), decimals(e.ESSTail, 0),
			strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), ", "))
	}
	if j.data.Coords != nil {
		j.estimatesInSpace(g, row)
		return g
	}
	for _, e := range r.Params {
		switch _, slot := splitName(e.Name); slot {
		case "kappa":
			row(e, 1, per(j.data.ownUnit()))
		case "period":
			unit, length := j.data.unit(e.Value)
			row(e, length, unit)
		default:
			row(e, 1)
		}
	}
	g.gap()
	for _, e := range r.Distances {
		owner, _ := splitName(e.Name)
		unit, length := j.data.unit(r.Value(owner + "range"))
		row(e, length, unit)
	}
	g.gap()
	first, last := numeric.Extent(j.data.Times)
	unit, length := j.data.unit(last - first)
	for _, e := range r.Coefficients {
		switch linear := j.stated.mean == "linear"; {
		case linear && e.Name == "intercept":
			row(e, 1, "at "+axis.Format(0))
		case linear && e.Name == "slope":
			row(e, 1/length, per(unit))
		default:
			row(e, 1)
		}
	}
	return g
}

// ownUnit is the unit that times count in. Plain numbers have one only if their column is named for it.
func (d dataset) ownUnit() string {
	if d.Axis.IsDate() {
		return "days"
	}
	return phrase.TimeUnit(d.Account.Time)
}

// unit is the one in which to give a duration.
func (d dataset) unit(duration float64) (name string, length float64) {
	if d.Axis.IsDate() {
		return d.Axis.Unit(duration)
	}
	return d.ownUnit(), 1
}

func per(unit string) string {
	if unit == "" {
		return ""
	}
	return "per " + strings.TrimSuffix(unit, "s")
}

func (j *job) priors() *grid {
	g, heading := &grid{align: "llll"}, "Priors"
	for _, p := range j.result.Priors {
		source := "given"
		if p.Default {
			source = "default"
		}
		g.add(heading, p.Name, source, fmt.Sprint(p.Prior))
		heading = ""
	}
	return g
}

func (j *job) summary() *grid {
	r, g := j.result, &grid{align: "ll"}
	j.family.addTo(g)
	notes := j.accuracy()
	if r.Method == model.REML {
		notes = "restricted; " + notes
	} else if hasPriors(r.Method) {
		notes = "at the mode; " + notes
	}
	g.add("Log-likelihood", fmt.Sprintf("%s (%s)", decimals(r.LogLik, 3), notes))
	if !math.IsNaN(r.AIC) && !j.methodFlags.evaluate {
		g.add("AIC, BIC", decimals(r.AIC, 2)+", "+decimals(r.BIC, 2))
	}
	if r.Posterior != nil && !math.IsNaN(r.Posterior.LogMarginal) {
		g.add("Log marginal", decimals(r.Posterior.LogMarginal, 3))
	}
	if samples(r.Method) {
		g.add("Divergences", strconv.Itoa(r.Posterior.MCMC.Divergences()))
	}
	solver := r.Solver.String() + neighboursNote(r)
	if r.States > 0 && r.Solver != model.SolverDense {
		solver += ", " + phrase.Count(r.States, "state")
	}
	if r.Solver == model.SolverSweep {
		solver += ", " + model.Instructions()
	}
	g.add("Solver", solver)
	if !j.methodFlags.evaluate {
		state := "converged"
		if !r.Converged {
			state = "NOT CONVERGED"
		}
		if state += " after " + phrase.Count(r.Evaluations, "evaluation"); len(j.warnings()) > 0 {
			state += ", with " + phrase.Count(len(j.warnings()), "warning")
		}
		g.add("Checks", verdict(r.Checks))
		g.add("Outcome", state)
	}
	return g
}

func decimals(x float64, n int) string {
	if math.IsNaN(x) {
		return ""
	}
	if math.Abs(x) >= 1e12 {
		return strconv.FormatFloat(x, 'e', 9, 64)
	}
	return strconv.FormatFloat(x, 'f', n, 64)
}
