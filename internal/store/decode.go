package store

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/internal/solver/operator"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/kl"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
	"github.com/matern/matern/priors"
)

// Kinds of error, which are documented in package model.
var (
	ErrNotRestored = errors.New("the fit holds a type that was not restored")
	ErrTooLarge    = errors.New("the fit is too large to load")
)

// Hooks make a user's own types again. Any may be nil.
type Hooks struct {
	Field    func(fitfile.Recipe, []*latent.Param) (latent.Latent, error)
	Prior    func(fitfile.Recipe) (priors.Prior, error)
	Operator func(fitfile.Recipe) (linear.Operator, error)
	Family   func(fitfile.Recipe, []*latent.Param) (likelihood.Family, error)
}

// Decoder turns the parts of a file into those of a fit.
type Decoder struct {
	FirstError
	Hooks    Hooks
	MaxBytes int64

	spent  float64 // bytes
	params []*latent.Param
}

func (l *Decoder) unknown(what, word string) {
	l.Require(false, "there is no %s named %.40q", what, word)
}

func loadWord[T ~int](l *Decoder, what string, words map[T]string, word string) T {
	for constant, known := range words {
		if known == word {
			return constant
		}
	}
	l.unknown(what, word)
	return 0
}

// Design lays the saved model out. It returns nil after any error, this one's or an earlier.
func (l *Decoder) Design(saved fitfile.Model) *design.Design {
	o := saved.Iteration
	options := solver.Options{
		Kind:       solver.Kind(slices.Index(solver.Names(), saved.Solver)),
		Iteration:  operator.Options{ExactLimit: o.Above, Probes: o.Probes, Draws: o.Draws, Iterations: o.MaxSteps},
		Neighbours: loadPattern(saved.Pattern),
	}
	l.Require(options.Kind >= 0, "there is no solver %.40q: the choices are %s", saved.Solver, phrase.List(solver.Names()))
	var terms []modelspec.Term
	var data []likelihood.Likelihood
	l.params = numeric.Map(saved.Params, func(p fitfile.Param) *latent.Param {
		return &latent.Param{
			Name: p.Name, Fixed: p.Fixed, Value: float64(p.Value), Lower: float64(p.Lower), Upper: float64(p.Upper),
			On: loadWord(l, "distance", distanceWords, p.On), Prior: l.Prior(p.Prior), PriorOn: loadWord(l, "distance", distanceWords, p.PriorOn), Separate: p.Separate, Pool: l.Prior(p.Pool),
		}
	})
	for _, t := range saved.Terms {
		l.within("term", t.Name, func() {
			terms = append(terms, modelspec.Term{
				Name: t.Name, Field: l.field(t.Field), Basis: l.basis(t.Basis),
				Covariate: t.Covariate, By: t.By, SumToZero: t.SumToZero, Prior: l.Prior(t.Prior),
			})
		})
	}
	for _, d := range saved.Data {
		l.within("data set", d.Name, func() { data = append(data, l.data(d)) })
	}
	if l.Err != nil {
		return nil
	}
	spec, err := modelspec.New(data, terms, float64(saved.Tolerance), options)
	if l.Keep(err); err != nil || !l.afford(designCost(spec)) {
		return nil
	}
	spec.Laplace = l.laplace(saved.Approximation)
	d, err := design.New(spec)
	if l.Keep(err); err != nil {
		return nil
	}
	return d
}

func (l *Decoder) param(ref fitfile.Ref) *latent.Param {
	if ref == nil || !l.Require(*ref >= 0 && *ref < len(l.params), "there is no parameter numbered %d, of %d", *ref, len(l.params)) {
		return nil
	}
	return l.params[*ref]
}

func (l *Decoder) basis(b *fitfile.Basis) modelspec.Basis {
	switch {
	case b == nil:
	case b.Kind == "polynomial":
		return modelspec.Polynomial{Degree: b.Degree}
	case b.Kind == "harmonics":
		return modelspec.Harmonics{Period: float64(b.Period), Count: b.Count}
	default:
		l.unknown("kind of basis", b.Kind)
	}
	return nil
}

func (l *Decoder) field(f *fitfile.Field) latent.Latent {
	if f == nil {
		return nil
	}
	sigma, kappa, nu, period := l.param(f.Sigma), l.param(f.Kappa), l.param(f.Nu), l.param(f.Period)
	switch f.Kind {
	case "matern":
		return l.withGeometry(latent.Matern{Sigma: sigma, Kappa: kappa, Nu: nu, Uniform: f.Uniform}, f.Geometry)
	case "season":
		return latent.Season{Sigma: sigma, Kappa: kappa, Nu: nu, Period: period, Harmonics: f.Harmonics}
	case "oscillator":
		return latent.Oscillator{Sigma: sigma, Period: period, Quality: l.param(f.Quality)}
	case "periodic":
		return latent.Periodic{Sigma: sigma, Period: period, Harmonics: f.Harmonics}
	case "random_walk":
		return latent.RandomWalk{Sigma: sigma, Order: f.Order}
	case "level":
		return latent.Level{Sigma: sigma}
	case "spectral":
		return lattice.Spectral{Grid: l.grid(f.Grid), Sigma: sigma, Kappa: kappa, Nu: nu, FixedPadding: len(f.Grid.Padding) == 0 && !f.PaddingFromRange}
	case "spde":
		return lattice.SPDE{Grid: l.grid(f.Grid), Sigma: sigma, Kappa: kappa, Nu: nu}
	case "taylor":
		return lattice.Taylor{Grid: l.grid(f.Grid), Sigma: sigma, Kappa: kappa, Nu: nu, Order: f.Order}
	case "karhunen_loeve":
		basis := new(kl.Expansion)
		l.Keep(basis.UnmarshalJSON(f.Expansion))
		return kl.Matern{Basis: basis, Sigma: sigma, Kappa: kappa, Nu: nu}
	case "own":
		return l.ownField(f)
	}
	l.unknown("kind of field", f.Kind)
	return nil
}

