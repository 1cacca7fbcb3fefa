package series

import (
	"bytes"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// plain rewrites a cell's typographic spaces, signs and digits in ASCII.
func plain(cell []byte) []byte {
	if !bytes.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII }) {
		return cell
	}
	return trim([]byte(strings.Map(func(r rune) rune {
		switch {
		case r == '−' || r == '–' || r == '—':
			return '-'
		case r == '’':
			return '\''
		case unicode.Is(unicode.Zs, r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, width.Fold.String(decode(cell)))))
}

var missingSpellings = [...]string{
	"", "-", "--", "---", ".", "..", "...", "?", ":", "NA", "N/A", "N.A.", "#N/A", "#NA", "<NA>",
	"NaN", "-NaN", "+NaN", "NaT", "null", "none", "missing", `\N`,
}

var sheetErrors = [...]string{"#N/A", "#NA", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"}

func isMissing(cell []byte) bool {
	for _, spelling := range missingSpellings {
		if len(cell) == len(spelling) && strings.EqualFold(string(cell), spelling) {
			return true
		}
	}
	return cell[0] == '*' && len(bytes.Trim(cell, "*")) == 0
}

// withoutFootnote drops the * or # by which a number is marked, as an estimate say.
func withoutFootnote(cell []byte) []byte {
	if n := len(cell) - 1; n > 0 && (cell[n] == '*' || cell[n] == '#') && isDigit(cell[n-1]) {
		return cell[:n]
	}
	return cell
}

// startsWithSheetError reports whether text starts with what a spreadsheet
// leaves in place of a failed formula.
func startsWithSheetError(text []byte) bool {
	for _, e := range sheetErrors {
		if rest, ok := bytes.CutPrefix(text, []byte(e)); ok && (len(rest) == 0 || !isLetter(rest[0])) {
			return true
		}
	}
	return false
}

// withoutRemark drops a comment that follows a cell's text.
func withoutRemark(cell []byte) []byte {
	if i := bytes.Index(cell, []byte(" #")); i >= 0 {
		return trim(cell[:i])
	}
	return cell
}

// A cellKind is what a cell looks like on its own.
type cellKind uint8

const (
	textCell cellKind = iota
	absentCell
	numberCell
	dateCell
)

func (k cellKind) isData() bool { return k >= numberCell }

func kindOf(cell []byte) cellKind {
	if _, ok := decimal.Parse(cell, '.'); ok {
		return numberCell
	}
	cell = withoutRemark(plain(cell))
	if isMissing(cell) || startsWithSheetError(cell) {
		return absentCell
	}
	var d calendar.Date
	if d.Scan(cell) {
		return dateCell
	}
	cell, _ = cutSide(withoutFootnote(cell))
	for _, mark := range []byte(".,") {
		if _, ok := decimal.ParseGrouped(cell, mark); ok {
			return numberCell
		}
	}
	if d.Scan(calendar.Respell(cell)) {
		return dateCell
	}
	return textCell
}

// tally counts the cells that hold a number or a date, and those that are missing.
func tally(cells [][]byte) (data, absent int) {
	for _, cell := range cells {
		if kind := kindOf(cell); kind.isData() {
			data++
		} else if kind == absentCell {
			absent++
		}
	}
	return data, absent
}

func isBlank(cells [][]byte) bool {
	for _, cell := range cells {
		if len(cell) > 0 {
			return false
		}
	}
	return true
}

func cellAt(cells [][]byte, i int) []byte {
	if i < len(cells) {
		return cells[i]
	}
	return nil
}

func isDigit(c byte) bool  { return c-'0' < 10 }
func isLetter(c byte) bool { return c|0x20-'a' < 26 }

// tidy returns a name or a label in one normal form, on one line, and with no
// control characters to upset a terminal.
func tidy(cell []byte) string {
	words := strings.FieldsFunc(decode(cell), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return norm.NFC.String(strings.Join(words, " "))
}

// nameKey is what names are compared by: their letters and digits, in one case.
func nameKey(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}
