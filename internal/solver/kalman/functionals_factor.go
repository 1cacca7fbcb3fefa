package kalman

import (
	"context"

	"github.com/matern/matern/internal/solver/solve"
)

// functionalFactor is the factor of a system in which some rows or targets are derivatives or averages.
type functionalFactor struct{ *factor }

// accepted reports whether the fields have the derivatives and the averages that the rows ask for.
// Their blocks don't say.
func (s *solver) accepted(state solve.State) bool {
	for p, part := range s.system.Parts {
		if len(s.probes) == p {
			s.probes = append(s.probes, probeSites(part.Sites))
		}
		if s.probes[p].Len() == 0 {
			continue
		}
		if _, err := state.Fields[p].Lay(s.probes[p], state.Values[p]); err != nil {
			return false
		}
	}
	return true
}

// Predict implements [solve.Factor]. The band solver answers where a variance has lost half its digits.
func (f functionalFactor) Predict(ctx context.Context, columns [][]float64, variance bool) (solve.Answer, error) {
	s := f.solver
	ahead, err := f.predict(ctx, s.all, columns, variance)
	if err == nil {
		var sound bool
		if sound, err = f.sound(ctx, ahead); sound {
			return rescale(ahead.Answer, ahead.exponents, 0, 2*ahead.exponent)
		}
	}
	if ctx.Err() != nil {
		return solve.Answer{}, err
	}
	other, err := s.banded.factor(ctx, s.system, f.state)
	if err != nil {
		return solve.Answer{}, err
	}
	return other.Predict(ctx, columns, variance)
}

// sound is the opposite of [prediction.cancels], with each target in a unit of its own.
func (f functionalFactor) sound(ctx context.Context, p prediction) (bool, error) {
	line, observed := f.solver.all, f.solver.system.Observed
	if len(p.Diagonal) == 0 {
		return true, nil
	}
	targets := pass{line: line, stateSpace: new(stateSpace)}
	if err := f.setState(ctx, &targets, f.solver.tier); err != nil {
		return false, err
	}
	for place := range line.times {
		if i := line.row(place) - observed; i >= 0 {
			v, filtered, size := p.Diagonal[i], float64(p.filtered[i]), targets.stateSpace.sizeAt(line, place)
			if size > cancelling*v || max(size, filtered)*filtered > cancelling*v*v && filtered > 16*v {
				return false, nil
			}
		}
	}
	return true, nil
}
