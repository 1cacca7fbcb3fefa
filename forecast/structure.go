package forecast

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/matern/matern/latent"
	"github.com/matern/matern/model"
)

// A trend is how the level moves.
type trend int

const (
	flat   trend = iota // a constant, or whatever was given
	line                // a straight one
	bend                // a constant, and a slope that fades: a smooth field of long range
	walk                // a random walk
	damped              // a random walk, and a slope that fades
	drift               // a random walk about a line
	curved              // a random walk about a line that bends
)

// A memory is a stationary field for what the other terms leave.
type memory int

const (
	noMemory    memory = iota
	exponential        // a Matérn field with ν = ½: in even steps, AR(1)
	smooth             // one with ν = 3/2
	oscillating        // a damped oscillator, whose period is free
)

// A cycle has a known period. If it drifts, its amplitudes and phases do.
type cycle struct {
	period    float64
	harmonics int
	drifts    bool
	origin    origin
}

// An origin is where a cycle's period came from.
type origin int

const (
	fromCalendar    origin = iota // or from the model as given
	fromRowCounts                 // one of the usual periods, where times only count rows
	fromPeriodogram               // a peak among all frequencies
)

// A structure is one candidate: what it adds to the terms that were given.
type structure struct {
	log    bool
	trend  trend
	cycles []cycle
	memory memory
	// priorScale, if it is not 0, scales the priors of a shrunk model. It is the innovations' standard deviation.
	priorScale float64
}

func (s structure) withCycle(c cycle) structure {
	s.cycles = append(slices.Clip(s.cycles), c)
	return s
}

func (s structure) shrunk() bool { return s.priorScale > 0 }
func (s structure) walks() bool  { return s.trend >= walk }
func (s structure) slopes() bool { return s.trend == line || s.trend >= drift }
func (s structure) bends() bool  { return s.trend == bend || s.trend == damped || s.trend == curved }

func (s structure) hasKnownCycle() bool {
	return slices.ContainsFunc(s.cycles, func(y cycle) bool { return y.origin == fromCalendar })
}

// terms returns those that the structure adds.
func (c *chooser) terms(s structure) (terms []model.Term) {
	add := func(name string, field latent.Latent) {
		taken := func(t model.Term) bool { return t.Name == name }
		for stem, k := name, 2; slices.ContainsFunc(terms, taken) || slices.ContainsFunc(c.given.Terms, taken) || c.isColumn(name); k++ {
			name = stem + strconv.Itoa(k)
		}
		terms = append(terms, model.Term{Name: name, Field: field, By: c.options.By})
	}
	switch {
	case s.slopes():
		terms = append(terms, model.Linear())
	case !s.walks() && !c.options.KeepMean && c.givenWalks == 0:
		terms = append(terms, model.Constant())
	}
	if s.walks() {
		add("level", c.walkField(s))
	}
	if s.bends() {
		add("trend", c.trendField(s))
	}
	for _, y := range s.cycles {
		if y.drifts {
			add("season", s.cycleField(y))
		} else {
			add("cycle", s.cycleField(y))
		}
	}
	switch s.memory {
	case exponential:
		add("short", latent.Matern{Nu: latent.Fixed(0.5)})
	case smooth:
		add("short", latent.Matern{Nu: latent.Fixed(1.5)})
	case oscillating:
		add("wave", latent.Oscillator{})
	case noMemory:
	}
	return terms
}

func (c *chooser) isColumn(name string) bool {
	return c.data.At.Covariates[name] != nil || c.data.At.Groups[name] != nil
}

func rounded(x float64, digits int) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // whatever is printed parses
	return short
}

// describe words a structure, as in "log: walk + damped trend + drifting cycle of 12 (6 harmonics)".
func (c *chooser) describe(s structure) string {
	parts := []string{[...]string{"constant", "line", "damped trend", "walk", "walk + damped trend", "walk + line", "walk + line + damped trend"}[s.trend]}
	if s.trend == flat && (c.options.KeepMean || c.givenWalks > 0) {
		parts[0] = "as given"
	}
	for _, y := range s.cycles {
		kind, period := "fixed", fmt.Sprintf("%.6g", y.period)
		if y.drifts {
			kind = "drifting"
		}
		if name, ok := calendarNames[y.period]; c.options.Dates && ok {
			period = name
		} else if c.options.Dates {
			period += " days"
		}
		parts = append(parts, fmt.Sprintf("%s cycle of %s ×%d", kind, period, y.harmonics))
	}
	if s.memory != noMemory {
		parts = append(parts, [...]string{exponential: "rough field", smooth: "smooth field", oscillating: "free cycle"}[s.memory])
	}
	if s.shrunk() {
		parts[0] = "shrunk " + parts[0]
	}
	if s.log {
		parts[0] = "log: " + parts[0]
	}
	return strings.Join(parts, " + ")
}

// logPrior is the structure's log prior odds. The likelihood judges one step ahead, and can hardly
// tell apart models that differ far ahead. So the odds favour those that forecast safely: a trend that
// fades over one that lasts, above all if it is exponential, and a level that moves over one that returns.
func (s structure) logPrior(short bool) (odds float64) {
	for _, y := range s.cycles {
		// A longer period can pass for any that divides it, and so must do better.
		odds -= [...]float64{fromCalendar: 0, fromRowCounts: 1 + math.Log(y.period), fromPeriodogram: 5}[y.origin]
	}
	if s.shrunk() {
		return odds + s.shrunkLogPrior()
	}
	if s.log {
		odds += 2
	}
	if s.slopes() {
		if odds -= 2; s.log {
			odds -= 5
		}
	}
	switch s.trend {
	// A simpler trend wins only where the terms that it lacks have vanished: each saves a parameter, which costs 1.
	case flat:
		odds -= 1.8
	case bend, walk:
		odds -= 0.9
	case line:
		if odds -= 0.9; short { // too few rows can't show that a walk has
			odds--
		}
	case curved:
		odds += 0.9
	case damped, drift:
	}
	return odds - [...]float64{noMemory: 0, exponential: 2, smooth: 3, oscillating: 7}[s.memory]
}
