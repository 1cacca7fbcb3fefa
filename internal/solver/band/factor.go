package band

import (
	"context"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/internal/steps"
	"github.com/matern/matern/linear"
)

// smoother answers queries about K, with a border or without.
type smoother interface {
	smooth(ctx context.Context, q query) error
}

type factor struct {
	*problem
	smoother smoother
	summary  solve.Summary
	saved    checkpoints // for the system's columns, if there is no border
}

// Made reports whether a factor is this solver's.
func Made(f solve.Factor) bool {
	_, ok := f.(*factor)
	return ok
}

func (p *problem) factor(ctx context.Context) (solve.Factor, error) {
	whole := p.chooseOrdering()
	if p.ordering.core != nil {
		// The rows may be resolved with the border's variance and not without it.
		if f, err := p.factorWithBorder(ctx); err == nil || ctx.Err() != nil {
			return f, err
		}
	}
	if whole == nil {
		whole = p.newPlan(p.ordering.whole, nil)
	}
	if err := whole.check(); err != nil {
		return nil, err
	}
	f := &factor{problem: p, smoother: whole}
	var err error
	if f.summary, f.saved, err = whole.summarise(ctx); err != nil {
		return nil, err
	}
	return f, nil
}

// check refuses a plan that amounts to dense work.
func (p *plan) check() error {
	if steps.TooWide(p.width, max(p.rowCount(), p.steps)) {
		return errors.Wrapf(errUnsuited, "in every order of its %d rows, %d coefficients or more would be held densely at once", p.rowCount(), p.width)
	}
	return nil
}

// summarise makes the first pass, which alone checks that the rows are resolved.
func (p *plan) summarise(ctx context.Context) (solve.Summary, checkpoints, error) {
	n := len(p.system.Columns)
	summary := solve.Summary{Gram: make([]float64, n*n)}
	first := p.newPass(columnsFrom(p.system.Columns))
	first.peak = make([]float64, p.width)
	first.innovation = func(_ int, white []float64, deviation float64) {
		summary.LogDet += 2 * math.Log(deviation)
		for i, a := range white {
			for j, b := range white {
				summary.Gram[i*n+j] += a * b
			}
		}
	}
	saved, err := first.checkpoint(ctx, p.spacing(n, true), len(p.ops))
	if sum := floats.Sum(summary.Gram); err == nil && !numeric.Finite(sum) {
		err = errors.New("the data's misfit is not finite at these parameters")
	}
	return summary, saved, err
}

func (f *factor) Summary() solve.Summary { return f.summary }

func (f *factor) Gradient(ctx context.Context, combinations [][]float64, grad solve.Gradient) error {
	if len(grad.Values) != len(f.parts) || len(grad.Noise) != len(f.noise) {
		return errors.Wrap(linear.ErrShape, "the gradient and the state")
	}
	combined := make([][]float64, len(combinations))
	for k, weights := range combinations {
		if len(weights) != len(f.system.Columns) {
			return errors.Wrapf(linear.ErrShape, "%d weights for %d columns", len(weights), len(f.system.Columns))
		}
		combined[k] = make([]float64, f.system.Observed)
		for c, column := range f.system.Columns {
			floats.AddScaled(combined[k], weights[c], column)
		}
	}
	adjoints := f.newAdjoints()
	err := f.smoother.smooth(ctx, query{
		columns: columnsFrom(combined), diagonals: true, adjoints: adjoints, saved: f.saved.combined(combinations),
		observed: func(row int, solved []float64, diagonal float64) {
			grad.Noise[f.system.SetOf(row)] += (dotByLength(solved, solved) - diagonal) / 2
		},
	})
	if err != nil {
		return err
	}
	for p, a := range adjoints {
		if err := a.steps.Gradient(a.toSites, grad.Values[p]); err != nil {
			return errors.Wrapf(err, "term %q", f.system.Parts[p].Name)
		}
	}
	return ctx.Err()
}

// collector returns an answer for n rows from the first, and the function that fills it.
func collector(columns, first, n int, diagonal bool) (solve.Answer, func(int, []float64, float64)) {
	answer := solve.Answer{Columns: make([][]float64, columns)}
	for c := range answer.Columns {
		answer.Columns[c] = make([]float64, n)
	}
	if diagonal {
		answer.Diagonal = make([]float64, n)
	}
	return answer, func(row int, values []float64, d float64) {
		for c, column := range answer.Columns {
			column[row-first] = values[c]
		}
		if diagonal {
			answer.Diagonal[row-first] = d
		}
	}
}

func (f *factor) Predict(ctx context.Context, columns [][]float64, variance bool) (solve.Answer, error) {
	if err := f.checkColumns(columns); err != nil {
		return solve.Answer{}, err
	}
	answer, collect := collector(len(columns), f.system.Observed, f.rowCount()-f.system.Observed, variance)
	return answer, f.smoother.smooth(ctx, query{columns: columnsFrom(columns), diagonals: variance, target: collect})
}

func (f *factor) Inverse(ctx context.Context, columns [][]float64) (solve.Answer, error) {
	if err := f.checkColumns(columns); err != nil {
		return solve.Answer{}, err
	}
	answer, collect := collector(len(columns), 0, f.system.Observed, true)
	return answer, f.smoother.smooth(ctx, query{columns: columnsFrom(columns), diagonals: true, observed: collect})
}

// Whiten takes the rows one by one, which a border can't: it keeps every part in
// the front.
func (f *factor) Whiten(ctx context.Context, column []float64) ([]float64, error) {
	columns := [][]float64{column}
	if err := f.checkColumns(columns); err != nil {
		return nil, err
	}
	whole, ok := f.smoother.(*plan)
	if !ok {
		if whole = f.newPlan(f.ordering.whole, nil); whole.width > maxBorder {
			return nil, whole.check()
		}
	}
	white, pass := make([]float64, len(column)), whole.newPass(columnsFrom(columns))
	pass.peak = make([]float64, whole.width)
	pass.innovation = func(row int, e []float64, _ float64) { white[row] = e[0] }
	return white, pass.forward(ctx, 0, len(whole.ops))
}
