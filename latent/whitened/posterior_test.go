package whitened

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/covariance"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/optim"
	"github.com/matern/matern/priors"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	grid  = lattice.Grid{Shape: []int{6}}
	sites = must(grid.Sites())
	one   = latent.Fixed(1)
)

func counts(field, grad []float64) (logp float64, _ error) {
	for i, f := range field {
		logp += float64(i)*f - math.Exp(f)
		grad[i] += float64(i) - math.Exp(f)
	}
	return logp, nil
}

func flat(_, _ []float64) (float64, error) { return 0, nil }

func TestGradientMatchesDifferences(t *testing.T) {
	scale, rng := func() *latent.Param { return latent.WithPrior(priors.LogNormal{SDLog: 1}) }, rand.New(rand.NewPCG(1, 2))
	onRange := &latent.Param{Prior: priors.PCRange{Below: 2, Probability: 0.3}, PriorOn: latent.OnRange}
	bounded := &latent.Param{Prior: priors.Exponential{Rate: 1}, Lower: 0.2, Upper: 3}
	for _, field := range []latent.Latent{
		lattice.Spectral{Grid: grid, Sigma: scale(), Kappa: onRange, Nu: scale()},
		lattice.Spectral{Grid: grid, Sigma: one, Kappa: one, Nu: one},
		lattice.Taylor{Grid: grid, Sigma: bounded, Kappa: scale(), Nu: scale()},
		lattice.SPDE{Grid: grid, Sigma: one, Kappa: onRange},
	} {
		p := must(New(field, sites, counts))
		x, grad, spare := p.Start(), make([]float64, p.Dim()), make([]float64, p.Dim())
		for i := range x {
			x[i] += 0.3 * rng.NormFloat64()
		}
		must(p.Objective(x, grad))
		for i := range x {
			at := func(step float64) float64 {
				moved := slices.Clone(x)
				moved[i] += step
				return must(p.LogDensity(moved, spare))
			}
			if want := (at(-1e-5) - at(1e-5)) / 2e-5; !(math.Abs(grad[i]-want) < 1e-7) {
				t.Errorf("%T: derivative %d is %v, want %v", field, i, grad[i], want)
			}
		}
	}
}

// Without data, a coordinate's density must carry its prior's mass to the same values.
func TestCoordinatesCarryThePrior(t *testing.T) {
	for _, kappa := range []*latent.Param{
		{Prior: priors.LogNormal{SDLog: 0.5}},
		{Prior: priors.Uniform{Lower: 0.5, Upper: 4}},
		{Prior: priors.LogNormal{SDLog: 0.5}, PriorOn: latent.OnRange},
		{Prior: priors.Uniform{Lower: 0.5, Upper: 4}, PriorOn: latent.OnLengthScale},
	} {
		p := must(New(lattice.Spectral{Grid: grid, Sigma: one, Kappa: kappa, Nu: one}, sites, flat))
		x, grad := p.Start(), make([]float64, p.Dim())
		var mass, mean, want float64
		for x[0] = -20; x[0] < 20; x[0] += 0.125 {
			weight, m := 0.125*math.Exp(must(p.LogDensity(x, grad))), covariance.Matern{Sigma: 1, Kappa: must(p.Values(x))[1], Nu: 1}
			mass += weight
			mean += weight * []float64{m.Kappa, m.Range(), m.LengthScale()}[kappa.PriorOn]
		}
		if want = 2.25; kappa.Prior != (priors.Uniform{Lower: 0.5, Upper: 4}) {
			want = math.Exp(0.125)
		}
		if math.Abs(mass-1) > 1e-7 || math.Abs(mean-want) > 1e-7 {
			t.Errorf("%v on %d: mass %v and mean %v, want 1 and %v", kappa.Prior, kappa.PriorOn, mass, mean, want)
		}
	}
}

