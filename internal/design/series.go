package design

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/latent"
)

// Series is what a design in time needs to know of its rows in order to take later ones, in a
// size that doesn't depend on their number. It never changes.
type Series struct {
	// Fit is the design of the first rows.
	Fit *Design
	// Summary has the fixed effects as a design of all the rows would have them, and no rows.
	Summary *Design
	Count   int

	order []int // of Fit's rows in time, or nil if they are in order
	// sample holds the first time, a bounded number of others, and the last.
	sample []float64
}

const sampleSize = 256

// Series returns nil unless the design is one component of Gaussian values at plain times.
func (d *Design) Series() *Series {
	r := d.Rows
	if len(d.Components) > 1 || len(d.Components[0].Sums) > 0 || len(d.Components[0].Parts) == 0 || !d.Spec.Gaussian() ||
		!r.Direct() || !r.Placed || d.Dimension() > 1 || r.Points.Derivative != nil || r.Points.Until != nil {
		return nil
	}
	s, times := &Series{Fit: d, Summary: d, Count: r.Observed}, r.Points.Axes[0]
	// A field whose sites are the points themselves has found them to be in order.
	if !slices.ContainsFunc(d.Components[0].Parts, func(r *Replicate) bool { return r.Term.site.Indices == nil }) && !slices.IsSorted(times) {
		s.order = orderOf(times)
	}
	s.sample = sampleOf(s.Count, func(i int) float64 { return times[s.row(i)] })
	return s
}

// row returns the i-th of Fit's rows in time.
func (s *Series) row(i int) int {
	if s.order == nil {
		return i
	}
	return s.order[i]
}

// sampleOf takes steps of the golden ratio, which keep in step with no cycle.
func sampleOf(count int, at func(i int) float64) (sample []float64) {
	for k := range min(count, sampleSize) - 1 {
		if count > sampleSize {
			k = int(math.Mod(float64(k)*math.Phi, 1) * float64(count))
		}
		sample = append(sample, at(k))
	}
	return append(sample, at(count-1))
}

// Sampled returns a design that has only its terms, its parameters, and a sample of the times with their whole extent.
func (s *Series) Sampled() *Design {
	return &Design{Spec: s.Fit.Spec, Table: s.Fit.Table, Terms: s.Fit.Terms, Rows: &Rows{Placed: true, Points: latent.Times(s.sample)}}
}

// Extend returns the series with a batch of later rows, and the change of basis: each of its columns as a
// combination of s's. Keeping the effects orthogonal keeps their digits as the series grows, and
// gives the Bayesian methods' default prior as a new design would.
func (s *Series) Extend(b *Batch) (next *Series, change [][]float64, err error) {
	old, n := s.Summary, len(b.Columns)
	plain := plainGram(b.Columns, old.unit)
	floats.Add(plain, old.plain)

	// Welford's update of the values' mean and spread, in the old unit.
	count, mean, squares := s.Count, old.mean, float64(s.Count)*(old.Spread/old.unit)*(old.Spread/old.unit)
	for _, y := range b.values {
		step := y - mean
		count++
		mean += step / float64(count)
		squares += step / old.unit * (y - mean) / old.unit
	}
	d := &Design{Spec: old.Spec, Table: old.Table, Shared: old.Shared.Clone(), mean: mean, Spread: old.unit * math.Sqrt(squares/float64(count))}
	d.unit = cmp.Or(d.Spread, math.Abs(mean), 1)

	// The Gram matrix's root stands in for the rows. The identity below it records the change of basis.
	c := &Component{Data: count, Local: old.Components[0].Local.Clone(), Columns: semidefiniteRoot(plain, n)}
	c.System.Observed, d.Components = n, []*Component{c}
	for j, unit := range numeric.Identity(n) {
		floats.Scale(old.unit, c.Columns[j])
		c.Columns[j] = append(c.Columns[j], unit...)
		c.System.Columns, change = append(c.System.Columns, c.Columns[j][:n]), append(change, c.Columns[j][n:])
	}
	columns := c.Columns[1:]
	for _, block := range []*gls.Block{&c.Local, &d.Shared} {
		for j := range block.Effects {
			block.Effects[j].Columns, columns = columns[:1], columns[1:]
		}
	}
	sample := slices.Concat(s.sample, b.Times)
	if len(sample) > 2*sampleSize {
		sample = sampleOf(len(sample), func(i int) float64 { return sample[i] })
	}
	return &Series{Fit: s.Fit, Summary: d, Count: count, order: s.order, sample: sample}, change, d.changeBasis()
}

// semidefiniteRoot returns the columns of an R with RᵀR = gram, by Cholesky's method. Effects
// that only their priors tell apart leave a row of zeros.
func semidefiniteRoot(gram []float64, n int) [][]float64 {
	columns := numeric.Zeros(n)
	for i, own := range columns {
		pivot := gram[i*n+i] - floats.Dot(own[:i], own[:i])
		if !(pivot > 1e-14*gram[i*n+i]) {
			continue
		}
		own[i] = math.Sqrt(pivot)
		for j := i + 1; j < n; j++ {
			columns[j][i] = (gram[i*n+j] - floats.Dot(own[:i], columns[j][:i])) / own[i]
		}
	}
	return columns
}

// Latest returns the last of Fit's rows, in order of time.
func (s *Series) Latest(count int) *Batch {
	c, b := s.Fit.Components[0], s.newBatch(count)
	for i := range count {
		row := s.row(c.Data - count + i)
		b.Times[i], b.noises[i] = s.Fit.Rows.Points.Axes[0][row], c.Noises[c.System.SetOf(row)]
		if c.System.Known != nil {
			b.known[i] = c.System.Known[row]
		}
		for j, column := range c.Columns {
			b.Columns[j][i] = column[row]
		}
		for p, part := range c.Parts {
			if m := part.Term.memberAt(row); m >= 0 && part.Term.Replicates[m] == part {
				b.Loadings[p][i] = part.Term.weightAt(row)
			}
		}
	}
	return b
}

func orderOf(times []float64) []int {
	order := make([]int, len(times))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(times[i], times[j]) })
	return order
}
