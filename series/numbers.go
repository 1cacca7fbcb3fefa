package series

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/matern/matern/internal/decimal"
)

// A numberColumn collects numbers. Until some cell shows the decimal mark, a
// cell such as 1,234 is stored as a fraction and its row is remembered.
type numberColumn struct {
	heading
	values []float64
	mark   byte     // 0 while undecided
	proof  sighting // the cell that decided the mark, unless the user did
	codes  []string // the user's codes for a missing value

	ambiguities [2]ambiguity // of points, and of commas
	hundreds    bool         // while undecided, some cell of 100 or more had no mark
	sheetError  sighting
	marked      sighting
}

// An ambiguity lists the rows in which a mark may part thousands.
type ambiguity struct {
	first sighting
	rows  []uint64 // a bit each
}

func (c *numberColumn) ambiguityOf(mark byte) *ambiguity {
	if mark == '.' {
		return &c.ambiguities[0]
	}
	return &c.ambiguities[1]
}

// push appends by doubling, which leaves less garbage than append does.
func push[T any](column []T, x T) []T {
	if len(column) == cap(column) {
		column = append(make([]T, 0, 2*len(column)+64), column...)
	}
	return append(column, x)
}

// add appends a cell, as NaN if it is missing.
func (c *numberColumn) add(cell []byte, line int) *Error {
	x, ok := 0.0, false
	if c.mark != 0 {
		x, ok = decimal.Parse(cell, c.mark)
	} else if len(c.codes) == 0 {
		x, ok = c.parseUndecided(cell, line)
	}
	if !ok || math.IsInf(x, 0) {
		var fault *Error
		if x, fault = c.parseUnusual(cell, line); fault != nil {
			return fault
		}
	}
	c.values = push(c.values, x)
	return nil
}

func isHundreds(x float64) bool { return math.Abs(x) >= 100 }

func (c *numberColumn) parseUndecided(cell []byte, line int) (float64, bool) {
	if x, ok := decimal.Parse(cell, 0); ok {
		c.hundreds = c.hundreds || isHundreds(x)
		return x, true
	}
	point, byPoint := decimal.ParseGrouped(cell, '.')
	comma, byComma := decimal.ParseGrouped(cell, ',')
	switch {
	case !byPoint && !byComma:
		return 0, false
	case !byComma:
		c.mark, c.proof = '.', sight(line, cell)
		return point, true
	case !byPoint:
		c.mark, c.proof = ',', sight(line, cell)
		return comma, true
	case point == comma:
		return point, true
	}
	d, x := c.ambiguityOf('.'), point
	if math.Abs(comma) < math.Abs(point) {
		d, x = c.ambiguityOf(','), comma
	}
	d.first.note(line, cell)
	row := len(c.values)
	for len(d.rows) <= row/64 {
		d.rows = append(d.rows, 0)
	}
	d.rows[row/64] |= 1 << (row % 64)
	return x, true
}

func (c *numberColumn) parseUnusual(raw []byte, line int) (x float64, fault *Error) {
	cell := withoutRemark(plain(raw))
	if isMissing(cell) || string(cell) == "MM" || slices.ContainsFunc(c.codes, func(code string) bool {
		return bytes.EqualFold(cell, []byte(code))
	}) {
		return math.NaN(), nil
	}
	if startsWithSheetError(cell) {
		c.sheetError.note(line, cell)
		return math.NaN(), nil
	}
	if bare := withoutFootnote(cell); len(bare) < len(cell) {
		c.marked.note(line, cell)
		cell = bare
	}
	var ok bool
	if c.mark == 0 {
		x, ok = c.parseUndecided(cell, line)
	} else {
		x, ok = decimal.ParseGrouped(cell, c.mark)
	}
	if !ok || math.IsInf(x, 0) {
		return 0, c.fault(sight(line, raw), c.whyNot(cell, ok))
	}
	return x, nil
}

func (c *numberColumn) whyNot(cell []byte, overflows bool) string {
	word := string(bytes.ToLower(bytes.TrimLeft(cell, "+-")))
	_, side := cutSide(cell)
	switch kind := kindOf(cell); {
	case kind == numberCell && side != Exact:
		return "is a bound, not a number; only a value may be censored, and only with Options.Inequalities"
	case overflows || word == "inf" || word == "infinity" || word == "∞":
		return "is infinite; if it stands for a missing value, list it in Options.Missing"
	case kind == dateCell:
		return "is a date or a time, not a number; choose the columns with Options.Time and Options.Value"
	case kind == numberCell && c.proof.seen():
		return fmt.Sprintf("does not fit the decimal %s of %v; use one decimal mark in the column", markName(c.mark), c.proof)
	case kind == numberCell:
		return fmt.Sprintf("does not fit the decimal %s given in Options.Decimal", markName(c.mark))
	}
	return "is not a number; if it stands for a missing value, list it in Options.Missing"
}

func markName(mark byte) string {
	if mark == ',' {
		return "comma"
	}
	return "point"
}

// resolveDecimalMark decides the ambiguous cells. The column's own mark comes
// first, then that of the other columns. Failing both, 1.234 is a fraction, unless
// the file has the semicolons that go with decimal commas, or has tabs or spaces
// and mixes such numbers with whole hundreds, as in 963 and 1.120.
func (c *numberColumn) resolveDecimalMark(others, delimiter byte) *Error {
	points, commas := c.ambiguityOf('.'), c.ambiguityOf(',')
	if c.mark == 0 {
		c.mark = others
	}
	if c.mark == 0 {
		doubtful := commas.first
		if !doubtful.seen() && (delimiter == ';' || (delimiter == '\t' || delimiter == ' ') && c.hundreds) {
			doubtful = points.first
		}
		if doubtful.seen() {
			return c.fault(doubtful, "could have a decimal mark or a thousands separator, and no other cell tells which; "+
				"set Options.Decimal to point or comma").as(ErrAmbiguous)
		}
		return nil
	}
	for word, rows := range c.ambiguityOf(decimal.OtherMark(c.mark)).rows {
		for bit := range 64 {
			if rows>>bit&1 != 0 {
				c.values[64*word+bit] = math.Round(1000 * c.values[64*word+bit])
			}
		}
	}
	return nil
}

// resolveDecimalMarks resolves every column, and reports whether any has decimal
// commas.
func resolveDecimalMarks(columns []*numberColumn, delimiter byte) (commas bool, fault *Error) {
	var shared byte
	for _, c := range columns {
		commas = commas || c.mark == ','
		if c.mark == '.' {
			shared = '.'
		}
	}
	if commas && shared == 0 {
		shared = ','
	} else if commas {
		shared = 0
	}
	for _, c := range columns {
		if fault := c.resolveDecimalMark(shared, delimiter); fault != nil {
			return false, fault
		}
	}
	return commas, nil
}
