package mcmc

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Result holds the draws that follow warm-up. To judge or write other quantities than the coordinates, replace
// Names and each chain's Draws.
type Result struct {
	Names  []string
	Chains []Chain
	// Options are those that were used, with the defaults filled in.
	Options Options
}

// Chain is one chain's draws, and how they were made.
type Chain struct {
	// Draws has a row for each draw, and Stats an entry.
	Draws       [][]float64
	Stats       []Stat
	Divergences []Divergence
	// StepSize, Variances and Covariance are what warm-up learnt. Covariance is nil if the metric stayed diagonal.
	StepSize   float64
	Variances  []float64
	Covariance *mat.SymDense
	// Gradients counts the calls of the density, warm-up included.
	Gradients                int
	WarmupTime, SamplingTime time.Duration
}

// Stat describes one draw and the path that led to it.
type Stat struct {
	// LogDensity and Energy are the target's own. After a surrogate's path, Acceptance includes the chance that the draw was kept.
	LogDensity, Energy, Acceptance float64
	// Steps counts the path's leapfrog steps, and Depth its doublings under NUTS.
	Steps, Depth int
	// Saturated reports that Options.MaxDepth cut the path short.
	Saturated bool
}

// Divergence is a path that had to be abandoned.
type Divergence struct {
	// Draw is the index of the draw that the path led to.
	Draw int
	// Cause is ErrEnergy, or the reason why the density could not be evaluated.
	Cause error
}

// EBFMI returns the energy's Bayesian fraction of missing information. Under 0.3, fresh momenta are too weak to carry
// the chain through the tails. It is NaN with fewer than two draws.
func (c Chain) EBFMI() float64 {
	if len(c.Stats) < 2 {
		return math.NaN()
	}
	energies, jumps := make([]float64, len(c.Stats)), 0.0
	for i, s := range c.Stats {
		if energies[i] = s.Energy; i > 0 {
			jump := s.Energy - energies[i-1]
			jumps += jump * jump
		}
	}
	return jumps / float64(len(energies)-1) / stat.Variance(energies, nil)
}

func (r *Result) chains() []Chain {
	if r == nil {
		return nil
	}
	return r.Chains
}

// Column returns one coordinate's draws, chain by chain, or nil if there is no such coordinate.
func (r *Result) Column(i int) [][]float64 {
	var columns [][]float64
	for _, chain := range r.chains() {
		column := make([]float64, len(chain.Draws))
		for k, draw := range chain.Draws {
			if i < 0 || i >= len(draw) {
				return nil
			}
			column[k] = draw[i]
		}
		columns = append(columns, column)
	}
	return columns
}

// Summaries returns the Summary of each coordinate.
func (r *Result) Summaries() []Summary {
	if r == nil {
		return nil
	}
	summaries := make([]Summary, len(r.Names))
	for i := range summaries {
		summaries[i] = Summarise(r.Column(i))
	}
	return summaries
}

// Divergences counts the divergent paths of all the chains.
func (r *Result) Divergences() (count int) {
	for _, chain := range r.chains() {
		count += len(chain.Divergences)
	}
	return count
}

// Warnings returns a sentence for each sign that the draws should not be trusted, with what to do next.
func (r *Result) Warnings() []string {
	var draws, saturated, sluggish int
	for _, chain := range r.chains() {
		draws += len(chain.Draws)
		for _, s := range chain.Stats {
			if s.Saturated {
				saturated++
			}
		}
		if chain.EBFMI() < 0.3 {
			sluggish++
		}
	}
	if draws == 0 {
		return []string{"There are no draws: let the run go on past its warm-up."}
	}
	warnings := append(r.mixingWarnings(), r.divergenceWarnings(draws)...)
	if saturated > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of %d paths were cut short at the greatest depth, %d. That costs "+
			"efficiency, not validity: lengthen the warm-up, or raise the depth.", saturated, draws, r.Options.MaxDepth))
	}
	if sluggish > 0 {
		warnings = append(warnings, fmt.Sprintf("E-BFMI is under 0.3 in %d of %d chains, so the tails may be missed: "+
			"use priors with lighter tails, or other coordinates.", sluggish, len(r.Chains)))
	}
	return warnings
}

func (r *Result) mixingWarnings() (warnings []string) {
	var unmixed, few []string
	enough := 100 * float64(min(len(r.Chains), 4))
	for i, s := range r.Summaries() {
		if !(s.RHat < 1.01) {
			unmixed = append(unmixed, fmt.Sprintf("%s (%.3f)", r.Names[i], s.RHat))
		}
		if ess := min(s.ESSBulk, s.ESSTail); ess < enough {
			few = append(few, fmt.Sprintf("%s (%.0f)", r.Names[i], ess))
		}
	}
	if unmixed != nil {
		warnings = append(warnings, "R-hat is not under 1.01 for "+abridged(unmixed)+", so the chains have not been shown "+
			"to agree: run them for longer, and if that fails look for a second mode.")
	}
	if few != nil {
		warnings = append(warnings, fmt.Sprintf("The effective sample size is under %.0f for %s, so means and "+
			"intervals are rough: take more draws.", enough, abridged(few)))
	}
	return warnings
}

func (r *Result) divergenceWarnings(draws int) (warnings []string) {
	var failures []Divergence
	for _, chain := range r.Chains {
		failures = append(failures, chain.Divergences...)
	}
	failures = slices.DeleteFunc(failures, func(d Divergence) bool { return errors.Is(d.Cause, ErrEnergy) })
	if steep := r.Divergences() - len(failures); steep > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of %d paths diverged, so a narrow part of the distribution may be "+
			"missed: raise the target acceptance above %g, or use tighter priors.", steep, draws, r.Options.Acceptance))
	}
	if len(failures) > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of %d paths diverged where the density could not be evaluated (%v): "+
			"use priors or bounds that keep away from there.", len(failures), draws, failures[0].Cause))
	}
	return warnings
}

func abridged(items []string) string {
	if len(items) > 5 {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:4], ", "), len(items)-4)
	}
	return strings.Join(items, ", ")
}
