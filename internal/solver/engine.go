package solver

import (
	"context"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/solver/band"
	"github.com/matern/matern/internal/solver/diagonal"
	"github.com/matern/matern/internal/solver/operator"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/internal/solver/vecchia"
	"github.com/matern/matern/latent"
)

// Engine solves one system with the first of its candidates that suits it. It
// serves one goroutine at a time; any number may share a system.
type Engine struct {
	system     *solve.System
	fields     []latent.Latent
	options    Options
	candidates []candidate  // the first is in use
	solver     solve.Solver // nil until it is needed
	banded     bool         // the band solver stood in for it at the last state
}

// New returns an engine for the system, and lays nothing out yet. The fields are by
// part, as the user gave them.
func New(system *solve.System, fields []latent.Latent, o Options) *Engine {
	return &Engine{system: system, fields: fields, options: o, candidates: candidates(system, fields, o)}
}

// Kind returns the solver in use, or the one that will be tried first.
func (e *Engine) Kind() Kind {
	if len(e.candidates) == 0 {
		return e.options.Kind
	}
	return e.candidates[0].kind
}

// Answered returns the solver that made the last factor. The Kalman filter leaves some states to the band solver.
func (e *Engine) Answered() Kind {
	if e.banded {
		return Band
	}
	return e.Kind()
}

// Cost returns the cost of the solver that [Engine.Kind] names.
func (e *Engine) Cost() solve.Cost {
	if len(e.candidates) == 0 {
		return solve.Cost{}
	}
	return e.candidates[0].cost
}

// Factor is that of [solve.Solver].
func (e *Engine) Factor(ctx context.Context, state solve.State) (factor solve.Factor, err error) {
	err = e.try(func(s solve.Solver) (err error) {
		factor, err = s.Factor(ctx, state)
		e.banded = e.Kind() == Kalman && band.Made(factor)
		return err
	})
	if errors.Is(err, operator.ErrNoNoise) {
		err = fault.Unresolved("%v, and no term may sum to zero: bound the noise below, drop SumToZero, or raise Iteration.Above", err)
	}
	return factor, err
}

// Observe is that of [solve.Solver]. A solver that is tried later gets the same data.
func (e *Engine) Observe(columns [][]float64, known []float64) error {
	accept := e.system.CheckData
	if e.solver != nil {
		accept = e.solver.Observe
	}
	if err := accept(columns, known); err != nil {
		return err
	}
	e.system = e.system.With(columns, known)
	return nil
}

// Prior returns a way to draw the fields at all of a system's rows. The band
// solver's draws are preferred to the Kalman filter's: they need no noise, and
// stay exact for smooth fields at close sites.
func Prior(ctx context.Context, system *solve.System, state solve.State, o Options) (draw solve.Draw, err error) {
	e := &Engine{system: &solve.System{Parts: system.Parts, Map: system.Map}, fields: state.Fields, options: o}
	kinds := []Kind{Band, Operator}
	if scattered := o.Wanted() == Neighbours || vecchia.Needed(system, state.Fields); scattered && drawsByNeighbours(system, state.Fields, o) {
		return o.Neighbours.Prior(ctx, system, state)
	} else if scattered || o.Kind == Dense {
		kinds = []Kind{Dense}
	}
	for _, kind := range kinds {
		e.candidates = append(e.candidates, candidates(e.system, state.Fields, Options{Kind: kind})...)
	}
	err = e.try(func(s solve.Solver) (err error) {
		draw, err = s.Prior(ctx, state)
		return err
	})
	return draw, err
}

// try calls use with each candidate in turn, until one is not unsuited.
func (e *Engine) try(use func(solve.Solver) error) error {
	if len(e.candidates) == 0 {
		return fault.Model("there is no solver %d", int(e.options.Kind))
	}
	for {
		err := e.build()
		if err == nil {
			err = use(e.solver)
		}
		if !errors.Is(err, solve.ErrUnsuited) {
			return err
		}
		if len(e.candidates) == 1 {
			return fault.Mark(errors.Wrapf(err, "the %v solver was asked for; let the model choose, or change it", e.Kind()), fault.ErrModel)
		}
		e.candidates, e.solver = e.candidates[1:], nil
	}
}

// build lays out the first candidate, unless that is done.
func (e *Engine) build() error {
	if e.solver != nil {
		return nil
	}
	first := e.candidates[0]
	build := first.build
	if len(e.system.Parts) == 0 {
		build = plain(diagonal.New)
	} else if first.products {
		if err := checkAdjoint(e.system); err != nil {
			return err
		}
	}
	solver, err := build(e.options, e.system, e.fields)
	if err == nil {
		e.solver = solver
	}
	return err
}