func TestModeOfALinearProblemIsKriging(t *testing.T) {
	y, m := []float64{1, 0.5, -1, 0, 2, 1}, covariance.Matern{Sigma: 1, Kappa: 1, Nu: 1}
	field := lattice.Spectral{Grid: lattice.Grid{Shape: []int{6}, Padding: []int{20}}, Sigma: one, Kappa: one, Nu: one}
	p := must(New(field, sites, func(f, grad []float64) (float64, error) {
		floats.SubTo(grad, y, f)
		return -floats.Dot(grad, grad) / 2, nil
	}))
	best := must(optim.Minimize(context.Background(), optim.Problem{Func: p.Objective}, p.Start(), optim.Options{Tolerance: 1e-13}))

	k := mat.NewDense(6, 6, nil)
	k.Apply(func(i, j int, _ float64) float64 { return m.Covariance(float64(i - j)) }, k)
	k.Add(k, mat.NewDiagDense(6, slices.Repeat([]float64{1}, 6)))
	var residual mat.VecDense
	must(0, residual.SolveVec(k, mat.NewVecDense(6, y)))
	if got, want := must(p.Field(best.X)), floats.SubTo(make([]float64, 6), y, residual.RawVector().Data); !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestStartIsAtTheValuesGiven(t *testing.T) {
	prior := priors.LogNormal{SDLog: 1}
	p := must(New(lattice.Spectral{
		Grid: grid, Sigma: latent.WithPrior(prior),
		Kappa: &latent.Param{Prior: prior, PriorOn: latent.OnRange, Value: 0.7}, Nu: &latent.Param{Prior: prior, Value: 2.2},
	}, sites, flat))
	if got := must(p.Values(p.Start())); !floats.EqualApprox(got, []float64{1, 0.7, 2.2}, 1e-12) {
		t.Errorf("the start is %v", got)
	}
}

func TestBadArgumentsAreRefused(t *testing.T) {
	failure := func(_ any, err error) error { return err }
	good, prior := lattice.Spectral{Grid: grid, Sigma: one, Kappa: one, Nu: one}, priors.LogNormal{SDLog: 1}
	errs := []error{failure(New(nil, sites, flat)), failure(New(good, sites, nil)), failure(New(good, latent.Sites{}, flat))}
	for _, kappa := range []*latent.Param{
		nil, latent.Between(1, 2), latent.Fixed(-1), {Prior: priors.LogNormal{SDLog: -1}}, {Prior: prior, Lower: 2, Upper: 1},
		{Prior: prior, Value: -1}, {Prior: prior, PriorOn: 9}, {Prior: prior, Lower: math.NaN()},
	} {
		errs = append(errs, failure(New(lattice.Spectral{Grid: grid, Sigma: one, Kappa: kappa, Nu: one}, sites, flat)))
	}
	bounded := &latent.Param{Prior: prior, PriorOn: latent.OnRange, Upper: 3}
	errs = append(errs, failure(New(lattice.Spectral{Grid: grid, Sigma: one, Kappa: bounded, Nu: latent.WithPrior(prior)}, sites, flat)))
	errs = append(errs, failure(New((*lattice.Spectral)(nil), sites, flat)))
	for _, bad := range [][2]float64{{math.NaN(), 0}, {math.Inf(1), 0}, {0, math.NaN()}, {0, math.Inf(-1)}} {
		p := must(New(good, sites, func(_, grad []float64) (float64, error) {
			grad[0] = bad[1]
			return bad[0], nil
		}))
		errs = append(errs, failure(p.LogDensity(p.Start(), p.Start())))
	}
	refusal := errors.New("no solution")
	p := must(New(good, sites, func(_, _ []float64) (float64, error) { return 0, refusal }))
	if _, err := p.Objective(p.Start(), p.Start()); !errors.Is(err, refusal) {
		t.Errorf("the log-likelihood's error became %v", err)
	}
	errs = append(errs, failure(p.LogDensity(p.Start(), nil)), failure(p.Field(slices.Repeat([]float64{math.NaN()}, p.Dim()))))
	for _, p := range []*Posterior{p, nil, {}} {
		errs = append(errs, failure(p.LogDensity(nil, nil)), failure(p.Values(nil)), failure(p.Field(p.Start()[:0])))
	}
	if i := slices.Index(errs, nil); i >= 0 {
		t.Errorf("call %d succeeded", i)
	}
}

func TestPCRangeTakesTheFieldsDimension(t *testing.T) {
	plane := lattice.Grid{Shape: []int{3, 3}}
	for _, upper := range []float64{math.Inf(1), 50} {
		prior := func(dim int) priors.Prior {
			return priors.Truncate(priors.PCRange{Below: 2, Probability: 0.3, Dim: dim}, 0, upper)
		}
		build := func(dim int) (*Posterior, error) {
			kappa := latent.WithPrior(prior(dim))
			return New(lattice.Spectral{Grid: plane, Sigma: one, Kappa: kappa, Nu: one}, must(plane.Sites()), flat)
		}
		for _, dim := range []int{0, 2} {
			p := must(build(dim))
			// The start is the prior's median.
			if got, want := math.Sqrt(8)/must(p.Values(p.Start()))[1], prior(2).Quantile(0.5); !(math.Abs(got/want-1) < 1e-9) {
				t.Errorf("%v: the median range is %v, want %v", prior(dim), got, want)
			}
		}
		if _, err := build(1); err == nil {
			t.Errorf("%v was accepted in the plane", prior(1))
		}
	}
}

func TestBoundsOnKappaCutAPriorOnTheRange(t *testing.T) {
	prior := priors.PCRange{Below: 2, Probability: 0.3, Dim: 1}
	p := must(New(lattice.Spectral{Grid: grid, Sigma: one, Kappa: &latent.Param{Prior: prior, Lower: 0.5, Upper: 4}, Nu: one}, sites, flat))
	got, want := math.Sqrt(8)/must(p.Values(p.Start()))[1], priors.Truncate(prior, math.Sqrt(8)/4, math.Sqrt(8)/0.5).Quantile(0.5)
	if !(math.Abs(got/want-1) < 1e-9) {
		t.Errorf("the median range is %v, want %v", got, want)
	}
}
