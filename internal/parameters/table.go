// Package parameters lists a model's covariance parameters, or hyperparameters: which slots
// share one, their names and bounds, and κ restated as a distance.
package parameters

import (
	"math"
	"slices"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
)

// Param is one of a model's covariance parameters, or hyperparameters.
type Param struct {
	Name         string
	Kind         latent.Kind
	Slot         latent.Slot  // of its first holder
	Given        latent.Param // what the user said
	Owner        string       // the first term or data set that holds it
	Term         int          // that term's index; −1 for a data set's
	Separate     bool
	Group        string
	Pool         int // the index of the first parameter made from the same Param
	Fixed        bool
	Value        float64 // if fixed, or else the user's start, or 0
	Lower, Upper float64 // the field's limits and the user's bounds; may be infinite
	Nu           int     // for a κ: the ν that stands beside it, or −1
	Stated       *Stated // for a κ that is stated as a distance while ν is free
}

// Table lists a model's parameters. Values and gradients follow its order.
type Table struct {
	Params []Param
	Slots  [][]Binding // by term and slot
	Noises []Binding   // by data set; NoNoise for a family that has none
	// Families holds, by data set, all of its own parameters.
	Families [][]Binding
	tied     []int // the κs that may be tied to their ν
}

// Point is a value for every parameter, with a weight. A posterior's weights sum to 1.
type Point struct {
	Values []float64
	Weight float64
}

// Binding finds the parameter behind a slot.
type Binding struct {
	Shared  int
	ByGroup map[string]int // for a Separate one
}

// In returns the parameter that serves a group.
func (b Binding) In(group string) (int, bool) {
	if b.ByGroup == nil {
		return b.Shared, true
	}
	k, ok := b.ByGroup[group]
	return k, ok
}

// NewTable lists a model's parameters, given the labels of each term's replicates.
func NewTable(spec *modelspec.Spec, replicates [][]string) (*Table, error) {
	t := &Table{Slots: make([][]Binding, len(spec.Terms))}
	held := map[*latent.Param]Binding{}
	for index, p := range spec.Terms {
		if p.Field == nil {
			continue
		}
		var groups []string
		if p.By != "" {
			groups = replicates[index]
		}
		slots := p.Field.Params()
		for _, slot := range slots {
			b, err := t.bind(held, Param{Slot: slot, Owner: p.Name, Term: index}, groups)
			if err != nil {
				return nil, err
			}
			t.Slots[index] = append(t.Slots[index], b)
		}
		t.pairRates(slots, t.Slots[index], replicates[index])
	}
	for s := range spec.Sets {
		if err := t.bindSet(held, &spec.Sets[s]); err != nil {
			return nil, err
		}
	}
	if err := t.nameParams(); err != nil {
		return nil, err
	}
	for k := range t.Params {
		if err := t.Params[k].setBounds(); err != nil {
			return nil, err
		}
	}
	return t, t.stateDistances()
}

// bind finds or makes the parameters behind a slot.
func (t *Table) bind(held map[*latent.Param]Binding, p Param, groups []string) (Binding, error) {
	pointer := p.Slot.Param
	if pointer != nil {
		p.Given = *pointer
	}
	p.Kind, p.Separate, p.Nu = p.Slot.Kind, p.Given.Separate, -1
	switch {
	case p.Separate && len(groups) == 0:
		return Binding{}, fault.Model("%s of %q is Separate, and there are no groups: set By", p.Slot.Name, p.Owner)
	case p.Given.PriorOn != latent.OnKappa && (p.Given.Prior == nil || p.Given.Fixed):
		return Binding{}, fault.Model("%s of %q has PriorOn, which only places a free parameter's Prior: Value, Lower and Upper are always κ's own, unless On is set", p.Slot.Name, p.Owner)
	case p.Given.Pool != nil && !p.Separate:
		return Binding{}, fault.Model("%s of %q has a Pool, and must then be Separate", p.Slot.Name, p.Owner)
	}
	b, ok := held[pointer]
	if ok {
		first := &t.Params[b.Shared]
		if first.Kind != p.Kind {
			return Binding{}, fault.Model("%s of %q and %s of %q are one parameter, but of different kinds: give each its own", first.Slot.Name, first.Owner, p.Slot.Name, p.Owner)
		}
	} else if b.Shared = len(t.Params); p.Separate {
		b.ByGroup = map[string]int{}
	} else {
		groups = []string{""}
	}
	p.Pool = b.Shared
	for _, p.Group = range groups {
		if _, known := b.ByGroup[p.Group]; known || ok && !p.Separate {
			continue
		}
		if p.Separate {
			b.ByGroup[p.Group] = len(t.Params)
		}
		t.Params = append(t.Params, p)
	}
	if pointer != nil {
		held[pointer] = b
	}
	return b, nil
}

