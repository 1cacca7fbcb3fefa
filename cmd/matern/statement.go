package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

// A statement is the model that the flags state for some data.
type statement struct {
	flags *modelFlags
	data  dataset

	params       *params
	fields       []*field
	mean         string
	coefficients []coefficient // the intercept, and then each covariate's
	terms        []model.Term
	words        []string // for each part of the sum
	observations likelihood.Likelihood
}

// state reads the flags afresh, so that no two statements share a parameter.
func (m *modelFlags) state(data dataset, priorSettings []string) (_ *statement, err error) {
	if m.log && m.family.name.word == "gaussian" { // observe refuses the others
		if data, err = data.logarithms(); err != nil {
			return nil, err
		}
	}
	s := &statement{flags: m, data: data, params: &params{axis: data.Axis}, mean: m.mean.word, coefficients: []coefficient{{name: "intercept"}}}
	s.params.space = m.space(len(data.Coords), data.Times != nil)
	for _, c := range data.Covariates {
		s.coefficients = append(s.coefficients, coefficient{name: c.Name})
	}
	if err := s.addFields(); err != nil {
		return nil, err
	}
	for i, column := range data.Labels {
		if slices.ContainsFunc(data.Labels[:i], func(c series.LabelColumn) bool { return c.Name == column.Name }) {
			return nil, usagef("the column %q is given twice to --factor or --random, and one shift for each label is all that data can show", column.Name)
		}
	}
	shifts := s.randomShifts()
	noise, err := s.observe()
	if err != nil {
		return nil, err
	}
	if err := s.set(priorSettings); err != nil {
		return nil, err
	}
	if err := s.addFixedEffects(); err != nil {
		return nil, err
	}
	for _, term := range shifts {
		s.add(term, "random shift for each "+term.By)
	}
	s.words = append(s.words, noise...)
	return s, nil
}

func (s *statement) add(term model.Term, words string) {
	s.terms, s.words = append(s.terms, term), append(s.words, words)
}

// freeName returns a column's name for its term, behind a prefix if another term, a coefficient
// or a column of predictions has it.
func (s *statement) freeName(prefix, name string) string {
	if slices.Contains([]string{"field", "mean", "obs"}, name) || s.has(name) || name == "link" && s.kind() != "gaussian" ||
		name == "intercept" && s.mean != "zero" || name == "slope" && s.mean == "linear" {
		return prefix + "." + name
	}
	return name
}

func (s *statement) has(name string) bool {
	return slices.ContainsFunc(s.terms, func(t model.Term) bool { return t.Name == name })
}

func (s *statement) addFields() error {
	texts := s.flags.fields
	if len(texts) == 0 && !s.flags.auto {
		texts = []string{defaultField}
	} else if slices.Equal(texts, []string{"none"}) {
		return nil
	}
	for _, text := range texts {
		f, err := parseField(text, s.params)
		switch {
		case err != nil:
			return err
		case s.has(f.Name) || f.Name == "mean" || f.Name == "obs" || f.Name == "link":
			return usagef("--field has the name %q, which is taken: give each field its own, as in 'short=matern'", f.Name)
		case f.Covariate != "":
			i := slices.IndexFunc(s.coefficients[1:], func(c coefficient) bool { return strings.EqualFold(c.name, f.Covariate) })
			if i < 0 {
				return usagef("--field multiplies %s by %q, which must be the name given to a --covariate", f.Name, f.Covariate)
			}
			f.Covariate = s.coefficients[1+i].name
		}
		if !f.shared {
			f.By = s.data.Account.Group
		}
		if f.hasOwnLevel() && !s.flags.meanGiven() {
			s.mean = "zero"
		}
		s.fields = append(s.fields, f)
		s.add(f.Term, f.describe())
	}
	return nil
}

// set applies --fix, --bounds and --prior, and the fields' own arguments.
func (s *statement) set(priorSettings []string) error {
	fix, err := s.takeCoefficients("fix", s.flags.fix, (*coefficient).fix)
	if err != nil {
		return err
	}
	if priorSettings, err = s.takeCoefficients("prior", priorSettings, (*coefficient).setPrior); err != nil {
		return err
	}
	bounds := slices.Clone(s.flags.bounds)
	for _, f := range s.fields {
		fix, bounds = append(fix, f.fix...), append(bounds, f.bounds...)
	}
	return cmp.Or(s.params.fix(fix), s.params.bound(bounds), s.params.setPriors(priorSettings))
}

func (s *statement) addFixedEffects() error {
	size := s.predictorSize()
	switch {
	case s.flags.auto && !s.flags.meanGiven():
	case s.mean == "constant":
		s.add(s.coefficients[0].apply(model.Constant(), size), "constant mean")
	case s.mean == "linear":
		s.add(model.Linear(), "linear mean")
	}
	for _, text := range s.flags.periods {
		period, err := positiveDuration(s.data.Axis, "--period", text)
		if err != nil {
			return err
		}
		cycle := model.Cycle(period, s.flags.harmonics)
		if s.has(cycle.Name) {
			return usagef("--period gives %s twice", text)
		}
		s.add(cycle, fmt.Sprintf("cycle of %s (%s)", text, phrase.Count(s.flags.harmonics, "harmonic")))
	}
	for i, c := range s.data.Covariates {
		term := model.Covariate(c.Name)
		term.Name = s.freeName("covariate", c.Name)
		s.add(s.coefficients[1+i].apply(term, size/largest(c.Values)), c.Name)
	}
	// Shifts sum to zero wherever something else gives the level.
	hasLevel := s.mean != "zero" || slices.ContainsFunc(s.fields, (*field).hasOwnLevel)
	for _, column := range s.data.Labels[:len(s.flags.factors)] {
		s.add(model.Term{Name: s.freeName("factor", column.Name), Basis: model.Polynomial{}, By: column.Name, SumToZero: hasLevel}, "shift for each "+column.Name)
		hasLevel = true
	}
	return nil
}

func (s *statement) randomShifts() (terms []model.Term) {
	for _, column := range s.data.Labels[len(s.flags.factors):] {
		name := s.freeName("random", column.Name)
		terms = append(terms, model.Term{Name: name, Field: latent.Level{Sigma: s.params.add(name, "sigma")}, By: column.Name})
	}
	return terms
}

func (s *statement) model() (model.Model, error) {
	if len(s.terms) == 0 && !s.flags.auto {
		return model.Model{}, usagef("with --field none and --mean zero the model has no terms")
	}
	built := model.New(s.observations, s.terms...)
	built.Tolerance, built.Neighbours = s.flags.tolerance, s.flags.neighbours
	err := cmp.Or(built.Solver.UnmarshalText([]byte(s.flags.solver.word)), built.Approximation.UnmarshalText([]byte(s.flags.family.approx.word)))
	return built, err
}
