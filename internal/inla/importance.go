package inla

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// targetESS is the effective size at which sampling stops, and minESS the least that is preferred to the bare design.
const targetESS, minESS = 4000, 100

// importanceSample replaces the result by an importance sample, if a usable one can be had. Each batch comes from a
// Student density fitted to the sample so far, and every point is weighed against the mixture of them all (adaptive
// multiple importance sampling: Cornuet et al., 2012).
func (e *integrator) importanceSample(result *Result, rng *rand.Rand) (err error) {
	mean, covariance := result.Cloud.Moments()
	var (
		proposals []student
		drawn     sample
		mixed     []float64 // the log of the proposals' summed densities
		cloud     Cloud
		logSum    float64
		miss      float64 // the error that the surrogate leaves
	)
	weigh := func() (logWeights []float64) {
		logWeights = floats.SubTo(make([]float64, len(mixed)), drawn.values, mixed)
		cloud, logSum = normalise(drawn.points, logWeights)
		return logWeights
	}
	enough := func() bool {
		return cloud.Points == nil || cloud.effectiveSize() >= float64(min(targetESS, max(e.settings.MaxPoints/5, 2*minESS)))
	}
	batch := min(max(e.settings.MaxPoints/6, minESS), 1000)
	for len(mixed)+batch <= e.settings.MaxPoints {
		// Every other batch has very long tails, to find a ridge that bends away from the rest.
		df := max(5, float64(len(mean)))
		if len(proposals)%2 == 0 {
			df = 1.5
		}
		proposal, ok := newStudent(df, mean, covariance)
		if !ok && proposals == nil {
			break
		} else if !ok {
			proposal = proposals[len(proposals)-1]
		}
		proposals = append(proposals, proposal)
		for k, x := range drawn.points {
			mixed[k] = floats.LogSumExp([]float64{mixed[k], proposal.logDensity(x)})
		}
		each := make([]float64, len(proposals))
		for range batch {
			x := proposal.draw(rng)
			for j, q := range proposals {
				each[j] = q.logDensity(x)
			}
			drawn.points, mixed = append(drawn.points, x), append(mixed, floats.LogSumExp(each))
		}
		if err := e.extend(&drawn, false); err != nil {
			return err
		}
		logWeights := weigh()
		if len(drawn.predicted) > 0 && (enough() || len(mixed)+batch > e.settings.MaxPoints) {
			if miss, err = e.verify(&drawn, e.columns(drawn.points), mixed, sampleTolerance); err != nil {
				return err
			}
			logWeights = weigh()
		}
		if enough() {
			break
		}
		mean, covariance = adaptProposal(drawn.points, logWeights, mean, covariance)
	}
	if cloud.Points == nil || cloud.effectiveSize() < minESS {
		return nil
	}
	result.Cloud, result.Nodes = cloud, cloud.Thin(e.settings.Nodes)
	result.LogIntegral, result.Error = logSum-math.Log(float64(batch)), math.Hypot(1/math.Sqrt(cloud.effectiveSize()), miss)
	return nil
}

// adaptProposal moves a proposal's moments towards the sample's. The largest weights are clipped, so that a few lucky
// points can't make it collapse.
func adaptProposal(points [][]float64, logWeights, oldMean []float64, old *mat.SymDense) ([]float64, *mat.SymDense) {
	sorted := slices.Sorted(slices.Values(logWeights))
	ceiling := sorted[len(sorted)-int(math.Sqrt(float64(len(sorted))))]
	if math.IsInf(ceiling, -1) {
		return oldMean, old
	}
	for k := range logWeights {
		logWeights[k] = min(logWeights[k], ceiling)
	}
	cloud, _ := normalise(points, logWeights)
	mean, covariance := cloud.Moments()
	trust := 1 / (1 + 4*float64(len(mean))/cloud.effectiveSize())
	floats.Scale(trust, mean)
	floats.AddScaled(mean, 1-trust, oldMean)
	var kept mat.SymDense
	kept.ScaleSym(1-trust, old)
	covariance.ScaleSym(trust, covariance)
	covariance.AddSym(covariance, &kept)
	return mean, covariance
}

// student is a multivariate Student density.
type student struct {
	mean        []float64
	root        blas64.Triangular
	df, logNorm float64
}

func newStudent(df float64, mean []float64, scale *mat.SymDense) (student, bool) {
	var factor mat.Cholesky
	if !factor.Factorize(scale) {
		return student{}, false
	}
	var root mat.TriDense
	factor.LTo(&root)
	n := float64(len(mean))
	above, _ := math.Lgamma((df + n) / 2)
	below, _ := math.Lgamma(df / 2)
	return student{mean, root.RawTriangular(), df, above - below - (n*math.Log(df*math.Pi)+factor.LogDet())/2}, true
}

func (s student) draw(rng *rand.Rand) []float64 {
	x, scale := make([]float64, len(s.mean)), math.Sqrt(s.df/distuv.ChiSquared{K: s.df, Src: rng}.Rand())
	for i := range x {
		x[i] = scale * rng.NormFloat64()
	}
	blas64.Trmv(blas.NoTrans, s.root, blas64.Vector{N: len(x), Inc: 1, Data: x})
	floats.Add(x, s.mean)
	return x
}

func (s student) logDensity(x []float64) float64 {
	z := floats.SubTo(make([]float64, len(x)), x, s.mean)
	blas64.Trsv(blas.NoTrans, s.root, blas64.Vector{N: len(z), Inc: 1, Data: z})
	return s.logNorm - (s.df+float64(len(z)))/2*math.Log1p(floats.Dot(z, z)/s.df)
}
