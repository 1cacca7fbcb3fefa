package main

import (
	"slices"

	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/series"
)

// checkColumns holds --columns against those that predictions will have, before any fit.
func (w *whereFlags) checkColumns(s subject) error {
	known := []string{"mean", "sd", "lower", "upper", "obs_sd", "obs_lower", "obs_upper"}
	if s.sets[0].Family != nil {
		known = append(known, "link_mean", "link_sd")
	}
	for i := 0; w.terms && i < len(s.terms); i++ {
		known = append(known, s.terms[i].Name+"_mean", s.terms[i].Name+"_sd")
	}
	for _, name := range w.columns {
		if !slices.Contains(known, name) {
			return usagef("--columns names %q, but the columns to choose from are %s", name, phrase.Join(known))
		}
	}
	return nil
}

// chosenColumns returns those that --columns names, in its order, or else all.
func (j *job) chosenColumns(all []series.Column) (chosen []series.Column) {
	for _, name := range j.columns {
		if i := slices.IndexFunc(all, func(c series.Column) bool { return c.Name == name }); i >= 0 {
			chosen = append(chosen, all[i])
		}
	}
	if chosen == nil {
		return all
	}
	return chosen
}
