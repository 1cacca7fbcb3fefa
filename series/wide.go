package series

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
	"github.com/matern/matern/internal/phrase"
)

// A wideTable has time running across its columns. As a source it gives a record for each
// cell: the row's labels, the time and the value.
type wideTable struct {
	source
	span
	options     Options
	account     *Account
	delimiter   byte
	header      record
	above, head []record // head is what is left of the sample
	year        int      // the column of years, or −1 if the header has whole times
	day         int      // the column of days, if each year has a row for each day of the month, or −1
	months      bool     // some row above the data names months
	wanted      string   // the label of the rows to read, if not all

	row     record
	ending  []byte // the month that the row is for, under a header of years
	column  int    // the next of the row's times
	columns int
	time    []byte

	rows, matched int
	labels        []string // of the first rows
	short         sighting // a row that ended early
	flagged       sighting
	years         [2400]bool // those that have had a row
	repeats       bool
}

// read reads the table into s.
func (w *wideTable) read(s *Series, expected int) (*Series, error) {
	for _, r := range w.above {
		w.account.skip(map[bool]string{true: "comment", false: "above the data"}[r.comment], r.line)
	}
	o := w.options
	if w.wanted = o.Value; w.year >= 0 && w.wanted != "" {
		return nil, &Error{Reason: "Options.Across reads all the months, so it takes no Options.Value"}
	}
	o.Time, o.Value, o.Skip = "column "+strconv.Itoa(w.start+1), "column "+strconv.Itoa(w.start+2), 0
	timeName := "date"
	if isYear(w.times[0]) {
		timeName = "year"
	}
	head, err := takeSample(w, &o, w.account)
	if err == nil && len(head) == 0 && w.year < 0 {
		err = &Error{kind: ErrNoColumn, Reason: fmt.Sprintf("there is no row %s in this table of times across; %s", quote(w.wanted), w.listRows())}
	}
	if err != nil {
		return nil, err
	}
	names := record{line: -1, cells: append(slices.Clone(w.header.cells[:w.start]), []byte(timeName), []byte(cmp.Or(w.wanted, "value")))}
	w.account.Format += fmt.Sprintf(", times across columns %d to %d", w.start+1, w.start+len(w.times))
	l := &layout{options: &o, head: head, data: slices.DeleteFunc(slices.Clone(head), func(r record) bool { return r.comment }), header: names}
	if l.width = l.profile(l.data); l.width == 0 {
		return nil, noData(l.data)
	}
	l.name(len(names.cells), sheetDelimiter)
	if s, err = readRows(s, l, w, w.delimiter, expected, o); err != nil {
		if fault := new(Error); errors.As(err, &fault) && fault.Column > w.start {
			fault.Column, fault.Name = 0, "" // the file has no such column
		}
		return nil, err
	}
	if w.flagged.seen() {
		s.Account.warnf("Flags after the numbers, as in %v, were passed over.", w.flagged)
	}
	return s, nil
}

func (w *wideTable) listRows() string {
	return "the first rows are " + strings.Join(w.labels, ", ")
}

// flagPattern matches a value with the letters by which Eurostat marks it, as provisional say.
var flagPattern = regexp.MustCompile(`^[-\d.,:]+ @?[bcdefimnprsuzCN]{1,3}$`)

func withoutFlags(cell []byte) []byte {
	if i := bytes.IndexByte(cell, ' '); i > 0 && flagPattern.Match(cell) {
		return cell[:i]
	}
	return cell
}

// lacksDay reports whether the next cell is for a day that its month doesn't have, such as 30 February.
func (w *wideTable) lacksDay() bool {
	if w.day < 0 || !isYear(cellAt(w.row.cells, w.year)) {
		return false
	}
	day := cellAt(w.row.cells, w.day)
	return slices.Contains([]string{"29", "30", "31"}, string(day)) &&
		!calendar.Has(decimal.Whole(w.row.cells[w.year][:4]), decimal.Whole(w.times[w.column][1:]), decimal.Whole(day))
}

func (w *wideTable) next(rec *record) error {
	for w.column == w.columns || w.lacksDay() {
		if w.column < w.columns {
			w.column++
			continue
		}
		if len(w.head) > 0 {
			w.row, w.head = w.head[0], w.head[1:]
			w.row.cells = slices.Clone(w.row.cells)
		} else if err := w.source.next(&w.row); errors.Is(err, io.EOF) {
			return io.EOF
		} else if err != nil {
			return err
		}
		if w.row.line > w.options.MaxRows {
			return tooManyRows(&w.options)
		}
		w.column, w.columns = 0, 0
		if fault := w.startRow(); fault != nil {
			return fault
		}
	}
	rec.line, rec.comment, rec.spans, rec.cells = w.row.line, false, false, rec.cells[:0]
	for i := range w.start {
		rec.cells = append(rec.cells, cellAt(w.row.cells, i))
	}
	switch {
	case w.year < 0:
		w.time = append(append(w.time[:0], w.times[w.column]...), w.ending...)
	case isYear(cellAt(w.row.cells, w.year)):
		w.time = append(append(w.time[:0], w.row.cells[w.year][:4]...), w.times[w.column]...)
		if w.day >= 0 {
			w.time = appendPadded(append(w.time, '-'), cellAt(w.row.cells, w.day), 2)
		}
	default: // a footer or a fault, as what follows will show
		w.time = append(w.time[:0], cellAt(w.row.cells, w.year)...)
	}
	value := cellAt(w.row.cells, w.start+w.column)
	if bare := withoutFlags(value); len(bare) < len(value) {
		w.flagged.note(rec.line, value)
		value = bare
	}
	rec.cells = append(rec.cells, w.time, value)
	w.column++
	return nil
}

