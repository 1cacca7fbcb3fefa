package series

import (
	"io"
	"math"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/decimal"
)

// A Writer writes CSV a cell at a time, such that no text can become a formula
// in a spreadsheet. Its first failure is kept, and returned by EndRow and Flush.
type Writer struct {
	w       io.Writer
	buffer  []byte
	started bool // the row has a cell
	err     error
}

var errNoWriter = errors.New("there is nothing to write to")

// NewWriter returns a Writer on w. Call Flush after the last row.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

func (w *Writer) separate() {
	if w.started {
		w.buffer = append(w.buffer, ',')
	}
	w.started = true
}

// Text adds cells of text. One that a spreadsheet would run, since it starts
// with =, +, - or @ and is not a number, gets an apostrophe in front.
func (w *Writer) Text(cells ...string) {
	if w == nil {
		return
	}
	for _, cell := range cells {
		w.separate()
		start := strings.TrimLeft(string(plain([]byte(cell))), " \t\r\n")
		if _, isNumber := decimal.Parse([]byte(cell), '.'); !isNumber && start != "" && strings.Contains("=+-@", start[:1]) {
			cell = "'" + cell
		}
		w.buffer = appendQuoted(w.buffer, cell)
	}
}

// appendQuoted also quotes semicolons and tabs, at which some spreadsheets would
// start a new cell, and marks that would make a comment of the row.
func appendQuoted(text []byte, cell string) []byte {
	if !strings.ContainsAny(cell, ",;\t\"\r\n") && !isComment([]byte(cell)) {
		return append(text, cell...)
	}
	return append(text, `"`+strings.ReplaceAll(cell, `"`, `""`)+`"`...)
}

// Number adds numbers, in the fewest digits that keep them. NaN is an empty cell.
func (w *Writer) Number(cells ...float64) {
	if w == nil {
		return
	}
	for _, x := range cells {
		if w.separate(); !math.IsNaN(x) {
			w.buffer = decimal.Append(w.buffer, x)
		}
	}
}

// Time adds a time in the form of an axis.
func (w *Writer) Time(axis Axis, t float64) {
	if w == nil {
		return
	}
	if w.separate(); !axis.IsDate() {
		w.buffer = decimal.Append(w.buffer, t)
	} else if strings.Contains(axis.date, ",") {
		w.buffer = appendQuoted(w.buffer, axis.Format(t))
	} else {
		w.buffer = axis.appendTime(w.buffer, t)
	}
}

// EndRow ends the row.
func (w *Writer) EndRow() error {
	if w == nil {
		return errNoWriter
	}
	if w.buffer, w.started = append(w.buffer, '\n'), false; len(w.buffer) < 1<<16 {
		return w.err
	}
	return w.Flush()
}

// Flush writes whatever is still held.
func (w *Writer) Flush() error {
	if w == nil {
		return errNoWriter
	}
	if w.w == nil {
		w.err = errNoWriter
	}
	if w.err == nil {
		_, err := w.w.Write(w.buffer)
		w.err = errors.WithStack(err)
	}
	w.buffer = w.buffer[:0]
	return w.err
}
