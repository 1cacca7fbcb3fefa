package kriging

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/marginal"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/tilted"
	"github.com/matern/matern/likelihood"
)

// residualSeed fixes the random numbers of quantile residuals, so that they are a function of the fit.
const residualSeed = 0x5eed

// randomised returns a probability that is uniform between those below and up to a row's value (Dunn and Smyth, 1996).
func randomised(o tilted.Observation, y likelihood.Datum, uniform float64) float64 {
	low := o.CDF(y.Value)
	high := low
	switch {
	case y.Side == likelihood.Below:
		low = 0
	case y.Side == likelihood.Above:
		high = 1
	case o.Family.Discrete():
		low = o.CDF(y.Value - 1)
	}
	return low + uniform*(high-low)
}

// holdOutFamilies turns the predictions of pseudo-observations into those of the rows themselves. A
// row's cavity is the distribution of its η without it (Vehtari et al., 2016). d has the layout's own rows.
func (c *conditional) holdOutFamilies(ctx context.Context, d *design.Design, values []float64, h *heldOut) error {
	h.logDensity, h.below = missing(len(h.mean)), missing(len(h.mean))
	return parallel.Each(ctx, len(d.Components), func(k int) error {
		system, rng := &c.design.Components[k].System, numeric.Stream(residualSeed, k)
		for _, run := range d.FamilyRuns(d.Components[k]) {
			q := tilted.New(run.Family(), d.Table.FamilyParams(run.Set, values))
			family, predictive := run.Family().(likelihood.Predictive)
			for j, offset := range run.Offsets() {
				i, uniform := run.First+j, rng.Float64()
				row, y, site := d.Components[k].Rows.At(i), run.Datum(i), system.Known[i]
				miss, total := h.mean[row], h.variance[row]
				if h.mean[row], h.variance[row] = math.NaN(), math.NaN(); math.IsNaN(total) {
					continue
				}
				cavity := tilted.Normal{Mean: system.Columns[0][i] + offset - miss, Variance: max(total-site, 1e-14*site)}
				share := cavity.Variance / total
				t, _ := q.Moments(y, cavity, tilted.Normal{Mean: cavity.Mean + share*miss, Variance: share * site}, 0, nil)
				if h.logDensity[row] = t.LogMass; predictive {
					o := tilted.Observation{Family: family, Size: y.Size, Components: []tilted.Component{{Normal: cavity, Weight: 1, Params: q.Params}}}
					mean, variance := o.Moments()
					h.mean[row], h.variance[row], h.below[row] = y.Value-mean, variance, randomised(o, y, uniform)
				}
			}
		}
		return ctx.Err()
	})
}

// drawSignal makes a draw of that, by Matheron's rule.
func (c *conditional) drawSignal(ctx context.Context, k int, shared []float64, rng *rand.Rand) ([]float64, error) {
	component, state := c.design.Components[k], c.at.States[k]
	system := &component.System
	prior, err := solver.Prior(ctx, system, state, c.design.Spec.Solver)
	if err != nil {
		return nil, err
	}
	field, noise := make([]float64, system.Observed), numeric.Normals(rng, system.Observed)
	if err := prior(rng, field); err != nil {
		return nil, err
	}
	miss := component.Combine(c.at.Effects.DrawResidual(k, shared, rng), 0, system.Observed)
	for i := range miss {
		noise[i] *= math.Sqrt(system.Variance(state.Noise, i))
		miss[i] -= field[i] + noise[i]
	}
	signal, err := c.at.Signal(ctx, k, miss)
	for i := range signal {
		signal[i] -= noise[i]
	}
	return signal, err
}

// gaussianised returns the conditional of Gaussian rows that stand for the data. If the model is right, a
// draw of η from its posterior is one from its prior, and the rows' quantile residuals given that
// draw are independent standard normals (Waagepetersen, 2006). η plus those, in any fixed scale,
// is then data from a Gaussian model. d has the layout's own rows.
func (c *conditional) gaussianised(ctx context.Context, d *design.Design, effects marginal.Options, values []float64) (*conditional, error) {
	normal, shared := d.PseudoObserved(), c.at.Effects.DrawShared(numeric.Stream(residualSeed, -1))
	err := parallel.Each(ctx, len(d.Components), func(k int) error {
		runs, rng := d.FamilyRuns(d.Components[k]), numeric.Stream(residualSeed, k)
		if len(runs) == 0 {
			return nil
		}
		signal, err := c.drawSignal(ctx, k, shared, rng)
		if err != nil {
			return err
		}
		system := &normal.Components[k].System
		for _, run := range runs {
			variance, params := 0.0, d.Table.FamilyParams(run.Set, values)
			for _, site := range c.design.Components[k].System.Known[run.First:run.End] {
				variance += 1 / site
			}
			variance = float64(run.End-run.First) / variance
			for j, offset := range run.Offsets() {
				i := run.First + j
				y := run.Datum(i)
				o := tilted.Observation{Family: run.Family().(likelihood.Predictive), Size: y.Size,
					Components: []tilted.Component{{Normal: tilted.Normal{Mean: signal[i] + offset}, Weight: 1, Params: params}}}
				score := tilted.NormalScore(randomised(o, y, rng.Float64()))
				system.Columns[0][i], system.Known[i] = signal[i]+math.Sqrt(variance)*score, variance
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	at, err := marginal.NewGaussian(normal, effects).Evaluate(ctx, values, marginal.Request{Held: c.at.Approximations})
	return &conditional{design: normal, at: at}, err
}

// Outlier is a row that its family discounts. Its fields are those of model.Outlier.
type Outlier struct {
	Data           string
	Row            int
	Value, Fitted  float64
	Weight, Scales float64
}

// outlierWeight is the weight under which a row counts as an outlier.
const outlierWeight = 0.2

// Outliers lists the heavy-tailed rows that pull on η far less, at the first point, than a normal
// error of the same curvature would. The least weights come first.
func (p Predictor) Outliers(ctx context.Context) (outliers []Outlier, err error) {
	d := p.Design
	err = p.each(ctx, 1, func(int) int { return 0 }, func(c *conditional, _ int) error {
		for k, component := range d.Components {
			runs := slices.DeleteFunc(d.FamilyRuns(component), func(r design.Run) bool { return !tilted.New(r.Family(), nil).HeavyTailed })
			if len(runs) == 0 {
				continue
			}
			signal, err := c.at.Signal(ctx, k, c.design.Components[k].Combine(c.at.Effects.Residual(k), 0, component.System.Observed))
			if err != nil {
				return err
			}
			for _, run := range runs {
				q := tilted.New(run.Family(), d.Table.FamilyParams(run.Set, p.Points[0].Values))
				for j, offset := range run.Offsets() {
					y, eta := run.Datum(run.First+j), signal[run.First+j]+offset
					peak, variance := q.Family.Start(y, q.Params)
					scales := (peak - eta) / math.Sqrt(variance)
					if weight := q.At(y, eta)[1] / (q.At(y, peak)[2] * (eta - peak)); weight < outlierWeight && math.Abs(scales) > 1 {
						_, number := d.Rows.Locate(component.Rows.At(run.First + j))
						outliers = append(outliers, Outlier{d.Spec.Sets[run.Set].Name, number, y.Value, eta, weight, scales})
					}
				}
			}
		}
		return nil
	})
	slices.SortStableFunc(outliers, func(a, b Outlier) int { return cmp.Compare(a.Weight, b.Weight) })
	return outliers, err
}
