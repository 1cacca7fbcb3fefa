package series

import (
	"bytes"
	"io"
	"slices"
	"strconv"

	"github.com/pkg/errors"
)

// sampleRows is how many rows are looked at to find the delimiter and the header.
const sampleRows = 1000

// A layout is the arrangement of a table, as its first rows show it.
type layout struct {
	options *Options

	head   []record // every record of the sample
	start  int      // the index in head of the first row of data
	data   []record // the rows of data in head
	header record   // of line 0 if there is none
	names  []string // one a column; empty where the header gives none
	kinds  []cellKind
	used   []bool // whether the column has a name or a cell
	width  int    // the usual number of cells in a row

	unmatched string // why a header could not be used
	warning   string // about the header

	body    []record // the rows of data that surveys cover
	surveys map[int]*survey
}

// takeSample copies the first records, without the blank ones.
func takeSample(src source, o *Options, account *Account) (head []record, err error) {
	var rec record
	for rows, size := 0, 0; rows < sampleRows && size < 1<<24; {
		if err := src.next(&rec); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		switch {
		case rec.line > o.MaxRows:
			return nil, tooManyRows(o)
		case rec.line <= o.Skip:
			account.skip("as asked", rec.line)
			continue
		case isBlank(rec.cells):
			account.skip("empty", rec.line)
			continue
		case !rec.comment:
			rows++
		}
		kept := rec
		kept.cells = make([][]byte, len(rec.cells))
		for i, cell := range rec.cells {
			kept.cells[i], size = bytes.Clone(cell), size+len(cell)+24
		}
		head = append(head, kept)
	}
	return head, nil
}

func tooManyRows(o *Options) error {
	return overLimit(0, "the file has more than the limit of %d lines", int64(o.MaxRows))
}

// findLayout finds where the data start, and which row names their columns.
func findLayout(head []record, delimiter byte, o *Options) (*layout, error) {
	l, spaces := &layout{options: o, head: head}, delimiter == ' '
	rows := slices.DeleteFunc(slices.Clone(head), func(r record) bool { return r.comment })
	width := l.profile(rows)
	l.width = width
	key := slices.IndexFunc(l.kinds, cellKind.isData)
	if key < 0 {
		return nil, noData(rows)
	}
	first := slices.IndexFunc(rows, func(r record) bool {
		return kindOf(cellAt(r.cells, key)) == l.kinds[key] && (spaces || len(r.cells) >= min(width, 2)) &&
			!l.isTitle(r, spaces, width)
	})
	if first < 0 {
		return nil, noData(rows)
	}
	for first > 0 && l.isFlawedData(rows[first-1], rows[:first-1], key) {
		first--
	}
	l.data = rows[first:]
	l.start = slices.IndexFunc(head, func(r record) bool { return r.line == rows[first].line })
	l.findHeader(width, spaces, o)
	l.name(width, delimiter)
	return l, nil
}

func noData(rows []record) error {
	if len(rows) == 0 {
		return &Error{Reason: "the file is empty", kind: ErrNoData}
	}
	last := rows[len(rows)-1]
	return &Error{Reason: "the file has no rows of numbers or dates; line " + strconv.Itoa(last.line) + " is " +
		quote(decode(bytes.Join(last.cells, []byte(",")))), kind: ErrNoData}
}

// profile finds what each column mostly holds in the later rows that have any
// data, and returns their usual number of cells.
func (l *layout) profile(rows []record) (width int) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r record) bool {
		return !slices.ContainsFunc(r.cells, func(cell []byte) bool { return kindOf(cell).isData() })
	})
	if len(rows) > 8 {
		rows = rows[len(rows)/2:]
	}
	var counts [][4]int
	widths := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		if widths[n]++; widths[n] >= widths[width] {
			width = n
		}
		for i, cell := range r.cells {
			if i == len(counts) {
				counts = append(counts, [4]int{})
			}
			counts[i][kindOf(cell)]++
		}
	}
	for _, n := range counts {
		kind := absentCell
		if data := n[numberCell] + n[dateCell]; n[textCell] > data {
			kind = textCell
		} else if n[dateCell] > 0 && n[dateCell] >= n[numberCell] {
			kind = dateCell
		} else if data > 0 {
			kind = numberCell
		}
		l.kinds = append(l.kinds, kind)
	}
	return width
}

// isTitle tells a line such as "1958 to 2001" or "2024 report" from data.
func (l *layout) isTitle(r record, spaces bool, width int) bool {
	data, absent := tally(r.cells)
	return spaces && 2*len(r.cells) < width && width > 6 || spaces && len(r.cells) > width && data+absent < len(r.cells) && kindOf(cellAt(r.cells, 1)) == textCell &&
		len(l.kinds) > 1 && l.kinds[1] != textCell
}

// isFlawedData reports whether the row above the data belongs to them though
// its key is bad, so that it is not lost as a header or a title.
func (l *layout) isFlawedData(r record, above []record, key int) bool {
	data, absent := tally(r.cells)
	if 2*len(r.cells) < l.width && l.width > 6 {
		return false
	}
	if absent == len(r.cells) {
		// Dashes under a header rule it off, or say that there are no units.
		return len(above) > 0 && len(bytes.Trim(bytes.Join(r.cells, nil), "-")) > 0
	}
	filled := false
	for i, kind := range l.kinds {
		filled = filled || i != key && kind.isData() && kindOf(cellAt(r.cells, i)) == kind
	}
	if !filled || len(r.cells) > len(l.kinds) {
		return false
	}
	if cell := cellAt(r.cells, key); isMissing(cell) || isDigit(cell[0]) {
		return true
	}
	// Otherwise it is data only if a row with more names stands above it.
	return slices.ContainsFunc(above, func(h record) bool {
		hData, hAbsent := tally(h.cells)
		return hData == 0 && len(h.cells)-hAbsent >= len(r.cells)-absent && data > 0
	})
}
