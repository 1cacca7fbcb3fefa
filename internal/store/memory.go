package store

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/linear"
)

// designCost estimates the bytes that laying out the model takes. That is a product of
// rows, groups, terms and effects, which a short file can make very large.
func designCost(c *modelspec.Spec) float64 {
	var points, entries float64
	axes, wide := 1.0, false
	for _, set := range c.Sets {
		points, axes = points+float64(max(set.At.Points(), len(set.Values))), max(axes, float64(len(set.At.Axes)))
		sparse, ok := set.At.Operator.(*linear.Sparse)
		for i := 0; ok && i < len(set.Values); i++ {
			cols, _ := sparse.Row(i)
			entries += float64(len(cols))
		}
		wide = wide || !ok && set.At.Operator != nil
	}
	groups := map[string]float64{"": 1}
	var cost, shared, local, replicates float64
	for _, t := range c.Terms {
		if groups[t.By] == 0 {
			groups[t.By] = countGroups(c, t.By)
		}
		count, effects := groups[t.By], effectsEach(t, axes)
		cost += (40+8*axes)*(points+entries) + (2048+64*gridNodes(t.Field))*count + 8*effects*effects + 8*float64(len(c.Sets))*count
		if t.By == "" || t.SumToZero || wide || entries > 0 {
			shared += effects * count
		} else {
			local, replicates = local+effects, replicates+count
		}
	}
	if len(groups) > 2 || slices.ContainsFunc(c.Terms, func(t modelspec.Term) bool { return t.Field != nil && t.By == "" }) {
		// Groups are then tied together, and their effects meet.
		shared, local = shared+local*replicates, 0
	}
	columns := 1 + min(shared, 2*design.MaxEffects) + min(local, design.MaxEffects)
	components := 1.0
	for _, count := range groups {
		components = min(points, components+count-1)
	}
	return cost + 16*points*columns + 64*components*columns*columns + 128*shared
}

// gridNodes is about the nodes of a lattice field with its padding, which the first prediction lays out.
func gridNodes(field latent.Latent) float64 {
	var grid lattice.Grid
	switch f := field.(type) {
	case lattice.Spectral:
		grid = f.Grid
	case lattice.SPDE:
		grid = f.Grid
	case lattice.Taylor:
		grid = f.Grid
	}
	nodes := 1.0
	for a, n := range grid.Shape {
		padding := n/2 + 16
		if a < len(grid.Padding) {
			padding = grid.Padding[a]
		}
		nodes *= float64(n) + 2*float64(padding)
	}
	return min(nodes, lattice.MaxNodes)
}

func countGroups(c *modelspec.Spec, column string) float64 {
	seen := map[string]bool{"": true}
	for _, set := range c.Sets {
		for _, group := range set.At.Groups[column] {
			seen[group] = true
		}
	}
	return float64(len(seen))
}

// effectsEach is at least the fixed effects that each of the term's replicates brings.
func effectsEach(t modelspec.Term, axes float64) float64 {
	switch basis := t.Basis.(type) {
	case modelspec.Polynomial:
		return 1 + float64(basis.Degree)*axes
	case modelspec.Harmonics:
		return 2 * float64(cmp.Or(basis.Count, 3))
	}
	if _, ok := t.Field.(latent.Intrinsic); ok {
		return 2
	}
	return 0
}

// afford is called before memory is taken.
func (l *Decoder) afford(size float64) bool {
	if l.spent += size; l.spent > float64(l.MaxBytes) {
		l.Keep(fault.Mark(errors.Errorf("the fit needs more than the %.3g MiB of memory that are allowed", float64(l.MaxBytes)/(1<<20)), ErrTooLarge))
	}
	return l.Err == nil
}

// Read reads in pieces and joins them once: a buffer that doubles would take more than is afforded.
func (l *Decoder) Read(ctx context.Context, from io.Reader) ([]byte, error) {
	const size = 1 << 16
	var pieces [][]byte
	for ctx.Err() == nil {
		piece := bytes.NewBuffer(make([]byte, 0, size))
		_, err := io.CopyN(piece, from, size-bytes.MinRead)
		pieces = append(pieces, piece.Bytes())
		switch {
		case !l.afford(fitfile.Cost(piece.Bytes())):
			return nil, l.Err
		case errors.Is(err, io.EOF):
			return bytes.Join(pieces, nil), nil
		case err != nil:
			return nil, errors.WithStack(err)
		}
	}
	return nil, errors.WithStack(ctx.Err())
}
