package series

import (
	"math"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// A timeColumn collects times as numbers or, if the first rows hold dates, as dates.
type timeColumn struct {
	numberColumn
	dates  *dateColumn
	joiner        // with no parts unless several columns make up a time
	whole  string // the name of those columns together
	absent bool   // there is no time: the first coordinate stands in, to tell data from a footer
}

// cell returns a record's time, with any parts joined.
func (c *timeColumn) cell(cells [][]byte) []byte {
	if c.parts == nil {
		return cellAt(cells, c.index)
	}
	return c.join(cells)
}

// String names the column, or the several as Options.Time would.
func (c *timeColumn) String() string {
	if c.whole == "" {
		return c.heading.String()
	}
	return "columns " + strings.TrimPrefix(c.whole, "columns ")
}

func isClock(cell []byte) bool {
	n := decimal.CountDigits(cell)
	return (n == 1 || n == 2) && n < len(cell) && cell[n] == ':'
}

// holdsDates reports whether most of the first rows have dates for times.
func (c *timeColumn) holdsDates(sample []record) bool {
	dates, numbers, dotted, padded := 0, 0, 0, false
	for _, rec := range sample {
		switch cell := c.cell(rec.cells); kindOf(cell) {
		case dateCell:
			dates++
		case numberCell:
			numbers++
			// 01.2024 is a month; no plain number would have the leading zero.
			if len(cell) == 7 && cell[2] == '.' && decimal.CountDigits(cell) == 2 && decimal.CountDigits(cell[3:]) == 4 &&
				decimal.Whole(cell[:2]) <= 12 && plausibleYear(decimal.Whole(cell[3:])) {
				dotted, padded = dotted+1, padded || cell[0] == '0'
			}
		}
	}
	return c.parts != nil && c.spelling != splitYears || dates > 0 && dates >= numbers || padded && dotted == numbers
}

func plausibleYear(year int) bool { return year >= 1600 && year < 2400 }

func (c *timeColumn) add(cell []byte, line int) *Error {
	if c.dates != nil {
		return c.dates.add(cell, line)
	}
	if c.absent {
		if len(cell) > 0 && !isDigit(cell[len(cell)-1]) && kindOf(cell) == textCell {
			return c.fault(sight(line, cell), "is not a number, as a coordinate must be")
		}
		return nil
	}
	fault := c.numberColumn.add(cell, line)
	if fault != nil {
		switch kindOf(cell) {
		case dateCell:
			fault.Reason = "is a date, where the times are plain numbers"
		case textCell:
			fault.Reason = "is neither a finite number nor a date in a known form, such as 2024-01-31"
		}
	}
	return fault
}

func (c *timeColumn) finish(o *Options, lines lineMap, account *Account) ([]float64, Axis, *Error) {
	if c.dates != nil {
		axis, fault := c.dates.finish(account)
		return c.dates.days, axis, fault
	}
	if c.absent {
		return nil, Axis{}, nil
	}
	axis, fault := c.convertDigits(o, lines, account)
	if fault == nil && !axis.IsDate() && o.Dates != NoDates {
		c.warnOfCodedDates(lines, account)
	}
	return c.values, axis, fault
}

// convertDigits turns the column into dates if it is all like 20240131. A few
// numbers that are not dates, among many that are, are taken for mistakes.
func (c *timeColumn) convertDigits(o *Options, lines lineMap, account *Account) (Axis, *Error) {
	if o.Dates == NoDates {
		return Axis{}, nil
	}
	forced := o.Dates == YearFirst || o.Axis != nil
	var d, first calendar.Date
	good, bad, firstBad, years, days := 0, 0, 0, false, false
	for i, x := range c.values {
		switch {
		case math.IsNaN(x):
		case d.ScanDigits(x) && (forced || plausibleYear(d.Year)) && (good == 0 || d.Shape == first.Shape && d.Hourly == first.Hourly):
			if good++; good == 1 {
				first = d
			}
			years = years || d.Year != first.Year
			days = days || d.Day != first.Day
		case bad == 0:
			bad, firstBad = 1, i
		case !forced && bad > len(c.values)/20:
			return Axis{}, nil
		default:
			bad++
		}
	}
	// A counter passes through many valid dates, but 12 of 100 months at most.
	if !forced && (good == 0 || bad > good/20 || first.Shape == calendar.YearMonth && good < 2) {
		return Axis{}, nil
	}
	// It also passes through a year's days, and seconds since 1970 through a day's hours.
	doubtful := first.Shape == calendar.Ordinal || first.Hourly
	if !forced && doubtful && (bad > 0 || good < 12 || first.Hourly && !days || !first.Hourly && !years) {
		return Axis{}, nil
	}
	if bad > 0 {
		at := sighting{lines.at(firstBad), strconv.FormatFloat(c.values[firstBad], 'f', -1, 64)}
		if forced {
			return Axis{}, c.fault(at, "is not a date; write one such as 2024-01-31")
		}
		return Axis{}, c.fault(at, "is not a date, though most of the column is like 20240131; "+
			"correct it, or set Options.Dates to none for plain numbers").as(ErrAmbiguous)
	}
	axis := digitsAxis(&first)
	if !forced && doubtful {
		account.warnf("The times of %v were read as dates in the form %s; for plain numbers, set Options.Dates to none.",
			c.heading, map[bool]string{true: "yyyymmddhh", false: "yyyyddd"}[first.Hourly])
	} else if !forced && (good < 12 || first.Shape == calendar.YearMonth && !years) {
		account.warnf("The times of %v were read as dates in the form %s; for plain numbers, set Options.Dates to none.",
			c.heading, strings.NewReplacer("2006", "yyyy", "01", "mm", "02", "dd", "15", "hh", "04", "mm", "05", "ss").Replace(axis.date+axis.clock))
	}
	shift := 0
	if o.Axis != nil {
		shift = o.Axis.offset
	}
	for i, x := range c.values {
		if d.ScanDigits(x) {
			c.values[i] = (d.Seconds-float64(shift))/calendar.SecondsPerDay + calendar.DayNumber(d.Year, d.Month, d.Day)
		}
	}
	return axis, nil
}

func digitsAxis(d *calendar.Date) Axis {
	switch {
	case d.Shape == calendar.YearMonth:
		return Axis{date: "200601"}
	case d.HasSeconds:
		return Axis{date: "20060102", clock: "150405"}
	case d.ClockStart > 0:
		return Axis{date: "20060102", clock: "1504"}
	}
	return Axis{date: "20060102"}
}
