package series

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// A span is the run of a header's columns across which time runs.
type span struct {
	start int
	times [][]byte // whole, or as endings for a row's year, such as -01 or -Q1
}

// findWideTable returns the table if time runs across its columns, and otherwise nil.
func findWideTable(head []record, src source, delimiter byte, o *Options, account *Account) (*wideTable, error) {
	if o.Across == NothingAcross || o.Across == "" && (o.Time != "" || o.TimesOnly || len(o.Coords) > 0 || o.Dates == NoDates) {
		return nil, nil
	}
	if o.Time != "" || o.TimesOnly {
		return nil, &Error{Reason: "Options.Across takes the times from the header, so it needs values, and no Options.Time"}
	}
	w := &wideTable{source: src, options: *o, account: account, delimiter: delimiter, year: -1, day: -1}
	rows := slices.DeleteFunc(slices.Clone(head), func(r record) bool { return r.comment })
	width := new(layout).profile(rows)
	for i, r := range head {
		if r.comment {
			r = uncommented(r, width, delimiter == ' ')
		}
		below := slices.DeleteFunc(slices.Clone(head[i+1:min(i+30, len(head))]), func(r record) bool { return r.comment })
		// Only the last comments can be a header.
		if len(r.cells) < 3 || len(below) == 0 || r.comment && !slices.ContainsFunc(head[i+1:min(i+3, len(head))], func(r record) bool { return !r.comment }) {
			continue
		}
		found, err := w.takeHeader(r, below)
		if err != nil {
			return nil, err
		}
		if found {
			w.above, w.head = head[:i], head[i+1:]
			return w, nil
		}
		if data, _ := tally(r.cells); !r.comment && len(r.cells) == width && 2*data >= width {
			break
		}
	}
	return w.withoutHeader(head)
}

// takeHeader reports whether a row names months, quarters or times across the rows below.
func (w *wideTable) takeHeader(r record, below []record) (bool, error) {
	o := &w.options
	w.header = r
	if o.Across != TimesAcross && (o.Value == "" || o.Across == MonthsAcross) {
		// R prints no name over the years.
		if w.delimiter == ' ' && partOfYear(r.cells[0]) != nil {
			w.header.cells = slices.Insert(slices.Clone(r.cells), 0, nil)
		}
		var ordered bool
		if w.span, ordered = partsOfYear(w.header.cells); w.times != nil {
			w.year = yearColumn(below, w.start)
		}
		if w.year >= 0 && !ordered {
			return false, &Error{Line: r.line, kind: ErrAmbiguous, Reason: "the months across the table are not in the calendar's order, so their years are in doubt; " +
				"choose one month with Options.Value, or put them in order"}
		}
		if w.year >= 0 {
			w.day = slices.IndexFunc(w.header.cells[:w.start], func(c []byte) bool { return unitNames[bareName(decode(c))] == dayUnit })
			return true, nil
		}
		w.months = w.months || !r.comment && len(slices.DeleteFunc(slices.Clone(r.cells), func(c []byte) bool { return calendar.MonthNumber(c) == 0 })) >= 6
	}
	w.header, w.span = r, timesOf(r.cells)
	if o.Across == MonthsAcross || w.times == nil {
		return false, nil
	}
	if o.Across == TimesAcross {
		return true, nil
	}
	// With a time down the side, or a column asked for, the years only name the columns.
	if data, _ := tally(below[0].cells); data == 0 && len(below) > 1 {
		below = below[1:] // units
	}
	labelled := w.start == 0 || slices.ContainsFunc(below[0].cells[:min(w.start, len(below[0].cells))], func(c []byte) bool { return kindOf(c) == textCell })
	timed := kindOf(below[0].cells[0]) == dateCell || kindOf(below[0].cells[0]) == numberCell && namesTime(bareName(decode(r.cells[0])))
	_, err := (&chooser{layout: &layout{names: tidyAll(r.cells)}}).find(o.Value)
	again := timesOf(below[0].cells).times != nil && kindOf(cellAt(r.cells, w.start)) == dateCell
	return labelled && !timed && !again && (o.Value == "" || err != nil), nil
}

func tidyAll(cells [][]byte) (names []string) {
	for _, cell := range cells {
		names = append(names, tidy(cell))
	}
	return names
}

// withoutHeader takes twelve columns after a year for its months if told to, and otherwise
// warns that they may be.
func (w *wideTable) withoutHeader(head []record) (*wideTable, error) {
	isYearRow := func(r record) bool { return !r.comment && len(r.cells) >= 13 && isYear(r.cells[0]) }
	first := slices.IndexFunc(head, isYearRow)
	switch o := &w.options; {
	case o.Across == MonthsAcross && first >= 0:
		w.header, w.year, w.span = record{cells: make([][]byte, len(head[first].cells))}, 0, span{start: 1}
		for month := 1; month <= 12; month++ {
			w.times = append(w.times, fmt.Appendf(nil, "-%02d", month))
		}
		w.above, w.head = head[:first], head[first:]
		return w, nil
	case o.Across == MonthsAcross:
		return nil, &Error{Reason: "Options.Across is months, but no row has a year and then twelve months"}
	case o.Across == TimesAcross:
		return nil, &Error{Reason: "Options.Across is times, but no row has labels and then three or more years or dates"}
	case w.months:
		w.account.warnf("Months run across the table, but no column of years comes before them, so only one column of values was read.")
	case o.Value == "" && first >= 0 && first+1 < len(head) && len(head[first].cells) <= 14 && isYearRow(head[first+1]) &&
		decimal.Whole(head[first+1].cells[0][:4]) == decimal.Whole(head[first].cells[0][:4])+1:
		w.account.warnf("Each row has a year and twelve or more numbers, of which one was read; if they are its months, set Options.Across to months.")
	}
	return nil, nil
}

