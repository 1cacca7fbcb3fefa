package series

import (
	"bytes"
	"context"
	"math"
	"slices"

	"github.com/matern/matern/internal/decimal"
	"github.com/matern/matern/internal/parallel"
)

// A bulkReader takes plain lines straight from a scanner's text to a table's columns, on every core.
// In a plain line each cell in use is a bare, finite number. Any other is left to [table.add],
// which would do the same with the plain ones.
type bulkReader struct {
	table   *table
	text    *scanner
	columns []*numberColumn // by cell; nil for one not in use
	fills   int             // the scanner's, when its text was last shared out
}

// newBulkReader returns nil unless the table is one of numbers alone, in delimited text.
func newBulkReader(t *table, src source) *bulkReader {
	text, ok := src.(*scanner)
	if !ok || text.delimiter == ' ' || text.delimiter == 0 || text.line < text.skip ||
		t.time.dates != nil || t.time.parts != nil || t.labels != nil || t.sides != nil && t.sides.given ||
		slices.ContainsFunc(t.header, func(rec record) bool { return kindOf(t.time.cell(rec.cells)) == numberCell }) {
		return nil
	}
	used := t.numbers
	if !t.time.absent {
		used = append(slices.Clip(used), &t.time.numberColumn)
	}
	b := &bulkReader{table: t, text: text, columns: make([]*numberColumn, t.width)}
	for _, c := range used {
		if c.index >= t.width || b.columns[c.index] != nil {
			return nil
		}
		b.columns[c.index] = c
	}
	return b
}

// A run is a stretch of text from the start of a line.
type run struct {
	text        []byte
	first, most int // its first row in the table, and the rows that it has room for
	rows, bytes int // that were plain
}

// read takes the plain lines that come next in the scanner's buffer. Only a new buffer is shared
// out among threads, so that little work is lost where many lines are not plain.
func (b *bulkReader) read() {
	if b == nil || b.table.footer != nil {
		return
	}
	t, s := b.table, b.text
	whole := run{text: s.rest, first: t.rows, most: t.options.MaxRows - s.line}
	for _, c := range b.columns {
		if c == nil {
			continue
		}
		if c.mark == s.delimiter || c.mark == 0 && c.codes != nil {
			return
		}
		whole.most = min(whole.most, cap(c.values)-t.rows)
	}
	if b.fills == s.fills {
		b.parse(&whole)
		b.keep(&whole)
		return
	}
	b.fills = s.fills
	runs := whole.split()
	_ = parallel.Each(context.Background(), len(runs), func(i int) error { b.parse(&runs[i]); return nil }) // no job fails
	for i := range runs {
		if b.keep(&runs[i]); runs[i].bytes < len(runs[i].text) {
			return
		}
	}
}

// split cuts a run at the ends of lines, and gives each part the rows that it has if all before it are plain.
func (r run) split() (parts []run) {
	const size = 1 << 15
	for len(r.text) > size {
		end := bytes.LastIndexByte(r.text[:size], '\n') + 1
		if end == 0 {
			break
		}
		lines := bytes.Count(r.text[:end], []byte{'\n'})
		parts = append(parts, run{text: r.text[:end], first: r.first, most: r.most})
		r = run{text: r.text[end:], first: r.first + lines, most: r.most - lines}
	}
	return append(parts, r)
}

// parse writes a run's leading plain lines to the room beyond the columns' ends.
func (b *bulkReader) parse(r *run) {
	rows, at := 0, 0
	for ; rows < r.most; rows++ {
		n := b.parseLine(r.text[at:], r.first+rows)
		if n == 0 || n > b.text.maxLine {
			break
		}
		at += n
	}
	r.rows, r.bytes = rows, at
}

// parseLine returns the length of text's first line with its end, or 0 if it is not plain or not whole.
func (b *bulkReader) parseLine(text []byte, row int) (n int) {
	delimiter := b.text.delimiter
	for i, c := range b.columns {
		if i > 0 {
			if n == len(text) || text[n] != delimiter {
				return 0
			}
			n++
		}
		if c != nil {
			x, length := decimal.Scan(text[n:], c.mark)
			if length == 0 || math.IsInf(x, 0) {
				return 0
			}
			c.values[:row+1][row], n = x, n+length
			continue
		}
		if i == 0 && len(text) > 0 && !isDigit(text[0]) && !isLetter(text[0]) { // perhaps a comment
			return 0
		}
		for n < len(text) && text[n] != delimiter && text[n] != '\n' && text[n] != '"' {
			n++
		}
	}
	if n < len(text) && text[n] == '\r' {
		n++
	}
	if n == len(text) || text[n] != '\n' {
		return 0
	}
	return n + 1
}

// keep adds a parsed run's rows to the table, and moves the scanner past them.
func (b *bulkReader) keep(r *run) {
	if r.rows == 0 {
		return
	}
	t, s := b.table, b.text
	for _, c := range b.columns {
		if c != nil {
			c.values = c.values[:t.rows+r.rows]
			c.hundreds = c.hundreds || c.mark == 0 && slices.ContainsFunc(c.values[t.rows:], isHundreds)
		}
	}
	t.lines.add(t.rows, s.line+1)
	t.rows, s.line, s.rest = t.rows+r.rows, s.line+r.rows, s.rest[r.bytes:]
}
