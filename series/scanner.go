package series

import (
	"bytes"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/pkg/errors"
)

// A record is one row of a file. Its cells last until the next is read.
type record struct {
	line    int
	cells   [][]byte
	comment bool
	spans   bool // a quoted cell runs over several lines
}

func (r *record) equals(other record) bool {
	return slices.EqualFunc(r.cells, other.cells, bytes.Equal)
}

// A source fills in one record after another, and then returns io.EOF.
type source interface {
	next(*record) error
}

// A scanner cuts text into records, without copying it.
type scanner struct {
	r         io.Reader
	delimiter byte // ' ' for runs of white space; 0 for a single column
	skip      int
	maxLine   int

	buffer   []byte
	rest     []byte // the part of buffer not yet scanned
	err      error
	fills    int
	line     int
	quotes   bool // rest may hold a quotation mark
	notUTF8  bool
	joined   []byte // a record that spans lines
	unquoted []byte
}

func newScanner(r io.Reader, delimiter byte, o Options) *scanner {
	return &scanner{r: r, delimiter: delimiter, skip: o.Skip, maxLine: o.MaxLine, buffer: make([]byte, 1<<16)}
}

func (s *scanner) next(rec *record) error {
	line, err := s.nextLine()
	if err != nil {
		return err
	}
	rec.line, rec.cells, rec.comment, rec.spans = s.line, rec.cells[:0], false, false
	if s.line <= s.skip {
		return nil
	}
	if len(line) > 0 && (line[0] < '0' || line[0] > '9') {
		line = bytes.TrimPrefix(line, []byte("\ufeff")) // where files were joined
		rec.comment = isComment(line)
	}
	if s.delimiter == ' ' || s.quotes && bytes.IndexByte(line, '"') >= 0 {
		return s.splitQuoted(line, rec)
	}
	for s.delimiter != 0 {
		i := bytes.IndexByte(line, s.delimiter)
		if i < 0 {
			break
		}
		rec.cells = append(rec.cells, trim(line[:i]))
		line = line[i+1:]
	}
	rec.cells = append(rec.cells, trim(line))
	return nil
}

// isComment reports whether a line starts with a comment mark. Comments are
// split all the same, since one may prove to be the header.
func isComment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	for _, mark := range [...]string{"#", "%", "//", "```"} {
		if bytes.HasPrefix(line, []byte(mark)) {
			return !startsWithSheetError(line)
		}
	}
	return false
}

func (s *scanner) nextLine() ([]byte, error) {
	for {
		end := bytes.IndexByte(s.rest, '\n')
		if end > s.maxLine || end < 0 && len(s.rest) > s.maxLine {
			return nil, s.tooLong(s.line + 1)
		}
		line := s.rest
		switch {
		case end >= 0:
			line, s.rest = s.rest[:end], s.rest[end+1:]
		case s.err == nil:
			s.fill()
			continue
		case len(line) == 0 || !errors.Is(s.err, io.EOF):
			return nil, s.err
		default:
			line, s.rest = bytes.TrimSuffix(line, []byte{0x1a}), nil // DOS's end-of-file mark
		}
		s.line++
		return line, nil
	}
}

func (s *scanner) tooLong(line int) error {
	return overLimit(line, "the row is longer than the limit of %d bytes", int64(s.maxLine))
}

// fill reads on, and turns each lone carriage return into a line feed.
func (s *scanner) fill() {
	// A long file is read in blocks that repay threads.
	if s.fills++; len(s.rest) > len(s.buffer)/2 || s.fills > 4 && len(s.buffer) < 1<<20 {
		s.buffer = make([]byte, 2*len(s.buffer))
	}
	kept := copy(s.buffer, s.rest)
	n, err := io.ReadFull(s.r, s.buffer[kept:])
	if s.err = err; errors.Is(err, io.ErrUnexpectedEOF) {
		s.err = io.EOF
	}
	s.rest = s.buffer[:kept+n]
	s.quotes = bytes.IndexByte(s.rest, '"') >= 0
	for text := s.rest; ; {
		i := bytes.IndexByte(text, '\r')
		if i < 0 || i == len(text)-1 {
			break
		}
		if text[i+1] != '\n' {
			text[i] = '\n'
		}
		text = text[i+1:]
	}
	s.notUTF8 = s.notUTF8 || !utf8.Valid(s.rest[:bytes.LastIndexByte(s.rest, '\n')+1])
}

// splitQuoted splits a record in which quoted cells may hold delimiters,
// doubled quotation marks and line ends.
func (s *scanner) splitQuoted(line []byte, rec *record) error {
	if s.split(line, rec) || rec.comment {
		return nil
	}
	s.joined, rec.spans = append(s.joined[:0], line...), true
	for {
		more, err := s.nextLine()
		switch {
		case errors.Is(err, io.EOF) || s.line-rec.line > mostLinesInCell:
			return &Error{Line: rec.line, Text: decode(trim(s.joined)), Reason: "opens a quotation that is never closed"}
		case err != nil:
			return err
		case len(s.joined)+len(more) > s.maxLine:
			return s.tooLong(rec.line)
		}
		s.joined = append(append(s.joined, '\n'), more...)
		if bytes.Count(more, []byte{'"'})%2 == 1 && s.split(s.joined, rec) {
			return nil
		}
	}
}

const mostLinesInCell = 100

// split reports false if the line ends inside a quotation.
func (s *scanner) split(line []byte, rec *record) bool {
	rec.cells, s.unquoted = rec.cells[:0], s.unquoted[:0]
	spaces := s.delimiter == ' '
	for {
		for len(line) > 0 && isSpace(line[0]) && (spaces || line[0] != s.delimiter) {
			line = line[1:]
		}
		if spaces && (len(line) == 0 || line[0] == '#' && len(rec.cells) > 1 && !rec.comment && isRemark(line)) {
			return true
		}
		start := -1
		if len(line) > 0 && line[0] == '"' {
			var closed bool
			start = len(s.unquoted)
			if line, closed = s.unquote(line[1:]); !closed {
				return false
			}
		}
		end := s.cellEnd(line)
		cell := line[:end]
		if start >= 0 {
			s.unquoted = append(s.unquoted, cell...)
			cell = s.unquoted[start:]
		}
		rec.cells = append(rec.cells, trim(cell))
		if end == len(line) {
			return true
		}
		line = line[end+1:]
	}
}

// isRemark reports whether text, which starts with #, is a remark at the end of a row.
func isRemark(text []byte) bool { return len(text) == 1 || isSpace(text[1]) }

func (s *scanner) cellEnd(line []byte) int {
	for i, c := range line {
		if c == s.delimiter || s.delimiter == ' ' && isSpace(c) {
			return i
		}
	}
	return len(line)
}

// unquote moves a quotation's text to s.unquoted, and returns what follows it.
func (s *scanner) unquote(line []byte) (rest []byte, closed bool) {
	for {
		i := bytes.IndexByte(line, '"')
		if i < 0 {
			return nil, false
		}
		s.unquoted, line = append(s.unquoted, line[:i]...), line[i+1:]
		if len(line) == 0 || line[0] != '"' {
			return line, true
		}
		s.unquoted, line = append(s.unquoted, '"'), line[1:]
	}
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

func trim(cell []byte) []byte {
	for len(cell) > 0 && cell[0] <= ' ' && isSpace(cell[0]) {
		cell = cell[1:]
	}
	for len(cell) > 0 && cell[len(cell)-1] <= ' ' && isSpace(cell[len(cell)-1]) {
		cell = cell[:len(cell)-1]
	}
	return cell
}
