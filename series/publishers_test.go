package series

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func near(a, b numbers) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) < 1e-9 })
}

// The files have made-up numbers in publishers' forms. NAME.clean.csv is the right reading.
func TestPublishersFiles(t *testing.T) {
	for _, c := range []struct {
		file    string
		options Options
		warning string
	}{
		{"elapsed.xlsx", Options{}, ""},
		{"ymd_named.txt", Options{Time: "day", Value: "height", Dates: YearFirst}, "2012 to 2012"},
		{"ym_nohead.txt", Options{}, "columns 1+2 and the values from column 3"},
		{"ym_comma_head.txt", Options{}, "columns Year+Month"},
		{"year_doy.txt", Options{}, "columns Year+doy"},
		{"year_doy.txt", Options{Time: "year+doy", Value: "vol"}, ""},
		{"station_first.csv", Options{}, `column 1 ("STN") does not vary`},
		{"rownames.csv", Options{}, "counts the rows"},
		{"logger.dat", Options{}, `column 2 ("RECORD") counts the rows`},
		{"wide_months.csv", Options{}, ""},
		{"wide_years.csv", Options{}, ""},
		{"buoy.txt", Options{Time: "1+2+3+4+5", Value: "WTMP"}, ""},
		{"date_hhmm.txt", Options{Time: "2+3", Value: "4"}, ""},
		{"quarters.csv", Options{}, ""},
		{"short_header.csv", Options{Time: "when", Value: "level"}, "4 names for 5 columns"},
		{"at_two_digit.csv", Options{}, "two-digit years"},
	} {
		path := filepath.Join("testdata", "publishers", c.file)
		want := must(ReadFile(t.Context(), strings.TrimSuffix(path, filepath.Ext(path))+".clean.csv", Options{}))
		s, err := ReadFile(t.Context(), path, c.options)
		if err != nil {
			t.Error(err)
			continue
		}
		if !near(s.Times, want.Times) || !same(s.Values, want.Values) || s.Axis.IsDate() != want.Axis.IsDate() {
			t.Errorf("%s was misread: %v", c.file, s.Account)
		}
		if said := strings.Join(s.Account.Warnings, " "); !strings.Contains(said, c.warning) || c.warning == "" && said != "" {
			t.Errorf("%s drew %q, want %q", c.file, said, c.warning)
		}
	}
}

// These resemble publishers' forms, but their first two columns are the right ones.
func TestLookalikes(t *testing.T) {
	for _, c := range []struct {
		text    string
		times   numbers
		warning string
	}{
		{"year,doy,temp|2001,5,3|2002,6,4", numbers{2001, 2002}, ""},
		{"year,rank,z|2001,5,3|2001,6,4", numbers{2001, 2001}, ""},
		{"day,2019,2020,2021|1,5,7,8|2,6,7,8", numbers{1, 2}, ""},
		{"t,y,date|1,5,2024-01-30|2,6,2024-01-31", numbers{1, 2}, ""},
		{"1,5,9|2,6,8", numbers{1, 2}, ""},
		{"2024-01-30,5,1|2024-01-31,6,2", instants("2024-01-30 2024-01-31"), ""},
		{"1701010100,5|1701010101,6", numbers{1701010100, 1701010101}, ""},
		{"2020100,5|2020101,6", numbers{2020100, 2020101}, ""},
		{"01/01/03,5|01/01/04,6", instants("2003 2004"), "two-digit"},
		{"2001-02,5|2002-03,6", numbers{2001, 2002}, "first of their two years"},
		{"1999/00,5|2000/01,6", numbers{1999, 2000}, "first of their two years"},
		{"2001-02,5|2001-03,6", instants("2001-02 2001-03"), ""},
		{"990101,5|990102,6", numbers{990101, 990102}, ""},
		{"1958.1,5|1959.2,6", numbers{1958.1, 1959.2}, ""},
		{"depth,y,date|3,5,2024-01-30|1,6,2024-01-31", numbers{3, 1}, `column 3 ("date") may hold the times`},
		{"2001 5 " + dozen[2:] + "|2002 6 " + dozen[2:], numbers{2001, 2002}, "Options.Across"},
	} {
		s, err := read(strings.ReplaceAll(c.text, "|", "\n"), Options{})
		if err != nil {
			t.Errorf("%s: %v", c.text, err)
			continue
		}
		said := strings.Join(s.Account.Warnings, " ")
		if !same(s.Times, c.times) || !same(s.Values, numbers{5, 6}) || !strings.Contains(said, c.warning) || c.warning == "" && said != "" {
			t.Errorf("%s: %v %v, %s", c.text, s.Times, s.Values, said)
		}
	}
}

