package series

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/phrase"
)

// A table takes in rows of data, and keeps the columns in use.
type table struct {
	options   *Options
	account   *Account
	delimiter byte
	header    []record // with the rows around it
	width     int      // the columns that a row may fill
	needed    int      // the columns up to the last in use

	time       timeColumn
	value, sd  *numberColumn
	covariates []*numberColumn
	coords     []*numberColumn
	others     []*numberColumn // of Options.Numbers
	numbers    []*numberColumn // all of those but the time
	group      *labelColumn
	labels     []*labelColumn // those of Options.Labels, and then the group
	sides      *sideColumn

	rows        int
	lines       lineMap
	footer      *Error // why the first of the latest rows is not data
	footerLines []int
	short       Skip
	spanning    Skip
	remarks     Skip
	guess       guess
}

// readTable reads a source that has about the expected number of rows.
func readTable(src source, delimiter byte, expected int, o Options) (*Series, error) {
	s := &Series{}
	head, err := takeSample(src, &o, &s.Account)
	if err != nil {
		return nil, err
	}
	wide, err := findWideTable(head, src, delimiter, &o, &s.Account)
	if err != nil {
		return nil, err
	}
	if wide != nil {
		return wide.read(s, expected)
	}
	l, err := findLayout(head, delimiter, &o)
	if errors.Is(err, ErrNoData) && len(head) > 0 && src.next(new(record)) == nil {
		return nil, &Error{kind: ErrNoData, Reason: fmt.Sprintf(
			"there are no numbers or dates in the first %d lines; if the data start later, set Options.Skip", head[len(head)-1].line)}
	}
	if err != nil {
		return nil, err
	}
	return readRows(s, l, src, delimiter, expected, o)
}

// readRows reads a table of one time a row into s: first its sample, and then the rest.
func readRows(s *Series, l *layout, src source, delimiter byte, expected int, o Options) (*Series, error) {
	t := &table{options: &o, account: &s.Account, delimiter: delimiter, header: append(slices.Clone(l.head[max(0, l.start-4):l.start]), l.header), width: len(l.names)}
	if err := t.chooseColumns(l, expected); err != nil {
		return nil, err
	}
	for i, rec := range l.head {
		switch {
		case rec.line == l.header.line:
		case i < l.start && !rec.comment:
			s.Account.skip("above the data", rec.line)
		default:
			if fault := t.add(&rec); fault != nil {
				return nil, t.blameChoice(fault, l)
			}
		}
	}
	for rec, bulk := new(record), newBulkReader(t, src); ; {
		bulk.read()
		if err := src.next(rec); err != nil {
			if errors.Is(err, io.EOF) {
				break
			}
			return nil, err
		}
		if rec.line > o.MaxRows {
			return nil, tooManyRows(&o)
		}
		if fault := t.add(rec); fault != nil {
			return nil, t.nameColumns(fault)
		}
	}
	if fault := t.finish(s); fault != nil {
		return nil, t.nameColumns(fault)
	}
	return s, nil
}

func (t *table) add(rec *record) *Error {
	time := t.time.cell(rec.cells)
	if len(time) == 0 || !isDigit(time[0]) || rec.comment {
		if t.passOver(rec, time) {
			return nil
		}
	}
	if t.footer != nil {
		return t.footer
	}
	if fault := t.time.add(time, rec.line); fault != nil {
		if t.passOver(rec, time) { // a header may start with a digit, or be joined as a time is
			return nil
		}
		return t.holdAsFooter(rec, time, fault)
	}
	if len(rec.cells) != t.width {
		if fault := t.checkWidth(rec); fault != nil {
			return fault
		}
	}
	for _, c := range t.numbers {
		cell := cellAt(rec.cells, c.index)
		if t.sides != nil && c == t.value {
			var fault *Error
			if cell, fault = t.sides.add(cell, rec, t.rows); fault != nil {
				return fault
			}
		}
		if fault := c.add(cell, rec.line); fault != nil {
			return fault
		}
	}
	for _, c := range t.labels {
		c.add(cellAt(rec.cells, c.index))
	}
	if rec.spans {
		t.spanning.count(rec.line)
	}
	t.lines.add(t.rows, rec.line)
	t.rows++
	return nil
}

// passOver accounts for a row that plainly holds no data, and reports whether it is one.
func (t *table) passOver(rec *record, time []byte) bool {
	switch {
	case rec.comment:
		// A label such as #1 is no comment.
		if slices.ContainsFunc(t.labels, func(c *labelColumn) bool { return c.index == 0 }) &&
			len(rec.cells) == t.width && kindOf(time).isData() && isLabel(rec.cells[0]) {
			return false
		}
		t.account.skip("comment", rec.line)
	case isBlank(rec.cells):
		t.account.skip("empty", rec.line)
	case slices.ContainsFunc(t.header, rec.equals):
		t.account.skip("repeated header", rec.line)
	case t.footer != nil && len(t.footerLines) < mostFooterLines && !kindOf(time).isData():
		t.footerLines = append(t.footerLines, rec.line)
	default:
		return false
	}
	return true
}

func isLabel(cell []byte) bool { return len(cell) > 1 && isDigit(cell[1]) }

const mostFooterLines = 50

// holdAsFooter puts off the fault of a row such as "Total", which matters only
// if more data follow.
func (t *table) holdAsFooter(rec *record, time []byte, fault *Error) *Error {
	word := bytes.TrimLeft(plain(time), "+-.")
	if t.rows == 0 || t.options.TimesOnly || kindOf(time) != textCell || len(word) > 0 && isDigit(word[0]) ||
		bytes.HasPrefix(bytes.ToLower(word), []byte("inf")) {
		return fault
	}
	t.footer, t.footerLines = fault, []int{rec.line}
	return nil
}

// checkWidth refuses a row whose cells may have slipped into other columns.
func (t *table) checkWidth(rec *record) *Error {
	if t.delimiter == sheetDelimiter {
		return nil
	}
	n := len(rec.cells)
	// Words after a number, such as "Provisional", have pushed no cell aside.
	if n > t.width && t.delimiter == ' ' && kindOf(rec.cells[t.width-1]) != textCell && kindOf(rec.cells[t.width]) == textCell && isLetter(rec.cells[t.width][0]) {
		t.remarks.count(rec.line)
		return nil
	}
	if n > t.width && !isBlank(rec.cells[t.width:]) {
		reason := fmt.Sprintf("lies beyond the table's %s", phrase.Count(t.width, "column"))
		if t.delimiter == ',' {
			reason += "; a number or a label with a comma in it needs quotation marks, or another delimiter"
		}
		i := t.width + slices.IndexFunc(rec.cells[t.width:], func(cell []byte) bool { return len(cell) > 0 })
		return heading{index: i}.fault(sight(rec.line, rec.cells[i]), reason)
	}
	if n < t.width && t.delimiter == ' ' && n > max(1, len(t.time.parts)) {
		return &Error{Line: rec.line, Text: decode(bytes.Join(rec.cells, []byte(" "))), kind: ErrAmbiguous,
			Reason: fmt.Sprintf("has %d of the %d cells, and spaces cannot show which are missing; write NA for them", n, t.width)}
	}
	if n < t.needed && t.delimiter != ' ' {
		t.short.count(rec.line)
	}
	return nil
}

func (s *Skip) count(line int) {
	if s.Lines++; s.Lines == 1 {
		s.FirstLine = line
	}
}
