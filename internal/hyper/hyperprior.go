package hyper

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/mle"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/pcrange"
	"github.com/matern/matern/internal/transform"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/priors"
)

// StatedPrior is a prior as it was used. Its fields are those of model.StatedPrior.
type StatedPrior struct {
	Name    string
	Prior   priors.Prior
	Default bool
}

// variable is a free number of a Bayesian model: a parameter, or a pool's centre or
// spread. Its prior and interval are those of its stated value, which for a κ may
// be a distance.
type variable struct {
	StatedPrior // Prior is nil for a member of a pool
	interval    transform.Interval
	index       int // among the values
	kind        latent.Kind
	noise       bool
	// factor is the distance times κ/√ν, and nu the index of that ν. It is 0 where
	// the stated value is the value.
	factor float64
	nu     int
	// centre and spread are the indices of a member's pool, and otherwise 0.
	centre, spread int

	shift spectralShift
	local localLikelihood
}

func (u *variable) pooled() bool { return u.spread > 0 }

// restate takes a value to the stated value, and back.
func (u *variable) restate(value float64, values []float64) float64 {
	if u.factor == 0 {
		return value
	}
	return u.factor * math.Sqrt(values[u.nu]) / value
}

// hyperprior is the joint prior of the hyperparameters. Its values are the table's, followed by each pool's
// centre and spread.
type hyperprior struct {
	variables []variable           // each after those that it depends on
	fixed     []float64            // all the values, with 0 for the unknown ones
	ties      []*parameters.Stated // the fixed distances whose ν is free
	ratios    signalToNoise
	warnings  []string
}

// newHyperprior gives every free parameter its prior. magnitudeOf is asked only where a default is needed, or
// for a guard's floor under each noise.
func newHyperprior(d *design.Design, magnitudeOf func(param int) (design.Magnitude, error), guard mle.Guard) (*hyperprior, error) {
	t := d.Table
	h := &hyperprior{fixed: make([]float64, len(t.Params))}
	centres := map[int]int{}
	for k, p := range t.Params {
		if p.Tied() {
			h.ties = append(h.ties, p.Stated)
		}
		if p.Fixed {
			if h.fixed[k] = p.Value; p.Given.Prior != nil && p.Pool == k {
				h.warnings = append(h.warnings, fmt.Sprintf("%s is fixed, so its prior is not used.", p.Name))
			}
			continue
		}
		u, err := newVariable(d, k, magnitudeOf)
		if err != nil {
			return nil, err
		}
		if guard.NoiseFloor > 0 && p.IsNoise() {
			err = h.floorNoise(&u, guard.NoiseFloor, magnitudeOf)
		} else if guard.NuCeiling > 0 && p.Kind == latent.Smoothness {
			err = h.capNu(&u, guard.NuCeiling)
		}
		if err != nil {
			return nil, err
		}
		if p.Given.Pool != nil {
			if centres[p.Pool] == 0 {
				centres[p.Pool] = len(h.fixed)
				if err := h.addPool(&p, u); err != nil {
					return nil, err
				}
			}
			u.Prior, u.centre, u.spread = nil, centres[p.Pool], centres[p.Pool]+1
		} else {
			u.interval.Lower, u.interval.Upper = u.Prior.Support()
		}
		h.variables = append(h.variables, u)
	}
	rank := func(u variable) int {
		switch {
		case u.index >= len(t.Params):
			return 0
		case u.kind == latent.Smoothness:
			return 1
		case u.noise:
			return 3
		case u.kind == latent.Amplitude:
			return 4
		}
		return 2
	}
	slices.SortStableFunc(h.variables, func(x, y variable) int { return rank(x) - rank(y) })
	return h, nil
}

