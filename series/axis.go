package series

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// An Axis is the form in which a file writes its times. The zero Axis is that
// of plain numbers. Any other is of dates, which count in days from 1970-01-01 UTC.
type Axis struct {
	date    string // layouts of package time; clock starts with what parts it from date
	clock   string
	zoned   bool
	offset  int // seconds east of UTC
	century int // the first of the hundred years in which two-digit years fall; 0 if the file had none
}

// IsDate reports whether times are dates or times of day, and so count in days.
func (a Axis) IsDate() bool { return a != Axis{} }

// order returns the order of a layout that starts with day and month in digits.
func (a Axis) order() DateOrder {
	if !strings.HasSuffix(a.date, "2006") || strings.Contains(a.date, "Jan") || !a.hasDay() {
		return ""
	}
	if strings.TrimPrefix(a.date, "0")[0] == '1' {
		return MonthFirst
	}
	return DayFirst
}

func (a Axis) startsWithYear() bool { return strings.HasPrefix(a.date, "2006") }

// takesSixDigits reports whether the axis is one that dates such as 990131 give.
func (a Axis) takesSixDigits() bool {
	return a.century != 0 && strings.Count(a.date, "-") == 2 && !strings.Contains(a.date, "Jan")
}

func (a Axis) hasDay() bool { return strings.Count(a.date, "2") > strings.Count(a.date, "2006") }

// Parse reads a time. An axis of dates takes its own form, and any other that
// leaves no doubt; a time with no zone is in the axis's zone.
func (a Axis) Parse(text string) (float64, error) {
	cell := plain(trim([]byte(text)))
	if !a.IsDate() {
		x, ok := decimal.Parse(cell, '.')
		if !ok || math.IsInf(x, 0) {
			return 0, errors.Errorf("%s is not a finite number, as the series' times are", quote(text))
		}
		return x, nil
	}
	if cell = calendar.Respell(cell); a.takesSixDigits() {
		cell = yearLastDigits.respell(nil, cell)
	}
	var d calendar.Date
	ok := d.Scan(cell)
	if x, isNumber := decimal.Parse(cell, 0); isNumber {
		ok = d.ScanDigits(x)
	}
	if ok && d.ShortYear && a.century != 0 {
		if a.startsWithYear() {
			d.PutYearFirst()
		}
		d.Year, d.ShortYear = inCentury(d.Year, a.century), false
	}
	if ok && d.Shape == calendar.YearLast {
		dmy, mdy := calendar.Has(d.Year, d.Month, d.Day), calendar.Has(d.Year, d.Day, d.Month)
		if a.order() == "" && dmy && mdy && d.Day != d.Month {
			return 0, errors.Wrapf(ErrAmbiguous, "%s could have the day or the month first; write it as year-month-day", quote(text))
		}
		if a.order() == MonthFirst || a.order() == "" && mdy {
			d.Month, d.Day = d.Day, d.Month
		}
	}
	if !ok || d.ShortYear || !calendar.Has(d.Year, d.Month, d.Day) || d.ClockStart == 0 && (d.Shape == calendar.ClockOnly) != (a.date == "") {
		return 0, errors.Errorf("%s is not a date in the series' form, such as %s", quote(text), a.Format(a.example()))
	}
	if !d.Zoned {
		d.Offset = a.offset
	}
	return (d.Seconds-float64(d.Offset))/calendar.SecondsPerDay + calendar.DayNumber(d.Year, d.Month, d.Day), nil
}

func (a Axis) example() float64 {
	t := -float64(a.offset) / calendar.SecondsPerDay
	switch {
	case a.date == "":
		return t + 0.5
	case a.hasDay():
		return t + calendar.DayNumber(2024, 1, 31)
	}
	return t + calendar.DayNumber(2024, 1, 1)
}

// Time returns a number of days as an instant in the axis's zone, rounded to
// what a float64 resolves. It returns the zero Time, and false, for an axis of
// plain numbers or outside the years 0 to 9999.
func (a Axis) Time(t float64) (time.Time, bool) {
	if !a.IsDate() || !(t >= calendar.DayNumber(0, 1, 1) && t < calendar.DayNumber(10000, 1, 1)) {
		return time.Time{}, false
	}
	day, step := math.Floor(t), time.Microsecond
	if math.Abs(t) >= 1<<16 {
		step = time.Millisecond
	}
	fraction := time.Duration((t - day) * calendar.SecondsPerDay * 1e9).Round(step)
	zone := time.UTC
	if a.offset != 0 {
		zone = time.FixedZone("", a.offset)
	}
	return time.Unix(int64(day)*calendar.SecondsPerDay, int64(fraction)).In(zone), true
}

