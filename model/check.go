package model

import (
	"context"

	"github.com/matern/matern/internal/checks"
	"github.com/matern/matern/internal/fitfile"
)

// Check is a test of a fitted model against its own data. Every fit makes those that suit it.
type Check struct {
	// Name is "counts", "trend", "cycle", "spread", "autocorrelation", "tails" or "dispersion".
	Name string
	// Test is the test's name in the literature, and P its p-value. The check of counts
	// is a rule: it has no Test, and its P is NaN.
	Test string
	P    float64
	// Passed is false if P is under 0.005 and the departure is large enough to matter.
	Passed bool
	// Finding and Remedy are sentences, for a check that failed. Together they are one of the result's Warnings.
	Finding, Remedy string
	// Action is the remedy for a program. Period and Harmonics are those of the cycle that it concerns, or else 0.
	Action    Action
	Period    float64
	Harmonics int
}

// Action is a change that would mend a model.
type Action string

// The actions that checks advise.
const (
	AddTrend            = Action(checks.AddTrend)            // a linear mean
	AddWalk             = Action(checks.AddWalk)             // a random walk of order 2
	AddCycle            = Action(checks.AddCycle)            // a Cycle
	AddHarmonics        = Action(checks.AddHarmonics)        // more of them, in a cycle that the model has
	AddSeason           = Action(checks.AddSeason)           // a cycle that drifts
	AddField            = Action(checks.AddField)            // one more field
	TakeLog             = Action(checks.TakeLog)             // fit the values' logarithms
	StateErrors         = Action(checks.StateErrors)         // give each row its own standard deviation
	UseStudent          = Action(checks.UseStudent)          // errors with heavy tails
	UsePoisson          = Action(checks.UsePoisson)          // a family for counts
	UseBinomial         = Action(checks.UseBinomial)         // a family for 0 and 1
	UseNegativeBinomial = Action(checks.UseNegativeBinomial) // a family for counts that scatter more
)

// Warning returns the finding and the remedy, or "" if the check passed.
func (c Check) Warning() string {
	if c.Passed {
		return ""
	}
	return c.Finding + " " + c.Remedy
}

// addChecks adds the checks, and a warning for each that fails. The operator solver has
// no cheap innovations, so its fits have none.
func (r *Result) addChecks(ctx context.Context) error {
	if r.Solver == SolverOperator {
		return nil
	}
	outcomes, err := checks.Run(ctx, r.AtBest().predictor())
	if err != nil {
		return err
	}
	for _, o := range outcomes {
		c := Check{
			Name: o.Name, Test: o.Test, P: o.P, Passed: o.Passed, Finding: o.Finding, Remedy: o.InGo(),
			Action: Action(o.Action), Period: o.Period, Harmonics: o.Harmonics,
		}
		if r.Checks = append(r.Checks, c); !c.Passed {
			r.Warnings = append(r.Warnings, c.Warning())
		}
	}
	return nil
}

func saveCheck(c Check) fitfile.Check {
	return fitfile.Check{
		Name: c.Name, Test: c.Test, P: fitfile.Number(c.P), Passed: c.Passed, Finding: c.Finding, Remedy: c.Remedy,
		Action: string(c.Action), Period: fitfile.Number(c.Period), Harmonics: c.Harmonics,
	}
}

func loadCheck(c fitfile.Check) Check {
	return Check{
		Name: c.Name, Test: c.Test, P: float64(c.P), Passed: c.Passed, Finding: c.Finding, Remedy: c.Remedy,
		Action: Action(c.Action), Period: float64(c.Period), Harmonics: c.Harmonics,
	}
}
