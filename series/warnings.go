package series

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// timeNames are the usual names of a column of times, or of a part of one.
var timeNames = []string{"t", "time", "date", "datetime", "timestamp", "year", "yr", "month", "day", "hour", "jd", "mjd"}

func isTimeName(h heading) bool { return slices.Contains(timeNames, strings.ToLower(h.name)) }

func namesAxis(name string) bool {
	return oneOf(bareName(name), "x y lon long lng longitude lat latitude east north easting northing")
}

// warnOfChoices warns where the columns taken by default may not be those meant.
func (t *table) warnOfChoices(s *Series) {
	if s.Times != nil {
		// No model fits a constant, and its error would not name the columns.
		t.guess.made = t.guess.made || t.options.Value == "" && t.width > 2 && isConstant(s.Values) || t.options.Time == "" && t.value != nil && isConstant(s.Times)
		t.warnOfGuess()
		t.warnOfStations(s)
		t.warnOfTitle(s)
	}
	if t.value != nil && t.options.Value == "" && s.Times != nil && !t.guess.made {
		// A lone T may be a temperature, and so may follow a column of times.
		named := isTimeName(t.value.heading) && (len(t.value.name) > 1 || !isTimeName(t.time.heading) && !s.Axis.IsDate())
		swapped := t.options.Time == "" && !s.Axis.IsDate() && isMonotone(s.Values) && !isMonotone(s.Times)
		if named || swapped && len(s.Times) >= 10 {
			t.account.warnf("The values were taken from %v, which looks like a time, and the times from %v; "+
				"if that is wrong, choose them with Options.Time and Options.Value.", t.value.heading, t.time.heading)
		}
	}
	if t.value != nil && t.options.Time+t.options.Value == "" && t.coords == nil && t.width > 2 && namesAxis(t.time.name) && namesAxis(t.value.name) {
		t.account.warnf("The %s, which look like coordinates; for sites in space, give them to Options.Coords.", t.columnsRead())
	}
	for _, c := range t.labels {
		c.warnOfSimilarLabels(t.account)
	}
}

// warnOfStations warns if times turn back in a file whose station was passed over.
func (t *table) warnOfStations(s *Series) {
	if t.guess.station == nil || t.group != nil || t.options.TimesOnly {
		return
	}
	for i := 2; i < len(s.Times); i++ {
		if (s.Times[i]-s.Times[i-1])*(s.Times[1]-s.Times[0]) <= 0 {
			t.account.warnf("The times repeat or turn back at line %d; if %v tells several series apart, give it as Options.Group.", s.Line(i), *t.guess.station)
			return
		}
	}
}

// warnOfTitle warns of a first row that lies far beyond the others, which run in order from its other
// side. In a file with no header it may hold a station's number, or a count of the rows.
func (t *table) warnOfTitle(s *Series) {
	if rest := s.Times[1:]; len(rest) >= 10 && t.value != nil && t.value.name == "" && s.Times[0]-rest[len(rest)-1] > rest[len(rest)-1]-rest[0] && slices.IsSorted(rest) {
		t.account.warnf("Line %d was read as data, but its time is far from all the others; if it is a title, set Options.Skip to %[1]d.", s.Line(0))
	}
}

// warnOfUnusedParts warns if the one column given for the time is only the start of it.
func (c *chooser) warnOfUnusedParts(time []timePart) {
	if len(time) != 1 || c.options.Time == "" || !c.repeats(time) {
		return
	}
	if parts := c.calendarFrom(time[0].index); len(parts) > 1 && c.isFree(parts[1].index) {
		var numbers []string
		for _, p := range parts {
			numbers = append(numbers, strconv.Itoa(p.index+1))
		}
		c.account.warnf("The times of %v repeat, and %v looks like a further part of them; to join them, set Options.Time to %s.",
			c.heading(time[0].index), c.heading(parts[1].index), strings.Join(numbers, "+"))
	}
}

const labelsAdvice = " if the column holds labels, give it to Options.Labels in place of Options.Covariates"

