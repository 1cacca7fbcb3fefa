package modelspec

import (
	"cmp"
	"reflect"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// Term is one part of a model's sum. Its fields are those of model.Term.
type Term struct {
	Name      string
	Field     latent.Latent
	Basis     Basis
	Covariate string
	By        string
	SumToZero bool
	Prior     priors.Prior
}

// normalise checks the term, and gives it a name if it has none.
func (t *Term) normalise() error {
	if t.Field != nil {
		t.Name = cmp.Or(t.Name, "field")
	}
	t.Name = cmp.Or(t.Name, t.Covariate, "mean")
	for _, v := range []reflect.Value{reflect.ValueOf(t.Field), reflect.ValueOf(t.Basis), reflect.ValueOf(t.Prior)} {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			return fault.Model("term %q holds a nil pointer", t.Name)
		}
	}
	switch {
	case (t.Field == nil) == (t.Basis == nil):
		return fault.Model("term %q needs either a Field or a Basis", t.Name)
	case t.Field != nil && t.Prior != nil:
		return fault.Model("term %q is a field: put priors on its parameters, not on the term", t.Name)
	case t.SumToZero && t.By == "" && t.acrossGroups():
		return fault.Model("term %q sums to zero over its groups, and has none: set By", t.Name)
	case t.Field != nil:
		return nil
	}
	if err := t.Basis.check(); err != nil {
		return fault.Model("term %q: %v", t.Name, err)
	}
	if t.Prior != nil {
		if _, ok := t.Prior.(priors.Normal); !ok || t.Prior.Validate() != nil {
			return fault.Model("term %q has the prior %v: coefficients take a priors.Normal with a positive scale", t.Name, t.Prior)
		}
	}
	return nil
}

// acrossGroups reports whether the term is one whose sum runs over its groups.
func (t *Term) acrossGroups() bool { return t.Basis != nil || t.IsLevel() }

// NeedsPlaces reports whether the term varies in time or space.
func (t *Term) NeedsPlaces() bool {
	constant, ok := t.Basis.(Polynomial)
	return !t.IsLevel() && (!ok || constant.Degree > 0)
}

// IsLevel reports whether the term is one random value.
func (t *Term) IsLevel() bool {
	switch t.Field.(type) {
	case latent.Level, *latent.Level:
		return true
	}
	return false
}
