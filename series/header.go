package series

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/decimal"
	"github.com/matern/matern/internal/phrase"
)

// findHeader takes the row above the data that has most of the names asked for. Failing
// that it takes the last that gives neither units nor types, or else such a comment, if
// that has a name for every column.
func (l *layout) findHeader(width int, spaces bool, o *Options) {
	var rows, comments, all []record
	for _, r := range l.head[:l.start] {
		if r.comment {
			if r = uncommented(r, width, spaces); isRule(r) {
				continue
			}
			comments = append(comments, r)
		} else if spaces && len(r.cells) != width {
			r.cells = namesIn(r.cells, width)
			rows = append(rows, r)
		} else {
			rows = append(rows, r)
		}
		all = append(all, r)
	}
	fits := func(r record) bool {
		data, _ := tally(r.cells)
		return len(r.cells) == width && data == 0
	}
	if r := l.aboveUnits(rows, spaces); len(r.cells) >= min(width, 2) && !bytes.HasPrefix(r.cells[0], []byte("sep=")) {
		l.header = r
	}
	if r := l.aboveUnits(all, spaces); r.comment && fits(r) && (l.header.line == 0 || l.header.line > r.line || len(l.header.cells) != width) {
		l.header = r
	}
	wanted := slices.Concat(strings.Split(o.Time, "+"), []string{o.Time, o.Value, o.SD, o.Group, o.Censored},
		o.TimeNames, o.Covariates, o.Labels, o.Coords, o.Numbers)
	matches := func(r record) (n int) {
		for _, name := range wanted {
			key := nameKey(name)
			if strings.Trim(key, "0123456789") != "" && slices.ContainsFunc(r.cells, func(c []byte) bool { return nameKey(decode(c)) == key }) {
				n++
			}
		}
		return n
	}
	best := matches(l.header)
	for _, r := range slices.Backward(slices.Concat(slices.DeleteFunc(comments, func(r record) bool { return !fits(r) }), rows)) {
		if n := matches(r); n > best && len(r.cells) >= width && (!spaces || len(r.cells) <= width+1) {
			l.header, best = r, n
		}
	}
}

// isRule reports whether a row is empty, or only a line of dashes or the like.
func isRule(r record) bool { return len(bytes.Trim(bytes.Join(r.cells, nil), "-=_#%*+ ")) == 0 }

// uncommented splits a comment into names, which need not be parted as the data are.
func uncommented(r record, width int, spaces bool) record {
	if len(r.cells) == 0 {
		return r
	}
	r.cells = slices.Clone(r.cells)
	if r.cells[0] = trim(bytes.TrimLeft(r.cells[0], "#%/")); spaces && len(r.cells[0]) == 0 {
		r.cells = r.cells[1:]
	}
	if spaces || len(r.cells) == 1 {
		r.cells = namesIn(r.cells, width)
	}
	return r
}

var headerWord = regexp.MustCompile(`\S+(?:\s+(?:\([^)]*\)|\[[^\]]*\]))?`)

// namesIn regroups words into one name a column, if it can: by the commas between them,
// or by keeping "(units)" with their name, perhaps after a lead such as "Columns:".
func namesIn(words [][]byte, width int) [][]byte {
	line := bytes.Join(words, []byte(" "))
	if lead, rest, ok := bytes.Cut(line, []byte(":")); ok && oneOf(nameKey(decode(lead)), "columns cols fields format header variables") {
		line = rest
	}
	for _, names := range [][][]byte{bytes.Split(line, []byte(",")), bytes.Fields(line), headerWord.FindAll(line, -1)} {
		if len(names) == width && width > 1 && !slices.ContainsFunc(names, func(name []byte) bool { return len(bytes.Fields(name)) > 3 }) {
			for i := range names {
				names[i] = trim(names[i])
			}
			return names
		}
	}
	return words
}

// aboveUnits returns the last of the rows, or the one whose names the rows below it qualify.
func (l *layout) aboveUnits(rows []record, spaces bool) record {
	if len(rows) == 0 {
		return record{}
	}
	last := len(rows) - 1
	// The highest comes first, since a logger's units also leave out what their names give.
	for i := max(0, last-3); i < last; i++ {
		if !slices.ContainsFunc(rows[i+1:], func(r record) bool { return !l.givesUnits(r, rows[i], spaces) }) {
			return rows[i]
		}
	}
	return rows[last]
}

// unitPattern matches units, and the types of columns as databases and USGS's tables give them.
var unitPattern = regexp.MustCompile(`(?i)^(\d+[sdn]|ts|rn|avg|smp|tot|utc|string|float\d*|double|int(eger|\d*)|num(eric|ber)|real|text|<\w+>|` +
	`deg(rees?)?[ _]?[a-z]{0,7}|celsius|kelvin|[kcmnµ]?m|met(er|re)s|ft|feet|[hk]?pa|m?bar|mb|pp[mbt]v?|psu|percent|m?v|volts|[km]?wh?|[km]?g|s|sec|seconds|days|hours|` +
	`yr|mo|dy|hr|mn|y{2,4}[-/]mm.*|hh:mm.*|[%°].{0,3}|\w{1,4}/[\w^²³]{1,4})$`)