// isYear knows 2001, and the 2001.0 of a table that was all made of floats.
func isYear(cell []byte) bool {
	cell = bytes.TrimSuffix(cell, []byte(".0"))
	return len(cell) == 4 && decimal.CountDigits(cell) == 4 && decimal.Whole(cell) >= 1000 && decimal.Whole(cell) < 2400
}

// yearColumn returns the last column before end in which most rows have a year, or −1.
func yearColumn(rows []record, end int) int {
	for i := end - 1; i >= 0; i-- {
		others := slices.DeleteFunc(slices.Clone(rows), func(r record) bool { return isYear(cellAt(r.cells, i)) })
		if 2*len(others) <= len(rows) || isYear(cellAt(rows[0].cells, i)) {
			return i
		}
	}
	return -1
}

var quarterName = regexp.MustCompile(`(?i)^(?:q|qtr|quarter) ?([1-4])$`)

// partOfYear returns the ending that a name such as Feb, JFM or Qtr2 gives a year, or nil.
func partOfYear(cell []byte) []byte {
	if month := calendar.MonthNumber(bytes.TrimSuffix(cell, []byte("."))); month > 0 {
		return fmt.Appendf(nil, "-%02d", month)
	}
	if month := middleMonth(cell); month > 0 {
		return fmt.Appendf(nil, "-%02d", month)
	}
	if m := quarterName.FindSubmatch(cell); m != nil {
		return append([]byte("-Q"), m[1]...)
	}
	return nil
}

// partsOfYear finds a run of three or more months or of four quarters, or the numbers 1 to 12.
func partsOfYear(cells [][]byte) (s span, ordered bool) {
	if s.start = slices.IndexFunc(cells, func(c []byte) bool { return partOfYear(c) != nil }); s.start > 0 {
		isSeason := func(i int) bool { return middleMonth(cells[i]) > 0 } // seasons may follow the months, as their means
		for i := s.start; i < len(cells) && partOfYear(cells[i]) != nil && isSeason(i) == isSeason(s.start); i++ {
			s.times = append(s.times, partOfYear(cells[i]))
		}
		if len(s.times) < 3 || s.times[0][1] == 'Q' && (len(s.times) != 4 || partOfYear(cellAt(cells, s.start+4)) != nil || string(bytes.ToUpper(cellAt(cells, s.start+4))) == "Q5") {
			return span{}, false
		}
		return s, slices.IsSortedFunc(s.times, bytes.Compare)
	}
	numbered := func(i, n int) bool {
		return string(bytes.TrimLeft(cellAt(cells, i), "Mm0")) == strconv.Itoa(n)
	}
	for s.start = 1; s.start < min(len(cells), 8) && !numbered(s.start, 1); {
		s.start++
	}
	for numbered(s.start+len(s.times), len(s.times)+1) {
		s.times = append(s.times, fmt.Appendf(nil, "-%02d", len(s.times)+1))
	}
	if len(s.times) != 12 || kindOf(cells[s.start-1]).isData() {
		return span{}, false
	}
	return s, true
}

// yearName matches 1960, and the spellings X1960 of R and 1960 [YR1960] of the World Bank.
var yearName = regexp.MustCompile(`^(?i:x|y|yr|f)?(\d{4})(?:\.0| \[YR\d{4}\])?$`)

// timesOf finds a run of three or more years in order, or of dates, that follows names alone.
func timesOf(cells [][]byte) (s span) {
	timeOf := func(cell []byte) []byte {
		if m := yearName.FindSubmatch(cell); m != nil && isYear(m[1]) {
			return m[1]
		}
		if kindOf(cell) == dateCell && !isClock(cell) {
			return cell
		}
		return nil
	}
	if s.start = slices.IndexFunc(cells, func(c []byte) bool { return timeOf(c) != nil || kindOf(c).isData() }); s.start < 0 {
		return span{}
	}
	var years []float64
	for i := s.start; i < len(cells) && timeOf(cells[i]) != nil; i++ {
		if s.times = append(s.times, timeOf(cells[i])); isYear(timeOf(cells[i])) {
			years = append(years, float64(decimal.Whole(timeOf(cells[i]))))
		}
	}
	data, _ := tally(cells[s.start+len(s.times):])
	if s.start == 0 && (len(years) < 6 || math.Abs(years[len(years)-1]-years[0]) >= float64(len(years))) {
		return span{} // with no names before them, only years that follow one another are no data
	}
	if len(s.times) < 3 || data > 0 || years != nil && (len(years) < len(s.times) || !isMonotone(years) || len(slices.Compact(years)) < len(s.times)) {
		return span{}
	}
	return s
}
