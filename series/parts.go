package series

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// A unit is the part of a time that a column holds. They run from long to short.
type unit uint8

const (
	noUnit   unit = iota
	dateUnit      // a whole date
	yearUnit
	quarterUnit
	monthUnit
	weekUnit
	ordinalUnit // the day of the year
	dayUnit
	clockUnit  // 09:30
	hhmmUnit   // 930
	hhmmssUnit // 93000
	hourUnit
	minuteUnit
	secondUnit
	meridiemUnit // AM or PM
	zoneUnit     // EST or +01:00
)

// unitNames has the names of the parts of a time, as [bareName] gives them.
var unitNames = func() map[string]unit {
	names := map[string]unit{}
	for u, list := range map[unit]string{
		yearUnit:    "year years yr yyyy yy y jahr année annee año ano anno jaar",
		quarterUnit: "quarter qtr q quartal trimestre",
		monthUnit:   "month mon mo mth mm mn m monat mois mes mese maand",
		weekUnit:    "week wk ww isoweek woche semaine semana",
		ordinalUnit: "doy dayofyear yday yearday jday julianday ddd",
		dayUnit:     "day dy dd da d dayofmonth tag jour día dia giorno dag",
		hhmmUnit:    "hhmm hrmn hourminute hhmmss",
		hourUnit:    "hour hr hh h stunde heure hora",
		minuteUnit:  "minute min mi",
		secondUnit:  "second sec ss",
	} {
		for _, name := range strings.Fields(list) {
			names[name] = u
		}
	}
	return names
}()

// bareName is a name's key, without any remark such as "(UTC)" or ", GMT+02:00".
func bareName(name string) string {
	if i := strings.IndexAny(name, "([,"); i > 0 {
		name = name[:i]
	}
	return nameKey(name)
}

// A timePart is one of the columns that make up a time.
type timePart struct {
	index int
	unit  unit
}

// A joiner writes a time that is held in several columns as one cell.
type joiner struct {
	parts    []timePart
	spelling spelling // of the first part
	text     []byte
	digits   []byte
}

// join returns a row's time in a form such as 2024-01-31 12:30, or nil if a part is missing.
func (j *joiner) join(cells [][]byte) []byte {
	text := j.text[:0]
	for i, p := range j.parts {
		cell := cellAt(cells, p.index)
		if isMissing(cell) {
			return nil
		}
		if i == 0 && j.spelling != usualSpelling {
			text = j.spelling.respell(text, cell)
			continue
		} else if p.unit == zoneUnit {
			text = append(append(text, ' '), cell...)
			continue
		} else if p.unit == monthUnit && middleMonth(cell) > 0 {
			cell = strconv.AppendInt(nil, int64(middleMonth(cell)), 10)
		}
		last := i == len(j.parts)-1 || j.parts[i+1].unit == zoneUnit
		cell, fraction := j.splitNumber(cell, last && (p.unit == ordinalUnit || p.unit == dayUnit || p.unit == hourUnit))
		switch {
		case i == 0 && p.unit == yearUnit:
			text = appendPadded(text, cell, 2)
		case i == 0:
			text = append(text, cell...)
		case p.unit == quarterUnit:
			text = append(append(text, "-Q"...), bytes.TrimLeft(cell, "Qq")...)
		case p.unit == weekUnit:
			text = append(append(text, "-W"...), bytes.TrimLeft(cell, "Ww")...)
		case p.unit == ordinalUnit:
			text = appendPadded(append(text, '-'), cell, 3)
		case p.unit == monthUnit && last && len(text) == 2:
			text = append(append(append(text, '-'), cell...), "-1"...) // 98-01 alone is no date
		case p.unit <= dayUnit:
			text = appendPadded(append(text, '-'), cell, 2)
		case p.unit == hhmmUnit:
			text = appendPadded(append(text, ' '), cell, 4)
		case p.unit == hhmmssUnit:
			text = appendPadded(append(text, ' '), cell, 6)
		case p.unit == minuteUnit || p.unit == secondUnit:
			text = appendPadded(append(text, ':'), cell, 2)
		default:
			text = append(append(text, ' '), cell...)
		}
		switch {
		case p.unit == hourUnit && (last || j.parts[i+1].unit == meridiemUnit):
			text = appendMinutes(text, int(math.Round(3600*fraction)))
		case fraction > 0:
			seconds := int(math.Round(calendar.SecondsPerDay * fraction))
			text = appendMinutes(strconv.AppendInt(append(text, ' '), int64(seconds/3600), 10), seconds%3600)
		}
	}
	j.text = text
	return text
}

// middleMonth returns the month in the middle of a season such as DJF, or else 0.
func middleMonth(cell []byte) int {
	if len(cell) != 3 {
		return 0
	}
	return strings.Index("DJFMAMJJASONDJ", string(cell)) + 1
}

// splitNumber rewrites a number such as 12.0 or 1.2e+01 in digits. It takes off a
// fraction only if asked to.
func (j *joiner) splitNumber(cell []byte, fractional bool) (whole []byte, fraction float64) {
	if decimal.CountDigits(cell) == len(cell) {
		return cell, 0
	}
	x, ok := decimal.Parse(cell, '.')
	if !ok || !(x >= 0 && x < 1e9) || !fractional && x != math.Floor(x) {
		return cell, 0
	}
	j.digits = strconv.AppendInt(j.digits[:0], int64(x), 10)
	return j.digits, x - math.Floor(x)
}

func appendPadded(text, cell []byte, width int) []byte {
	for n := decimal.CountDigits(cell); n > 0 && n < width; n++ {
		text = append(text, '0')
	}
	return append(text, cell...)
}

// appendMinutes writes the seconds past an hour as :30 or :30:15.
func appendMinutes(text []byte, seconds int) []byte {
	seconds = min(seconds, 3599)
	text = append(text, ':', byte('0'+seconds/600), byte('0'+seconds/60%10))
	if seconds %= 60; seconds > 0 {
		text = append(text, ':', byte('0'+seconds/10), byte('0'+seconds%10))
	}
	return text
}
