package periodogram

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/fft"
	"github.com/matern/matern/internal/numeric"
)

// A fourierGrid is the even grid onto which times are moved for the Fourier transform. Times
// that lie on a grid keep their places. Others move by a small part of a typical gap.
type fourierGrid struct {
	// cell is the grid's step, and gap the mean one between times, long pauses aside.
	cell, gap float64
	// lowest and highest are the frequencies that the times can show.
	lowest, highest float64
	// size leaves room for every lag, positive and negative.
	size int
	fft  *fourier.FFT
}

// newFourierGrid takes runs of increasing times. It returns nil if they are too few for a
// spectrum.
func newFourierGrid(runs [][]float64) *fourierGrid {
	var gaps []float64
	var span float64
	longest, steps := 0, 0.0
	for _, t := range runs {
		span, longest, steps = max(span, t[len(t)-1]-t[0]), max(longest, len(t)), steps+float64(len(t)-1)
		for i := 1; i < len(t); i++ {
			if t[i] > t[i-1] {
				gaps = append(gaps, t[i]-t[i-1])
			}
		}
	}
	if len(gaps) == 0 || !numeric.Finite(span) {
		return nil
	}
	slices.Sort(gaps)
	median, pause := gaps[len(gaps)/2], 10*floats.Sum(gaps)/float64(len(gaps))
	usual, _ := slices.BinarySearch(gaps, pause)
	c := &fourierGrid{lowest: 1 / span, gap: floats.Sum(gaps[:usual]) / (steps - float64(len(gaps)-usual))}

	cells := float64(max(min(128*longest, 1<<17/len(runs)), 2*longest))
	c.cell = span / math.Round(span/gaps[0])
	c.highest = 0.5 / max(c.gap, median)
	if span/c.cell > 4*cells || !onGrid(runs, c.cell) {
		c.cell = span / cells
		// Past the mean rate of the rows, go only as far as the grid keeps phases true.
		c.highest = min(c.highest, max(0.5*float64(longest)/span, 1/(64*c.cell)))
	}
	if !(c.highest >= 4*c.lowest) {
		return nil
	}
	c.size = 2 * fft.Smooth(int(span/c.cell)+2)
	c.fft = fourier.NewFFT(c.size)
	return c
}

func onGrid(runs [][]float64, step float64) bool {
	for _, times := range runs {
		for _, t := range times {
			if k := (t - times[0]) / step; math.Abs(k-math.Round(k)) > 0.002 {
				return false
			}
		}
	}
	return true
}

func (c *fourierGrid) frequency(k int) float64 { return float64(k) / (float64(c.size) * c.cell) }

// A window is a run of times with Hann's taper, which keeps a steep spectrum's low
// frequencies from leaking over its high ones.
type window struct {
	*fourierGrid
	times, weights []float64
	cells          []int
	sum, squares   float64
}

func (c *fourierGrid) window(times []float64) *window {
	w := &window{fourierGrid: c, times: times, weights: make([]float64, len(times)), cells: make([]int, len(times))}
	span := times[len(times)-1] - times[0]
	for i, t := range times {
		s := math.Sin(math.Pi * (t - times[0] + c.gap) / (span + 2*c.gap))
		w.weights[i], w.cells[i] = s*s, int((t-times[0])/c.cell+0.5)
		w.sum, w.squares = w.sum+s*s, w.squares+s*s*s*s
	}
	return w
}

// transform returns Σ wᵢ·xᵢ·e^(−2πi·f·tᵢ) at each frequency.
func (w *window) transform(x func(i int) float64) []complex128 {
	grid := make([]float64, w.size)
	for i, cell := range w.cells {
		grid[cell] += w.weights[i] * x(i)
	}
	return w.fft.Coefficients(nil, grid)
}

// addPeriodogram adds the squared transform of the values, less their weighted mean.
func (w *window) addPeriodogram(total, values []float64) {
	mean := 0.0
	for i, v := range values {
		mean += w.weights[i] / w.sum * v
	}
	for k, z := range w.transform(func(i int) float64 { return values[i] - mean }) {
		total[k] += square(z)
	}
}

// addExpected adds the mean of what addPeriodogram adds, for a stationary field seen
// through independent noise of the given variances. With K the rows' covariance, W the
// weights' transform and S their sum, that is
//
//	Σᵢⱼ wᵢwⱼKᵢⱼ·e^(−2πi·f·(tᵢ−tⱼ)) − 2·Re(W̄·transform(Kw))/S + |W|²·wᵀKw/S².
//
// So it has the aliasing and leakage of these very times (Sykulski et al.'s debiased
// Whittle likelihood uses the first term).
func (w *window) addExpected(total []float64, covariance func(lag float64) float64, noise []float64) {
	// Rows in one cell are not at one time: what they don't share acts as noise.
	lags := make([]float64, w.size)
	lags[0] = covariance(w.withinCells())
	own := covariance(0) - lags[0]
	for k := 1; k <= w.cells[len(w.cells)-1]; k++ {
		lags[k] = covariance(float64(k) * w.cell)
		lags[w.size-k] = lags[k]
	}
	kernel, weights := w.fft.Coefficients(nil, lags), w.transform(func(int) float64 { return 1 })
	work := make([]complex128, len(weights))
	for k, z := range weights {
		work[k] = z * kernel[k] / complex(float64(w.size), 0)
	}
	smoothed := w.fft.Sequence(nil, work)
	product := func(i int) float64 { return smoothed[w.cells[i]] + (own+noise[i])*w.weights[i] }
	var white, quadratic float64
	for i, weight := range w.weights {
		white, quadratic = white+weight*weight*(own+noise[i]), quadratic+weight*product(i)
	}
	cross := w.transform(product)

	for k, z := range weights {
		work[k] = complex(square(z)/float64(w.size), 0)
	}
	for k, pairs := range w.fft.Sequence(smoothed, work) {
		lags[k] *= pairs
	}
	for k, z := range w.fft.Coefficients(work, lags) {
		total[k] += real(z) + white - 2*real(cmplx.Conj(weights[k])*cross[k])/w.sum + square(weights[k])*quadratic/(w.sum*w.sum)
	}
}

// withinCells returns the mean distance between two rows that share a cell.
func (w *window) withinCells() float64 {
	var distance, pairs, before float64
	first := 0
	for i, t := range w.times {
		if w.cells[i] != w.cells[first] {
			first, before = i, 0
		}
		t -= w.times[first]
		distance, pairs, before = distance+float64(i-first)*t-before, pairs+float64(i-first), before+t
	}
	return distance / max(pairs, 1)
}