// floorNoise puts a floor under a noise, unless its prior has a higher one or lies wholly below.
func (h *hyperprior) floorNoise(u *variable, floor float64, magnitudeOf func(int) (design.Magnitude, error)) error {
	s, err := magnitudeOf(u.index)
	least := rounded(floor * s.Size)
	if lower, upper := u.Prior.Support(); err != nil || least <= lower || least >= upper {
		return err
	}
	u.interval.Lower = least
	u.Prior, err = truncate(u.Name, u.Prior, u.interval)
	h.warnings = append(h.warnings, fmt.Sprintf("The data look exact, and the posterior keeps rising as %s falls, until arithmetic fails. "+
		"Its prior was cut at %v, about %g times the signal's size; the other estimates depend on that.", u.Name, least, floor))
	return err
}

// capNu puts a ceiling over a ν, unless its prior has a lower one or lies wholly above.
func (h *hyperprior) capNu(u *variable, ceiling float64) (err error) {
	if lower, upper := u.Prior.Support(); ceiling <= lower || ceiling >= upper {
		return nil
	}
	u.interval.Upper = ceiling
	u.Prior, err = truncate(u.Name, u.Prior, u.interval)
	h.warnings = append(h.warnings, fmt.Sprintf("The data look exact, and the posterior keeps rising with %s, until arithmetic fails. "+
		"Its prior was cut at %v; the other estimates depend on that.", u.Name, ceiling))
	return err
}

// addPool adds the centre and the spread of the pool that has the given member.
func (h *hyperprior) addPool(p *parameters.Param, member variable) error {
	stem := p.Ungrouped(member.Name)
	if member.interval.Lower < 0 {
		return fault.Model("%s may be negative, and a Pool works on logarithms: give it a positive lower bound", stem)
	}
	centre := variable{StatedPrior: StatedPrior{stem + ".centre", member.Prior, member.Default}, index: len(h.fixed)}
	spread := variable{StatedPrior: StatedPrior{Name: stem + ".spread"}, index: len(h.fixed) + 1}
	var err error
	if spread.Prior, err = truncate(spread.Name, p.Given.Pool, transform.Interval{Upper: math.Inf(1)}); err != nil {
		return err
	}
	for _, u := range []variable{centre, spread} {
		u.interval.Lower, u.interval.Upper = u.Prior.Support()
		h.variables, h.fixed = append(h.variables, u), append(h.fixed, 0)
	}
	return nil
}

// newVariable chooses one parameter's prior, and what it is on. Its interval is left as the parameter's own.
func newVariable(d *design.Design, k int, magnitudeOf func(int) (design.Magnitude, error)) (u variable, err error) {
	t := d.Table
	p := &t.Params[k]
	u = variable{StatedPrior: StatedPrior{p.Name, p.Given.Prior, p.Given.Prior == nil}, index: k, kind: p.Kind, noise: p.IsNoise(), nu: p.Nu}
	u.interval = transform.Interval{Lower: p.Lower, Upper: p.Upper}
	on, bounded := pcrange.On(p.Given, p.Kind), p.Lower > 0 || numeric.Finite(p.Upper)
	if u.Default && on == latent.OnKappa && p.Nu >= 0 && (!bounded || t.Params[p.Nu].Fixed) {
		on = latent.OnRange
	}
	stated := p.Stated != nil && (p.Stated.Lower > 0 || numeric.Finite(p.Stated.Upper))
	if stated && on == latent.OnKappa {
		return u, fault.Model("%s has bounds, and the prior is on %s while ν is free: set PriorOn", p.Stated.Name, p.Name)
	}
	if on != latent.OnKappa {
		distances := t.Distances()
		i := slices.IndexFunc(distances, func(d parameters.Distance) bool { return d.Kappa == k && d.On == on })
		switch {
		case i < 0:
			return u, fault.Model("%s has no range or length scale to put a prior on: that takes a κ with one ν beside it", p.Name)
		case bounded && !t.Params[p.Nu].Fixed:
			return u, fault.Model("%s has bounds, and its prior is on %s while ν is free: drop the bounds, and truncate the prior", p.Name, distances[i].Name)
		}
		u.Name, u.factor = distances[i].Name, distances[i].Factor()
		if length := u.factor * math.Sqrt(t.Params[p.Nu].Value); bounded {
			u.interval = transform.Interval{Lower: length / p.Upper, Upper: length / p.Lower}
		} else if stated {
			ratio := u.factor / p.Stated.Factor()
			u.interval = transform.Interval{Lower: ratio * p.Stated.Lower, Upper: ratio * p.Stated.Upper}
		}
	}
	if u.Default {
		s, err := magnitudeOf(k)
		if err != nil {
			return u, err
		}
		u.Prior = defaultPrior(p, &u, s)
	}
	if u.Prior, err = truncate(u.Name, u.Prior, u.interval); err != nil {
		return u, err
	}
	if u.Prior, err = pcrange.InDimension(u.Prior, d.Dimension()); err != nil {
		return u, fault.Model("%s: %v", u.Name, err)
	}
	return u, checkStart(t, p, &u)
}

