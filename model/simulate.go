package model

import (
	"context"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/hyper"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/simulate"
)

// SimulateOptions control [Model.Simulate]. The zero value is one draw.
type SimulateOptions struct {
	// Draws is the number of draws. The default is 1.
	Draws int
	// Seed fixes every draw.
	Seed uint64
}

// Simulate returns new data from the model: for each draw, the rows of every data
// set end to end. The sets' Values are ignored, and may be nil. Every parameter
// must be Fixed or have a Value; for the signal alone, fix the noise at 0.
// A censored set gives its readings, all of them exact.
//
// Fixed effects are drawn from their Prior, and are 0 without one. So is whatever
// an intrinsic field leaves open.
func (m Model) Simulate(ctx context.Context, options SimulateOptions) ([][]float64, error) {
	d, count, err := m.blankDesign(options)
	if err != nil {
		return nil, err
	}
	values, err := d.Table.GivenValues()
	if err != nil {
		return nil, err
	}
	sampler, err := simulate.New(orBackground(ctx), d, values)
	if err != nil {
		return nil, err
	}
	draws := make([][]float64, count)
	for index := range draws {
		if draws[index], err = sampler(numeric.Stream(options.Seed, index)); err != nil {
			return nil, err
		}
	}
	return draws, nil
}

// blankDesign returns the design of all the model's rows, with no values, and the number of draws.
func (m Model) blankDesign(options SimulateOptions) (*design.Design, int, error) {
	m.Data = modelspec.Blank(m.Data)
	spec, err := m.spec()
	if err != nil {
		return nil, 0, err
	}
	d, err := design.NewUnconditioned(spec)
	if err != nil {
		return nil, 0, err
	}
	count, err := drawCount(options.Draws, 1, d.Rows.Count)
	return d, count, err
}

// PriorDraws are draws from a model before it has seen any data.
type PriorDraws struct {
	// Names lists the parameters as a Bayesian result's Params does.
	Names []string
	// Params and Data have a slice for each draw: its parameters, and the rows of
	// every data set end to end.
	Params, Data [][]float64
}

// SimulatePrior draws the free parameters from their priors, and then data as
// [Model.Simulate] does. The sets' Values serve only to scale default priors, and
// may be nil if there are none.
func (m Model) SimulatePrior(ctx context.Context, options SimulateOptions) (*PriorDraws, error) {
	d, count, err := m.blankDesign(options)
	if err != nil {
		return nil, err
	}
	prior, err := hyper.NewPriorSampler(d, m.design)
	if err != nil {
		return nil, err
	}
	out := &PriorDraws{Names: prior.Names}
	for index := range count {
		rng := numeric.Stream(options.Seed, index)
		values := prior.Draw(rng)
		sampler, err := simulate.New(orBackground(ctx), d, values[:len(d.Table.Params)])
		if err != nil {
			return nil, errors.Wrapf(err, "draw %d", index+1)
		}
		data, err := sampler(rng)
		if err != nil {
			return nil, errors.Wrapf(err, "draw %d", index+1)
		}
		out.Params, out.Data = append(out.Params, values), append(out.Data, data)
	}
	return out, nil
}
