package model_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"testing"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
	"github.com/matern/matern/model"
	"github.com/matern/matern/priors"
)

type ownField struct{ latent.Matern }

func (ownField) Recipe() (model.Recipe, error) { return model.Recipe{Kind: "wrapped"}, nil }

// ownPrior prints as a built-in prior does.
type ownPrior struct{ priors.Exponential }

func (p ownPrior) Recipe() (model.Recipe, error) {
	settings, err := json.Marshal(p)
	return model.Recipe{Kind: "decay", Settings: settings}, err
}

// ownOperator doubles each of so many values.
type ownOperator int

func (n ownOperator) Dims() (rows, cols int)         { return int(n), int(n) }
func (n ownOperator) Adjoint(dst, y []float64) error { return n.Apply(dst, y) }

func (ownOperator) Apply(dst, x []float64) error {
	for i := range dst {
		dst[i] = 2 * x[i]
	}
	return nil
}

func (n ownOperator) Recipe() (model.Recipe, error) {
	return model.Recipe{Kind: "double", Settings: fmt.Append(nil, int(n))}, nil
}

// ownFamily is the gamma family, as a user's.
type ownFamily struct{ likelihood.Parametric }

func (ownFamily) Recipe() (model.Recipe, error) { return model.Recipe{Kind: "scaled"}, nil }

var ownHooks = model.LoadOptions{
	Family: func(_ model.Recipe, p []*latent.Param) (likelihood.Family, error) {
		return ownFamily{likelihood.Gamma{Shape: append(p, nil)[0]}.Observed().Family.(likelihood.Parametric)}, nil
	},
	Field: func(_ model.Recipe, p []*latent.Param) (latent.Latent, error) {
		p = append(p, nil, nil, nil)
		return ownField{latent.Matern{Sigma: p[0], Kappa: p[1], Nu: p[2]}}, nil
	},
	Prior: func(recipe model.Recipe) (priors.Prior, error) {
		var p ownPrior
		err := json.Unmarshal(recipe.Settings, &p)
		return p, err
	},
	Operator: func(recipe model.Recipe) (linear.Operator, error) {
		var n ownOperator
		err := json.Unmarshal(recipe.Settings, &n)
		return n, err
	},
}

type recipeField struct {
	latent.Level
	recipe model.Recipe
	err    error
}

func (f recipeField) Recipe() (model.Recipe, error) { return f.recipe, f.err }

func TestWhatCouldNotBeLoadedIsNotSaved(t *testing.T) {
	one := latent.Fixed(1)
	level, failure := latent.Level{Sigma: one}, errors.New("no recipe today")
	for words, change := range map[string]func(*likelihood.Gaussian, *model.Term){
		`term "f": the field is a struct`: func(_ *likelihood.Gaussian, f *model.Term) { f.Field = struct{ latent.Level }{level} },
		"has no Kind":                     func(_ *likelihood.Gaussian, f *model.Term) { f.Field = recipeField{Level: level} },
		"no recipe today":                 func(_ *likelihood.Gaussian, f *model.Term) { f.Field = recipeField{Level: level, err: failure} },
		"not JSON": func(_ *likelihood.Gaussian, f *model.Term) {
			f.Field = recipeField{Level: level, recipe: model.Recipe{Kind: "k", Settings: []byte("{")}}
		},
		"the prior is a struct": func(g *likelihood.Gaussian, _ *model.Term) {
			g.Noise = &latent.Param{Value: 1, Prior: priors.Truncate(struct{ priors.Normal }{priors.Normal{SD: 1}}, 0, 2)}
		},
		"normal(0,-1)": func(g *likelihood.Gaussian, _ *model.Term) {
			g.Noise = &latent.Param{Value: 1, Prior: priors.Normal{SD: -1}}
		},
		"the operator is a linear.Func": func(g *likelihood.Gaussian, _ *model.Term) {
			n := len(g.Values)
			g.At.Operator = linear.Func{Rows: n, Cols: n, Forward: ownOperator(n).Apply, Backward: ownOperator(n).Adjoint}
		},
		"not UTF-8": func(g *likelihood.Gaussian, _ *model.Term) {
			g.At.Groups = map[string][]string{"g": make([]string, len(g.Values))}
			g.At.Groups["g"][1] = "Z\xfcrich"
		},
	} {
		data, term := small(t), model.Field("f", level)
		data.Noise = latent.Fixed(1)
		change(&data, &term)
		var text bytes.Buffer
		err := must(model.New(data, term).LogLik(t.Context(), model.FitOptions{}))(t).Write(t.Context(), &text)
		if refused(t, err, words); !errors.Is(err, model.ErrNotSavable) || text.Len() > 0 {
			t.Errorf("%s: wrote %d bytes, with the error %v", words, text.Len(), err)
		}
	}
}

func TestOwnTypesNeedTheirHooks(t *testing.T) {
	failure := errors.New("not mine")
	for words, change := range map[string]func(*model.LoadOptions){
		"LoadOptions.Field":    func(o *model.LoadOptions) { o.Field = nil },
		"LoadOptions.Prior":    func(o *model.LoadOptions) { o.Prior = nil },
		"LoadOptions.Operator": func(o *model.LoadOptions) { o.Operator = nil },
		"returned nil":         func(o *model.LoadOptions) { o.Prior = func(model.Recipe) (priors.Prior, error) { return nil, nil } },
		"not mine":             func(o *model.LoadOptions) { o.Prior = func(model.Recipe) (priors.Prior, error) { return nil, failure } },
		"now has 1": func(o *model.LoadOptions) {
			o.Field = func(model.Recipe, []*latent.Param) (latent.Latent, error) { return latent.Level{}, nil }
		},
	} {
		options := ownHooks
		change(&options)
		_, err := model.Load(t.Context(), "testdata/v1/own.json", options)
		if refused(t, err, words); !errors.Is(err, model.ErrNotRestored) || errors.Is(err, failure) != (words == "not mine") {
			t.Errorf("%s: the error %v is of the wrong kind", words, err)
		}
	}
}
