package model

import (
	"slices"
	"strings"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/phrase"
)

// printedName returns the name that results use. A parameter or a distance also
// answers to that name behind its term's, so that a script can ask for
// "signal.sigma" however many fields the model has.
func (r *Result) printedName(name string) string {
	if !r.fitted() || !strings.Contains(name, ".") {
		return name
	}
	t, found := r.outline().Table, name
	try := func(printed, owner string) (exact bool) {
		if name == owner+"."+printed {
			found = printed
		}
		return name == printed
	}
	if slices.ContainsFunc(t.Params, func(p parameters.Param) bool { return try(p.Name, p.Owner) }) ||
		slices.ContainsFunc(t.Distances(), func(d parameters.Distance) bool { return try(d.Name, t.Params[d.Kappa].Owner) }) ||
		slices.ContainsFunc(r.Coefficients, func(e Estimate) bool { return e.Name == name }) {
		return name
	}
	return found
}

// paramIndex finds a parameter, or says which there are.
func (r *Result) paramIndex(name string) (int, error) {
	names := r.outline().Table.Names()
	k := slices.Index(names, r.printedName(name))
	if k < 0 {
		return 0, fault.Model("%q is not one of the parameters, which are %s", name, phrase.List(names))
	}
	return k, nil
}
