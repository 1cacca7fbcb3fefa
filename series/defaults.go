package series

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/matern/matern/internal/calendar"
)

// mostSurveyed limits the columns among which a time or a value is sought.
const mostSurveyed = 64

// A guess records how the columns were chosen, where they are not simply the first two.
type guess struct {
	made    bool
	passed  []string // the columns passed over, each with the reason
	station *heading // one of those, which may tell several series apart
}

func (c *chooser) isFree(i int) bool {
	_, taken := c.roles[i]
	return i < len(c.names) && !taken && c.used[i]
}

func (c *chooser) mayBeTime(i int) bool {
	return i < mostSurveyed && (c.isFree(i) || c.roles[i] == "label")
}

func (c *chooser) heading(i int) heading { return heading{i, c.names[i]} }

const mayHoldTimes = " may hold the times"

func (c *chooser) pass(i int, reason string) {
	c.roles[i] = "unused"
	if c.guess.made = true; !slices.Contains(c.guess.passed, c.heading(i).String()+mayHoldTimes) {
		c.guess.passed = append(c.guess.passed, fmt.Sprintf("%v %s", c.heading(i), reason))
	}
}

// calendarAt returns the columns of the date or the year that starts at a column, if one does.
func (c *chooser) calendarAt(i int) []timePart {
	if c.options.Dates == NoDates || !c.mayBeTime(i) {
		return nil
	}
	switch s := c.survey(i); {
	case s.dates && c.hasClockOrNoDay(i):
		return []timePart{{i, dateUnit}}
	case s.dates:
		return c.leavingAValue(c.extend([]timePart{{i, dateUnit}}))
	case s.holds(yearUnit) && (s.name == "" || unitNames[s.name] == yearUnit):
		if parts := c.leavingAValue(c.extend([]timePart{{i, yearUnit}})); len(parts) > 1 || len(s.name) > 1 {
			return parts
		}
	}
	return nil
}

func (c *chooser) hasClockOrNoDay(i int) bool {
	if c.survey(i).spelling.isSixDigits() {
		return false
	}
	var d calendar.Date
	return !d.Scan(calendar.Respell(cellAt(c.body[0].cells, i))) && !d.ScanDigits(c.survey(i).values[0]) || d.ClockStart > 0 || !d.Shape.HasDay()
}

// leavingAValue gives up the last parts of a time if no numbers would be left for the value.
func (c *chooser) leavingAValue(parts []timePart) []timePart {
	for ; len(parts) > 1 && c.options.Value == "" && !c.options.TimesOnly; parts = parts[:len(parts)-1] {
		for i, kind := range c.kinds {
			if kind != dateCell && c.isFree(i) && !slices.ContainsFunc(parts, func(p timePart) bool { return p.index == i }) {
				return parts
			}
		}
	}
	return parts
}

// whyNoTime says why a column is unlikely to hold the times, or returns "".
func (c *chooser) whyNoTime(i int) string {
	switch s := c.survey(i); {
	case s.dates || namesTime(s.name) && s.kind != textCell || unitNames[s.name] != noUnit && len(s.name) > 1:
	case s.constant:
		return "does not vary"
	case s.counts && (s.low <= 1 || namesCounter(s.name)):
		return "counts the rows"
	case namesStation(s.name) && s.whole:
		return "names a station"
	}
	return ""
}

// guessTime takes the first column that is left, unless it is a counter or describes a
// station and a likelier one follows. It joins the parts of a date.
func (c *chooser) guessTime() ([]timePart, error) {
	first, err := c.firstFree("time")
	if err != nil {
		return nil, err
	}
	var parts []timePart
	fixed := false // no column passed over so far varies
	for i := first; i < min(len(c.names), mostSurveyed) && parts == nil; i++ {
		if !c.isFree(i) {
			continue
		}
		s := c.survey(i)
		switch parts = c.calendarAt(i); {
		case parts != nil:
		case (unitNames[s.name] != noUnit || s.months) && c.datedWith(i) != nil:
			parts = c.datedWith(i)
		case i > first && namesTime(s.name) && s.kind.isData() && (s.name != "t" || isMonotone(s.values)):
			parts = []timePart{{index: i}}
		case c.whyNoTime(i) != "":
			fixed = s.constant && (fixed || i == first)
		case !fixed:
			i = len(c.names)
		}
	}
	if parts == nil || parts[0].index != first && c.options.Value == "" && !c.options.TimesOnly && !c.hasValueBeside(parts) {
		c.doubtFirst(first)
		return []timePart{{index: first}}, nil
	}
	for i := first; i < slices.MinFunc(parts, func(a, b timePart) int { return a.index - b.index }).index; i++ {
		if reason := c.whyNoTime(i); c.isFree(i) && reason != "" {
			if c.pass(i, reason); !c.survey(i).counts && (c.guess.station == nil || namesStation(c.survey(i).name)) {
				h := c.heading(i)
				c.guess.station = &h
			}
		}
	}
	c.guess.made = c.guess.made || len(parts) > 2 || len(parts) == 2 && parts[1].unit != clockUnit
	return parts, nil
}

// hasValueBeside reports whether numbers are left that could be the values.
func (c *chooser) hasValueBeside(parts []timePart) bool {
	for i := range min(len(c.names), mostSurveyed) {
		inTime := slices.ContainsFunc(parts, func(p timePart) bool { return p.index == i })
		if c.isFree(i) && !inTime && (i > parts[0].index || c.whyNoTime(i) == "") {
			return true
		}
	}
	return false
}