func TestDoubtfulForms(t *testing.T) {
	const countries = "Name,Code,1960 [YR1960],1961 [YR1961],1962 [YR1962],|A,AA,1,2,3,|B,BB,4,5,,"
	for _, c := range []struct {
		text    string
		options Options
		says    string
	}{
		{"2021-W53,5|2022-W01,6", Options{}, "not a date in the calendar"},
		{"2021-Q4,5|2021-Q5,6", Options{}, "not a date in the calendar"},
		{"year,doy,v|2023,365,5|2023,366,6", Options{}, "taken from columns year+doy"},
		{"21.04.08 23:45,5|21.04.09 00:00,6", Options{}, "year first or last"},
		{"12FEB28,5|12MAR01,6|12MAR29,6", Options{}, "year first or last"},
		{"99/12/31,5", Options{}, "Options.Dates to ymd"},
		{"t,y|1,1,234.5|2,2,345.5", Options{}, "quotation marks"},
		{"year,Oct,Nov,Dec,Jan|2001,1,2,3,4", Options{}, "calendar's order"},
		{monthNames + "|1949 5 6|1950 " + dozen, Options{}, "spaces cannot show"},
		{"year,Jan,Feb,Mar|2001,1,x,3", Options{}, `line 2: "x" is not a number`},
		{"year,Jan,Feb,Mar|2001,1,2,3|oops,1,2,3|2003,1,2,3", Options{}, `line 3: "oops"`},
		{countries, Options{}, `Options.Value, or keep all by giving a column of labels as Options.Group; the first rows are "A", "B"`},
		{countries, Options{Value: "C"}, `no row "C"`},
		{"1,5|2,6|Yearly means|1,7", Options{}, "Options.Skip to 2"},
		{"id,code,x|7,3F,2|name,day,level|7,2024-01-30,5|7,2024-01-31,6", Options{}, "Options.Skip to 2"},
		{"date,price|2024-01-30,$5.20|2024-01-31,$6.10", Options{}, "currency sign"},
		{"1955,5|1955 Q1,1|1955 Q2,2", Options{}, "several frequencies"},
		{"5|6|7", Options{}, "both times and values"},
		{"t,y,tel|1,5,1|2,6,B", Options{Covariates: []string{"tel"}}, "Options.Covariates; if it stands for a missing"},
		{"1,5", Options{Across: MonthsAcross}, "twelve months"},
		{"t,y,tel|1,5,A|2,6,B", Options{Covariates: []string{"tel"}}, "Options.Labels"},
	} {
		if _, err := read(strings.ReplaceAll(c.text, "|", "\n"), c.options); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: %v", c.text, err)
		}
	}
	s := must(read(strings.ReplaceAll(countries, "|", "\n"), Options{Group: "code"}))
	if !same(s.Times, numbers{1960, 1961, 1962, 1960, 1961, 1962}) || !same(s.Values, numbers{1, 2, 3, 4, 5, nan}) || s.Groups[3] != "BB" || s.Line(3) != 3 {
		t.Errorf("read %+v", s)
	}
	for _, text := range []string{"1990,1991,1992,1993,1994,1995\n5,6,1,2,3,4", "name,1990,1991,1992\n-,kg,kg,kg\nA,5,6,1"} {
		if s = must(read(text, Options{})); !same(s.Times[:2], numbers{1990, 1991}) || !same(s.Values[:2], numbers{5, 6}) {
			t.Errorf("%q was read as %+v", text, s)
		}
	}
	s = must(read("year,month,y\n2001,1,5\n2001,2,6\n", Options{Time: "year", Value: "y"}))
	if len(s.Account.Warnings) != 1 || !strings.Contains(s.Account.Warnings[0], "Options.Time to 1+2") {
		t.Errorf("a time given in part drew %q", s.Account.Warnings)
	}
}

// These are read as they stand, which may be wrong.
func TestDoubtsAreSaid(t *testing.T) {
	for text, says := range map[string]string{
		"200111,1|200112,2|200113,3|200201,4|200202,5":                   "200113 on line 3 is no month",
		"201951,1|201952,2|202001,3|202002,4|202003,5":                   "write weeks as",
		"94255,2018|1,1|2,1|3,2|4,1|5,2|6,1|7,3|8,1|9,2|10,1":            "if it is a title, set Options.Skip to 1",
		"201998,1|201999,2|202000,3|202001,4|202002,5|202003,6|202004,1": "",
		"lon,lat,depth|1,2,3|2,1,3":                                      "Options.Coords",
		"x,y|1,2|2,1":                                                    "",
		"11,3|1,1|2,1|3,2|4,1|5,2|6,1|7,3|8,1|9,2|10,1":                  "",
	} {
		s := must(read(strings.ReplaceAll(text, "|", "\n"), Options{}))
		if said := strings.Join(s.Account.Warnings, " "); s.Axis.IsDate() || !strings.Contains(said, says) || says == "" && said != "" {
			t.Errorf("%s drew %q", text, said)
		}
	}
}

func TestWeeksAndDaysAgainstPackageTime(t *testing.T) {
	axis := Axis{date: time.DateOnly}
	for n := day("1895-01-01"); n < day("2035-01-01"); n += 3 {
		at, _ := axis.Time(n)
		year, week := at.ISOWeek()
		for _, text := range []string{at.Format("2006-002"), fmt.Sprintf("%d-W%02d-%d", year, week, (at.Weekday()+6)%7+1)} {
			if got, err := axis.Parse(text); got != n {
				t.Fatalf("%s is day %v, want %v: %v", text, got, n, err)
			}
		}
	}
}

func TestTwoDigitYearsOnAnAxis(t *testing.T) {
	for _, c := range []struct {
		text, at, want string
		options        Options
	}{
		{"05/15/20 12:00:00 AM,5", "05/18/20 01:00:00 AM", "2020-05-18T01", Options{}},
		{"31/12/49,5", "01/02/51", "2051-02-01", Options{}},
		{"31/12/20,5", "01/02/21", "1921-02-01", Options{FirstYear: 1900}},
		{"991231,5", "000102", "2000-01-02", Options{Dates: YearFirst}},
		{"311299,5", "010200", "2000-02-01", Options{Dates: DayFirst}},
		{"31/12/20,5", "202101", "2021-01", Options{}},
		{"12FEB03,5", "13MAR04", "2013-03-04", Options{Dates: YearFirst}},
	} {
		var axis Axis
		must(0, axis.UnmarshalText([]byte(must(read(c.text, c.options)).Axis.String())))
		got, err := axis.Parse(c.at)
		rows := must(read(c.at, Options{TimesOnly: true, Axis: &axis}))
		if want := instants(c.want); err != nil || !near(numbers{got}, want) || !near(rows.Times, want) {
			t.Errorf("%s after %s is %v and %v, want %v: %v", c.at, c.text, got, rows.Times, want, err)
		}
	}
}