// nameParams gives each parameter its slot's name, behind its owner's in a model of
// several fields, or where two would clash. Saved fits depend on this rule.
func (t *Table) nameParams() error {
	uses := map[string]int{}
	for k, p := range t.Params {
		if p.Pool == k && p.Given.Name == "" {
			uses[p.Slot.Name]++
		}
	}
	fields, holders := 0, map[int]int{}
	for _, bindings := range t.Slots {
		fields += min(len(bindings), 1)
		for _, b := range bindings {
			holders[t.Params[b.Shared].Pool]++
		}
	}
	taken := map[string]bool{}
	for k := range t.Params {
		p := &t.Params[k]
		if p.Name = p.Given.Name; p.Name == "" {
			p.Name = p.Slot.Name
			if (uses[p.Name] > 1 || fields > 1 && holders[p.Pool] == 1) && p.Owner != "" {
				p.Name = p.Owner + "." + p.Name
			}
		}
		if p.Name = InGroup(p.Name, p.Separate, p.Group); taken[p.Name] {
			return fault.Model("two parameters are named %q: give each its own Name, or share one *Param", p.Name)
		}
		taken[p.Name] = true
	}
	return nil
}

// setBounds combines the field's limits with the user's bounds, and checks what the user said.
func (p *Param) setBounds() error {
	p.Lower, p.Upper = p.Slot.Lower, p.Slot.Upper
	if p.Upper == 0 && p.Lower >= 0 {
		p.Upper = math.Inf(1)
	}
	least, most, w := p.Lower, p.Upper, p.Given
	if w.On != latent.OnKappa {
		w = latent.Param{} // see stateDistances
	}
	if w.Lower != 0 {
		p.Lower = w.Lower
	}
	if w.Upper != 0 {
		p.Upper = w.Upper
	}
	p.Fixed, p.Value = w.Fixed, w.Value
	if p.Lower == p.Upper && !p.Fixed {
		p.Fixed, p.Value = true, p.Lower
	}
	switch {
	case !(p.Lower <= p.Upper):
		return fault.Model("%s has the bounds %v and %v, with nothing between them", p.Name, p.Lower, p.Upper)
	case p.Lower < least || p.Upper > most:
		return fault.Model("%s has the bounds %v and %v, and can only be from %v to %v", p.Name, p.Lower, p.Upper, least, most)
	case (p.Fixed || p.Value != 0) && !(p.Value >= p.Lower && p.Value <= p.Upper && numeric.Finite(p.Value)):
		return fault.Model("%s is %v, and must be a finite number from %v to %v", p.Name, p.Value, p.Lower, p.Upper)
	case p.Fixed && p.Value == 0 && (p.Kind == latent.Rate || p.Kind == latent.Period):
		return fault.Model("%s is 0, and must be positive", p.Name)
	}
	return nil
}

// Free lists the parameters that are not fixed.
func (t *Table) Free() (free []int) {
	for k, p := range t.Params {
		if !p.Fixed {
			free = append(free, k)
		}
	}
	return free
}

// GivenValues returns the values that the user gave, which must be all.
func (t *Table) GivenValues() ([]float64, error) {
	var missing []string
	values := make([]float64, len(t.Params))
	for k, p := range t.Params {
		if values[k] = p.Value; !p.Fixed && p.Value == 0 {
			missing = append(missing, p.Name)
		}
	}
	if len(missing) > 0 {
		return nil, fault.Model("every parameter needs a value: fix %s", phrase.List(missing))
	}
	return values, nil
}

// Names lists the parameters' names.
func (t *Table) Names() (names []string) {
	for _, p := range t.Params {
		names = append(names, p.Name)
	}
	return names
}

// InGroup puts a group's label after a name, if there are groups.
func InGroup(name string, grouped bool, group string) string {
	if grouped {
		return name + "[" + group + "]"
	}
	return name
}

// Fixing returns the table with one more parameter fixed, whatever the user's bounds.
func (t *Table) Fixing(param int, value float64) (*Table, error) {
	fixed := *t
	fixed.Params = slices.Clone(t.Params)
	p := &fixed.Params[param]
	p.Given.Fixed, p.Given.Value, p.Given.Lower, p.Given.Upper = true, value, 0, 0
	p.Given.On, p.Stated = latent.OnKappa, nil
	return &fixed, p.setBounds()
}
