package kalman

import (
	"context"
	"slices"

	"github.com/matern/matern/internal/solver/band"
	"github.com/matern/matern/internal/solver/solve"
)

// banded is the band solver for the same system. With walks, functionals or a border, it answers at
// the few states where the filter would lose digits that it keeps. A search passes through
// such states, so they must not hand the whole fit to it.
type banded struct {
	system *solve.System
	solver solve.Solver
}

func (b *banded) factor(ctx context.Context, system *solve.System, state solve.State) (solve.Factor, error) {
	if b.system != system {
		s, err := band.New(system)
		if err != nil {
			return nil, err
		}
		b.system, b.solver = system, s
	}
	return b.solver.Factor(ctx, state)
}

// cloneState copies what a caller may change after a factorisation.
func cloneState(state solve.State) solve.State {
	clone := solve.State{Fields: slices.Clone(state.Fields), Noise: slices.Clone(state.Noise), Coarse: state.Coarse}
	for _, values := range state.Values {
		clone.Values = append(clone.Values, slices.Clone(values))
	}
	return clone
}
