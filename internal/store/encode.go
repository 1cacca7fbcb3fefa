package store

import (
	"encoding/json"
	"reflect"
	"slices"
	"unicode/utf8"

	"github.com/pkg/errors"

	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/latent/kl"
	"github.com/matern/matern/latent/lattice"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/linear"
	"github.com/matern/matern/priors"
)

// The file's words for constants. An empty word is a default, and is left out.
var (
	distanceWords      = map[latent.Distance]string{latent.OnKappa: "", latent.OnRange: "range", latent.OnLengthScale: "length_scale"}
	boundaryWords      = map[lattice.Boundary]string{lattice.DefaultBoundary: "", lattice.Periodic: "periodic", lattice.Neumann: "neumann"}
	interpolationWords = map[lattice.Interpolation]string{lattice.Linear: "", lattice.Shannon: "shannon"}
)

func saveWord[T ~int](s *Encoder, words map[T]string, constant T) string {
	word, ok := words[constant]
	s.Require(ok, "there is no %T numbered %d", constant, int(constant))
	return word
}

// Encoder turns the parts of a fit into those of a file.
type Encoder struct {
	FirstError
	// Recipe describes a value of a user's own type, and reports whether it has a recipe.
	Recipe func(value any) (recipe fitfile.Recipe, ok bool, err error)

	table  *parameters.Table
	params []fitfile.Param
	refs   map[*latent.Param]int
}

// checkText refuses names that JSON would change.
func (s *Encoder) checkText(names ...string) {
	if i := slices.IndexFunc(names, func(name string) bool { return !utf8.ValidString(name) }); i >= 0 {
		s.Keep(errors.Errorf("the name %.80q is not UTF-8", names[i]))
	}
}

// Model gives the model as its user stated it.
func (s *Encoder) Model(d *design.Design) fitfile.Model {
	c, o := d.Spec, d.Spec.Solver.Iteration
	s.table, s.refs = d.Table, map[*latent.Param]int{}
	m := fitfile.Model{Tolerance: fitfile.Number(c.Tolerance), Solver: c.Solver.Kind.String(), Pattern: savePattern(c.Solver.Neighbours),
		Iteration: fitfile.Iteration{Above: o.ExactLimit, Probes: o.Probes, Draws: o.Draws, MaxSteps: o.Iterations}}
	for t, term := range c.Terms {
		s.within("term", term.Name, func() { m.Terms = append(m.Terms, s.term(term, s.table.Slots[t])) })
	}
	for k, set := range c.Sets {
		s.within("data set", set.Name, func() { m.Data = append(m.Data, s.data(set.Likelihood(), s.table.Families[k])) })
	}
	m.Params, m.Approximation = s.params, approximationWords[c.Laplace]
	return m
}

// ref lists each *Param once, so that sharing survives. It takes the Param as it was at the fit.
func (s *Encoder) ref(b parameters.Binding) fitfile.Ref {
	p := s.table.Params[b.Shared]
	if p.Slot.Param == nil {
		return nil
	}
	if _, ok := s.refs[p.Slot.Param]; !ok {
		w := p.Given
		s.refs[p.Slot.Param] = len(s.params)
		s.params = append(s.params, fitfile.Param{
			Name: w.Name, Fixed: w.Fixed, Value: fitfile.Number(w.Value), Lower: fitfile.Number(w.Lower), Upper: fitfile.Number(w.Upper),
			On: saveWord(s, distanceWords, w.On), Prior: s.Prior(w.Prior), PriorOn: saveWord(s, distanceWords, w.PriorOn), Separate: w.Separate, Pool: s.Prior(w.Pool),
		})
	}
	return new(s.refs[p.Slot.Param])
}

func (s *Encoder) term(t modelspec.Term, slots []parameters.Binding) fitfile.Term {
	s.checkText(t.Name, t.Covariate, t.By)
	saved := fitfile.Term{Name: t.Name, Covariate: t.Covariate, By: t.By, SumToZero: t.SumToZero, Prior: s.Prior(t.Prior)}
	switch basis := t.Basis.(type) {
	case nil:
		saved.Field = s.field(t.Field, numeric.Map(slots, s.ref))
	case modelspec.Polynomial:
		saved.Basis = &fitfile.Basis{Kind: "polynomial", Degree: basis.Degree}
	case modelspec.Harmonics:
		saved.Basis = &fitfile.Basis{Kind: "harmonics", Period: fitfile.Number(basis.Period), Count: basis.Count}
	default:
		s.Require(false, "the format has no basis of the type %T", basis)
	}
	return saved
}

// pointee returns what a pointer points to, if that has the same interface.
func pointee[T any](value T) T {
	if v := reflect.ValueOf(value); v.Kind() == reflect.Pointer && !v.IsNil() {
		if inner, ok := v.Elem().Interface().(T); ok {
			return inner
		}
	}
	return value
}

