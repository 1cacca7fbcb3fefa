package design

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/linear"
)

// ties yields each of the chosen rows that looks at the same thing as an earlier one, with the first that does.
func (c *Component) ties(m *linear.Sparse, chosen func(row int) bool) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		_, sites := m.Dims()
		// Chains of rows, by their numbers from 1, under a hash of the sites that they look at.
		last, before := make([]int32, sites+c.Data), make([]int32, c.Data)
		for i := range c.Data {
			cols, weights := m.Row(i)
			if !chosen(i) {
				continue
			}
			hash := 0
			for _, col := range cols {
				hash = (31*hash + col + 1) % len(last)
			}
			j := int(last[hash]) - 1
			for tries := 0; j >= 0; j, tries = int(before[j])-1, tries+1 {
				if otherCols, otherWeights := m.Row(j); slices.Equal(cols, otherCols) && floats.Equal(weights, otherWeights) {
					break
				}
				if tries == 64 { // many rows that differ only in their weights: a repeat among them goes unseen
					before[j] = 0
				}
			}
			if j < 0 {
				last[hash], before[i] = int32(i+1), last[hash]
			} else if !yield(i, j) {
				return
			}
		}
	}
}

// noiselessRepeats finds rows that have no noise and look at the same thing as an
// earlier one. It returns those that agree with it, by set and number.
func (d *Design) noiselessRepeats() (map[[2]int]bool, error) {
	repeats := map[[2]int]bool{}
	for _, c := range d.Components {
		silent := make([]bool, len(c.Noises))
		for set, k := range c.Noises {
			silent[set] = k != parameters.NoNoise && d.Table.Params[k].Fixed && d.Table.Params[k].Value == 0
		}
		m, sparse := c.System.Map.(*linear.Sparse)
		if !sparse || !slices.Contains(silent, true) {
			continue
		}
		noiseless := func(i int) bool {
			cols, _ := m.Row(i)
			return len(cols) > 0 && silent[c.System.SetOf(i)] && (c.System.Known == nil || c.System.Known[i] == 0)
		}
		for i, j := range c.ties(m, noiseless) {
			if slices.ContainsFunc(c.Columns, func(column []float64) bool { return column[i] != column[j] }) {
				return nil, fault.Unresolved("%s and %s are at the same time and differ (%v and %v), but there is no noise: allow some, or keep one of them",
					d.Rows.Describe(c.Rows.At(j)), d.Rows.Describe(c.Rows.At(i)), c.Columns[0][j], c.Columns[0][i])
			}
			set, number := d.Rows.Locate(c.Rows.At(i))
			repeats[[2]int{set, number}] = true
		}
	}
	return repeats, nil
}

// copies finds the rows that repeat an earlier one exactly, where their noise is free to vanish and no two rows
// at one place differ. Each copy then adds without limit to the likelihood as the noise falls: a spike that
// is no estimate. It returns each copy with its original.
func (d *Design) copies() (pairs [][2]int) {
	byNoise, bounded := map[int][][2]int{}, map[int]bool{}
	for _, c := range d.Components {
		m, sparse := c.System.Map.(*linear.Sparse)
		if !sparse || d.Rows.Direct() && slices.ContainsFunc(c.Parts, func(r *Replicate) bool { return r.Sites.Len() == c.Data && r.Term.member == nil }) {
			continue
		}
		open := func(i int) bool {
			k := c.Noises[c.System.SetOf(i)]
			if k == parameters.NoNoise || bounded[k] || c.System.Known != nil && c.System.Known[i] > 0 {
				return false
			}
			set, _ := d.Rows.Locate(c.Rows.At(i))
			p := &d.Table.Params[k]
			return d.Spec.Sets[set].Family == nil && p.IsNoise() && !p.Fixed && p.Lower == 0
		}
		for i, j := range c.ties(m, open) {
			k := c.Noises[c.System.SetOf(i)]
			if d.sameRows(c, i, j) {
				byNoise[k] = append(byNoise[k], [2]int{c.Rows.At(i), c.Rows.At(j)})
			} else if k == c.Noises[c.System.SetOf(j)] {
				bounded[k] = true
			}
		}
	}
	for k, found := range byNoise {
		if !bounded[k] {
			pairs = append(pairs, found...)
		}
	}
	slices.SortFunc(pairs, func(a, b [2]int) int { return a[0] - b[0] })
	return pairs
}

// sameRows reports whether two of a component's rows have one value and, to within rounding, the same fixed effects.
func (d *Design) sameRows(c *Component, i, j int) bool {
	value := func(i int) float64 {
		set, number := d.Rows.Locate(c.Rows.At(i))
		return d.Spec.Sets[set].Values[number]
	}
	return value(i) == value(j) && !slices.ContainsFunc(c.Columns[1:], func(column []float64) bool {
		return math.Abs(column[i]-column[j]) > 1e-12*(math.Abs(column[i])+math.Abs(column[j]))
	})
}

// WithoutCopies returns the design with the values of any such copies taken as missing, and a warning that
// names them. It refuses many, which are more likely a mistake in the data than a slip.
func (d *Design) WithoutCopies() (*Design, error) {
	pairs := d.copies()
	if pairs == nil {
		return d, nil
	}
	named := numeric.Map(pairs[:min(len(pairs), 3)], func(p [2]int) string { return d.Rows.Describe(p[0]) + " repeats " + d.Rows.Describe(p[1]) })
	if len(pairs) > max(3, d.Rows.Observed/20) {
		return nil, fault.Unidentified("%d rows are exact copies of others (%s), which drives the noise to 0: remove the copies, or fix or bound the noise", len(pairs), named[0])
	}
	spec := *d.Spec
	spec.Sets = numeric.Map(spec.Sets, modelspec.DataSet.Clone)
	for _, p := range pairs {
		set, number := d.Rows.Locate(p[0])
		spec.Sets[set].Values[number] = math.NaN()
	}
	clean, err := New(&spec)
	if err != nil {
		return nil, err
	}
	if len(pairs) > len(named) {
		named = append(named, fmt.Sprintf("%d more do likewise", len(pairs)-len(named)))
	}
	clean.Warnings = append(clean.Warnings, fmt.Sprintf("Exact copies were left out, as they would drive the noise to 0: %s. "+
		"If they are separate measurements, fix or bound the noise.", phrase.Join(named)))
	return clean, nil
}
