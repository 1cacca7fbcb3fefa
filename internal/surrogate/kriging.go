package surrogate

import (
	"context"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/cholesky"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parallel"
)

// datum is a function's value and gradient at a site, and the standard deviation of the error allowed in each.
type datum struct {
	site, slope  []float64
	value, noise float64
}

// kriging is the gradient-enhanced kriging predictor (Morris, Mitchell and Ylvisaker, 1993) with the inverse
// multiquadric covariance φ = (1 + |δ|²)^−½. With δ = u − site it is Σ aφ + (b·δ)φ³ over the sites.
type kriging struct {
	// sites and weights have a row for each site: its coordinates, and a followed by b.
	sites, weights []float64
}

// newKriging fits the data.
func newKriging(ctx context.Context, data []datum) (*kriging, error) {
	dim := len(data[0].site)
	k, stride := &kriging{}, dim+1
	count := stride * len(data)
	size := cholesky.Pad(count)
	var m cholesky.Matrix
	m.Resize(size, size+8)
	err := parallel.Each(ctx, len(data), func(i int) error {
		d, delta := data[i], make([]float64, dim)
		for j := i; j < len(data); j++ {
			covariances(m.Data[stride*(i*m.Width+j):], m.Width, floats.SubTo(delta, d.site, data[j].site))
		}
		for a, y := range append([]float64{d.value}, d.slope...) {
			row, nugget := m.Row(stride*i+a), d.noise/processSD
			if a > 0 {
				nugget *= slopeNoise
			}
			row[stride*i+a] += nugget * nugget
			row[size] = y
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i := count; i < size; i++ {
		m.Row(i)[i] = 1
	}
	if lost, err := m.Factor(ctx, make([]float64, size), parallel.Workers(size)); err != nil {
		return nil, err
	} else if lost >= 0 {
		return nil, errSingular
	}
	k.weights = make([]float64, count)
	for i := count - 1; i >= 0; i-- {
		row := m.Row(i)
		k.weights[i] = (row[size] - floats.Dot(row[i+1:count], k.weights[i+1:])) / row[i]
	}
	for _, d := range data {
		k.sites = append(k.sites, d.site...)
	}
	return k, nil
}

var errSingular = errors.New("surrogate: the sites' covariance is singular")

// covariances fills a block with those of the value and the gradient at one site, by row, and at another that lies δ behind it.
func covariances(block []float64, width int, delta []float64) {
	square := 1 / (1 + numeric.Dot(delta, delta))
	phi := math.Sqrt(square)
	cube := phi * square
	block[0] = phi
	for a, d := range delta {
		row := block[(a+1)*width:][:len(delta)+1]
		block[a+1], row[0] = cube*d, -cube*d
		for b, e := range delta {
			row[b+1] = -3 * cube * square * d * e
		}
		row[a+1] += cube
	}
}

// at returns the prediction at u and the squared distance to the nearest site. It fills grad unless that is empty.
func (k *kriging) at(u, grad []float64) (value, nearest float64) {
	clear(grad)
	nearest = math.Inf(1)
	sites, weights := k.sites, k.weights
	for n := len(u); len(sites) > 0; sites, weights = sites[n:], weights[n+1:] {
		site, a, b := sites[:n], weights[0], weights[1:][:n]
		var distance, along float64
		for i, v := range u {
			d := v - site[i]
			distance, along = distance+d*d, along+b[i]*d
		}
		square := 1 / (1 + distance)
		phi := math.Sqrt(square)
		if value += phi * (a + along*square); distance < nearest {
			nearest = distance
		}
		if len(grad) > 0 {
			cube := phi * square
			radial, grad := cube*(a+3*along*square), grad[:n]
			for i, v := range u {
				grad[i] += cube*b[i] - radial*(v-site[i])
			}
		}
	}
	return value, nearest
}
