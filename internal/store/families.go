package store

import (
	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
)

var (
	sideWords          = map[likelihood.Side]string{likelihood.Exact: "", likelihood.Below: "below", likelihood.Above: "above"}
	approximationWords = map[bool]string{false: "", true: "laplace"}
)

// family adds what a set's kind has beyond its rows. It takes a binding for each of the set's parameters.
func (s *Encoder) family(d *fitfile.Data, data likelihood.Likelihood, params []parameters.Binding) {
	o := data.Observed()
	d.Kind, d.Sizes = o.Kind(), o.Sizes
	d.Sides = numeric.Map(o.Sides, func(side likelihood.Side) string { return sideWords[side] })
	switch set := data.(type) {
	case likelihood.Gaussian:
		d.Noise, d.By, d.SD = s.ref(params[0]), set.By, set.SD
	case likelihood.Custom:
		d.Own, d.Params = saveRecipe(s, "family", set.Family), numeric.Map(params, s.ref)
	case likelihood.NegativeBinomial, likelihood.Gamma:
		d.Shape = s.ref(params[0])
	case likelihood.Student:
		d.Noise, d.DF = s.ref(params[0]), s.ref(params[1])
	case likelihood.Censored:
		d.Noise = s.ref(params[0])
	}
}

func (l *Decoder) family(d fitfile.Data, at likelihood.View) likelihood.Likelihood {
	switch d.Kind {
	case "gaussian":
		return likelihood.Gaussian{Name: d.Name, At: at, Values: d.Values, Noise: l.param(d.Noise), SD: d.SD, By: d.By}
	case "poisson":
		return likelihood.Poisson{Name: d.Name, At: at, Values: d.Values, Exposure: d.Sizes}
	case "negbinomial":
		return likelihood.NegativeBinomial{Name: d.Name, At: at, Values: d.Values, Exposure: d.Sizes, Shape: l.param(d.Shape)}
	case "binomial":
		return likelihood.Binomial{Name: d.Name, At: at, Values: d.Values, Trials: d.Sizes}
	case "gamma":
		return likelihood.Gamma{Name: d.Name, At: at, Values: d.Values, Shape: l.param(d.Shape)}
	case "student":
		return likelihood.Student{Name: d.Name, At: at, Values: d.Values, Noise: l.param(d.Noise), DF: l.param(d.DF)}
	case "volatility":
		return likelihood.Volatility{Name: d.Name, At: at, Values: d.Values}
	case "censored":
		return likelihood.Censored{Name: d.Name, At: at, Values: d.Values, Noise: l.param(d.Noise), Sides: numeric.Map(d.Sides, l.side)}
	case "custom":
		return likelihood.Custom{Name: d.Name, At: at, Values: d.Values, Sizes: d.Sizes, Family: l.ownFamily(d.Own, numeric.Map(d.Params, l.param))}
	}
	l.unknown("kind of data", d.Kind)
	return nil
}

func (l *Decoder) side(word string) likelihood.Side {
	for side, known := range sideWords {
		if known == word {
			return side
		}
	}
	l.unknown("side", word)
	return likelihood.Exact
}

func (l *Decoder) laplace(word string) bool {
	if word != approximationWords[true] && word != approximationWords[false] {
		l.unknown("approximation", word)
	}
	return word == approximationWords[true]
}

func (l *Decoder) ownFamily(recipe *fitfile.Recipe, params []*latent.Param) likelihood.Family {
	var hook func(fitfile.Recipe) (likelihood.Family, error)
	if l.Hooks.Family != nil {
		hook = func(r fitfile.Recipe) (likelihood.Family, error) { return l.Hooks.Family(r, params) }
	}
	return restore(l, "Family", recipe, hook)
}
