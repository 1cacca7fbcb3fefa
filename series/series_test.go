package series

import (
	"context"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/pkg/errors"
)

func read(text string, o Options) (*Series, error) {
	return Read(context.Background(), strings.NewReader(text), o)
}

type numbers = []float64

func day(text string) float64 { return days(time.DateOnly, text) }

var readings = []struct {
	name, text    string
	options       Options
	times, values numbers
	says          string // in the account or its warnings
}{
	{"one row", "1,2", Options{}, numbers{1}, numbers{2}, "1 row"},
	{"names in any case", "id,Sea Level,TIME\na,5,1\nb,6,2\n", Options{Time: "time", Value: "sea_level"}, numbers{1, 2}, numbers{5, 6}, ""},
	{"numbers", "7,5,1\n7,6,2\n", Options{Time: "3", Value: "2"}, numbers{1, 2}, numbers{5, 6}, ""},
	{"a name that is a number", "t,2019,2\n1,5,7\n2,6,8\n", Options{Value: "2019"}, numbers{1, 2}, numbers{5, 6}, ""},
	{"value after time", "y,t\n5,1\n", Options{Time: "t"}, numbers{1}, numbers{5}, ""},
	{"header in a comment", "# made today\n# t y\n1 5\n2 6\n", Options{Value: "Y"}, numbers{1, 2}, numbers{5, 6}, "line 1 (comment)"},
	{"units", "t,y\n-,ppm\n1,5\n", Options{Value: "y"}, numbers{1}, numbers{5}, "line 2 (above the data)"},
	{"units in words", "t,y\ndays,ppm\n1,5\n", Options{Value: "y"}, numbers{1}, numbers{5}, "line 2 (above the data)"},
	{"row numbers", ",t,y\n0,3,5\n1,4,6\n", Options{}, numbers{3, 4}, numbers{5, 6}, "only counts the rows"},
	{"row names", "\"t\" \"y\"\n\"1\" 3 5\n\"2\" 4 6\n", Options{}, numbers{3, 4}, numbers{5, 6}, "only counts the rows"},
	{"offset table", ",,\n,t,y\n,3,5\n", Options{}, numbers{3}, numbers{5}, "line 1 (empty)"},
	{"skip", "0,1\n3,5\n", Options{Skip: 1}, numbers{3}, numbers{5}, "line 1 (as asked)"},
	{"joined files", "t,y\n1,5\n\ufefft,y\n2,6\n", Options{}, numbers{1, 2}, numbers{5, 6}, "line 3 (repeated header)"},
	{"total", "t,y\n1,5\nTotal,5\n", Options{}, numbers{1}, numbers{5}, `"Total" on line 3`},
	{"no time", "t,y\n,4\n1,5\nNA,6\n", Options{}, numbers{1}, numbers{5}, "2 rows with a value, from line 2"},
	{"short row", "t,y\n1,5\n2\n", Options{}, numbers{1, 2}, numbers{5, nan}, "1 short row"},
	{"remarks", "1,5 # high\n2,6\n", Options{}, numbers{1, 2}, numbers{5, 6}, ""},
	{"remarks after spaces", "1 5 # high\n2 6\n", Options{}, numbers{1, 2}, numbers{5, 6}, ""},
	{"cell of two lines", "t,y,note\n1,5,\"a\n\"\"b\"\"\"\n2,6,\n", Options{}, numbers{1, 2}, numbers{5, 6}, "several lines"},
	{"semicolons in a note", "1,5,a; b\n2,6,c; d\n", Options{}, numbers{1, 2}, numbers{5, 6}, ""},
	{"spellings", "1,−2\n2,+3\n3,1D2\n4,１２\n5,.5\n6,#DIV/0!\n", Options{}, numbers{1, 2, 3, 4, 5, 6}, numbers{-2, 3, 100, 12, .5, nan}, "Spreadsheet errors"},
	{"late comma", "1;1.234\n2;1,234\n3;0,5\n", Options{}, numbers{1, 2, 3}, numbers{1234, 1.234, .5}, "decimal commas"},
	{"late point", "1\t1.234\n2\t1,234\n3\t1,234,567\n", Options{}, numbers{1, 2, 3}, numbers{1.234, 1234, 1234567}, ""},
	{"mark from the times", "0,5;1,234\n1,5;2,345\n", Options{}, numbers{.5, 1.5}, numbers{1.234, 2.345}, ""},
	{"three decimals", "1 1.234\n2 2.345\n", Options{}, numbers{1, 2}, numbers{1.234, 2.345}, ""},
	{"sentinel", "1,5\n2,-99.99\n3,6\n", Options{}, numbers{1, 2, 3}, numbers{5, -99.99, 6}, "-99.99 in column 2, on 1 row from line 2"},
	{"codes", "1;5,5\n2;-99,99\n3;x\n4;-99.99\n", Options{Missing: []string{"-99.99", "X"}}, numbers{1, 2, 3, 4}, numbers{5.5, nan, nan, nan}, "3 with no value"},
	{"late day", "01/02/2024,5\n13/02/2024,6\n", Options{}, numbers{day("2024-02-01"), day("2024-02-13")}, numbers{5, 6}, "31/01/2024"},
	{"late month", "01/02/2024,5\n02/13/2024,6\n", Options{}, numbers{day("2024-01-02"), day("2024-02-13")}, numbers{5, 6}, "01/31/2024"},
	{"either order", "01/01/2023,5\n01/01/2024,6\n", Options{}, numbers{day("2023-01-01"), day("2024-01-01")}, numbers{5, 6}, ""},
	{"short years", "31/12/99,5\n31/12/01,6\n", Options{}, numbers{day("1999-12-31"), day("2001-12-31")}, numbers{5, 6}, "1999 to 2001"},
	{"first year", "24/01/31,5\n", Options{Dates: YearFirst, FirstYear: 1900}, numbers{day("1924-01-31")}, numbers{5}, ""},
	{"zones", "1970-01-02T06:00+06:00,5\n1970-01-02T07:00:00-0500,6\n", Options{}, numbers{1, 1.5}, numbers{5, 6}, ""},
	{"noon and midnight", "1/13/1970 12:00 AM,5\n1/13/1970 12:00 PM,6\n", Options{}, numbers{12, 12.5}, numbers{5, 6}, ""},
	{"clock apart", "date,time,y\n1970-01-02,06:00,5\n", Options{}, numbers{1.25}, numbers{5}, "clock from column 2"},
	{"clock alone", "06:00,5\n12:00:00,6\n", Options{}, numbers{.25, .5}, numbers{5, 6}, ""},
	{"parts", "yr mo dy hr y\n1970 1 2 6 5\n", Options{Time: "yr+mo+dy+hr"}, numbers{1.25}, numbers{5}, ""},
	{"digits kept", "20240131,5\n", Options{Dates: NoDates}, numbers{20240131}, numbers{5}, ""},
	{"digits as dates", "20240131,5\n", Options{}, numbers{day("2024-01-31")}, numbers{5}, "yyyymmdd"},
	{"a counter", "200011,5\n200012,6\n200013,7\n", Options{}, numbers{200011, 200012, 200013}, numbers{5, 6, 7}, ""},
	{"seconds of an epoch", "1706659200,5\n1706659201000,6\n", Options{}, numbers{1706659200, 1706659201000}, numbers{5, 6}, ""},
	{"dates last", "y,t\n5,1970-01-03\n", Options{}, numbers{2}, numbers{5}, ""},
	{"times last", "flow,year\n5,1871\n", Options{}, numbers{5}, numbers{1871}, `column 2 ("year") may hold the times`},
	{"a month for a value", "year,month,y\n1950,1,5\n", Options{}, numbers{day("1950-01-01")}, numbers{5}, "columns year+month"},
	{"times last, unnamed", "5,0\n3,1\n8,2\n1,3\n9,4\n2,5\n6,6\n4,7\n7,8\n0,9\n", Options{}, numbers{5, 3, 8, 1, 9, 2, 6, 4, 7, 0}, numbers{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, "looks like a time"},
	{"labels with a stop", "1,5,Oslo\n2,6,Ｏslo.\n", Options{Group: "3"}, numbers{1, 2}, numbers{5, 6}, "almost the same"},
	{"labels in two cases", "1,5,Oslo\n2,6,oslo\n", Options{Group: "3"}, numbers{1, 2}, numbers{5, 6}, `"Oslo" and "oslo"`},
	{"times under dashes", "time,x\n,-\n1,5\n", Options{TimesOnly: true}, numbers{1}, nil, "line 2 (above the data)"},
	{"the first name found", "id,time,Day\n7,8,9\n", Options{TimesOnly: true, TimeNames: []string{"t", "day", "time"}}, numbers{9}, nil, ""},
	{"the parts of a name", "id,mo,yr\n7,2,1970\n", Options{TimesOnly: true, TimeNames: []string{"yr+mo+dy", "yr+mo"}}, numbers{31}, nil, ""},
	{"no name found", "a,b\n7,8\n", Options{TimesOnly: true, TimeNames: []string{"2", "time"}}, numbers{7}, nil, ""},
	{"times only", "time\n1.5\n2\n", Options{TimesOnly: true}, numbers{1.5, 2}, nil, "one column"},
	{"times and others", "time,x\n1,5\n2,6\n", Options{TimesOnly: true}, numbers{1, 2}, nil, ""},
	{"times on an axis", "01.02.1970\n", Options{TimesOnly: true, Axis: &Axis{date: "02.01.2006"}}, numbers{31}, nil, ""},
}

func TestReadings(t *testing.T) {
	for _, c := range readings {
		s, err := read(c.text, c.options)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
			continue
		}
		said := s.Account.String() + strings.Join(s.Account.Warnings, " ")
		if !same(s.Times, c.times) || !same(s.Values, c.values) || !strings.Contains(said, c.says) {
			t.Errorf("%s: %v %v, %s", c.name, s.Times, s.Values, said)
		}
	}
}