// truncate cuts a prior to the values that its parameter can take.
func truncate(name string, prior priors.Prior, to transform.Interval) (priors.Prior, error) {
	if v := reflect.ValueOf(prior); v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, fault.Model("the prior of %s is a nil pointer", name)
	}
	if err := prior.Validate(); err != nil {
		return nil, fault.Model("%s: %v", name, err)
	}
	cut := priors.Truncate(prior, to.Lower, to.Upper)
	if lower, upper := cut.Support(); cut.Validate() != nil || !(lower < upper) {
		return nil, fault.Model("the prior %v misses %s, which lies between %v and %v", prior, name, to.Lower, to.Upper)
	}
	return cut, nil
}

// checkStart refuses a user's start that the prior rules out.
func checkStart(t *parameters.Table, p *parameters.Param, u *variable) error {
	start := p.Value
	switch {
	case p.Stated != nil && u.factor > 0:
		start = p.Stated.Value * u.factor / p.Stated.Factor()
	case p.Stated != nil && t.Params[p.Nu].Value == 0:
		return nil
	case u.factor > 0:
		start = u.factor * math.Sqrt(t.Params[p.Nu].Value) / p.Value
	}
	if p.Value == 0 || start == 0 || p.Given.Pool != nil {
		return nil
	}
	if logp, _ := u.Prior.LogDensity(start); !(logp > math.Inf(-1)) {
		return fault.Model("%s starts at %v, where the prior %v of %s has no density: change one or the other", p.Name, p.Value, u.Prior, u.Name)
	}
	return nil
}

// stated lists the priors in the order of the estimates, the fixed effects' last.
func (h *hyperprior) stated(d *design.Design) (all []StatedPrior) {
	for _, u := range h.inOrder() {
		if !u.pooled() {
			all = append(all, u.StatedPrior)
		}
	}
	for _, c := range d.Coefficients() {
		if c.Prior != nil {
			all = append(all, StatedPrior{Name: c.Name, Prior: *c.Prior})
			continue
		}
		width := 0.0
		for _, weight := range c.Row[1+c.Block.Integrated:] {
			width = math.Hypot(width, gls.PriorWidth*weight)
		}
		if wide := (priors.Normal{Mean: -c.Row[0], SD: rounded(width)}); wide.Validate() == nil {
			unit := math.Pow(10, math.Floor(math.Log10(width))-4)
			wide.Mean, _ = strconv.ParseFloat(strconv.FormatFloat(math.Round(wide.Mean/unit)*unit, 'g', 15, 64), 64)
			all = append(all, StatedPrior{c.Name, wide, true})
		}
	}
	return all
}

// tie sets each κ whose distance is fixed from its ν, in place.
func (h *hyperprior) tie(values []float64) []float64 {
	for _, d := range h.ties {
		values[d.Kappa] = d.KappaAt(d.Value, values)
	}
	return values
}

// inOrder returns the variables in the order of the values.
func (h *hyperprior) inOrder() []variable {
	return slices.SortedFunc(slices.Values(h.variables), func(x, y variable) int { return x.index - y.index })
}

// prior is that of the stated value, given the values of the variables before it.
func (u *variable) prior(values []float64) priors.Prior {
	if !u.pooled() {
		return u.Prior
	}
	return priors.Truncate(priors.LogNormal{MeanLog: math.Log(values[u.centre]), SDLog: values[u.spread]}, u.interval.Lower, u.interval.Upper)
}
