package series

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

// A survey is what the first rows show of one column.
type survey struct {
	name      string // as [bareName] gives it
	kind      cellKind
	values    []float64 // NaN where a cell is no number
	low, high float64
	whole     bool // it has numbers, and all are whole
	width     int  // of every cell, or 0 if they differ
	constant  bool
	counts    bool // each number is one more than the last
	dates     bool // dates, perhaps as numbers such as 20240131
	clocks    bool
	months    bool // the names of months, or codes such as M01, Q1 and DJF
	spelling  spelling
}

// surveyRows leaves out the rows that are plainly not data, such as totals.
func (l *layout) surveyRows() []record {
	if l.body == nil {
		key := slices.IndexFunc(l.kinds, cellKind.isData)
		l.body = slices.DeleteFunc(slices.Clone(l.data), func(r record) bool { return kindOf(cellAt(r.cells, key)) != l.kinds[key] })
		l.surveys = map[int]*survey{}
	}
	return l.body
}

// survey looks over a column, once.
func (l *layout) survey(i int) *survey {
	rows := l.surveyRows()
	if s := l.surveys[i]; s != nil {
		return s
	}
	first := cellAt(rows[0].cells, i)
	s := &survey{
		kind: absentCell, low: math.Inf(1), high: math.Inf(-1), width: len(first),
		whole: true, constant: len(rows) > 1, counts: len(rows) > 1, months: true, clocks: isClock(first),
	}
	if l.surveys[i] = s; i < len(l.names) {
		s.name = bareName(l.names[i])
	}
	if i < len(l.kinds) {
		s.kind = l.kinds[i]
	}
	digitDates, cells := true, make([][]byte, len(rows))
	for row, r := range rows {
		cell := cellAt(r.cells, i)
		cells[row] = cell
		x, ok := decimal.Parse(cell, '.')
		if !ok {
			x, ok = decimal.Parse(cell, ',')
		}
		if ok {
			var d calendar.Date
			s.low, s.high, s.whole = min(s.low, x), max(s.high, x), s.whole && x == math.Floor(x)
			digitDates = digitDates && d.ScanDigits(x) && plausibleYear(d.Year)
		} else {
			x = math.NaN()
		}
		if len(cell) != s.width {
			s.width = 0
		}
		s.values = append(s.values, x)
		s.constant = s.constant && bytes.Equal(cell, first)
		s.counts = s.counts && (row == 0 || x == s.values[row-1]+1)
		s.months = s.months && (calendar.MonthNumber(cell) > 0 || isPeriodCode(cell) || middleMonth(cell) > 0)
	}
	s.whole = s.whole && s.kind == numberCell && s.low <= s.high
	s.counts = s.counts && s.whole
	s.spelling = spellingOf(cells, s.name, l.options)
	s.dates = s.kind == dateCell && !s.clocks || s.whole && digitDates || s.spelling.isSixDigits()
	return s
}

func isPeriodCode(cell []byte) bool {
	return len(cell) >= 2 && len(cell) <= 3 && (cell[0] == 'M' || cell[0] == 'Q') && decimal.CountDigits(cell[1:]) == len(cell)-1
}

func (s *survey) within(low, high float64) bool {
	return s.kind == numberCell && low <= s.low && s.low <= s.high && s.high <= high
}

// holds reports whether the cells could be those of a unit.
func (s *survey) holds(u unit) bool {
	switch u {
	case yearUnit:
		return s.whole && (s.within(1000, 2399) || s.within(0, 99) && len(s.name) > 1 && unitNames[s.name] == yearUnit)
	case quarterUnit:
		return s.months || s.whole && s.within(1, 4)
	case monthUnit:
		return s.months || s.whole && s.within(1, 12)
	case weekUnit:
		return s.whole && s.within(1, 53)
	case ordinalUnit:
		return s.within(1, 367)
	case dayUnit:
		return s.whole && s.within(1, 31)
	case clockUnit:
		return s.clocks
	case hhmmUnit:
		return s.whole && s.within(0, 2400) && !slices.ContainsFunc(s.values, func(x float64) bool { return math.Mod(x, 100) >= 60 })
	case hhmmssUnit:
		return s.whole && s.within(0, 240000) &&
			!slices.ContainsFunc(s.values, func(x float64) bool { return math.Mod(x, 100) >= 60 || math.Mod(x, 1e4) >= 6000 })
	case hourUnit:
		return s.within(0, 24)
	case minuteUnit:
		return s.whole && s.within(0, 59)
	case secondUnit:
		return s.within(0, 60)
	}
	return false
}

// isPart reports whether a column has both the name and the cells of a part of a time.
func (s *survey) isPart() bool {
	u := unitNames[s.name]
	return len(s.name) > 1 && s.name != "min" && s.name != "mm" && (s.holds(u) || u == dayUnit && s.holds(ordinalUnit))
}

func oneOf(name, list string) bool { return slices.Contains(strings.Fields(list), name) }

// namesTime reports whether a bare name is a usual one for a whole time.
func namesTime(name string) bool {
	return oneOf(name, "t year yr jd mjd bjd hjd epoch period when datum messdatum fecha decimal decimalyear decyear yearfrac") ||
		strings.HasPrefix(name, "time") && name != "times" || strings.HasSuffix(name, "time") || strings.HasPrefix(name, "date") || strings.HasSuffix(name, "date")
}

func namesCounter(name string) bool {
	return oneOf(name, "rownames row rowid index idx id no nr record recno rec rn obs seq scan sample unnamed0")
}

// namesFlag knows the columns that grade a reading, such as QN_9 and qc_flag.
func namesFlag(name string) bool {
	return oneOf(strings.TrimRight(name, "0123456789"), "qn qc qa flag qcflag qflag quality qualitycode qualityflag")
}

// namesStation knows the columns that describe a station, and not a reading.
func namesStation(name string) bool {
	for _, stem := range strings.Fields("station stations stn sta site sensor logger device buoy gauge gage wban wmo usaf") {
		if rest, ok := strings.CutPrefix(name, stem); ok && (rest == "" || oneOf(rest, "id no nr num number code")) {
			return true
		}
	}
	return name == "id"
}

// steps counts the rows at which several columns, read as one number, rise, stay and fall.
func (l *layout) steps(parts []timePart) (rises, ties, falls int) {
	rows := l.surveyRows()
	for row := 1; row < len(rows); row++ {
		order := 0
		for _, p := range parts {
			a, b := l.survey(p.index).values[row-1], l.survey(p.index).values[row]
			switch {
			case order != 0:
			case a < b:
				order = 1
			case a > b:
				order = -1
			case a != b:
				order = bytes.Compare(cellAt(rows[row].cells, p.index), cellAt(rows[row-1].cells, p.index))
			}
		}
		switch order {
		case 1:
			rises++
		case 0:
			ties++
		default:
			falls++
		}
	}
	return rises, ties, falls
}

// repeats reports whether the time so far often stays the same from one row to the next.
func (l *layout) repeats(parts []timePart) bool {
	rises, ties, falls := l.steps(parts)
	return ties > 0 && 3*ties >= rises+falls
}
