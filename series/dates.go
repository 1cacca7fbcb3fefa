package series

import (
	"bytes"
	"cmp"
	"fmt"
	"math"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// A dateColumn collects dates. They stay in parts until the whole column has
// shown the order of day and month, and the run of any two-digit years.
type dateColumn struct {
	heading
	options *Options
	days    []float64 // until finish, only the fraction of a day
	parts   []calendar.Civil
	stamp   calendar.Stamp

	yearFirst bool // where it has two digits

	form      calendar.Date // of the first cell
	first     sighting      // the first cell
	clockForm calendar.Date // of the first cell with a clock, and the seconds of any
	clock     sighting
	unpadded  bool
	zones     bool     // offsets differ
	shared    sighting // the first cell whose zone has several meanings
	offset    int      // that zone's, as it was read
	differs   sighting // the first cell that the order of day and month matters to
	notDMY    sighting
	notMDY    sighting
	short     sighting // the first cell with a two-digit year
	years     [100]bool
}

func (c *dateColumn) add(raw []byte, line int) *Error {
	if day, fraction, ok := c.stamp.Read(raw); ok {
		c.days, c.parts = push(c.days, fraction), push(c.parts, day)
		return nil
	}
	var d calendar.Date
	cell := raw
	if !d.Scan(cell) {
		if cell = plain(raw); isMissing(cell) || startsWithSheetError(cell) {
			c.days, c.parts = push(c.days, math.NaN()), push(c.parts, calendar.Civil{})
			return nil
		}
		if decimal.CountDigits(cell) == 2 && len(cell) == 7 && cell[2] == '.' {
			cell = bytes.Replace(cell, []byte{'.'}, []byte{'/'}, 1) // 01.2024
		}
		if cell = calendar.Respell(cell); !d.Scan(cell) {
			return c.fault(sight(line, raw), c.whyNot(cell))
		}
	}
	if c.yearFirst {
		d.PutYearFirst()
	}
	if !c.first.seen() {
		c.form, c.first = d, sighting{line, string(cell)}
	}
	if reason := cmp.Or(c.checkDate(&d, raw, line), c.checkClock(&d, cell, line)); reason != "" {
		return c.fault(sight(line, raw), reason)
	}
	c.stamp.Cut(cell, &d)
	year := d.Year
	if d.ShortYear {
		c.short.note(line, raw)
		c.years[year], year = true, -1-year
	}
	c.unpadded = c.unpadded || d.Parts[0].Digits() == 1 || d.Parts[1].Digits() == 1
	c.days = push(c.days, (d.Seconds-float64(d.Offset))/calendar.SecondsPerDay)
	c.parts = push(c.parts, calendar.Civil{Year: int16(year), Month: uint8(d.Month), Day: uint8(d.Day)})
	return nil
}

func (c *dateColumn) whyNot(cell []byte) string {
	if i := bytes.LastIndexByte(cell, ' '); i > 0 && isLetter(cell[len(cell)-1]) && new(calendar.Date).Scan(cell[:i]) {
		return "ends in a zone that is not known; write its offset, such as +01:00"
	}
	if isYear(cell) {
		return "is a year among dates; if the file has several frequencies, keep one of them"
	}
	if c.first.seen() {
		return fmt.Sprintf("is not a date like %v", c.first)
	}
	return "is not a date"
}

// checkDate returns what is wrong with a date, if anything.
func (c *dateColumn) checkDate(d *calendar.Date, cell []byte, line int) string {
	if d.Shape != c.form.Shape {
		return fmt.Sprintf("is not in the form of %v; use one form in the column", c.first)
	}
	dmy := calendar.Has(d.Year, d.Month, d.Day)
	mdy := d.Shape == calendar.YearLast && calendar.Has(d.Year, d.Day, d.Month)
	if !dmy && !mdy && d.MayBeYearFirst() && calendar.Has(d.Day, d.Month, d.Year) {
		return "is not a date in the calendar; if the year comes first, set Options.Dates to ymd"
	}
	if !dmy && !mdy {
		return "is not a date in the calendar"
	}
	if d.Shape != calendar.YearLast {
		return ""
	}
	switch order := c.options.Dates; {
	case order == YearFirst, order == DayFirst && !dmy, order == MonthFirst && !mdy:
		return fmt.Sprintf("is not a date in the order %s given in Options.Dates", order)
	case !dmy && c.notMDY.seen():
		return fmt.Sprintf("has the month first, but %v has the day first", c.notMDY)
	case !mdy && c.notDMY.seen():
		return fmt.Sprintf("has the day first, but %v has the month first", c.notDMY)
	case !dmy:
		c.notDMY.note(line, cell)
	case !mdy:
		c.notMDY.note(line, cell)
	case d.Day != d.Month:
		c.differs.note(line, cell)
	}
	return ""
}

// checkClock returns what is wrong with a time of day, if anything.
func (c *dateColumn) checkClock(d *calendar.Date, cell []byte, line int) string {
	if d.ClockStart == 0 && d.Shape != calendar.ClockOnly {
		return ""
	}
	if !c.clock.seen() {
		c.clockForm, c.clock = *d, sighting{line, string(cell)}
	}
	if d.Zoned != c.clockForm.Zoned {
		return fmt.Sprintf("and %v cannot be compared, since only one has a zone", c.clock)
	}
	if d.SharedZone && !c.shared.seen() {
		c.shared, c.offset = sight(line, cell), d.Offset
	}
	c.zones = c.zones || d.Offset != c.clockForm.Offset
	c.clockForm.HasSeconds = c.clockForm.HasSeconds || d.HasSeconds
	return ""
}

// finish turns the parts into days, and returns their axis.
func (c *dateColumn) finish(account *Account) (Axis, *Error) {
	if fault := c.checkYearLast(); fault != nil {
		return Axis{}, fault
	}
	order, fault := c.order()
	if fault != nil {
		return Axis{}, fault
	}
	century, fault := c.century(account)
	if fault != nil {
		return Axis{}, fault
	}
	axis := c.axis(order == MonthFirst)
	axis.century = century
	account.Format += periodNames[c.form.Shape]
	if c.shared.seen() {
		account.warnf("The zone of %v has several meanings, and was read as UTC%+03d:00; for another, write its offset.", c.shared, c.offset/3600)
	}
	shift := 0.0
	if earlier := c.options.Axis; earlier != nil && !c.clockForm.Zoned {
		shift = float64(earlier.offset) / calendar.SecondsPerDay
	}
	for i, p := range c.parts {
		year, month, day := int(p.Year), int(p.Month), int(p.Day)
		if year < 0 {
			year = inCentury(-1-year, century)
		}
		if order == MonthFirst {
			month, day = day, month
		}
		c.days[i] = (c.days[i] - shift) + calendar.DayNumber(year, month, day)
	}
	return axis, nil
}

var periodNames = map[calendar.Shape]string{
	calendar.Quarter: ", quarters as their first days", calendar.HalfYear: ", half-years as their first days", calendar.Week: ", ISO weeks", calendar.Ordinal: ", days of the year",
}

// order returns the order of day and month, or "" if the shape leaves no choice.
func (c *dateColumn) order() (DateOrder, *Error) {
	switch earlier := c.options.Axis; {
	case c.form.Shape != calendar.YearLast:
		return "", nil
	case c.options.Dates != "":
		return c.options.Dates, nil
	case c.notDMY.seen():
		return MonthFirst, nil
	case c.notMDY.seen():
		return DayFirst, nil
	case earlier != nil && earlier.order() != "":
		return earlier.order(), nil
	case !c.differs.seen():
		return DayFirst, nil
	}
	return "", c.fault(c.differs, "could have the day or the month first, and no other row tells which; "+
		"set Options.Dates to dmy or mdy").as(ErrAmbiguous)
}

// axis writes the first cell's form as a layout of package time.
func (c *dateColumn) axis(monthFirst bool) Axis {
	roles := [...]string{calendar.YearMonthDay: "ymd", calendar.YearLast: "dmy", calendar.DayNamed: "dmy", calendar.NamedDay: "mdy", calendar.YearMonth: "ym", calendar.MonthYear: "my", calendar.ClockOnly: ""}[c.form.Shape]
	if monthFirst {
		roles = "mdy"
	}
	var axis Axis
	switch {
	case c.form.Compact:
		axis.date, roles = "20060102", ""
	case c.form.Shape == calendar.CodedMonth:
		axis.date = "2006-01"
	case roles == "" && c.form.Shape != calendar.ClockOnly:
		axis.date = "2006-01-02"
	}
	for i, role := range []byte(roles) {
		p := c.form.Parts[i]
		if i > 0 {
			axis.date += c.first.text[c.form.Parts[i-1].End:p.Start]
		}
		axis.date += partLayout(role, p, c.unpadded)
	}
	if !c.clock.seen() {
		return axis
	}
	if axis.clock = "15:04"; c.clockForm.HasSeconds {
		axis.clock = "15:04:05"
	}
	if start := c.clockForm.ClockStart; start > 0 && c.clock.text[start-1] == 'T' {
		axis.clock = "T" + axis.clock
	} else if start > 0 {
		axis.clock = " " + axis.clock
	}
	if axis.zoned = c.clockForm.Zoned; !c.zones {
		axis.offset = c.clockForm.Offset
	}
	return axis
}

func partLayout(role byte, p calendar.Part, unpadded bool) string {
	switch {
	case role == 'y':
		return "2006"
	case p.Named && p.End-p.Start > 4:
		return "January"
	case p.Named:
		return "Jan"
	case role == 'm' && unpadded:
		return "1"
	case role == 'm':
		return "01"
	case unpadded:
		return "2"
	}
	return "02"
}