// Format writes a time in the axis's form, with a day or a clock added if the
// time needs one. Parse reads the result back.
func (a Axis) Format(t float64) string { return string(a.appendTime(nil, t)) }

func (a Axis) appendTime(text []byte, t float64) []byte {
	instant, ok := a.Time(t)
	if !ok {
		return decimal.Append(text, t)
	}
	a = a.widen(instant)
	text = instant.AppendFormat(instant.AppendFormat(text, a.date), a.clock)
	if instant.Nanosecond() != 0 {
		text = instant.AppendFormat(text, ".999999")
	}
	if a.zoned {
		text = instant.AppendFormat(text, "Z07:00")
	}
	return text
}

// Widen returns the axis with a day or a clock added if any of the times needs
// one, so that all of them are written alike.
func (a Axis) Widen(times []float64) Axis {
	if !a.IsDate() {
		return a
	}
	for _, t := range times {
		if instant, ok := a.Time(t); ok {
			a = a.widen(instant)
		}
	}
	return a
}

func (a Axis) widen(t time.Time) Axis {
	hour, minute, second := t.Clock()
	seconds := second != 0 || t.Nanosecond() != 0
	clock := seconds || hour != 0 || minute != 0
	switch {
	case a.date == "" && (t.Year() != 1970 || t.YearDay() != 1):
		a.date, a.clock = "2006-01-02", " "+a.clock
	case a.date != "" && !a.hasDay() && (clock || t.Day() != 1):
		a.date = "2006-01-02"
	}
	if clock && a.clock == "" {
		a.clock = " 15:04"
	}
	if a.date != "" && strings.HasPrefix(a.clock, "1504") && t.Nanosecond() != 0 {
		a.clock = "T15:04:05"
	}
	if seconds && strings.HasSuffix(a.clock, ":04") {
		a.clock += ":05"
	} else if seconds && strings.HasSuffix(a.clock, "04") {
		a.clock += "05"
	}
	return a
}

// MarshalText gives "number" for plain numbers. For dates it gives a layout of
// package time, followed by the zone's offset if there is one, as in
// "02.01.2006" or "2006-01-02T15:04:05+05:30". If the file had two-digit years,
// the start of their hundred comes last, as in "02.01.2006 since 1970".
func (a Axis) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// String returns the text of [Axis.MarshalText].
func (a Axis) String() string {
	switch {
	case !a.IsDate():
		return "number"
	case a.century != 0:
		century := a.century
		a.century = 0
		return a.String() + " since " + strconv.Itoa(century)
	case a.zoned:
		return a.date + a.clock + time.Time{}.In(time.FixedZone("", a.offset)).Format("-07:00")
	}
	return a.date + a.clock
}

var axisPattern = regexp.MustCompile(`^((?:(?:2006|January|Jan|0?1|0?2)[-/., ]{0,2}){1,2}?(?:2006|January|Jan|0?1|0?2))??` +
	`(?:([T ]?15:?04(?::?05)?)([+-]\d\d:\d\d)?)?(?: since ([1-9]\d{0,3}))?$`)

// UnmarshalText undoes [Axis.MarshalText]. Empty text stands for plain numbers.
func (a *Axis) UnmarshalText(text []byte) error {
	if a == nil {
		return errors.New("there is no axis to fill")
	}
	if len(text) == 0 || string(text) == "number" {
		*a = Axis{}
		return nil
	}
	var zone calendar.Date
	m := axisPattern.FindSubmatch(text)
	if m == nil || len(m[1])+len(m[4]) > 0 && !strings.Contains(string(m[1]), "2006") || !zone.ScanZone(m[3]) {
		return errors.Errorf("%s does not describe a time axis", quote(string(text)))
	}
	*a = Axis{date: string(m[1]), clock: string(m[2]), zoned: zone.Zoned, offset: zone.Offset, century: decimal.Whole(m[4])}
	return nil
}
