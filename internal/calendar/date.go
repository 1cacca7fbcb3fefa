// Package calendar takes apart dates and clocks as files write them, and counts Gregorian days.
package calendar

import (
	"strings"
	"time"

	"github.com/matern/matern/internal/decimal"
)

// SecondsPerDay takes no account of leap seconds.
const SecondsPerDay = 86400

// A Shape is the arrangement of a date's parts. A column keeps to one.
type Shape uint8

// The shapes. Those with a day come first.
const (
	YearMonthDay Shape = iota // 2024-01-31
	YearLast                  // 31.01.2024 or 01/31/2024
	DayNamed                  // 31-Jan-2024
	NamedDay                  // Jan 31, 2024
	Ordinal                   // 2024-031
	CodedDay                  // 2024M01D31
	YearMonth                 // 2024-01
	MonthYear                 // 01/2024 or Jan-2024
	CodedMonth                // 2024M01
	Quarter                   // 2024-Q1
	HalfYear                  // 2024-H1
	Week                      // 2024-W05
	ClockOnly                 // 12:30
)

// HasDay reports whether a clock may follow the shape.
func (s Shape) HasDay() bool { return s < YearMonth }

// A Part is a run of digits, or a month's name.
type Part struct {
	value      int
	Start, End int
	Named      bool
}

// Digits returns the length of a run of digits, and 0 for a name.
func (p Part) Digits() int {
	if p.Named {
		return 0
	}
	return p.End - p.Start
}

// A Date is a cell taken apart, but not yet checked against the calendar.
type Date struct {
	Shape            Shape
	Parts            [3]Part
	Year, Month, Day int // for YearLast, month and day as if the day came first
	ShortYear        bool
	Compact          bool // 20240131T1230

	ClockStart int // 0 if there is no clock, or only a clock
	Seconds    float64
	HasSeconds bool
	Hourly     bool // 2024013112
	Zoned      bool
	SharedZone bool // the zone's letters have several meanings
	Offset     int  // seconds east of UTC
}

// Scan takes text apart, and reports whether it has the form of a date.
func (d *Date) Scan(text []byte) bool {
	*d = Date{Day: 1}
	lead := decimal.CountDigits(text)
	if lead > 0 && lead <= 5 && lead+1 < len(text) && text[lead] == ':' && isDigit(text[lead+1]) {
		d.Shape, d.Year, d.Month = ClockOnly, 1970, 1
		return d.scanClock(text)
	}
	end, ok := 8, true
	if lead == 8 && len(text) > 8 {
		n := decimal.Whole(text[:8])
		d.Year, d.Month, d.Day, d.Compact = n/10000, n/100%100, n%100, true
	} else if end, ok = d.scanParts(text); !ok {
		end, ok = d.scanPeriod(text)
	}
	if !ok || end == len(text) {
		return ok
	}
	if text[end] == ',' && end+1 < len(text) {
		end++
	}
	if c := text[end]; !d.Shape.HasDay() || c != ' ' && c != 'T' && c != 't' && c != '_' && c != ':' {
		return false
	}
	for end++; end < len(text) && text[end] == ' '; {
		end++
	}
	d.ClockStart = end
	if text[end-1] == 'T' && len(text) == end+2 && decimal.CountDigits(text[end:]) == 2 { // 2024-01-31T09
		d.Seconds = float64(3600 * decimal.Whole(text[end:]))
		return d.Seconds <= SecondsPerDay
	}
	return d.scanClock(text[end:])
}

func (d *Date) scanParts(text []byte) (end int, ok bool) {
	n := 0
	for i := 0; n < 3; {
		p := &d.Parts[n]
		for p.Start = i; i < len(text) && isDigit(text[i]) && i < p.Start+5; i++ {
			p.value = 10*p.value + int(text[i]-'0')
		}
		if i == p.Start {
			for i < len(text) && isLetter(text[i]) {
				i++
			}
			if p.value, p.Named = MonthNumber(text[p.Start:i]), true; p.value == 0 {
				return 0, false
			}
		}
		p.End, end = i, i
		if n++; i == len(text) {
			break
		}
		for i < len(text) && i < end+2 && isDateSeparator(text[i]) {
			i++
		}
	}
	return end, d.arrange(text, n)
}

func isDateSeparator(c byte) bool { return c == '-' || c == '/' || c == '.' || c == ' ' || c == ',' }

