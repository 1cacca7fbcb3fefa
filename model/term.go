package model

import (
	"fmt"
	"reflect"
	"strconv"

	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// Term is one part of a model's sum: a random Field, or fixed effects on a Basis.
type Term struct {
	// Name labels results and errors, and lets a view pick the term out.
	Name  string
	Field latent.Latent
	Basis Basis

	// Covariate names a column of the views that multiplies the term.
	Covariate string
	// By names a column of groups, each of which gets its own independent
	// replicate. Replicates share each parameter that is not Separate.
	By string
	// SumToZero constrains the term, so that it can be told from an intercept.
	// Fixed effects and a latent.Level sum to zero over their groups; any other
	// field does so over the sites at which it is observed.
	SumToZero bool
	// Prior, which must be normal, is that of each of a Basis's coefficients. The
	// default is flat for Fit, and wide for the Bayesian methods.
	Prior priors.Prior
}

// Field returns the term of a random field.
func Field(name string, field latent.Latent) Term { return Term{Name: name, Field: field} }

// Constant returns the term "mean", with the coefficient "intercept".
func Constant() Term { return Term{Name: "mean", Basis: Polynomial{}} }

// Linear returns the term "mean", with the coefficients "intercept" and "slope".
// The intercept is the line's value at time 0.
func Linear() Term { return Term{Name: "mean", Basis: Polynomial{Degree: 1}} }

// Covariate returns the fixed effect of a column, under the column's name.
func Covariate(column string) Term {
	return Term{Name: column, Basis: Polynomial{}, Covariate: column}
}

// Cycle returns the fixed effects of a known period, as a term with a name such
// as "period365.25", to at most eight figures.
func Cycle(period float64, harmonics int) Term {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.8g", period), 64) // whatever is printed parses
	return Term{Name: "period" + strconv.FormatFloat(rounded, 'f', -1, 64), Basis: Harmonics{Period: period, Count: harmonics}}
}

// GroupEffect returns a random shift for each group in a column, under the
// column's name. The shifts have the standard deviation sigma; nil estimates it.
func GroupEffect(column string, sigma *latent.Param) Term {
	return Term{Name: column, Field: latent.Level{Sigma: sigma}, By: column}
}

func (t Term) internal() modelspec.Term {
	term := modelspec.Term{Name: t.Name, Field: t.Field, Covariate: t.Covariate, By: t.By, SumToZero: t.SumToZero, Prior: t.Prior}
	switch v := reflect.ValueOf(t.Basis); {
	case v.Kind() == reflect.Pointer && v.IsNil():
		term.Basis = (*modelspec.Polynomial)(nil) // for the design to refuse
	case t.Basis != nil:
		term.Basis = t.Basis.basis()
	}
	return term
}

func publicTerm(t modelspec.Term) Term {
	return Term{Name: t.Name, Field: t.Field, Basis: publicBasis(t.Basis), Covariate: t.Covariate, By: t.By, SumToZero: t.SumToZero, Prior: t.Prior}
}