// nameColumns adds to a fault the remedies that depend on the whole table, and the columns that
// were read, if they were guessed at.
func (t *table) nameColumns(fault *Error) *Error {
	if slices.ContainsFunc(t.covariates, func(c *numberColumn) bool { return c.index == fault.Column-1 }) {
		fault.Reason = strings.Replace(fault.Reason, "is not a number;", "is not a number;"+labelsAdvice+";", 1)
	}
	if fault == t.footer {
		fault.Reason += fmt.Sprintf(", and more data follow. If they are another table, cut the file here, or read only them by setting Options.Skip to %d", fault.Line-1)
	}
	if !t.time.absent && (t.guess.made || t.time.whole != "" && fault.Column == t.time.index+1) {
		fault.Reason += ". The " + t.columnsRead()
	}
	return fault
}

// blameChoice rewords a fault in a column of labels that was taken for numbers,
// where the remedy is another column or another role, and not another cell.
func (t *table) blameChoice(fault *Error, l *layout) *Error {
	i := fault.Column - 1
	startsLikeData := func(r record) bool {
		cell := cellAt(r.cells, i)
		return kindOf(cell).isData() || len(cell) > 0 && isDigit(cell[0])
	}
	switch {
	case i >= 0 && i != t.time.index && hasCurrency(fault.Text):
		fault.Reason = "has a currency sign; remove those from the column"
	case i < 0 || fault == t.footer || slices.ContainsFunc(l.data, startsLikeData):
		if line := l.laterHeader(); line > 0 && fault != t.footer {
			fault.Reason += fmt.Sprintf(". Line %d may start another table: to read that, set Options.Skip to %d", line, line-1)
		}
	case i == t.time.index && t.time.parts == nil || t.value != nil && i == t.value.index:
		fault.Reason = "is no number, nor a date in a known form, and neither are the cells below it. " +
			"Choose the columns with Options.Time and Options.Value, and a column of labels with Options.Group; " + (&chooser{layout: l}).list()
		if i != t.time.index && l.survey(i).constant {
			fault.Reason += ". If it stands for a missing value, list it in Options.Missing"
		}
		return fault
	case slices.ContainsFunc(t.covariates, func(c *numberColumn) bool { return c.index == i }):
		fault.Reason = "is not a number, and neither are the cells below it;" + labelsAdvice
	}
	return t.nameColumns(fault)
}

func hasCurrency(text string) bool {
	bare := strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Sc, r) {
			return -1
		}
		return r
	}, text))
	return bare != text && kindOf([]byte(bare)) == numberCell
}

// laterHeader returns the line of the last row of names among the first data that has rows of data below it, or 0.
func (l *layout) laterHeader() int {
	for i := len(l.data) - 3; i > 0; i-- {
		data, absent := tally(l.data[i].cells)
		if below, _ := tally(l.data[i+1].cells); data == 0 && len(l.data[i].cells)-absent >= 2 && below >= 2 {
			return l.data[i].line
		}
	}
	return 0
}

func isConstant(x []float64) bool {
	return len(x) > 2 && !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] })
}

func isMonotone(x []float64) bool {
	rises, falls := true, true
	for i := 1; i < len(x) && (rises || falls); i++ {
		rises, falls = rises && x[i] >= x[i-1], falls && x[i] <= x[i-1]
	}
	return rises != falls
}

// warnOfSimilarLabels warns of the first two labels that differ only in letter
// case, in the width of their letters, or in a closing stop.
func (c *labelColumn) warnOfSimilarLabels(account *Account) {
	labels := slices.Sorted(maps.Values(c.known))
	spellings := map[string]string{}
	for _, label := range slices.Compact(labels) {
		key := strings.TrimRight(strings.ToLower(norm.NFKC.String(label)), ".,;: ")
		if other, ok := spellings[key]; ok {
			account.warnf("%s and %s in %v are almost the same, but were read as two groups.", quote(other), quote(label), c.heading)
			return
		}
		spellings[key] = label
	}
}
