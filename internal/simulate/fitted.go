package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/marginal"
)

// Fitted returns a sampler of new fields and noise about the fixed effects of an evaluation: the best ones, or with
// drawn a draw from their posterior. Rows that the design leaves out are NaN. It serves one goroutine at a time.
func Fitted(ctx context.Context, d *design.Design, values []float64, at *marginal.Evaluation, drawn bool) (Sampler, error) {
	u, err := d.Unconditioned()
	if err != nil {
		return nil, err
	}
	levels := make([]level, len(u.Components))
	for k, c := range u.Components {
		if levels[k].basis = nullSpace(c); levels[k].basis == nil {
			continue
		}
		if levels[k].target, err = onLinkScale(ctx, d, at, k); err != nil {
			return nil, err
		}
	}
	sampler, err := newSampler(ctx, u, values, levels)
	if err != nil {
		return nil, err
	}
	position, total := d.Rows.Positions()
	return func(rng *rand.Rand) ([]float64, error) {
		residual := at.Effects.Residual
		if drawn {
			shared := at.Effects.DrawShared(rng)
			residual = func(k int) []float64 { return at.Effects.DrawResidual(k, shared, rng) }
		}
		for k, c := range d.Components {
			weights := residual(k)[1:]
			u.Components[k].Local.Held, u.Shared.Held = c.Local.Original(weights), d.Shared.Original(weights[len(c.Local.Effects):])
		}
		draw, err := sampler(rng)
		if err != nil {
			return nil, err
		}
		out := slices.Repeat([]float64{math.NaN()}, total)
		for row, y := range draw {
			out[position[row]] = y
		}
		return out, nil
	}, nil
}

// nullSpace returns an orthonormal basis, on a component's data, of what its intrinsic fields leave free.
func nullSpace(c *design.Component) (basis [][]float64) {
	for _, e := range c.Local.Effects {
		if e.Name != "" {
			continue
		}
		column := slices.Clone(e.Columns[0][:c.Data])
		for _, earlier := range slices.Concat(basis, basis) {
			floats.AddScaled(column, -floats.Dot(column, earlier), earlier)
		}
		if length := floats.Norm(column, 2); length > 0 {
			floats.Scale(1/length, column)
			basis = append(basis, column)
		}
	}
	return basis
}

// onLinkScale returns a component's Gaussian values and, for its other rows, the posterior mean of η.
func onLinkScale(ctx context.Context, d *design.Design, at *marginal.Evaluation, k int) ([]float64, error) {
	c := d.Components[k]
	values, runs := d.Values(c), d.FamilyRuns(c)
	if len(runs) == 0 {
		return values, nil
	}
	signal, err := at.Signal(ctx, k, at.Design.Components[k].Combine(at.Effects.Residual(k), 0, c.System.Observed))
	if err != nil {
		return nil, err
	}
	for _, run := range runs {
		for j, offset := range run.Offsets() {
			values[run.First+j] = signal[run.First+j] + offset
		}
	}
	return values, nil
}

// level is what draws take from the data, since the model says nothing of it: the target's
// projection on a null space. The zero value is none.
type level struct {
	basis  [][]float64
	target []float64
}

func (l level) match(draw []float64) {
	draw = draw[:len(l.target)]
	for _, column := range l.basis {
		floats.AddScaled(draw, floats.Dot(column, l.target)-floats.Dot(column, draw), column)
	}
}