func (l *Decoder) ownField(f *fitfile.Field) latent.Latent {
	params := numeric.Map(f.Params, l.param)
	var hook func(fitfile.Recipe) (latent.Latent, error)
	if l.Hooks.Field != nil {
		hook = func(recipe fitfile.Recipe) (latent.Latent, error) {
			field, err := l.Hooks.Field(recipe, params)
			if err == nil && !absent(field) && len(field.Params()) != len(params) {
				err = errors.Errorf("it was saved with %d parameters, and now has %d", len(params), len(field.Params()))
			}
			return field, err
		}
	}
	return restore(l, "Field", f.Own, hook)
}

func absent[T any](value T) bool {
	v := reflect.ValueOf(value)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}

// restore calls the named hook.
func restore[T any](l *Decoder, name string, saved *fitfile.Recipe, hook func(fitfile.Recipe) (T, error)) (value T) {
	if l.Require(saved != nil, "a user's own type has no recipe"); l.Err != nil {
		return value
	}
	err := errors.Errorf("only a Go program can load it, through model.LoadOptions.%s", name)
	if hook != nil {
		var settings bytes.Buffer
		_ = json.Compact(&settings, saved.Settings) // fails only where there are none
		if value, err = hook(fitfile.Recipe{Kind: saved.Kind, Settings: settings.Bytes()}); err == nil && absent(value) {
			err = errors.Errorf("LoadOptions.%s returned nil", name)
		}
	}
	if err != nil {
		l.Keep(fault.Mark(errors.Wrapf(err, "%.80q is a user's own type", saved.Kind), ErrNotRestored))
	}
	return value
}

func (l *Decoder) grid(saved fitfile.Grid) lattice.Grid {
	g := lattice.Grid{
		Shape: saved.Shape, Spacing: saved.Spacing, Origin: saved.Origin, Scale: saved.Scale, Padding: saved.Padding,
		Boundary:      loadWord(l, "boundary", boundaryWords, saved.Boundary),
		Interpolation: loadWord(l, "interpolation", interpolationWords, saved.Interpolation),
	}
	l.Keep(g.Validate())
	return g
}

// Prior gives a prior, or nil for none.
func (l *Decoder) Prior(saved *fitfile.Prior) (p priors.Prior) {
	var err error
	switch {
	case saved == nil:
		return nil
	case saved.Own != nil:
		p = restore(l, "Prior", saved.Own, l.Hooks.Prior)
	default:
		p, err = priors.Parse(saved.Density)
		l.Keep(err)
	}
	if saved.Within != nil && l.Require(len(saved.Within) == 2, "a prior lies within two ends, not %d", len(saved.Within)) && l.Err == nil {
		return priors.Truncate(p, saved.Within[0], saved.Within[1])
	}
	return p
}

func (l *Decoder) data(d fitfile.Data) likelihood.Likelihood {
	view := likelihood.View{
		Times: d.Times, Axes: loadRows(d.Axes), Groups: d.Groups, Derivative: d.Derivative, Until: d.Until,
		Operator: l.operator(d.Operator), Terms: d.Terms,
	}
	if d.Covariates != nil {
		view.Covariates = map[string][]float64{}
	}
	for name, column := range d.Covariates {
		view.Covariates[name] = column
	}
	return l.family(d, view)
}

func (l *Decoder) operator(o *fitfile.Operator) (a linear.Operator) {
	var err error
	switch {
	case o == nil:
		return nil
	case o.Kind == "sparse":
		a, err = linear.NewCompressed(o.Cols, o.Starts, o.Indices, o.Values)
		l.Keep(err)
	case o.Kind == "dense":
		if l.Require(o.Rows > 0 && o.Cols > 0 && float64(o.Rows)*float64(o.Cols) == float64(len(o.Values)),
			"a %d × %d operator has %d values", o.Rows, o.Cols, len(o.Values)) {
			a = linear.Dense(mat.NewDense(o.Rows, o.Cols, o.Values))
		}
	case o.Kind == "convolution":
		a = l.convolution(o)
	case o.Kind == "composition":
		a = l.composition(o)
	case o.Kind == "own":
		a = restore(l, "Operator", o.Own, l.Hooks.Operator)
	default:
		l.unknown("kind of operator", o.Kind)
	}
	if l.Err != nil {
		return nil
	}
	rows, cols := a.Dims()
	l.Require(rows == o.Rows && cols == o.Cols, "the operator was saved as %d × %d, and is now %d × %d", o.Rows, o.Cols, rows, cols)
	return a
}