var refusals = []struct {
	text    string
	options Options
	kind    error
	says    string
}{
	{"", Options{}, ErrNoData, "empty"},
	{strings.Repeat("a,b\n", 1500) + "1,5\n", Options{}, ErrNoData, "first 1000 lines; if the data start later, set Options.Skip"},
	{"t,y\n", Options{}, ErrNoData, `line 1 is "t,y"`},
	{"t,y\n1,5\n2,about 6\n", Options{}, nil, `line 3, column 2 ("y"): "about 6" is not a number`},
	{"t,y\n1,oops\n2,6\n", Options{}, nil, `line 2, column 2 ("y"): "oops"`},
	{"t,y\noops,5\n2,6\n3,7\n", Options{}, nil, `line 2, column 1 ("t"): "oops"`},
	{"1x,5\n2,6\n3,7\n", Options{}, nil, `line 1, column 1: "1x"`},
	{"t,y\n1,5\noops,6\n3,7\n", Options{}, nil, `line 3, column 1 ("t"): "oops"`},
	{"1,5\n2,-Inf\n", Options{}, nil, "is infinite"},
	{"1,5\n2,1e999\n", Options{}, nil, "is infinite"},
	{"1,5\ninf,1\n", Options{}, nil, "line 2"},
	{"1,5\n2,0x10\n", Options{}, nil, "not a number"},
	{"t,y\n1,5,5\n2,6,5\n", Options{}, nil, `line 2, column 3: "5" lies beyond`},
	{"1 5 7\n2 6\n3 4 5\n", Options{}, ErrAmbiguous, "spaces cannot show"},
	{"1\n2\n", Options{}, nil, "no column is left for the value"},
	{"t,y\n1,5\n", Options{Value: "z"}, nil, `the columns are 1 "t", 2 "y"`},
	{"t,y,y\n1,5,6\n", Options{Value: "y"}, ErrAmbiguous, "columns 2 and 3"},
	{"t,y\n1,5\n", Options{Time: "y", Value: "2"}, nil, "cannot be both"},
	{"id,t,y\n1,2024-01-31,5\n", Options{Time: "id", Value: "t"}, nil, "Options.Time and Options.Value"},
	{"site,t,y\nA,1,5\nB,2,6\n", Options{}, nil, `labels with Options.Group; the columns are 1 "site", 2 "t", 3 "y"`},
	{"t,site,y\n1,A,5\n2,B,6\n", Options{}, nil, `line 2, column 2 ("site"): "A" is no number, nor a date in a known form, and neither`},
	{"site,y\nA,5\nB,6\n", Options{}, nil, `the columns are 1 "site", 2 "y"`},
	{"t,y,z\n1,gone,5\n2,7,6\n", Options{}, nil, "list it in Options.Missing"},
	{"1,5\n2,\"6\n3,7\n", Options{}, nil, "line 2"},
	{"1;1,120\n2;963\n", Options{}, ErrAmbiguous, "Options.Decimal"},
	{"1;1.120\n2;2.120\n", Options{}, ErrAmbiguous, "Options.Decimal"},
	{"1\t1.120\n2\t963\n", Options{}, ErrAmbiguous, "Options.Decimal"},
	{"1;0,5\n2;0.5\n", Options{}, nil, `decimal comma of "0,5" on line 1`},
	{"01/02/2024,5\n01/03/2024,6\n", Options{}, ErrAmbiguous, "Options.Dates"},
	{"13/02/2024,5\n02/13/2024,6\n", Options{}, nil, "has the month first"},
	{"13/02/2024,5\n", Options{Dates: MonthFirst}, nil, "order mdy"},
	{"2023-02-29,5\n2023-03-01,6\n", Options{}, nil, `line 1, column 1: "2023-02-29" is not a date in the calendar`},
	{"2024-01-31,5\n01/02/2024,6\n", Options{}, nil, "use one form"},
	{"2024-01-31,5\n2024-02-01,5\n45000,6\n", Options{}, nil, "is not a date like"},
	{"2024-01-31T10:00Z,5\n2024-01-31T11:00,6\n", Options{}, nil, "only one has a zone"},
	{"2024-01-31 10:00,5\n2024-01-31 11:00 IST,6\n", Options{}, nil, "write its offset"},
	{strings.Repeat("20240131,5\n", 30) + "20240231,6\n", Options{}, ErrAmbiguous, "line 31"},
	{"t,y,s\n1,5,-1\n", Options{SD: "s"}, nil, "negative standard deviation"},
	{"t,x\n1,5\n2,\n", Options{TimesOnly: true, Covariates: []string{"x"}}, nil, "line 3, column 2"},
	{"5\n", Options{TimesOnly: true, Axis: &Axis{date: "2006-01"}}, nil, "is not a date"},
	{"2024-01\n", Options{TimesOnly: true, Axis: &Axis{}}, nil, "is a date"},
	{"not read at all\x00", Options{MaxBytes: 4}, ErrTooLarge, "4 bytes"},
	{"1,5\n2,6\n3,7\n", Options{MaxRows: 2}, ErrTooLarge, "2 lines"},
	{strings.Repeat("1,5\n", 3000), Options{MaxRows: 2000}, ErrTooLarge, "2000 lines"},
	{"1,5\n" + strings.Repeat("7", 2<<20), Options{}, ErrTooLarge, "line 2"},
	{string(packed([]byte(strings.Repeat("1,5\n", 1e4)))), Options{MaxBytes: 1e4}, ErrTooLarge, "unpacked"},
	{string(packed([]byte(strings.Repeat("1,5\n", 1e4)))[:50]), Options{}, nil, "cut short"},
	{"\xd0\xcf\x11\xe0", Options{}, nil, ".xls"},
	{"\x7fELF\x02\x01\x01\x00\x00\x00", Options{}, nil, "not text"},
	{"{\"t\": [1, 2]}", Options{}, nil, "JSON"},
	{"PK\x03\x04", Options{}, nil, "damaged"},
	{"1,5\n", Options{Sheet: "a"}, nil, "no sheets"},
	{"1,5\n", Options{Decimal: 'x'}, nil, "Options.Decimal"},
	{"1,5\n", Options{Delimiter: 'é'}, nil, "Options.Delimiter"},
	{"1,5\n", Options{Dates: "x"}, nil, "Options.Dates"},
	{"1,5\n", Options{MaxLine: -1}, nil, "negative"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		s, err := read(c.text, c.options)
		if err == nil {
			t.Errorf("%.60q was read: %v", c.text, s.Account)
		} else if !strings.Contains(err.Error(), c.says) || c.kind != nil && !errors.Is(err, c.kind) {
			t.Errorf("%.60q: %v", c.text, err)
		}
	}
}