// datedWith returns the parts of a date that includes a column, though its year comes later.
func (c *chooser) datedWith(column int) []timePart {
	for i := column + 1; i < min(len(c.names), column+6); i++ {
		if parts := c.calendarAt(i); slices.ContainsFunc(parts, func(p timePart) bool { return p.index == column }) {
			return parts
		}
	}
	return nil
}

// doubtFirst warns of what speaks against the first column, where nothing better is sure.
func (c *chooser) doubtFirst(first int) {
	s := c.survey(first)
	if s.kind != numberCell || s.dates || namesTime(s.name) || c.options.TimesOnly {
		return
	}
	for i := first + 1; i < min(len(c.names), mostSurveyed); i++ {
		if other := c.survey(i); c.isFree(i) && (other.dates || other.kind == dateCell || other.kind == numberCell && len(other.name) > 1 && namesTime(other.name)) {
			c.guess.made, c.guess.passed = true, append(c.guess.passed, c.heading(i).String()+mayHoldTimes)
			return
		}
	}
	cycles := s.isPart() && (!isMonotone(s.values) || c.survey(first+1).isPart()) ||
		s.holds(yearUnit) && c.survey(first+1).holds(monthUnit) && c.repeats([]timePart{{index: first}})
	c.guess.made = c.guess.made || len(c.names) > 2 && (s.constant || namesCounter(s.name) || namesStation(s.name) || cycles)
}

// guessValue takes the first column that is left, unless it is a counter, describes a
// station or belongs to the time, and a likelier one follows.
func (c *chooser) guessValue(time []timePart) (heading, error) {
	first, err := c.firstFree("value")
	if err != nil {
		return heading{}, err
	}
	chosen, reasons := first, map[int]string{}
	for i := first; i < min(len(c.names), mostSurveyed) && time != nil; i++ {
		if !c.isFree(i) {
			continue
		}
		if reasons[i] = c.whyNoValue(i, time); reasons[i] == "" {
			if c.survey(i).kind != textCell || c.guess.made {
				chosen = i
			}
			break
		}
	}
	for i := first; i < chosen; i++ {
		if reasons[i] != "" {
			c.pass(i, reasons[i])
		}
	}
	c.guess.made = c.guess.made || reasons[chosen] != "" && c.survey(chosen).kind == numberCell && len(c.names) > 2
	c.roles[chosen] = "value"
	return c.heading(chosen), nil
}

// whyNoValue says why a column is unlikely to hold the values, or returns "".
func (c *chooser) whyNoValue(i int, time []timePart) string {
	s, lead := c.survey(i), c.survey(time[0].index)
	unusual := c.guess.made || i < time[0].index || len(time) > 2
	switch {
	case s.kind == dateCell || s.dates && (unusual || namesTime(s.name)) || c.isDecimalYear(i, time[0].index):
		return "is a time"
	case s.isPart() && (unusual || lead.dates || c.repeats(time)),
		s.name == "" && len(time) > 1 && (i < time[len(time)-1].index || s.width == 4 && s.holds(hhmmUnit) && c.survey(i-1).dates),
		s.name == "" && len(time) == 1 && len(c.calendarFrom(time[0].index)) > 1 && slices.ContainsFunc(c.calendarFrom(time[0].index), func(p timePart) bool { return p.index == i }):
		return "is part of a time"
	case s.counts && (namesCounter(s.name) || len(s.values) >= 20):
		return "counts the rows"
	case namesStation(s.name) && s.whole, s.constant && oneOf(s.name, "lat latitude lon long longitude elev elevation alt altitude"):
		return "describes a station"
	case s.constant && unusual && (i < time[0].index || s.kind != absentCell):
		return "does not vary"
	case namesFlag(s.name) && s.whole && unusual:
		return "grades the readings"
	case s.kind == textCell && c.guess.made:
		return "holds labels"
	case i < time[0].index && c.guess.station != nil:
		return "comes before the time"
	}
	return ""
}

// calendarFrom is calendarAt for the column that was given as the time.
func (c *chooser) calendarFrom(i int) []timePart {
	role := c.roles[i]
	delete(c.roles, i)
	defer func() { c.roles[i] = role }()
	return c.calendarAt(i)
}

// isDecimalYear reports whether a column, such as one of 1958.208, restates the time.
func (c *chooser) isDecimalYear(i, time int) bool {
	s, years := c.survey(i), c.survey(time)
	if !s.within(1000, 2400) || s.whole {
		return false
	}
	if !years.holds(yearUnit) {
		return years.dates && len(s.name) > 1 && namesTime(s.name)
	}
	for row, x := range s.values {
		if math.Abs(x-years.values[row]-0.5) > 0.51 {
			return false
		}
	}
	return true
}

// warnOfGuess names the columns that were chosen, and those that were not.
func (t *table) warnOfGuess() {
	if !t.guess.made {
		return
	}
	passed := ""
	if n := len(t.guess.passed); n > 0 {
		passed = ": " + strings.Join(t.guess.passed[:min(n, 4)], ", ") + strings.Repeat(", and so on", min(n/5, 1))
	}
	t.account.warnf("The %s%s. If that is wrong, choose them with Options.Time and Options.Value.", t.columnsRead(), passed)
}

// columnsRead says where the times and the values came from.
func (t *table) columnsRead() string {
	text := "times were taken from " + t.time.String()
	if t.value != nil {
		text += fmt.Sprintf(" and the values from %v", t.value.heading)
	}
	return text
}
