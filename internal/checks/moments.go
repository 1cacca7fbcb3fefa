package checks

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/likelihood"
)

// checkAutocorrelation is Ljung and Box's (1978) test, with the products pooled over the series.
// It takes no degrees of freedom for the parameters, which errs on the side of passing.
func (s *sample) checkAutocorrelation(model structure, earlier []Outcome) (Outcome, bool) {
	const mostLags, material = 24, 0.05
	n := float64(len(s.rows))
	var q, largest float64
	var lags, at int
	for lag := 1; lag <= min(mostLags, len(s.rows)/4); lag++ {
		var sum, pairs float64
		for i, r := range s.rows[lag:] {
			if r.series == s.rows[i].series {
				sum, pairs = sum+r.z*s.rows[i].z, pairs+1
			}
		}
		if pairs < 10 {
			break
		}
		r := sum / (pairs * s.variance)
		// Fixed effects bias a correlation downwards.
		excess := r
		if r < 0 {
			excess = min(r+s.leverage(), 0)
		}
		if lags, q = lag, q+excess*excess*pairs*(n+2)/n; math.Abs(r) > math.Abs(largest) {
			largest, at = r, lag
		}
	}
	if lags == 0 {
		return Outcome{}, false
	}
	advice := Advice{Action: AddField}
	if model.hasField {
		advice = adviceOf(earlier, advice, Cycle)
	}
	return judge(Autocorrelation, "Ljung–Box", distuv.ChiSquared{K: float64(lags)}.Survival(q), math.Abs(largest) > material,
		fmt.Sprintf("The residuals are autocorrelated, most of all at lag %d (%.2f), so intervals and bands can't be trusted.", at, max(-1, min(largest, 1))),
		advice), true
}

// checkTails is Anscombe and Glynn's (1983) test of kurtosis, one-sided.
func (s *sample) checkTails(earlier []Outcome) Outcome {
	const material = 4
	n, kurtosis, largest := float64(len(s.rows)), 0.0, 0.0
	for _, r := range s.rows {
		square := r.z * r.z / s.variance
		kurtosis, largest = kurtosis+square*square/n, max(largest, square)
	}
	mean := 3 * (n - 1) / (n + 1)
	sd := math.Sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) * (n + 1) * (n + 3) * (n + 5)))
	skew := 6 * (n*n - 5*n + 2) / ((n + 7) * (n + 9)) * math.Sqrt(6*(n+3)*(n+5)/(n*(n-2)*(n-3)))
	a := 6 + 8/skew*(2/skew+math.Sqrt(1+4/(skew*skew)))
	// A row that alone gives an effect has no residual, and raises the kurtosis.
	x, p := (kurtosis*(1-s.leverage())-mean)/sd, 1.0
	if base := 1 + x*math.Sqrt(2/(a-4)); base > 0 {
		p = upperTail((1 - 2/(9*a) - math.Cbrt((1-2/a)/base)) / math.Sqrt(2/(9*a)))
	}
	return judge(Tails, "Anscombe–Glynn", p, kurtosis > material,
		fmt.Sprintf("The residuals have heavy tails: their kurtosis is %.1f, not 3, and the largest is %.1f standard deviations.", kurtosis, math.Sqrt(largest)),
		adviceOf(earlier, Advice{Action: UseStudent}, Counts, Spread))
}

// checkDispersion is the χ² test of the innovations' variance, one-sided. Poisson counts have no
// parameter that could fit it.
func (s *sample) checkDispersion(earlier []Outcome) Outcome {
	const material = 1.15
	n := float64(len(s.rows))
	return judge(Dispersion, "χ²", distuv.ChiSquared{K: n - float64(s.effects)}.Survival(n*s.variance), s.variance > material,
		fmt.Sprintf("The counts scatter more than the model allows: the residuals' variance is %.2f, not 1, so the bands are too narrow.", s.variance),
		adviceOf(earlier, Advice{Action: UseNegativeBinomial}, Cycle, Autocorrelation))
}

// checkSpread is Spearman's test of the innovations' sizes against the level, one-sided. The level
// is the fixed effects plus the median of a few earlier residuals, so it owes nothing to the row's own error.
func (s *sample) checkSpread(model structure, earlier []Outcome) Outcome {
	const memory, material = 5, 1.3
	n := len(s.rows)
	levels, sizes := make([]float64, n), make([]float64, n)
	for i, r := range s.rows {
		var recent [memory]float64
		for k := 1; k <= min(memory, i) && s.rows[i-k].series == r.series; k++ {
			recent[k-1] = s.rows[i-k].residual
		}
		slices.Sort(recent[:])
		levels[i], sizes[i] = r.fitted+recent[memory/2], math.Abs(r.z)
	}
	levels = ranks(levels)
	var low, high float64
	for i, rank := range levels {
		if 3*rank < float64(n-1) {
			low += sizes[i]
		} else if 3*rank > 2*float64(n-1) {
			high += sizes[i]
		}
	}
	advice := Advice{Action: StateErrors}
	if model.positive {
		advice.Action = TakeLog
	}
	return judge(Spread, "Spearman", upperTail(stat.Correlation(levels, ranks(sizes), nil)*math.Sqrt(float64(n-1))), high > material*low,
		fmt.Sprintf("The spread grows with the level: residuals are %.1f times as large where it is high as where it is low.", high/low),
		adviceOf(earlier, advice, Counts))
}

// ranks counts from 0, and gives ties their mean.
func ranks(x []float64) []float64 {
	order, out := make([]int32, len(x)), make([]float64, len(x))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(x[a], x[b]) })
	for from, to := 0, 0; from < len(order); from = to {
		for to++; to < len(order) && x[order[to]] == x[order[from]]; {
			to++
		}
		for _, i := range order[from:to] {
			out[i] = float64(from+to-1) / 2
		}
	}
	return out
}

// checkCounts is a rule, and no test: whole numbers from 0 up, of which a tenth are below 10,
// are too skewed and too near 0 for a normal distribution. Known errors mark measurements.
func checkCounts(d *design.Design) Outcome {
	for _, set := range d.Spec.Sets {
		g, _ := set.Likelihood().(likelihood.Gaussian)
		n, small, largest, whole := 0, 0, 0.0, g.SD == nil
		for i := 0; whole && i < len(set.Values); i++ {
			if y := set.Values[i]; !math.IsNaN(y) {
				if whole, n, largest = y >= 0 && y == math.Floor(y), n+1, max(largest, y); y < 10 {
					small++
				}
			}
		}
		if !whole || n < leastRows || 10*small < n {
			continue
		}
		failed := Outcome{Name: Counts, P: math.NaN(), Advice: Advice{Action: UsePoisson},
			Finding: "The values look like small counts, which a Gaussian model gives the wrong spread, and bands below 0."}
		if largest == 1 {
			failed.Action, failed.Finding = UseBinomial, "The values are all 0 or 1, and a Gaussian model predicts beyond those."
		}
		return failed
	}
	return Outcome{Name: Counts, P: math.NaN(), Passed: true}
}