func TestFurtherColumns(t *testing.T) {
	s := must(read("site,t,y,sd,x\n#1,1,5,0.1,9\nNA,2,6,0.2,\n\nNA,3,,,8\nZ\xfcrich,4,7,,7\nZürich,5,8,0.3,6\n,6,9,1,1\n",
		Options{Group: "site", SD: "sd", Covariates: []string{"x"}}))
	if !same(s.Times, numbers{1, 3, 5}) || !same(s.Values, numbers{5, nan, 8}) || !same(s.SD, numbers{.1, 0, .3}) ||
		!slices.Equal(s.Groups, []string{"#1", "NA", "Zürich"}) || !same(s.Covariates[0].Values, numbers{9, 8, 6}) {
		t.Errorf("read %+v", s)
	}
	if lines := []int{s.Line(-1), s.Line(0), s.Line(1), s.Line(2), s.Line(3)}; !slices.Equal(lines, []int{0, 2, 5, 7, 0}) {
		t.Errorf("lines %v", lines)
	}
	if len(s.Account.Warnings) != 3 || !strings.Contains(s.Account.Format, "Windows-1252") {
		t.Errorf("%v: %q", s.Account, s.Account.Warnings)
	}
}

func TestLabelsInMixedEncodings(t *testing.T) {
	s := must(read("1,5,Noë Müller\n2,6,No\xeb M\xfcller\n3,7,No\xeb Müller\n", Options{Group: "3"}))
	if !slices.Equal(s.Groups, slices.Repeat([]string{"Noë Müller"}, 3)) {
		t.Errorf("groups %q", s.Groups)
	}
}

