package series

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/phrase"
)

// A chooser finds the columns asked for, and keeps any from serving twice.
type chooser struct {
	*layout
	roles   map[int]string
	account *Account
	guess   *guess
}

// find returns the column of a name or a number. The exact name comes first,
// then the name in any case, the number, and the name's letters and digits.
func (c *chooser) find(name string) (int, error) {
	name = tidy([]byte(name))
	key := nameKey(name)
	number, err := strconv.Atoi(strings.TrimPrefix(name, "column ")) // as an Account labels it
	for pass, same := range []func(string) bool{
		func(s string) bool { return s == name },
		func(s string) bool { return strings.EqualFold(s, name) },
		func(s string) bool { return key != "" && nameKey(s) == key },
	} {
		if pass == 2 && err == nil && number >= 1 && number <= len(c.names) {
			return number - 1, nil
		}
		first := slices.IndexFunc(c.names, same)
		if first < 0 || name == "" {
			continue
		}
		if second := slices.IndexFunc(c.names[first+1:], same); second >= 0 {
			return 0, &Error{Line: c.header.line, kind: ErrAmbiguous, Reason: fmt.Sprintf(
				"columns %d and %d are both named %s; choose one by its number", first+1, first+second+2, quote(name))}
		}
		return first, nil
	}
	return 0, &Error{Reason: fmt.Sprintf("there is no column %s; %s", quote(name), c.list()), kind: ErrNoColumn}
}

func (c *chooser) list() string {
	if !slices.ContainsFunc(c.names, func(s string) bool { return s != "" }) {
		if c.unmatched != "" {
			return fmt.Sprintf("%s, which cannot be matched to the %s, so give a number", c.unmatched, phrase.Count(len(c.names), "column"))
		}
		return "the file has " + phrase.Count(len(c.names), "column") + " and no header that names them, so give a number"
	}
	var names []string
	for i, name := range c.names {
		if len(names) == 20 {
			names = append(names, "…")
			break
		}
		if name != "" {
			names = append(names, fmt.Sprintf("%d %s", i+1, quote(name)))
		}
	}
	return "the columns are " + strings.Join(names, ", ")
}

// take gives a role the column asked for.
func (c *chooser) take(name, role string) (heading, error) {
	i, err := c.find(name)
	if err != nil {
		return heading{}, err
	}
	h := heading{i, c.names[i]}
	if other, taken := c.roles[i]; taken && !mayShare(other, role) {
		return h, &Error{Reason: fmt.Sprintf("%v cannot be both the %s and the %s", h, other, role)}
	}
	c.roles[i] = role
	return h, nil
}

// mayShare reports whether a column may take a second role. A time or a coordinate
// may be a covariate, as for a trend, and a group or a month may be a factor.
func mayShare(first, second string) bool {
	switch first {
	case "covariate":
		return second == "time" || second == "coordinate" || second == "number"
	case "label":
		return second == "time" || second == "group" || second == "label"
	}
	return false
}

// firstFree returns the first column that has no role.
func (c *chooser) firstFree(role string) (int, error) {
	for i := range c.names {
		if !c.isFree(i) {
			continue
		}
		if i > 0 || !c.startsWithRowNumbers() {
			return i, nil
		}
		c.roles[i] = "unused"
		c.account.warnf("Column 1 has no name and only counts the rows, so it was passed over; to use it, give its number.")
	}
	if len(c.names) == 1 {
		return 0, &Error{Reason: fmt.Sprintf("no column is left for the %s: the file has only one, and a series needs both times and values. "+
			"If the rows were split wrongly, set Options.Delimiter", role)}
	}
	return 0, &Error{Reason: fmt.Sprintf("no column is left for the %s; %s. If they were split wrongly, set Options.Delimiter", role, c.list())}
}

func (c *chooser) startsWithRowNumbers() bool {
	return len(c.names) >= 3 && c.names[0] == "" && c.names[1] != "" && c.names[2] != "" && c.countsRows(0)
}

// chooseColumns sets up the columns that the options ask for.
func (t *table) chooseColumns(l *layout, expected int) (err error) {
	o, c := t.options, chooser{l, map[int]string{}, t.account, &t.guess}
	if l.warning != "" {
		t.account.warnf("%s", l.warning)
	}
	numbers := func(h heading) *numberColumn {
		column := &numberColumn{heading: h, mark: byte(o.Decimal), values: make([]float64, 0, expected)}
		for _, code := range o.Missing {
			column.codes = append(column.codes, string(plain(trim([]byte(code)))))
		}
		t.numbers = append(t.numbers, column)
		return column
	}
	named := func(name, role string) *numberColumn {
		var h heading
		if err == nil {
			h, err = c.take(name, role)
		}
		return numbers(h)
	}
	if o.Value != "" && !o.TimesOnly {
		t.value = named(o.Value, "value")
	}
	if o.SD != "" {
		t.sd = named(o.SD, "standard deviation")
	}
	for _, name := range o.Covariates {
		t.covariates = append(t.covariates, named(name, "covariate"))
	}
	for _, name := range o.Coords {
		t.coords = append(t.coords, named(name, "coordinate"))
	}
	for _, name := range o.Numbers {
		t.others = append(t.others, named(name, "number"))
	}
	labels := func(name, role string) *labelColumn {
		column := &labelColumn{known: map[string]string{}}
		if err == nil {
			column.heading, err = c.take(name, role)
		}
		t.labels = append(t.labels, column)
		return column
	}
	for _, name := range o.Labels {
		labels(name, "label")
	}
	if o.Group != "" {
		t.group = labels(o.Group, "group")
	}
	if o.Censored != "" && err == nil {
		t.sides = &sideColumn{given: true}
		t.sides.heading, err = c.take(o.Censored, "side of censoring")
	} else if o.Inequalities {
		t.sides = &sideColumn{}
	}
	if err != nil {
		return err
	}
	var time []timePart
	if o.timeless() {
		t.time.heading, t.time.absent = t.coords[0].heading, true
	} else if time, err = c.chooseTime(&t.time); err != nil {
		return err
	}
	c.warnOfUnusedParts(time)
	if t.value == nil && !o.TimesOnly {
		h, err := c.guessValue(time)
		if err != nil {
			return err
		}
		t.value = numbers(h)
	}
	if t.time.absent {
		expected = 0
	}
	times := make([]float64, 0, expected)
	if !t.time.absent && o.Dates != NoDates && t.time.holdsDates(l.data) {
		t.time.dates = &dateColumn{heading: t.time.heading, options: o, days: times, parts: make([]calendar.Civil, 0, expected)}
		t.time.dates.yearFirst = o.Dates == YearFirst || t.time.spelling == yearFirstDigits || time[0].unit == yearUnit || o.Dates == "" && o.Axis != nil && o.Axis.century != 0 && o.Axis.startsWithYear()
	} else {
		t.time.values, t.time.mark = times, byte(o.Decimal)
	}
	for i, role := range c.roles {
		if role != "unused" {
			t.needed = max(t.needed, i+1)
		}
	}
	return nil
}
