package design

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/likelihood"
)

// tendency says which way a row would have η go without limit.
type tendency int8

const (
	downwards   tendency = iota // as at a count of 0
	bounded                     // its density falls off on both sides
	upwards                     // as where every trial succeeds
	indifferent                 // as with no exposure
)

// tendencies gives one for each of a component's observed rows, from its density's slope far out on each side.
func (d *Design) tendencies(c *Component) []tendency {
	all, eta, density := slices.Repeat([]tendency{bounded}, c.System.Observed), make([]float64, 2), make([]likelihood.Derivatives, 2)
	for _, run := range d.FamilyRuns(c) {
		params := run.data.NominalParams()
		for i := run.First; i < run.End; i++ {
			y := run.Datum(i)
			start, _ := run.Family().Start(y, params)
			reach := 30 + 1e-9*math.Abs(start)
			eta[0], eta[1] = start-reach, start+reach
			run.Family().LogDensity(density, y, params, eta)
			switch down, up := density[0][1] <= 0, density[1][1] >= 0; {
			case down && up:
				all[i] = indifferent
			case down:
				all[i] = downwards
			case up:
				all[i] = upwards
			}
		}
	}
	return all
}

// checkSeparation refuses fixed effects that have no finite estimate: some combination of them
// moves rows only in the ways that they would go (Albert and Anderson, 1984).
func (d *Design) checkSeparation() error {
	if d.Spec.Gaussian() {
		return nil
	}
	d.noteZeroReturns()
	tendencies := numeric.Map(d.Components, d.tendencies)
	var counts [indifferent + 1]int
	for k, c := range d.Components {
		for _, t := range tendencies[k][:c.Data] {
			counts[t]++
		}
	}
	uniform := ""
	switch {
	case counts[downwards]+counts[upwards] == 0:
		return nil
	case counts[bounded]+counts[upwards] == 0:
		uniform = "value is 0, or below its limit"
	case counts[bounded]+counts[downwards] == 0:
		uniform = "trial is a success, or every value above its limit"
	}
	moved, step := d.divergence(tendencies)
	switch {
	case moved == nil && uniform != "":
		d.Warnings = append(d.Warnings, fmt.Sprintf("Every %s, so the data bound the level on one side only.", uniform))
	case uniform != "":
		return fault.Unidentified("every %s, so the level has no finite estimate: bring more data, or give the constant a Prior", uniform)
	case moved != nil:
		return fault.Unidentified("%s the outcomes, fitting %s perfectly (%s is one), so there is no finite estimate: drop the term, or give it a Prior",
			d.describeSeparators(step), phrase.Count(len(moved), "row"), d.Rows.Describe(moved[0]))
	}
	return nil
}

// noteZeroReturns warns of many returns of 0, whose density grows without limit as η falls.
func (d *Design) noteZeroReturns() {
	for s, set := range d.Spec.Sets {
		if _, ok := set.Likelihood().(likelihood.Volatility); !ok {
			continue
		}
		rows := d.Rows.Views[s].Rows
		if zeros := rows.Where(func(i int) bool { return set.Values[i] == 0 }).Count; zeros > 1 && 20*zeros > rows.Count {
			d.Warnings = append(d.Warnings, fmt.Sprintf("%d of %d returns are exactly 0, which a normal return never is. They inflate σ, perhaps without limit: "+
				"leave out the days with no trading, or subtract the mean return.", zeros, rows.Count))
		}
	}
}

// divergence runs Newton's method on a loss that has a minimum unless the effects separate the
// rows: a logistic one for the rows that tend one way, and squares for the rest. If that does not
// converge, it returns the rows that its last step moved, and that step for each component.
func (d *Design) divergence(tendencies [][]tendency) (moved []int, step [][]float64) {
	const maxSteps = 40
	n := len(d.Components)
	eta, at := make([][]float64, n), make([][]float64, n)
	for k, c := range d.Components {
		eta[k], at[k] = make([]float64, c.System.Observed), make([]float64, len(c.Columns))
	}
	// Usually the bounded rows alone settle every effect.
	if _, err := d.Effects().Solve(func(k int) []float64 { return d.workingGram(k, tendencies[k], nil) }, gls.Options{LeastPivot: 1e-9}); err == nil {
		return nil, nil
	}
	for range maxSteps {
		fit, err := d.Effects().Solve(func(k int) []float64 { return d.workingGram(k, tendencies[k], eta[k]) }, gls.Options{LeastPivot: 1e-13})
		if err != nil {
			break
		}
		moved, step = nil, make([][]float64, n)
		for k, c := range d.Components {
			u := fit.Residual(k)
			step[k] = make([]float64, len(u))
			for j := 1; j < len(u); j++ {
				step[k][j], at[k][j] = -u[j]-at[k][j], -u[j]
			}
			for i, change := range c.Combine(step[k], 0, c.System.Observed) {
				if eta[k][i] += change / d.Spread; i < c.Data && tendencies[k][i] != indifferent && math.Abs(change) > 1e-4*d.Spread {
					moved = append(moved, c.Rows.At(i))
				}
			}
		}
		if moved == nil {
			break
		}
	}
	return moved, step
}

// workingGram is the Gram matrix of a step of iteratively reweighted least squares from eta, which
// is in units of the spread. If that is nil, only the bounded rows count.
func (d *Design) workingGram(k int, tendencies []tendency, eta []float64) []float64 {
	columns := d.Components[k].System.Columns
	n := len(columns)
	gram, x := make([]float64, n*n), make([]float64, n)
	for i, t := range tendencies {
		weight, weighted := 1.0, 0.0 // the second is the weight times the working response
		if t == indifferent || t != bounded && eta == nil {
			continue
		}
		if sign := float64(t - bounded); t != bounded {
			miss := 1 / (1 + math.Exp(sign*eta[i]))
			weight = miss * (1 - miss)
			weighted = weight*eta[i] + sign*miss
		}
		for a := 1; a < n; a++ {
			x[a] = columns[a][i] / d.Spread
			gram[a] += weighted * x[a]
			for b := 1; b <= a; b++ {
				gram[b*n+a] += weight * x[a] * x[b]
			}
		}
	}
	for a := range n {
		for b := range a {
			gram[a*n+b] = gram[b*n+a]
		}
	}
	return gram
}

// describeSeparators names the terms whose coefficients a step moves. A plain constant only keeps them company.
func (d *Design) describeSeparators(step [][]float64) string {
	var names []string
	for _, c := range d.Coefficients() {
		term, scale := d.Terms[c.Term], math.Sqrt(numeric.Dot(c.Row[1:], c.Row[1:]))
		constant := !term.NeedsPlaces() && term.Covariate == "" && term.By == ""
		if name := strconv.Quote(term.Name); math.Abs(c.Along(step[c.Component])) > 1e-4*scale && !constant && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	switch len(names) {
	case 0:
		return "a free level or slope separates"
	case 1:
		return "term " + names[0] + " separates"
	}
	return "the terms " + phrase.List(names) + " separate"
}
