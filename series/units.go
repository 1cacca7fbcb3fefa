package series

import (
	"cmp"
	"slices"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// following lists the units that may come after each, the likeliest first.
var following = map[unit][]unit{
	yearUnit:    {monthUnit, quarterUnit, weekUnit, ordinalUnit},
	monthUnit:   {dayUnit},
	dateUnit:    {clockUnit, hourUnit, hhmmUnit, hhmmssUnit},
	dayUnit:     {clockUnit, hourUnit, hhmmUnit, hhmmssUnit},
	ordinalUnit: {clockUnit, hourUnit, hhmmUnit, hhmmssUnit},
	hourUnit:    {minuteUnit},
	minuteUnit:  {secondUnit},
	hhmmUnit:    {secondUnit},
}

// named reports whether a column's name suits a unit. A "day" with no month is of the
// year, "mm" after an hour is a minute, and an "hour" may be written 0930.
func (s *survey) named(u unit) bool {
	given := unitNames[s.name]
	switch u {
	case ordinalUnit:
		return given == u || given == dayUnit
	case minuteUnit:
		return given == u || oneOf(s.name, "mm mn m")
	case hourUnit, hhmmUnit, hhmmssUnit, clockUnit:
		return given == hourUnit || given == hhmmUnit && u != hourUnit ||
			oneOf(s.name, "time utc gmt lst utctime lsttime localtime est cst mst pst")
	case monthUnit, quarterUnit:
		return given == u || s.months && oneOf(s.name, "period seas season")
	}
	return given == u
}

// unitAfter returns the unit that a column holds if it comes after another, or noUnit.
// The cells choose among the units that its name allows, or among all if it allows none.
func (l *layout) unitAfter(last unit, column int) unit {
	s := l.survey(column)
	units := slices.DeleteFunc(slices.Clone(following[last]), func(u unit) bool { return !s.named(u) })
	named := len(units) > 0
	if !named {
		units = following[last]
	}
	wraps := func(from, to float64) bool {
		_, _, falls := l.steps([]timePart{{index: column}})
		return !named && falls > 0 && s.low == 1 && s.high >= from && s.high <= to
	}
	for _, u := range units {
		switch {
		case !s.holds(u):
		case u == monthUnit && wraps(4, 4), u == quarterUnit && !named && !wraps(4, 4), u == weekUnit && !named && !wraps(52, 53):
		case u == hourUnit && s.whole && s.width >= 4 && s.width%2 == 0 && decimal.CountDigits(cellAt(l.body[0].cells, column)) == s.width:
		case u == hhmmUnit && s.width == 6 && decimal.CountDigits(cellAt(l.body[0].cells, column)) == 6:
		default:
			return u
		}
	}
	return noUnit
}

// assignUnits finds what each of the columns given for a time holds. It also reports
// whether a part of the year rests on the cells alone, and is not the month.
func (l *layout) assignUnits(columns []int) (parts []timePart, guessed bool) {
	// Names put a date's parts in order, as for day+month+year.
	n := 0
	for n < min(3, len(columns)) && unitNames[l.survey(columns[n]).name] != noUnit && unitNames[l.survey(columns[n]).name] <= dayUnit {
		n++
	}
	columns = slices.Clone(columns)
	slices.SortStableFunc(columns[:n], func(a, b int) int { return cmp.Compare(unitNames[l.survey(a).name], unitNames[l.survey(b).name]) })
	if len(columns) == 2 && !l.survey(columns[0]).holds(yearUnit) && l.survey(columns[1]).within(1000, 2399) && l.survey(columns[0]).holds(monthUnit) {
		slices.Reverse(columns)
	}
	last := noUnit
	for i, column := range columns {
		s, u := l.survey(column), noUnit
		switch {
		case i == 0 && s.dates && s.high < 1e6 && s.whole && !s.spelling.isSixDigits(), i == 0 && s.kind == dateCell && s.width <= 8 && len(columns) > 1 && l.isMonth(column):
			u = monthUnit
		case i == 0 && s.dates:
			u = dateUnit
		case i == 0 && (s.holds(yearUnit) || unitNames[s.name] == yearUnit):
			u = yearUnit
		case i == 0:
		case i == len(columns)-1 && l.holdsZones(column):
			u = zoneUnit
		case i == len(columns)-1 && last >= clockUnit && s.kind == textCell:
			u = meridiemUnit
		case last == noUnit && i == 2:
			u = dayUnit // or the year: the whole column decides, as for 01-02-2024
		case last != noUnit:
			if u = l.unitAfter(last, column); u == noUnit {
				u = usualAfter(last, s) // so that the cell at fault is found
			}
			guessed = guessed || last == yearUnit && u != monthUnit && !s.named(u)
		}
		parts, last = append(parts, timePart{column, u}), u
	}
	return parts, guessed
}

// holdsZones reports whether a column has both the name and the cells of zones, as USGS's tz_cd does.
func (l *layout) holdsZones(column int) bool {
	return oneOf(l.survey(column).name, "tz tzcd timezone zone utcoffset offset") && !slices.ContainsFunc(l.body, func(r record) bool {
		cell := cellAt(r.cells, column)
		return kindOf(cell) == numberCell || !new(calendar.Date).ScanZone(cell)
	}) && l.survey(column).kind == textCell
}

func (l *layout) isMonth(column int) bool {
	var d calendar.Date
	return d.Scan(cellAt(l.body[0].cells, column)) && d.Shape == calendar.YearMonth
}

func usualAfter(last unit, s *survey) unit {
	for _, u := range following[last] {
		if s.named(u) && (u != clockUnit || s.kind != numberCell) {
			return u
		}
	}
	switch {
	case len(following[last]) == 0:
		return secondUnit
	case following[last][0] == clockUnit && s.kind == numberCell:
		return hourUnit
	}
	return following[last][0]
}

// extend adds to a year or a date the columns that refine it. One is taken for its name
// and its cells. One with no name must come next, and tell apart rows that share a time.
func (c *chooser) extend(parts []timePart) []timePart {
	for {
		last := parts[len(parts)-1]
		next := c.namedAfter(parts)
		if i := last.index + 1; next.unit == noUnit && c.mayBeTime(i) {
			if last.unit == yearUnit && c.isOrdinalOf(last.index, i) {
				i++
			}
			if u := c.unitAfter(last.unit, i); u == clockUnit || c.names[i] == "" && c.repeats(parts) && (c.survey(i).whole || c.survey(i).months) {
				next = timePart{i, u}
			}
		}
		if next.unit == noUnit {
			break
		}
		parts = append(parts, next)
	}
	rises, ties, falls := c.steps(parts)
	unnamed := slices.ContainsFunc(parts[1:], func(p timePart) bool { return c.names[p.index] == "" && p.unit != clockUnit })
	switch {
	case len(parts) == 1:
	case unnamed && 10*(ties+min(rises, falls)) > max(rises, falls):
		return parts[:1] // they do not run as times do
	case len(parts) == 2 && parts[1].unit != clockUnit && !c.repeats(parts[:1]) && (parts[0].unit == dateUnit || c.isScarce(parts)):
		return parts[:1] // as for the day of each year's first frost
	}
	return parts
}

// isScarce reports whether most years have one row.
func (c *chooser) isScarce(parts []timePart) bool {
	s := c.survey(parts[0].index)
	years := slices.Compact(slices.Sorted(slices.Values(s.values)))
	return len(s.values) > 1 && 2*len(years) > len(s.values)
}

// namedAfter finds the column whose name and cells are those of the next part of a time.
func (c *chooser) namedAfter(parts []timePart) timePart {
	last := parts[len(parts)-1].unit
	for _, u := range following[last] {
		for i := range c.names {
			taken := slices.ContainsFunc(parts, func(p timePart) bool { return p.index == i })
			if taken || !c.mayBeTime(i) || c.names[i] == "" {
				continue
			}
			// A short name, such as "mm" or "h", may be that of a reading unless it comes next.
			near := i == parts[len(parts)-1].index+1 || i == parts[len(parts)-1].index-1 || len(c.names[i]) > 3 || u == ordinalUnit
			if s := c.survey(i); near && s.named(u) && c.unitAfter(last, i) == u {
				return timePart{i, u}
			}
		}
	}
	return timePart{}
}

// isOrdinalOf reports whether a column is the day of the year of the month and day after it.
func (c *chooser) isOrdinalOf(year, i int) bool {
	if !c.mayBeTime(i+1) || !c.mayBeTime(i+2) || !c.survey(i+1).holds(monthUnit) || !c.survey(i+2).holds(dayUnit) {
		return false
	}
	for row, n := range c.survey(i).values {
		y, month, day := int(c.survey(year).values[row]), c.survey(i + 1).values[row], c.survey(i + 2).values[row]
		if !(month >= 1 && day >= 1) || n != calendar.DayNumber(y, int(month), int(day))-calendar.DayNumber(y, 1, 0) {
			return false
		}
	}
	return true
}
