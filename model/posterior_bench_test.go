package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/matern/matern/model"
)

// BenchmarkIntegrate runs the defaults on 5,000 random times.
func BenchmarkIntegrate(b *testing.B) {
	m := roughSeries(b, 5000)
	for b.Loop() {
		b.ReportMetric(float64(must(m.Integrate(b.Context(), model.IntegrateOptions{}))(b).Evaluations), "evaluations")
	}
}

// BenchmarkSample runs the defaults on the same, with a new seed each time, and reports the least bulk ESS.
func BenchmarkSample(b *testing.B) {
	m := roughSeries(b, 5000)
	var runs, ess, evaluations float64
	for b.Loop() {
		r, least := must(m.Sample(b.Context(), model.SampleOptions{Seed: uint64(runs)}))(b), math.Inf(1)
		for _, e := range slices.Concat(r.Params, r.Distances, r.Coefficients) {
			least = min(least, e.ESSBulk)
		}
		runs, ess, evaluations = runs+1, ess+least, evaluations+float64(r.Evaluations)
	}
	b.ReportMetric(ess/runs, "ESS")
	b.ReportMetric(ess/b.Elapsed().Seconds(), "ESS/s")
	b.ReportMetric(evaluations/runs, "evaluations")
}
