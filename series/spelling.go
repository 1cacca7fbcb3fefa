package series

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// A spelling is a way of writing times that no one cell shows, but a whole column does.
type spelling uint8

const (
	usualSpelling   spelling = iota
	yearFirstDigits          // 990131
	yearLastDigits           // 310199 or 013199
	dottedMonths             // 1999.01, with 1999.1 for October
	dottedQuarters           // 1999.1
	splitYears               // 1999/00, 1999-00 or 1999-2000
)

func (s spelling) isSixDigits() bool { return s == yearFirstDigits || s == yearLastDigits }

// respell appends a cell in a form that needs no other cell. One that doesn't fit is kept as it is.
func (s spelling) respell(text, cell []byte) []byte {
	switch {
	case s.isSixDigits() && len(cell) == 6 && decimal.CountDigits(cell) == 6:
		return append(text, cell[0], cell[1], '-', cell[2], cell[3], '-', cell[4], cell[5])
	case s == splitYears && isSplitYear(cell):
		return append(text, cell[:4]...)
	case s == dottedMonths || s == dottedQuarters:
		if year, n := dotted(cell); s == dottedMonths && n > 0 {
			return fmt.Appendf(text, "%d-%02d", year, n)
		} else if n > 0 && n%10 == 0 {
			return fmt.Appendf(text, "%d-Q%d", year, n/10)
		}
	}
	return append(text, cell...)
}

// warn says how a column was read. Two-digit years have a warning of their own.
func (s spelling) warn(h heading, first []byte, account *Account) {
	reading := map[spelling]string{
		dottedMonths: "years and months", dottedQuarters: "years and quarters", splitYears: "the first of their two years",
	}[s]
	remedy := "; for plain numbers, set Options.Dates to none"
	if s == splitYears {
		remedy = ""
	}
	if reading != "" {
		account.warnf("The times of %v, such as %s, were read as %s%s.", h, quote(decode(first)), reading, remedy)
	}
}

// dotted parts a cell such as 1999.01 into its year and its hundredths, which are 0 if it is not one.
func dotted(cell []byte) (year, hundredths int) {
	if len(cell) < 6 || len(cell) > 7 || cell[4] != '.' && cell[4] != ',' || !isYear(cell[:4]) || decimal.CountDigits(cell[5:]) != len(cell)-5 {
		return 0, 0
	}
	if hundredths = decimal.Whole(cell[5:]); len(cell) == 6 {
		hundredths *= 10
	}
	return decimal.Whole(cell[:4]), hundredths
}

var splitYear = regexp.MustCompile(`^\d{4} ?[-/–] ?(\d\d|\d{4})$`)

func isSplitYear(cell []byte) bool {
	m := splitYear.FindSubmatch(cell)
	return m != nil && (decimal.Whole(cell[:4])+1)%int(math.Pow10(len(m[1]))) == decimal.Whole(m[1])
}

// spellingOf looks over the cells of a column that has a name, as [bareName] gives it.
func spellingOf(cells [][]byte, name string, o *Options) spelling {
	cells = slices.DeleteFunc(cells, isMissing)
	all := func(holds func([]byte) bool) bool {
		return len(cells) > 0 && !slices.ContainsFunc(cells, func(cell []byte) bool { return !holds(cell) })
	}
	switch {
	case all(isSplitYear) && (o.Dates == NoDates || !bytes.Equal(cells[0], cells[len(cells)-1])): // 2001-02 alone is a month
		return splitYears
	case o.Dates == NoDates:
		return usualSpelling
	case all(func(cell []byte) bool { return len(cell) == 6 && decimal.CountDigits(cell) == 6 }):
		return sixDigitSpelling(cells, name, o)
	}
	years, parts := map[int]bool{}, map[int]bool{}
	if !all(func(cell []byte) bool {
		year, n := dotted(cell)
		years[year], parts[n] = true, true
		return n > 0
	}) {
		return usualSpelling
	}
	afterMonths := o.Axis != nil && o.Axis.date == "2006-01"
	switch {
	case len(years) > 1 && len(parts) == 4 && parts[10] && parts[20] && parts[30] && parts[40]:
		return dottedQuarters
	case (len(years) > 1 && len(parts) >= 6 || afterMonths) && slices.Max(slices.Collect(maps.Keys(parts))) <= 12:
		return dottedMonths
	}
	return usualSpelling
}

// sixDigitSpelling tells yymmdd, ddmmyy and mmddyy from yyyymm and from numbers. A random number is
// such a date one time in ten at most, and a counter stays in one month, so five rows and two months are proof.
func sixDigitSpelling(cells [][]byte, name string, o *Options) spelling {
	ymd, dmy, mdy, yearMonths, falls := true, true, true, 0, 0
	middles := map[int]bool{}
	for i, cell := range cells {
		a, b, c := decimal.Whole(cell[:2]), decimal.Whole(cell[2:4]), decimal.Whole(cell[4:])
		ymd, dmy, mdy, middles[b] = ymd && calendar.Has(a, b, c), dmy && calendar.Has(c, b, a), mdy && calendar.Has(c, a, b), true
		if (plausibleYear(100*a+b) || o.Dates == YearFirst && a >= 10) && c >= 1 && c <= 12 {
			yearMonths++
		}
		if i > 0 && bytes.Compare(cell, cells[i-1]) < 0 {
			falls++
		}
	}
	ordered := min(falls, len(cells)-1-falls) <= 1+len(cells)/50 // a new century, or a new station
	named := oneOf(name, "yymmdd ddmmyy mmddyy")
	// A station's number may be a valid date, but it doesn't vary.
	varies := len(cells) == 1 || slices.ContainsFunc(cells, func(cell []byte) bool { return !bytes.Equal(cell, cells[0]) })
	proven := len(cells) >= 5 && len(middles) > 1 || o.Dates != "" && (varies || o.Time != "") || strings.Contains(name, "date")
	switch {
	case o.Axis != nil && o.Axis.takesSixDigits() && o.Dates == "" && (ymd || dmy || mdy):
		return yearLastDigits // the axis has the order
	case !named && (!proven || yearMonths == len(cells) || o.Dates == "" && 4*yearMonths > 3*len(cells)):
	case o.Dates == YearFirst && (ymd || named), o.Dates == "" && ymd && (name == "yymmdd" || !named && (ordered || !dmy && !mdy)):
		return yearFirstDigits
	case o.Dates != YearFirst && (dmy || mdy || named):
		return yearLastDigits
	}
	return usualSpelling
}

// warnOfCodedDates warns of times that were kept as numbers though nearly all are a year and
// then a month or a week, as where month 13 holds each year's total.
func (c *timeColumn) warnOfCodedDates(lines lineMap, account *Account) {
	coded, stray, first, years := 0, -1, 0, false
	for i, x := range c.values {
		year, part := int(x/100), int(x)%100
		isCoded := x == math.Floor(x) && plausibleYear(year) && part >= 1 && part <= 53
		if isCoded {
			if coded++; coded == 1 {
				first = year
			}
			years = years || year != first
		} else if 4*(i+1-coded) > len(c.values) {
			return
		}
		if stray < 0 && !math.IsNaN(x) && (!isCoded || part > 12) {
			stray = i
		}
	}
	if years && stray >= 0 && coded >= 5 {
		account.warnf("The times of %v look like yyyymm, but %.0f on line %d is no month, so all were read as plain numbers, which jump at each new year. "+
			"Remove any rows of totals, write weeks as 2024-W05, or set Options.Dates to none.", c.heading, c.values[stray], lines.at(stray))
	}
}
