package operator

import (
	"context"
	"math/rand/v2"

	"github.com/matern/matern/internal/solver/operator/local"
)

// preconditioner is a covariance P of the observed rows that is near K, cheap to solve with,
// and smooth in the parameters. Derivatives are gathered in an adjoint: numbers of the
// preconditioner's own, which add.
type preconditioner interface {
	logDet() float64
	// solve sets each dst to P⁻¹ times its src.
	solve(ctx context.Context, dst, src [][]float64) error
	// probe returns z = Lξ for random signs ξ, where L Lᵀ = P, and ξ.
	probe(rng *rand.Rand) (z, signs []float64)

	adjointSize() int
	// addForms adds the derivatives of Σ weight·rᵀP⁻¹r, for constant r.
	addForms(ctx context.Context, adjoint, weights []float64, rs [][]float64) error
	// addProbe adds weight·rᵀP⁻¹dz.
	addProbe(ctx context.Context, adjoint []float64, weight float64, r, z, signs []float64) error
	// gradient adds the derivatives of weight·log det P, and returns all of them by each part's
	// lags and by the rows' noise variances, which are right when summed over a set.
	gradient(ctx context.Context, adjoint []float64, weight float64) (lags [][]float64, noise []float64, err error)
}

func randomSigns(rng *rand.Rand, n int) []float64 {
	signs := make([]float64, n)
	for i := range signs {
		signs[i] = float64(2*rng.IntN(2) - 1)
	}
	return signs
}

// vecchia is P = (GᵀG)⁻¹, for Vecchia's sparse inverse Cholesky factor G of K itself. It is
// the best such factor in Kullback–Leibler divergence (Schäfer, Katzfuss and Owhadi, 2021),
// and G K Gᵀ has a diagonal of ones, so that probes have little left to find.
type vecchia struct {
	*local.Factor
	rows int
}

func (v vecchia) logDet() float64 { return v.LogDet() }

func (v vecchia) solve(ctx context.Context, dst, src [][]float64) error {
	return v.Solve(ctx, dst, src)
}

func (v vecchia) probe(rng *rand.Rand) (z, signs []float64) {
	signs = randomSigns(rng, v.rows)
	return v.Colour(signs), signs
}

func (v vecchia) adjointSize() int { return v.Weights() }

func (v vecchia) addForms(ctx context.Context, adjoint, weights []float64, rs [][]float64) error {
	for j, r := range rs {
		v.AddOuter(adjoint, 2*weights[j], v.Whiten(r), r)
	}
	return ctx.Err()
}

// addProbe uses dz = −G⁻¹ dG z.
func (v vecchia) addProbe(ctx context.Context, adjoint []float64, weight float64, r, z, _ []float64) error {
	v.AddOuter(adjoint, -weight, v.Whiten(r), z)
	return ctx.Err()
}

func (v vecchia) gradient(ctx context.Context, adjoint []float64, weight float64) (lags [][]float64, noise []float64, err error) {
	v.AddLogDet(adjoint, weight)
	return v.Gradient(ctx, adjoint)
}
