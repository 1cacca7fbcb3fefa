package series

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/calendar"
)

// takeTime finds the column of times, or the several that make it up.
func (c *chooser) takeTime(name string) ([]timePart, error) {
	names := strings.Split(strings.TrimPrefix(name, "columns "), "+")
	if _, err := c.find(name); err == nil && (len(names) == 1 || slices.Contains(c.names, name) || !c.hasAll(names)) || len(names) == 1 {
		names = []string{name}
	}
	var columns []int
	for _, name := range names {
		h, err := c.take(name, "time")
		if err != nil {
			return nil, err
		}
		columns = append(columns, h.index)
	}
	if len(columns) == 1 {
		return []timePart{{index: columns[0]}}, nil
	}
	parts, guessed := c.assignUnits(columns)
	if guessed {
		c.account.warnf("%v was read as the %s; if that is wrong, name it month, quarter, week or doy in a header.", "The part of the year in "+c.heading(parts[1].index).String(),
			map[unit]string{quarterUnit: "quarter", weekUnit: "ISO week", ordinalUnit: "day of the year"}[parts[1].unit])
	}
	return parts, nil
}

func (c *chooser) hasAll(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, err := c.find(name)
		return err != nil
	})
}

// endsWithDates reports whether the table is just a column of numbers and then
// one of dates, which can be read in only one way.
func (c *chooser) endsWithDates() bool {
	return len(c.roles) == 0 && len(c.names) == 2 && slices.Equal(c.kinds, []cellKind{numberCell, dateCell}) && !isClock(cellAt(c.data[0].cells, 1))
}

// firstNamed returns the first of the names that the header has, whole or in its
// parts, or else "".
func (c *chooser) firstNamed(names []string) string {
	lacks := func(name string) bool {
		key := nameKey(name)
		return key == "" || !slices.ContainsFunc(c.names, func(s string) bool { return nameKey(s) == key })
	}
	for _, name := range names {
		if !lacks(name) || !slices.ContainsFunc(strings.Split(name, "+"), lacks) {
			return name
		}
	}
	return ""
}

// chooseTime finds the columns of the time, and adds to a date the clock and the zone that stand next to it.
func (c *chooser) chooseTime(t *timeColumn) (parts []timePart, err error) {
	if name := cmp.Or(c.options.Time, c.firstNamed(c.options.TimeNames)); name != "" {
		parts, err = c.takeTime(name)
	} else if c.endsWithDates() {
		parts = []timePart{{index: 1}}
	} else {
		parts, err = c.guessTime()
	}
	if err != nil {
		return nil, err
	}
	first := parts[0].index
	if len(parts) == 1 && c.isFree(first+1) && c.survey(first+1).clocks && (c.survey(first).kind == dateCell || c.survey(first).spelling.isSixDigits()) && !c.hasClockOrNoDay(first) {
		parts = []timePart{{first, dateUnit}, {first + 1, clockUnit}}
	}
	var names, numbers []string
	for _, p := range parts {
		c.roles[p.index] = "time"
		names, numbers = append(names, c.names[p.index]), append(numbers, strconv.Itoa(p.index+1))
	}
	t.heading, t.spelling = c.heading(first), c.survey(first).spelling
	if t.spelling.warn(t.heading, cellAt(c.body[0].cells, first), c.account); len(parts) > 1 || t.spelling != usualSpelling {
		t.parts = parts
	}
	switch {
	case len(parts) == 1:
	case len(parts) == 2 && parts[1].unit == clockUnit && !strings.Contains(c.options.Time, "+"):
		c.account.Format += fmt.Sprintf(", clock from column %d", parts[1].index+1)
	case slices.Contains(names, "") || !c.hasAll(names):
		t.whole = "columns " + strings.Join(numbers, "+")
	default:
		t.whole = strings.Join(names, "+")
	}
	c.addZones(t, parts)
	return parts, nil
}

// addZones adds to a time with a clock the column of zones that stands next to it. Rows that
// follow an earlier series get it only if that had zones, so that the two stay on one axis.
func (c *chooser) addZones(t *timeColumn, parts []timePart) {
	next := slices.MaxFunc(parts, func(a, b timePart) int { return a.index - b.index }).index + 1
	if earlier := c.options.Axis; !c.isFree(next) || !c.holdsZones(next) || earlier != nil && !earlier.zoned || c.options.Dates == NoDates {
		return
	}
	var d calendar.Date
	if !d.Scan(t.cell(c.body[0].cells)) || d.ClockStart == 0 || d.Zoned {
		return
	}
	c.roles[next], t.parts = "time", append(slices.Clone(parts), timePart{next, zoneUnit})
	c.account.Format += fmt.Sprintf(", zones from column %d", next+1)
}