func TestCleanFilesGetNoWarning(t *testing.T) {
	for name := range realSeries() {
		if s := must(ReadFile(t.Context(), "../testdata/"+name+".csv", Options{})); len(s.Account.Warnings)+len(s.Account.Skipped) > 0 {
			t.Errorf("%s: %v %q", name, s.Account, s.Account.Warnings)
		}
	}
	for _, text := range []string{"1,50\n2,99\n3,90\n", "year,T\n1950,15\n"} {
		if s := must(read(text, Options{})); len(s.Account.Warnings) > 0 {
			t.Errorf("%q: %q", text, s.Account.Warnings)
		}
	}
}

func TestBrokenSources(t *testing.T) {
	broken := errors.New("broken")
	for _, rows := range []int{0, 1, 300_000} {
		r := io.MultiReader(strings.NewReader(strings.Repeat("1,5\n", rows)), iotest.ErrReader(broken))
		if _, err := Read(t.Context(), r, Options{}); !errors.Is(err, broken) {
			t.Errorf("failure after %d rows gave %v", rows, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Read(ctx, strings.NewReader("1,5"), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
	if _, err := ReadFile(t.Context(), "absent.csv", Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("no file gave %v", err)
	}
	if _, err := Read(t.Context(), nil, Options{}); err == nil || (*Series)(nil).Line(0) != 0 || NewWriter(nil).Flush() == nil {
		t.Error("nil was accepted")
	}
	var none *Writer
	none.Text("a")
	none.Number(1)
	if none.Time(Axis{}, 1); none.EndRow() == nil || none.Flush() == nil {
		t.Error("a nil Writer wrote")
	}
	if s, err := Read(t.Context(), iotest.OneByteReader(strings.NewReader("1,5\r\n2,6")), Options{}); err != nil || len(s.Times) != 2 {
		t.Errorf("a byte at a time gave %v", err)
	}
}
