package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// Outputs is a smooth function with several outputs, which is wanted at each of some points.
type Outputs struct {
	// Points are in standard deviations, and their Weights add up to 1.
	Points  [][]float64
	Weights []float64
	// Evaluate returns the outputs at each of the points with the given indices.
	Evaluate func(indices []int) ([][]float64, error)
	// Tolerance is the mean error allowed in the j-th of a point's outputs.
	Tolerance func(outputs []float64, j int) float64
}

// Interpolate returns the outputs at every point. It evaluates more and more of the points, the furthest apart first,
// until cross-validation shows that kriging from them is within the tolerance, or else all.
func Interpolate(f Outputs) ([][]float64, error) {
	const mostSites = 256
	count := len(f.Points)
	all, gaps, nearest := make([][]float64, count), slices.Repeat([]float64{math.Inf(1)}, count), make([]int, count)
	var sites []int
	for size := 8 * len(f.Points[0]); size <= min(mostSites, count/2); size += size / 2 {
		known := len(sites)
		for next := floats.MaxIdx(gaps); len(sites) < size && gaps[next] > 0; next = floats.MaxIdx(gaps) {
			for k, z := range f.Points {
				if gap := squaredDistance(z, f.Points[next]); gap < gaps[k] {
					gaps[k], nearest[k] = gap, len(sites)
				}
			}
			sites = append(sites, next)
		}
		if err := f.fill(all, sites[known:]); err != nil {
			return nil, err
		}
		shares := make([]float64, len(sites)) // of the weight, by the nearest site
		for k, w := range f.Weights {
			shares[nearest[k]] += w
		}
		if f.krige(all, sites, shares) {
			return all, nil
		}
	}
	var rest []int
	for k, outputs := range all {
		if outputs == nil {
			rest = append(rest, k)
		}
	}
	return all, f.fill(all, rest)
}

func (f Outputs) fill(all [][]float64, indices []int) error {
	rows, err := f.Evaluate(indices)
	for i, row := range rows {
		all[indices[i]] = row
	}
	return err
}

// krige fills in the other points' outputs from the sites', if the errors of leaving out each site, weighed by its share,
// are within the tolerance. With K the covariance they are (K⁻¹y)ᵢ/(K⁻¹)ᵢᵢ (Dubrule, 1983).
func (f Outputs) krige(all [][]float64, sites []int, shares []float64) bool {
	const nugget = 1e-9
	n, first := len(sites), all[sites[0]]
	covariances := func(k int) []float64 {
		return numeric.Map(sites, func(s int) float64 {
			return 1 / math.Sqrt(1+squaredDistance(f.Points[k], f.Points[s])/(4*lengthScale*lengthScale))
		})
	}
	covariance, data := mat.NewSymDense(n, nil), mat.NewDense(n, len(first), nil)
	for i, k := range sites {
		for j, c := range covariances(k) {
			covariance.SetSym(i, j, c)
		}
		covariance.SetSym(i, i, 1+nugget)
		floats.SubTo(data.RawRowView(i), all[k], first)
	}
	var factor mat.Cholesky
	var precision mat.SymDense
	var weights mat.Dense
	if !factor.Factorize(covariance) || factor.InverseTo(&precision) != nil || factor.SolveTo(&weights, data) != nil {
		return false
	}
	for j := range first {
		excess := 0.0
		for i, k := range sites {
			excess += shares[i] * math.Abs(weights.At(i, j)/precision.At(i, i)) / f.Tolerance(all[k], j)
		}
		if !(excess <= 1) {
			return false
		}
	}
	for k := range all {
		if all[k] == nil {
			all[k] = slices.Clone(first)
			for i, c := range covariances(k) {
				floats.AddScaled(all[k], c, weights.RawRowView(i))
			}
		}
	}
	return true
}
