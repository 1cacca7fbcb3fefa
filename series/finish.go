package series

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/matern/matern/internal/phrase"
)

// finish makes the decisions that need whole columns, and fills in s.
func (t *table) finish(s *Series) *Error {
	commas, fault := resolveDecimalMarks(append([]*numberColumn{&t.time.numberColumn}, t.numbers...), t.delimiter)
	if fault != nil {
		return fault
	}
	if commas {
		t.account.Format += ", decimal commas"
	}
	if s.Times, s.Axis, fault = t.time.finish(t.options, t.lines, t.account); fault != nil {
		return fault
	}
	if s.Axis.IsDate() {
		t.account.Format += ", dates like " + s.Axis.Format(s.Axis.example())
	}
	for _, c := range t.numbers {
		c.blankCodes()
		c.warnOfSentinels(t.lines, t.account)
		if c.marked.seen() {
			t.account.warnf("Numbers in %v that carry a mark, such as %v, were read without it.", c.heading, c.marked)
		}
		if c.sheetError.seen() {
			t.account.warnf("Spreadsheet errors in %v, such as %v, were read as missing values.", c.heading, c.sheetError)
		}
	}
	t.warnOfRows()
	if fault := t.dropIncomplete(s); fault != nil {
		return fault
	}
	if t.rows == 0 {
		t.account.Format = ""
		return &Error{Reason: "no row is complete: " + t.account.String(), kind: ErrNoData}
	}
	t.moveColumnsTo(s)
	t.warnOfChoices(s)
	return nil
}

func (t *table) warnOfRows() {
	for _, line := range t.footerLines {
		t.account.skip("below the data", line)
	}
	if t.footer != nil {
		t.account.warnf("The last %s, from %v, had no time and did not count as data.",
			phrase.Count(len(t.footerLines), "row"), sighting{t.footer.Line, t.footer.Text})
	}
	if t.short.Lines > 0 {
		t.account.warnf("The cells absent from %s, from line %d, were read as missing.", phrase.Count(t.short.Lines, "short row"), t.short.FirstLine)
	}
	if t.remarks.Lines > 0 {
		t.account.warnf("The words after the last column in %s, from line %d, were passed over.", phrase.Count(t.remarks.Lines, "row"), t.remarks.FirstLine)
	}
	if t.spanning.Lines > 0 {
		t.account.warnf("Quoted text runs over several lines in %s, from line %d; if a quotation mark there is stray, rows were lost in it.",
			phrase.Count(t.spanning.Lines, "row"), t.spanning.FirstLine)
	}
}

// lacks returns the column that keeps a row from being used, or nil.
func (t *table) lacks(times []float64, row int) *heading {
	switch {
	case times != nil && math.IsNaN(times[row]):
		return &t.time.heading
	case t.sd != nil && math.IsNaN(t.sd.values[row]) && t.hasValue(row):
		return &t.sd.heading
	}
	for _, c := range t.labels {
		if c.labels[row] == "" {
			return &c.heading
		}
	}
	for _, c := range t.numbers {
		if c != t.value && c != t.sd && math.IsNaN(c.values[row]) {
			return &c.heading
		}
	}
	return nil
}

func (t *table) hasValue(row int) bool { return t.value == nil || !math.IsNaN(t.value.values[row]) }

// complete is a quick look for the usual case, in which every row has all but perhaps its value.
func (t *table) complete(times []float64) bool {
	return t.sd == nil && t.labels == nil && !slices.ContainsFunc(times, math.IsNaN) &&
		!slices.ContainsFunc(t.numbers, func(c *numberColumn) bool { return c != t.value && slices.ContainsFunc(c.values, math.IsNaN) })
}

// dropIncomplete removes the rows that lack more than their value.
func (t *table) dropIncomplete(s *Series) *Error {
	lost := map[*heading]*Skip{}
	var order []*heading
	kept := 0
	for _, c := range t.coords {
		if row := slices.IndexFunc(c.values, math.IsNaN); row >= 0 {
			return c.fault(sighting{line: t.lines.at(row)}, "the coordinate is missing, and every row needs one")
		}
	}
	if t.sides.pad(t.rows); t.complete(s.Times) {
		return nil
	}
	for row := range t.rows {
		if h := t.lacks(s.Times, row); h != nil {
			line := t.lines.at(row)
			if t.options.TimesOnly {
				return h.fault(sighting{line: line}, "the cell is missing, and every row needs one")
			}
			if t.account.skip("no "+h.label(), line); t.hasValue(row) {
				if lost[h] == nil {
					lost[h], order = &Skip{}, append(order, h)
				}
				lost[h].count(line)
			}
			continue
		}
		if t.sd != nil && t.sd.values[row] < 0 && t.hasValue(row) {
			return t.sd.fault(sighting{t.lines.at(row), strconv.FormatFloat(t.sd.values[row], 'g', -1, 64)},
				"is a negative standard deviation; if it stands for a missing one, list it in Options.Missing")
		}
		if kept < row {
			t.move(s, kept, row)
		}
		kept++
	}
	for _, h := range order {
		t.account.warnf("%s with a value, from line %d, had nothing in %v and had to be left out.", phrase.Count(lost[h].Lines, "row"), lost[h].FirstLine, *h)
	}
	t.rows = kept
	return nil
}

// move copies a row to an earlier place, and records its line in s.
func (t *table) move(s *Series, to, from int) {
	if s.lines == nil {
		s.lines = slices.DeleteFunc(slices.Clone(t.lines), func(run lineRun) bool { return run.row >= to })
	}
	s.lines.add(to, t.lines.at(from))
	if s.Times != nil {
		s.Times[to] = s.Times[from]
	}
	for _, c := range t.numbers {
		c.values[to] = c.values[from]
	}
	for _, c := range t.labels {
		c.labels[to] = c.labels[from]
	}
	if t.sides != nil && t.sides.sides != nil {
		t.sides.sides[to] = t.sides.sides[from]
	}
}

// moveColumnsTo gives the columns to s.
func (t *table) moveColumnsTo(s *Series) {
	n := t.rows
	if s.lines == nil {
		s.lines = t.lines
	}
	if s.Account.Rows = n; s.Times != nil {
		s.Times, s.Account.Time = s.Times[:n:n], cmp.Or(t.time.whole, t.time.label())
	}
	slices.SortStableFunc(s.Account.Skipped, func(a, b Skip) int { return a.FirstLine - b.FirstLine })
	if t.value != nil {
		s.Values, s.Account.Value = t.value.values[:n:n], t.value.label()
		for _, x := range s.Values {
			if math.IsNaN(x) {
				s.Account.Missing++
			}
		}
	}
	if t.sd != nil {
		s.SD = t.sd.values[:n:n]
		for i, sd := range s.SD {
			if !(sd >= 0) {
				s.SD[i] = 0
			}
		}
	}
	if t.group != nil {
		s.Groups, s.Account.Group = t.group.labels[:n:n], t.group.label()
	}
	for _, c := range t.labels[:len(t.options.Labels)] {
		s.Labels = append(s.Labels, LabelColumn{c.label(), c.labels[:n:n]})
	}
	s.Covariates, s.Coords, s.Numbers = firstRows(t.covariates, n), firstRows(t.coords, n), firstRows(t.others, n)
	t.sides.moveTo(s)
}

func firstRows(columns []*numberColumn, n int) (named []Column) {
	for _, c := range columns {
		named = append(named, Column{c.label(), c.values[:n:n]})
	}
	return named
}
