package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
)

// Batch is some rows of a series, as a filter takes them.
type Batch struct {
	Times []float64
	// Loadings holds each part's weight in the rows, and Columns holds y and the fixed effects.
	Loadings, Columns [][]float64

	values, known []float64
	noises        []int
}

func (s *Series) newBatch(rows int) *Batch {
	c := s.Fit.Components[0]
	b := &Batch{Times: make([]float64, rows), known: make([]float64, rows), noises: make([]int, rows)}
	for range c.Parts {
		b.Loadings = append(b.Loadings, make([]float64, rows))
	}
	for range c.Columns {
		b.Columns = append(b.Columns, make([]float64, rows))
	}
	return b
}

// Variance returns that of a row's noise.
func (b *Batch) Variance(t *parameters.Table, values []float64, row int) float64 {
	return t.Variance(b.noises[row], values) + b.known[row]
}

// farthest bounds a new row's orthogonal effects, whose root mean square was 1, and so the digits
// that their Gram matrix loses.
const farthest = 1e3

// Rows lays out those that have a value, in order of time. It returns nil if they would change more
// than the design's length, or are faulty: a new design then serves them, or words the error.
func (s *Series) Rows(more modelspec.Matched) *Batch {
	type source struct {
		set *likelihood.Gaussian
		at  int
		row int
	}
	var sources []source
	var times []float64
	for k, rows := range more {
		set, ok := rows.(likelihood.Gaussian)
		if ok && len(set.Values) > 0 && !plainTimes(set.At) {
			return nil
		}
		for row, y := range set.Values {
			if !math.IsNaN(y) {
				sources, times = append(sources, source{&set, k, row}), append(times, set.At.Times[row])
			}
		}
	}
	b := s.newBatch(len(sources))
	for i, k := range orderOf(times) {
		set, row, group := sources[k].set, sources[k].row, ""
		if set.By != "" {
			group = set.At.Groups[set.By][row]
		}
		var known bool
		if b.noises[i], known = s.Fit.Table.Noises[sources[k].at].In(group); !known || !s.lay(b, i, &set.At, row) || !s.keepsHarmonics(times[k]) {
			return nil
		}
		if b.values = append(b.values, set.Values[row]); set.SD != nil {
			b.known[i] = set.SD[row] * set.SD[row]
		}
		b.Columns[0][i] += set.Values[row]
	}
	if slices.ContainsFunc(b.Columns[1:], func(c []float64) bool { return floats.Norm(c, math.Inf(1)) > farthest*s.Summary.unit }) {
		return nil
	}
	return b
}

// Targets lays out rows to predict, in their own order, or returns nil likewise.
func (s *Series) Targets(at likelihood.View) *Batch {
	if at.Validate() != nil || !plainTimes(at) || at.Len() == 0 || slices.ContainsFunc(at.Terms, func(name string) bool { return s.Fit.Spec.TermIndex(name) < 0 }) {
		return nil
	}
	// A walk that is measured from its origin needs the rows there.
	if len(at.Terms) > 0 && slices.ContainsFunc(s.Fit.Components[0].Parts, func(r *Replicate) bool { return r.origin != nil }) {
		return nil
	}
	b := s.newBatch(at.Len())
	for i := range at.Times {
		if !s.lay(b, i, &at, i) {
			return nil
		}
	}
	return b
}

func plainTimes(v likelihood.View) bool {
	return v.Times != nil && v.Operator == nil && v.Derivative == 0 && v.Until == nil
}

func (s *Series) keepsHarmonics(t float64) bool {
	return !slices.ContainsFunc(s.Fit.Terms, func(p *PlacedTerm) bool {
		return slices.ContainsFunc(p.basis.Conditions, func(holds func(float64) bool) bool { return !holds(t) })
	})
}

// lay gives the batch's i-th row the time, loadings and columns of a view's row, with a value of 0.
func (s *Series) lay(b *Batch, i int, v *likelihood.View, row int) bool {
	d, t := s.Fit, v.Times[row]
	parts := d.Components[0].Parts
	b.Times[i] = t
	for k, part := range parts {
		member, weight := part.Term.seenBy(v, row)
		if !numeric.Finite(weight) {
			return false
		}
		if part == part.Term.Replicates[member] {
			b.Loadings[k][i] = weight
		}
	}
	original := func(e *gls.Effect) float64 {
		if e.Name == "" { // a walk's level or slope
			k := slices.IndexFunc(parts, func(r *Replicate) bool { return r.name() == e.Term })
			return b.Loadings[k][i] * math.Pow(t-parts[k].Sites.Axes[0][0], float64(e.Function))
		}
		p := d.Terms[d.Spec.TermIndex(e.Term)]
		member, weight := p.seenBy(v, row)
		return weight * p.sign(e.Group, member) * p.basis.Functions[e.Function](latent.Times(v.Times), row)
	}
	columns := b.Columns[1:]
	for _, block := range []*gls.Block{&s.Summary.Components[0].Local, &s.Summary.Shared} {
		for k, weights := range block.Basis {
			x := original(&block.Effects[k])
			b.Columns[0][i] += weights[0] * x
			for j, weight := range weights[1:] {
				columns[j][i] += weight * x
			}
		}
		columns = columns[len(block.Effects):]
	}
	// A term with no effects left must still have its columns and know the row's group.
	return math.Abs(t) < math.MaxFloat64/4 && numeric.Finite(b.Columns[0][i]) && !slices.ContainsFunc(d.Terms, func(p *PlacedTerm) bool {
		_, weight := p.seenBy(v, row)
		return !numeric.Finite(weight)
	})
}

// seenBy returns the replicate that a view's row sees, and with what weight. That is NaN
// for a missing column or an unknown group.
func (p *PlacedTerm) seenBy(v *likelihood.View, row int) (member int, weight float64) {
	if len(v.Terms) > 0 && !slices.Contains(v.Terms, p.Name) {
		return 0, 0
	}
	if weight = 1; p.Covariate != "" {
		column := v.Covariates[p.Covariate]
		if column == nil {
			return 0, math.NaN()
		}
		weight = column[row]
	}
	if p.By != "" {
		labels := v.Groups[p.By]
		if member = slices.IndexFunc(p.Replicates, func(r *Replicate) bool { return labels != nil && r.group == labels[row] }); member < 0 {
			return 0, math.NaN()
		}
	}
	return member, weight
}
