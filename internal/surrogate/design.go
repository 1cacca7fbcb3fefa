package surrogate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/numeric"
)

// Problem is a log-density and what is known of its modes.
type Problem struct {
	// Evaluate returns the log-density at each point, or −∞ where it fails, and sets each of grads to the gradient.
	Evaluate func(points, grads [][]float64) ([]float64, error)
	// Modes are local maxima, the highest first. Root·Rootᵀ is roughly the covariance around the first.
	Modes [][]float64
	Root  *mat.Dense
	// Sites are added until Density.Error is under Tolerance, or there would be more than MaxSites.
	Tolerance float64
	MaxSites  int
}

const (
	// Sites are spread as the density to the power 1/temperature, so that they reach well into its tails.
	temperature = 4.5
	// negligibleFall is how far below the peak the log-density has no mass to speak of.
	negligibleFall = 14.0
	// maxEquations keeps a factorisation to about 3 Gflop and 32 MB. Beyond sitesPerCoordinate little is gained.
	maxEquations, sitesPerCoordinate = 2000, 40
)

// Fit evaluates the density in batches, each placed by the surrogate so far. It returns nil if there can be no surrogate:
// the coordinates are too many for the sites allowed, or the density fails where it should have mass.
func Fit(ctx context.Context, p Problem) (*Density, error) {
	n := len(p.Modes[0])
	least, most := 4*max(n, 2), min(p.MaxSites, sitesPerCoordinate*n, maxEquations/(n+1))
	if n > maxDim || most < len(p.Modes)+2*least {
		return nil, nil
	}
	d := &Density{Error: 1, centre: p.Modes[0], whiten: &mat.Dense{}, metric: mat.NewDense(n, n, nil), remainder: &kriging{}}
	var condition mat.Condition // a poor one only reflects the axes' widths
	if err := d.whiten.Inverse(p.Root); err != nil && (!errors.As(err, &condition) || math.IsInf(float64(condition), 0)) {
		return nil, nil
	}
	for i := range n {
		d.metric.Set(i, i, 1/lengthScale)
	}
	modes := numeric.Map(p.Modes, func(x []float64) []float64 {
		return times(make([]float64, n), d.whiten, floats.SubTo(make([]float64, n), x, d.centre))
	})
	sites, err := d.evaluate(p, modes)
	if err != nil || slices.ContainsFunc(sites, site.failed) {
		return nil, err
	}
	d.peak = sites[0].value
	for k := range sites {
		sites[k].value -= d.peak
	}
	rng := numeric.Stream(0, 0)
	for round, spent := 0, len(sites); spent+least <= most && (round < 2 || d.Error > p.Tolerance); round++ {
		batch := d.choose(rng, sites, min(max(least, 2*spent/5), most-spent))
		fresh, err := d.evaluate(p, batch)
		if err != nil || !d.measure(fresh) {
			return nil, err
		}
		sites, spent = append(sites, slices.DeleteFunc(fresh, site.failed)...), spent+len(batch)
		if err := d.refit(ctx, sites); errors.Is(err, errSingular) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (s site) failed() bool { return !numeric.Finite(s.value) }

// evaluate makes sites of points in the standard coordinates.
func (d *Density) evaluate(p Problem, batch [][]float64) ([]site, error) {
	n, grads := len(d.centre), make([][]float64, len(batch))
	values, err := p.Evaluate(numeric.Map(batch, func(z []float64) []float64 {
		x := times(make([]float64, n), p.Root, z)
		floats.Add(x, d.centre)
		return x
	}), grads)
	sites := make([]site, len(values))
	for k, v := range values {
		sites[k] = site{z: batch[k], value: v - d.peak, slope: timesTransposed(make([]float64, n), p.Root, grads[k])}
	}
	return sites, err
}

// measure sets the error from sites that have not been fitted. It reports false if one failed where there should be mass.
func (d *Density) measure(fresh []site) bool {
	var sum, total float64
	for _, s := range fresh {
		predicted, _ := d.standard(s.z, nil)
		if s.failed() && predicted > -negligibleFall/2 {
			return false
		}
		weight := math.Exp(min(max(s.value, predicted), 0) * (1 - 1/temperature))
		sum, total = sum-weight*math.Expm1(-math.Abs(s.value-predicted)), total+weight
	}
	d.Error = sum / total
	return total > 0
}

// candidate is a possible site, with its place in the metric and its squared distance there from the nearest site.
type candidate struct {
	z, u              []float64
	nearest, tempered float64
}

// choose takes random steps from the sites, and picks one by one the ends that have the most tempered mass in the
// empty ball around them: a greedy minimum energy design (Joseph, Dasgupta, Tuo and Wu, 2015).
func (d *Density) choose(rng *rand.Rand, sites []site, count int) (batch [][]float64) {
	// An end that is far from every site is taken to be higher than predicted, so that ridges are followed.
	const candidatesPerSite, step, optimism = 12, 3.0, 0.2
	n := len(d.centre)
	parents := slices.DeleteFunc(slices.Clone(sites), func(s site) bool { return s.value < -negligibleFall })
	candidates := make([]candidate, candidatesPerSite*count)
	for k := range candidates {
		z := numeric.Normals(rng, n)
		floats.Scale(step*math.Exp(0.3*rng.NormFloat64())/math.Sqrt(float64(n)), z)
		floats.Add(z, parents[rng.IntN(len(parents))].z)
		value, nearest := d.standard(z, nil)
		gap := math.Inf(1)
		for _, s := range sites {
			gap = min(gap, squaredDistance(z, s.z))
		}
		if math.IsInf(nearest, 1) { // nothing is kriged yet
			nearest = gap / (lengthScale * lengthScale)
		}
		// The mass is nearest^(n/2) times the tempered density, and its (2/n)-th power ranks the same.
		candidates[k] = candidate{z, times(make([]float64, n), d.metric, z), nearest, math.Exp(min(value+optimism*gap, 0) / temperature * 2 / float64(n))}
	}
	for range count {
		best := candidates[0]
		for _, c := range candidates {
			if c.nearest*c.tempered > best.nearest*best.tempered {
				best = c
			}
		}
		for k := range candidates {
			candidates[k].nearest = min(candidates[k].nearest, squaredDistance(candidates[k].u, best.u))
		}
		batch = append(batch, best.z)
	}
	return batch
}

func squaredDistance(a, b []float64) (sum float64) {
	for i, v := range b[:len(a)] {
		sum += (a[i] - v) * (a[i] - v)
	}
	return sum
}
