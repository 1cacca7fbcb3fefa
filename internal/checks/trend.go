package checks

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/estimate"
	"github.com/matern/matern/internal/kriging"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/mle"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
)

// trendName is one that no user would give to a term or a column.
const trendName = "\x00trend"

// checkTrend adds the next power of time to the mean, and makes Wald's test of it on a part of the rows, with
// the parameters held. That has little power where a field has stretched to take the trend's place.
// So if the power explains much of the values, the parameters are fitted again for a
// likelihood-ratio test.
func checkTrend(ctx context.Context, fit kriging.Predictor, part *design.Design, model structure) (Outcome, bool) {
	const material, much = 0.01, 0.3 // shares of the variance
	if model.degree > 1 {
		return Outcome{}, false
	}
	first, last := numeric.Extent(fit.Design.Rows.Points.Axes[0])
	with, err := withPower(part, model.degree+1, first, last).Subset(nil)
	if err != nil { // as when a covariate is the time
		return Outcome{}, false
	}
	at, err := marginal.New(with, marginal.Options{Effects: fit.Effects}).Evaluate(ctx, fit.Points[0].Values, marginal.Request{Derivatives: marginal.ByNone})
	if err != nil {
		return Outcome{}, false
	}
	coefficients := estimate.Coefficients(with, at)
	e := coefficients[len(coefficients)-1]
	test, p := "Wald", 2*upperTail(math.Abs(e.Value/e.SD))
	ratio := with.Residual / fit.Design.Residual
	share := 1 - ratio*ratio
	if p >= size && p < 0.5 && share > much && len(with.Table.Free()) > 0 {
		if ratio, err := likelihoodRatio(ctx, fit, withPower(fit.Design, model.degree+1, first, last)); err == nil {
			// Near a unit root the ratio's tail is heavier than χ²'s, as Dickey and Fuller (1979) found. Halving it allows for that.
			test, p = "likelihood ratio", 2*upperTail(math.Sqrt(max(ratio, 0)/2))
		}
	}
	finding, advice := "The data have a trend that the model lacks, so forecasts fall back to the mean.", Advice{Action: AddTrend}
	if model.degree == 1 {
		finding, advice.Action = "The trend is not a straight line, so forecasts drift away from the data.", AddWalk
	}
	return judge(Trend, test, p, math.Abs(e.Value) > math.Sqrt(material)*with.Residual, finding, advice), true
}

// withPower returns the makings of a design, for Subset to lay out, whose last coefficient is that
// of a power of the time. The time is scaled to run from −1 at first to 1 at last.
func withPower(d *design.Design, power int, first, last float64) *design.Design {
	with, spec, table := *d, *d.Spec, *d.Table
	with.Spec, with.Table = &spec, &table
	spec.Sets, table.Slots = slices.Clone(spec.Sets), append(slices.Clip(table.Slots), nil)
	spec.Terms = append(slices.Clip(spec.Terms), modelspec.Term{Name: trendName, Basis: modelspec.Polynomial{}, Covariate: trendName})
	for s := range spec.Sets {
		at := &spec.Sets[s].At
		column := make([]float64, len(at.Times))
		for i, t := range at.Times {
			if column[i] = 2*(t-first)/(last-first) - 1; power == 2 {
				column[i] *= column[i]
			}
		}
		columns := map[string][]float64{trendName: column}
		maps.Copy(columns, at.Covariates)
		at.Covariates = columns
	}
	return &with
}

// likelihoodRatio returns twice the gain from the trend, on at most a few hundred rows.
func likelihoodRatio(ctx context.Context, fit kriging.Predictor, extended *design.Design) (float64, error) {
	const rows, evaluations = 400, 200
	var maxima [2]float64
	for i, whole := range []*design.Design{fit.Design, extended} {
		d, err := whole.Subset(func(_, row int) bool { return among(row, rows, fit.Design.Rows.Observed) })
		if err != nil {
			return 0, err
		}
		found, err := mle.Fit(ctx, d, 0.95, mle.Options{Starts: 1, MaxEvaluations: evaluations, Start: [][]float64{fit.Points[0].Values}, Local: i == 0})
		if err != nil {
			return 0, err
		}
		maxima[i] = found.Likelihood.LogLik
	}
	return 2 * (maxima[1] - maxima[0]), nil
}
