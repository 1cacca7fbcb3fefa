package model

import (
	"math"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/parameters"
)

// AtBest returns a result that predicts and draws at the best parameters alone:
// those that LogLik is at. After a Bayesian method they are the posterior's mode,
// and the answers come sooner but leave out the parameters' uncertainty.
func (r *Result) AtBest() *Result {
	if !r.fitted() {
		return r
	}
	at := *r
	at.points = []parameters.Point{{Values: r.best, Weight: 1}}
	at.filter = r.filter.atBest()
	return &at
}

// BestField returns the best parameters of the named term's field, in the order of
// its Params. The group matters only where one of them is Separate.
func (r *Result) BestField(term, group string) ([]float64, error) {
	if !r.fitted() {
		return nil, errNoFit
	}
	t := r.outline().Spec.TermIndex(term)
	if t < 0 || r.outline().Terms[t].Field == nil {
		return nil, fault.Model("there is no field named %q", term)
	}
	return r.bestOf(r.outline().Table.Slots[t], group)
}

// BestNoise is [Result.BestField] for the noise of the named data set.
func (r *Result) BestNoise(set, group string) (float64, error) {
	if !r.fitted() {
		return 0, errNoFit
	}
	s := r.outline().Spec.SetIndex(set)
	if s < 0 {
		return 0, fault.Model("there is no data set named %q", set)
	}
	noises := r.outline().Table.Noises
	if noises[s].Shared == parameters.NoNoise {
		return 0, fault.Model("the data set's family has no noise")
	}
	values, err := r.bestOf(noises[s:s+1], group)
	if err != nil {
		return 0, err
	}
	return values[0], nil
}

func (r *Result) bestOf(bindings []parameters.Binding, group string) ([]float64, error) {
	values := make([]float64, len(bindings))
	for i, b := range bindings {
		k, ok := b.In(group)
		if !ok {
			return nil, fault.Model("there is no group named %q", group)
		}
		values[i] = r.best[k]
	}
	return values, nil
}

// Bounds returns the limits that its field and the user set on the named
// parameter. They may be infinite, and are NaN if there is no such parameter.
func (r *Result) Bounds(name string) (lower, upper float64) {
	if r.fitted() {
		if k, err := r.paramIndex(name); err == nil {
			return r.outline().Table.Params[k].Lower, r.outline().Table.Params[k].Upper
		}
	}
	return math.NaN(), math.NaN()
}