// field takes a reference for each of the field's slots.
func (s *Encoder) field(field latent.Latent, refs []fitfile.Ref) *fitfile.Field {
	var f fitfile.Field
	switch v := pointee(field).(type) {
	case latent.Matern:
		f.Kind, f.Uniform = "matern", v.Uniform
		f.Geometry, refs = saveGeometry(v, refs), refs[:3]
	case latent.Season:
		f.Kind, f.Harmonics = "season", v.Harmonics
	case latent.Oscillator:
		f.Kind = "oscillator"
	case latent.Periodic:
		f.Kind, f.Harmonics = "periodic", v.Harmonics
	case latent.RandomWalk:
		f.Kind, f.Order = "random_walk", v.Order
	case latent.Level:
		f.Kind = "level"
	case lattice.Spectral:
		f.Kind, f.Grid, f.PaddingFromRange = "spectral", s.grid(v.Grid), len(v.Grid.Padding) == 0 && !v.FixedPadding
	case lattice.SPDE:
		f.Kind, f.Grid = "spde", s.grid(v.Grid)
	case lattice.Taylor:
		f.Kind, f.Grid, f.Order = "taylor", s.grid(v.Grid), v.Order
	case kl.Matern:
		expansion, err := v.Basis.MarshalJSON()
		f.Kind, f.Expansion = "karhunen_loeve", expansion
		s.Keep(err)
	default:
		return &fitfile.Field{Kind: "own", Own: saveRecipe(s, "field", field), Params: refs}
	}
	keys := map[string]*fitfile.Ref{"sigma": &f.Sigma, "kappa": &f.Kappa, "nu": &f.Nu, "period": &f.Period, "quality": &f.Quality}
	for k, slot := range field.Params()[:len(refs)] {
		*keys[slot.Name] = refs[k]
	}
	return &f
}

func (s *Encoder) grid(g lattice.Grid) fitfile.Grid {
	return fitfile.Grid{
		Shape: g.Shape, Spacing: g.Spacing, Origin: g.Origin, Scale: g.Scale, Padding: g.Padding,
		Boundary: saveWord(s, boundaryWords, g.Boundary), Interpolation: saveWord(s, interpolationWords, g.Interpolation),
	}
}

func saveRecipe[T any](s *Encoder, what string, value T) *fitfile.Recipe {
	recipe, ok, err := s.Recipe(value)
	if !s.Require(ok, "the %s is a %T, which can't be made again from a file: make it a model.Restorable", what, value) {
		return nil
	}
	s.Keep(err)
	s.Require(recipe.Kind != "", "the recipe of the %T has no Kind", value)
	s.Require(len(recipe.Settings) == 0 || json.Valid(recipe.Settings), "the Settings of the %T are not JSON", value)
	s.checkText(recipe.Kind, string(recipe.Settings))
	return &recipe
}

// Prior gives a prior, or nil for none.
func (s *Encoder) Prior(p priors.Prior) *fitfile.Prior {
	if p == nil {
		return nil
	}
	var saved fitfile.Prior
	if t, ok := p.(interface {
		Untruncated() (priors.Prior, float64, float64)
	}); ok {
		saved.Within = make(fitfile.Numbers, 2)
		p, saved.Within[0], saved.Within[1] = t.Untruncated()
	}
	if v := reflect.ValueOf(p); !s.Require(v.IsValid() && (v.Kind() != reflect.Pointer || !v.IsNil()), "a prior is nil") {
		return nil
	}
	// A user's prior may print as a built-in one does, so the type decides.
	if reflect.TypeOf(pointee(p)).PkgPath() != reflect.TypeFor[priors.Normal]().PkgPath() {
		saved.Own = saveRecipe(s, "prior", p)
		return &saved
	}
	saved.Density = p.String()
	_, err := priors.Parse(saved.Density)
	s.Keep(err)
	return &saved
}

func (s *Encoder) data(data likelihood.Likelihood, params []parameters.Binding) fitfile.Data {
	set := data.Observed()
	v := set.At
	d := fitfile.Data{
		Name: set.Name, Values: set.Values,
		Terms: v.Terms, Derivative: v.Derivative, Times: v.Times, Until: v.Until, Axes: saveRows(v.Axes),
		Groups: v.Groups, Operator: s.operator(v.Operator),
	}
	s.family(&d, data, params)
	s.checkText(set.Name)
	if v.Covariates != nil {
		d.Covariates = map[string]fitfile.Numbers{}
	}
	for name, column := range v.Covariates {
		s.checkText(name)
		d.Covariates[name] = column
	}
	for name, column := range v.Groups {
		s.checkText(name)
		s.checkText(column...)
	}
	return d
}

func (s *Encoder) operator(a linear.Operator) *fitfile.Operator {
	if a == nil {
		return nil
	}
	var o fitfile.Operator
	o.Rows, o.Cols = a.Dims()
	sparse, isSparse := a.(*linear.Sparse)
	switch {
	case s.imageOperator(&o, a):
	case isSparse:
		o.Kind, o.Starts = "sparse", []int{0}
		for i := range o.Rows {
			cols, values := sparse.Row(i)
			o.Indices, o.Values = append(o.Indices, cols...), append(o.Values, values...)
			o.Starts = append(o.Starts, len(o.Values))
		}
	case reflect.TypeOf(a) == reflect.TypeOf(linear.Dense(&mat.Dense{})):
		o.Kind, o.Values = "dense", mat.DenseCopyOf(a.(interface{ Matrix() mat.Matrix }).Matrix()).RawMatrix().Data
	default:
		o.Kind, o.Own = "own", saveRecipe(s, "operator", a)
	}
	return &o
}
