package design

import (
	"slices"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// The usual long series is one field's values at times in order. This file lays that out in a pass or
// two, just as the general code would.

// plainTimes returns the points' times, or nil unless they are all that tells the term's sites apart.
func (p *PlacedTerm) plainTimes(r *Rows) []float64 {
	if all := r.Points; p.member == nil && !p.SumToZero && len(all.Axes) == 1 && all.Until == nil && all.Derivative == nil {
		return all.Axes[0]
	}
	return nil
}

// mergeSites finds the sites where the data's times and the targets' are each in order, and reports whether they are.
func (p *PlacedTerm) mergeSites(r *Rows) bool {
	times, data := p.plainTimes(r), r.observedPoints
	if times == nil {
		return false
	}
	n, ties := len(times), false
	for i := 1; i < n; i++ {
		if times[i] <= times[i-1] {
			if ties = true; times[i] < times[i-1] && i != data {
				return false
			}
		}
	}
	if p.site.Count = n; !ties {
		p.Replicates[0].Sites = r.Points
		return true
	}
	sites, indices := make([]float64, 0, n), make([]int32, n)
	for i, j := 0, data; i < data || j < n; {
		point := j
		if j == n || i < data && times[i] <= times[j] {
			point, i = i, i+1
		} else {
			j++
		}
		if len(sites) == 0 || times[point] != sites[len(sites)-1] {
			sites = append(sites, times[point])
		}
		indices[point] = int32(len(sites) - 1)
	}
	if len(sites) < n/2 {
		sites = slices.Clone(sites)
	}
	p.site.Indices, p.Replicates[0].Sites = indices, latent.Sites{Axes: [][]float64{slices.Clip(sites)}}
	return true
}

// selectsSites reports whether each of a component's rows is just the value at one of the term's sites.
func (d *Design) selectsSites(c *Component, p *PlacedTerm) bool {
	r := p.Replicates[0]
	return d.Rows.Direct() && c.Rows.Indices == nil && len(c.Sums) == 0 && p.member == nil && p.Weight == nil && r.origin == nil && r.holds == nil
}

// selection returns the matrix whose rows have a single 1, in the given columns.
func selection(columns modelspec.Selection, width int) (*linear.Sparse, error) {
	index := make([]int, columns.Count)
	parallel.Ranges(len(index), func(from, to int) {
		for i := from; i < to; i++ {
			index[i] = columns.At(i)
		}
	})
	return linear.Selection(width, index)
}