// givesUnits reports whether a row leaves out, brackets or qualifies what another names.
func (l *layout) givesUnits(r, names record, spaces bool) bool {
	// Between spaces, a column with no unit has no cell.
	if sparse := spaces && len(r.cells) < l.width && len(names.cells) == l.width; len(r.cells) != len(names.cells) && !sparse {
		return false
	}
	for i, cell := range names.cells {
		if i < len(l.kinds) && l.kinds[i].isData() && kindOf(cell) != textCell {
			return false
		}
	}
	isUnit := func(cell []byte) bool { return len(cell) < 24 && unitPattern.MatchString(decode(cell)) }
	isTime := func(cell []byte) bool {
		name := bareName(decode(cell))
		return namesTime(name) || unitNames[name] == yearUnit
	}
	units := 0
	for i, cell := range r.cells {
		if len(names.cells[i]) > 0 && (isMissing(cell) || cell[0] == '(' || cell[0] == '[') && !isTime(r.cells[0]) {
			return true
		}
		if isUnit(cell) {
			units++
		}
	}
	// A title may have as many words as there are columns, but seldom names their time.
	if slices.ContainsFunc(names.cells, isTime) && (!spaces || isTime(names.cells[0])) {
		return 2*units >= len(r.cells) || !spaces && !slices.ContainsFunc(r.cells, isTime) && units > 0
	}
	return units == len(r.cells) && !slices.ContainsFunc(r.cells, isTime)
}

// name gives each column its name, allowing for a header that leaves out the
// row names, as R's does, the clock that a space parts from its date, or the last columns.
func (l *layout) name(width int, delimiter byte) {
	spaces := delimiter == ' '
	for _, cell := range l.header.cells {
		l.names = append(l.names, tidy(cell))
	}
	if spaces && len(l.names) == width-1 {
		if i := slices.IndexFunc(l.data[0].cells, isClock); i > 0 && i <= len(l.names) {
			l.names = slices.Insert(l.names, i, "")
		}
	}
	if len(l.names) == width-1 && width > 2 && l.countsRows(0) &&
		(delimiter != ',' || !l.maySplitNumbers() && !namesTime(bareName(l.names[0]))) {
		l.names = slices.Insert(l.names, 0, "")
	}
	if n := len(l.names); spaces && n != width && n != len(l.kinds) {
		if n > 0 {
			l.unmatched = fmt.Sprintf("line %d has %s", l.header.line, phrase.Count(n, "word"))
		}
		l.names, l.header = nil, record{} // names with spaces in them cannot be matched to columns
	} else if n > 0 && n < width && delimiter != sheetDelimiter && (delimiter != ',' || !l.maySplitNumbers()) && l.isEven(n) {
		l.warning = fmt.Sprintf("The header on line %d has %s for %d columns, and they were given to the first %d; "+
			"if that is wrong, choose the columns by number.", l.header.line, phrase.Count(n, "name"), width, n)
		l.names = append(l.names, make([]string, width-n)...)
	}
	if l.names == nil {
		l.names = make([]string, width)
	}
	for delimiter == sheetDelimiter && len(l.names) < len(l.kinds) {
		l.names = append(l.names, "")
	}
	for i, name := range l.names {
		l.used = append(l.used, name != "" || slices.ContainsFunc(l.data, func(r record) bool { return len(cellAt(r.cells, i)) > 0 }))
	}
}

// isEven reports whether all rows have the same number of cells, and fill some beyond the first n.
func (l *layout) isEven(n int) bool {
	rows := l.surveyRows()
	return !slices.ContainsFunc(rows, func(r record) bool { return len(r.cells) != l.width }) &&
		slices.ContainsFunc(rows, func(r record) bool { return !isBlank(r.cells[n:]) })
}

// maySplitNumbers reports whether two columns could be the halves of numbers with a comma in them.
func (l *layout) maySplitNumbers() bool {
	rows := l.surveyRows()
	points := slices.ContainsFunc(rows[0].cells, func(c []byte) bool { return kindOf(c) == numberCell && bytes.Contains(c, []byte(".")) })
	for i := 1; i < l.width; i++ {
		if !slices.ContainsFunc(rows, func(r record) bool {
			left, right := bytes.TrimLeft(cellAt(r.cells, i-1), "+-"), cellAt(r.cells, i)
			if len(left) == 0 || decimal.CountDigits(left) < len(left) {
				return !isMissing(left)
			}
			thousands, decimals := len(left) <= 3 && decimal.CountDigits(right) == 3, !points && decimal.CountDigits(right) > 0
			return !thousands && !decimals
		}) {
			return true
		}
	}
	return false
}

// countsRows reports whether a column runs 0, 1, 2… or 1, 2, 3….
func (l *layout) countsRows(column int) bool {
	base := 0
	if string(cellAt(l.data[0].cells, column)) == "1" {
		base = 1
	}
	for i, r := range l.data {
		if string(cellAt(r.cells, column)) != strconv.Itoa(base+i) {
			return false
		}
	}
	return true
}