// startRow sets how many of the row's cells are to be read, and accounts for it if none is.
func (w *wideTable) startRow() *Error {
	cells := w.row.cells
	switch {
	case w.row.comment:
		w.account.skip("comment", w.row.line)
	case isBlank(cells):
		w.account.skip("empty", w.row.line)
	case w.row.equals(w.header), slices.ContainsFunc(w.above[max(0, len(w.above)-3):], w.row.equals):
		w.account.skip("repeated header", w.row.line)
	case w.year < 0:
		return w.startSeries()
	case isYear(cellAt(cells, w.year)):
		return w.startYear()
	case w.rows == 0 && !slices.ContainsFunc(cells, func(c []byte) bool { return kindOf(c).isData() }):
		w.account.skip("above the data", w.row.line)
	case len(cells) == 1 && kindOf(cells[0]) == numberCell:
		w.account.warnf("Line %d has only %s; if that is the code for a missing value, list it in Options.Missing.", w.row.line, quote(decode(cells[0])))
		w.account.skip("below the data", w.row.line)
	default:
		w.columns = 1
	}
	return nil
}

func (w *wideTable) startYear() *Error {
	if w.short.seen() {
		return &Error{Line: w.short.line, Text: w.short.text, kind: ErrAmbiguous, Reason: "lacks some months, and spaces cannot show which; write NA for them"}
	}
	cells, width := w.row.cells, len(w.header.cells)
	if w.rows++; w.day < 0 && w.options.Group == "" && w.options.Labels == nil {
		w.noteYear(decimal.Whole(cells[w.year][:4]))
	}
	w.columns = len(w.times)
	switch {
	case len(cells) > width && !isBlank(cells[width:]) && w.delimiter != sheetDelimiter:
		return w.tooWide()
	case len(cells) >= width || w.delimiter != ' ':
	case slices.ContainsFunc(cells, func(c []byte) bool { return bytes.Contains(c, []byte("****")) }):
		// Stars that fill their columns run together, and the cells after them are out of place.
		isRun := func(c []byte) bool { return bytes.Contains(c, []byte("****")) && (c[0] != '*' || len(c) > 5) }
		if i := slices.IndexFunc(cells, isRun); i > w.year {
			cells[i], _, _ = bytes.Cut(cells[i], []byte("*"))
			w.row.cells = cells[:i+1]
		}
	case width == w.start+len(w.times):
		w.short = sight(w.row.line, cells[w.year]) // right only for the last year
	default:
		w.columns = 0
		w.account.skip("short row", w.row.line)
		w.account.warnf("Line %d was left out: it has %d of the %d cells, and spaces cannot show which are missing.", w.row.line, len(cells), width)
	}
	return nil
}

// noteYear warns of the first year that has a second row.
func (w *wideTable) noteYear(year int) {
	if w.years[year] && !w.repeats {
		w.repeats = true
		w.account.warnf("Line %d is a second row for %d, and all rows were read as one series; if a column tells several apart, give it as Options.Group.", w.row.line, year)
	}
	w.years[year] = true
}

func (w *wideTable) tooWide() *Error {
	return &Error{Line: w.row.line, Reason: fmt.Sprintf("the row has %s, and the header has %d", phrase.Count(len(w.row.cells), "cell"), len(w.header.cells))}
}

// startSeries starts on a row under a header of times.
func (w *wideTable) startSeries() *Error {
	cells := w.row.cells
	labels := cells[:min(w.start, len(cells))]
	if !slices.ContainsFunc(cells[len(labels):], func(c []byte) bool { return bytes.ContainsAny(c, "0123456789") }) {
		w.account.skip("no values", w.row.line)
		return nil
	}
	if w.rows++; len(w.labels) < 5 {
		w.labels = append(w.labels, quote(tidy(cells[0])))
	}
	if w.ending = nil; isYear(w.times[0]) && len(labels) > 0 {
		w.ending = partOfYear(labels[len(labels)-1])
	}
	key := nameKey(w.wanted)
	matches := func(label []byte) bool { return nameKey(decode(label)) == key }
	switch width := len(w.header.cells); {
	case w.wanted != "" && !slices.ContainsFunc(labels, func(c []byte) bool { return matches(c) || slices.ContainsFunc(bytes.Split(c, []byte(",")), matches) }):
		w.account.skip("another series", w.row.line)
		return nil
	case w.delimiter == ' ' && len(cells) != width, len(cells) > width && !isBlank(cells[width:]) && w.delimiter != sheetDelimiter:
		return w.tooWide()
	}
	if w.matched++; w.matched > 1 && w.options.Group == "" && w.ending == nil {
		return &Error{Line: w.row.line, kind: ErrAmbiguous, Reason: "times run across the table, and this row is a second series; " +
			"choose one by its label with Options.Value, or keep all by giving a column of labels as Options.Group; " + w.listRows()}
	}
	w.columns = len(w.times)
	return nil
}