// arrange finds the shape of n parts.
func (d *Date) arrange(text []byte, n int) bool {
	a, b, c := d.Parts[0], d.Parts[1], d.Parts[2]
	small := func(p Part) bool { return p.Digits() == 1 || p.Digits() == 2 }
	month := func(p Part) bool { return p.Named || small(p) }
	if n < 2 {
		return false
	}
	// Between digits, a space or a comma parts cells, and a lone point is decimal.
	if between := text[a.End]; !a.Named && !b.Named &&
		(between == ' ' || between == ',' || n == 2 && (between == '.' || b.Start != a.End+1) || n == 3 && text[b.End] != between) {
		return false
	}
	year := d.Parts[n-1]
	switch {
	case n == 2 && a.Digits() == 4 && month(b):
		d.Shape, d.Month, year = YearMonth, b.value, a
	case n == 2 && (a.Named || small(a) && b.Digits() == 4):
		d.Shape, d.Month = MonthYear, a.value
	case n == 3 && a.Digits() == 4 && month(b) && small(c):
		d.Shape, d.Month, d.Day, year = YearMonthDay, b.value, c.value, a
	case n == 3 && small(a) && small(b):
		d.Shape, d.Day, d.Month = YearLast, a.value, b.value
	case n == 3 && small(a) && b.Named:
		d.Shape, d.Day, d.Month = DayNamed, a.value, b.value
	case n == 3 && a.Named && small(b):
		d.Shape, d.Month, d.Day = NamedDay, a.value, b.value
	default:
		return false
	}
	d.Year, d.ShortYear = year.value, year.Digits() == 2
	return d.ShortYear || year.Digits() == 4
}

// MonthNumber returns the month, from 1, whose English name starts with three or more letters, or else 0.
func MonthNumber(word []byte) int {
	for m := time.January; m <= time.December && len(word) >= 3; m++ {
		if name := m.String(); len(word) <= len(name) && strings.EqualFold(string(word), name[:len(word)]) {
			return int(m)
		}
	}
	return 0
}

// ScanDigits takes a whole number for yyyymm, yyyyddd, yyyymmdd, yyyymmddhh,
// yyyymmddhhmm or yyyymmddhhmmss, and reports whether the calendar has that date.
func (d *Date) ScanDigits(x float64) bool {
	*d = Date{Compact: true}
	if !(x >= 1e5 && x < 1e14) || x != float64(int64(x)) {
		return false
	}
	n := int64(x)
	switch {
	case n < 1e6:
		d.Shape, n = YearMonth, n*1e8+1e6
	case n < 1e7:
		d.Shape, d.Year = Ordinal, int(n/1000)
		d.setOrdinal(int(n % 1000))
		return Has(d.Year, d.Month, d.Day)
	case n < 1e8:
		n *= 1e6
	case n < 1e10:
		d.ClockStart, d.Hourly, n = 8, true, n*1e4
	case n < 1e12:
		d.ClockStart, n = 8, n*100
	default:
		d.ClockStart, d.HasSeconds = 8, true
	}
	d.Year, d.Month, d.Day = int(n/1e10), int(n/1e8%100), int(n/1e6%100)
	hour, minute, second := n/1e4%100, n/100%100, n%100
	d.Seconds = float64(3600*hour + 60*minute + second)
	return d.Year >= 1000 && Has(d.Year, d.Month, d.Day) && hour < 24 && minute < 60 && second < 60
}

// Has reports whether the Gregorian calendar has a date.
func Has(year, month, day int) bool {
	return month >= 1 && month <= 12 && day >= 1 && day <= daysIn(year, month)
}

func daysIn(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return [...]int{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month-1]
}

// PutYearFirst rereads a date such as 12/02/03 or 12FEB03 with its first part as the year.
func (d *Date) PutYearFirst() {
	if d.MayBeYearFirst() {
		d.Shape, d.Year, d.Day = YearMonthDay, d.Day, d.Year
	}
}

// MayBeYearFirst reports whether the date starts and ends with two digits.
func (d *Date) MayBeYearFirst() bool {
	return d.ShortYear && (d.Shape == YearLast || d.Shape == DayNamed)
}

// DayNumber counts Gregorian days from 1970-01-01. Years start in March, so that
// the leap day comes last, and 400 are added to keep the divisions positive.
func DayNumber(year, month, day int) float64 {
	if year += 400; month < 3 {
		year, month = year-1, month+12
	}
	return float64(365*year + year/4 - year/100 + year/400 + (153*(month-3)+2)/5 + day - 865566)
}

func isDigit(c byte) bool  { return c-'0' < 10 }
func isLetter(c byte) bool { return c|0x20-'a' < 26 }
