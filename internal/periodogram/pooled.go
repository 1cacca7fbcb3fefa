package periodogram

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Pooled is the periodogram of several runs of rows under Hann's taper, beside what a model expects
// of it at the same times. Its densities are one-sided, per cycle.
type Pooled struct {
	grid           *fourierGrid
	data, expected []float64 // sums over the runs, at each of the grid's frequencies
	squares        []float64 // each run's taper's sum of squares
	// white is the noise's part of expected, and span the runs' total length.
	white, span float64
}

// NewPooled makes room for runs of increasing times. It returns nil if they are too few for a spectrum.
func NewPooled(runs [][]float64) *Pooled {
	grid := newFourierGrid(runs)
	if grid == nil {
		return nil
	}
	return &Pooled{grid: grid, data: make([]float64, grid.size/2+1), expected: make([]float64, grid.size/2+1)}
}

// Add adds one of the runs, whose values are a stationary field's plus noise of the given variances.
func (p *Pooled) Add(times, values, noise []float64, covariance func(lag float64) float64) {
	w := p.grid.window(times)
	w.addPeriodogram(p.data, values)
	w.addExpected(p.expected, covariance, noise)
	for i, weight := range w.weights {
		p.white += weight * weight * noise[i]
	}
	p.squares, p.span = append(p.squares, w.squares), p.span+(times[len(times)-1]-times[0])
}

// Range returns the frequencies that the times can show.
func (p *Pooled) Range() (lowest, highest float64) { return p.grid.lowest, p.grid.highest }

// Mean averages a figure of each run, in the order added, with the weights that the runs have.
func (p *Pooled) Mean(of func(run int) float64) (mean float64) {
	for k, weight := range p.squares {
		mean += weight * of(k)
	}
	return mean / floats.Sum(p.squares)
}

// gain takes a squared transform to a density.
func (p *Pooled) gain() float64 { return 2 * p.grid.gap / floats.Sum(p.squares) }

// Noise returns the density of the noise alone.
func (p *Pooled) Noise() float64 { return p.gain() * p.white }

// A Bin is the mean density over some neighbouring frequencies.
type Bin struct {
	Frequency, Data, Expected float64
	// Freedom is that of the χ² which Data roughly follows, about Expected.
	Freedom float64
}

// Bins returns up to about 60, of even width on a logarithmic axis.
func (p *Pooled) Bins() (bins []Bin) {
	g := p.grid
	step := g.frequency(1)
	ratio := math.Pow(g.highest/g.lowest, 1.0/60)
	end := min(int(g.highest/step+1e-6), g.size/2) + 1
	for first := int(math.Ceil(g.lowest / step)); first < end; {
		next := min(max(int(float64(first)*ratio), first+int(g.lowest/step+0.5), first+1), end)
		if end-next < next-first { // a sliver would scatter widely
			next = end
		}
		count := float64(next - first)
		// Under Hann's taper it takes about two Fourier frequencies to gain a fresh value.
		fresh := count*step*p.span/1.94 + 0.55*float64(len(p.squares))
		bins = append(bins, Bin{
			Frequency: step * math.Sqrt(float64(first)*float64(next-1)),
			Data:      p.gain() * floats.Sum(p.data[first:next]) / count,
			Expected:  p.gain() * floats.Sum(p.expected[first:next]) / count,
			Freedom:   2 * max(fresh, 1),
		})
		first = next
	}
	return bins
}
