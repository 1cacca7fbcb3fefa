package series

import (
	"strings"
	"testing"
)

// instants returns the days of times written as 2024-01-31T09:30:00, or any start of that.
func instants(list string) (times numbers) {
	const layout = "2006-01-02T15:04:05"
	for _, text := range strings.Fields(list) {
		times = append(times, days(layout[:len(text)], text))
	}
	return times
}

const (
	monthNames = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
	dozen      = "1 2 3 4 5 6 7 8 9 10 11 12"
)

// spellings give the first two times of a file, whose first two values are 5 and 6. Rows are parted by bars.
var spellings = []struct {
	text    string
	options Options
	times   string
	says    string
}{
	{"2005Q4,5|2006Q1,6", Options{}, "2005-10 2006-01", "quarters"},
	{"2005 Q4,5|2006 Q1,6", Options{}, "2005-10 2006-01", ""},
	{"Q4 2005,5|Q1 2006,6", Options{}, "2005-10 2006-01", ""},
	{"4Q99,5|1Q00,6", Options{}, "1999-10 2000-01", "1999 to 2000"},
	{"2005-S2,5|2006-S1,6", Options{}, "2005-07 2006-01", "half-years"},
	{"2005M12,5|2006m1,6", Options{}, "2005-12 2006-01", ""},
	{"2005M12D31,5|2006M01D01,6", Options{}, "2005-12-31 2006-01-01", ""},
	{"2020-W53,5|2021W01,6", Options{}, "2020-12-28 2021-01-04", "ISO weeks"},
	{"2020-366T06:00,5|2021-001T00:00,6", Options{}, "2020-12-31T06 2021", "days of the year"},
	{"2020366,5|2021001,6" + strings.Repeat("|2021002,7", 10), Options{}, "2020-12-31 2021", "yyyyddd"},
	{"2020123123,5|2021010100,6" + strings.Repeat("|2021010101,7", 10), Options{}, "2020-12-31T23 2021", "yyyymmddhh"},
	{"20180101:0010,5|20180101:0110,6", Options{}, "2018-01-01T00:10 2018-01-01T01:10", ""},
	{"2018-01-01T23,5|2018-01-02T00,6", Options{}, "2018-01-01T23 2018-01-02", ""},
	{"2018-01-01 0930,5|2018-01-01 2400,6", Options{}, "2018-01-01T09:30 2018-01-02", ""},
	{"23:00:00,5|125:30:00,6", Options{}, "1970-01-01T23 1970-01-06T05:30", ""},

	{"d,m,y,v|31,1,2024,5|1,2,2024,6", Options{Time: "d+m+y"}, "2024-01-31 2024-02", ""},
	{"31,1,2024,5|1,2,2024,6", Options{Time: "1+2+3"}, "2024-01-31 2024-02", ""},
	{"Day,Month,Year,v|1,1,2024,5|2,1,2024,6", Options{}, "2024 2024-01-02", "Year+Month+Day"},
	{"Month,Year,v|Jan,2024,5|Feb,2024,6", Options{}, "2024 2024-02", "Year+Month"},
	{"YY MM DD hh v|99 12 31 23 5|00 01 01 00 6", Options{}, "1999-12-31T23 2000", "1999 to 2000"},
	{"2.024e+03 1.0e+00 5|2.024e+03 2.0e+00 6", Options{Time: "1+2"}, "2024 2024-02", ""},
	{"Year,DoY,Hour,v|2024,60,23.5,5|2024,60,24,6", Options{}, "2024-02-29T23:30 2024-03", ""},
	{"year,doy,v|2024,1.25,5|2024,1.5,6", Options{}, "2024-01-01T06 2024-01-01T12", ""},
	{"101,2024,32,5,5|101,2024,32,100,6", Options{Time: "2+3+4", Value: "5"}, "2024-02-01T00:05 2024-02-01T01", "day of the year"},
	{"20240131 000000 5|20240131 000030 6", Options{Time: "1+2"}, "2024-01-31 2024-01-31T00:00:30", ""},
	{"date,hour,v|2024-01-31,1,5|2024-01-31,2,6", Options{}, "2024-01-31T01 2024-01-31T02", "date+hour"},
	{"1/31/2024 11:00 AM 5|1/31/2024 1:00 PM 6", Options{Time: "1+2+3"}, "2024-01-31T11 2024-01-31T13", ""},
	{"year,quarter,v|2024,1,5|2024,2,6", Options{}, "2024 2024-04", ""},
	{"2023 3 5|2023 4 6|2024 1 7|2024 2 8", Options{}, "2023-07 2023-10", "quarters"},
	{"year,week,v|2024,1,5|2024,2,6", Options{}, "2024 2024-01-08", "ISO weeks"},
	{"Series id,Year,Period,Value|CU0,2024,M01,5|CU0,2024,M02,6", Options{}, "2024 2024-02", "Year+Period"},
	{"2016 32 2 1 0 0 5|2016 32 2 1 0 1 6", Options{}, "2016-02 2016-02-01T00:01", "1+3+4+5+6"},
	{"1749;01;1749.042;5;-1|1749;02;1749.123;6;-1", Options{}, "1749 1749-02", "column 3 is a time"},

	{"# a note|agency_cd\tsite_no\tdatetime\ttz_cd\tflow|5s\t15s\t20d\t6s\t14n|X\t01\t2024-01-31 00:00\tEST\t5|X\t01\t2024-01-31 00:15\tEST\t6",
		Options{}, "2024-01-31T05 2024-01-31T05:15", `values from column 5 ("flow")`},
	{"datetime,tz_cd,flow|2024-11-03 01:45,EDT,5|2024-11-03 01:00,EST,6", Options{Time: "datetime", Value: "flow"}, "2024-11-03T05:45 2024-11-03T06", "zones from column 2"},
	{"date,time,tz,v|2024-01-31,10:00,+05:30,5|2024-01-31,11:00,+05:30,6", Options{}, "2024-01-31T04:30 2024-01-31T05:30", "zones from column 3"},
	{"date,time,tz,v|2024-01-31,10:00,CET,5|2024-01-31,11:00,CET,6", Options{Time: "date+time+tz"}, "2024-01-31T09 2024-01-31T10", ""},
	{"2024-01-31 10:00 CST,5|2024-01-31 11:00 CST,6", Options{}, "2024-01-31T16 2024-01-31T17", "read as UTC-06:00"},
	{"2024-01-31 10:00:00 +0100 CET,5|2024-01-31 11:00:00 +0000 UTC,6", Options{}, "2024-01-31T09 2024-01-31T11", ""},
	{"2024-01-31T10:00+01:00[Europe/Paris],5|2024-01-31T11:00+01:00[Europe/Paris],6", Options{}, "2024-01-31T09 2024-01-31T10", ""},
	{`"Wed, 31 Jan 2024 10:00:00 GMT",5|"Thu, 01 Feb 2024 10:00:00 GMT",6`, Options{}, "2024-01-31T10 2024-02-01T10", ""},
	{"Wed Jan 31 10:00:00 UTC 2024,5|Thu Feb  1 10:00:00 UTC 2024,6", Options{}, "2024-01-31T10 2024-02-01T10", ""},
	{`"Wednesday, January 31st, 2024 at 1:00 PM",5|"Thursday, February 1st, 2024 at 9:00 AM",6`, Options{}, "2024-01-31T13 2024-02-01T09", ""},
	{"2024年1月31日,5|2024年2月1日 9:30,6", Options{}, "2024-01-31 2024-02-01T09:30", ""},
	{"31.01.2024 10.30;5|31.01.2024 11.30.15;6", Options{}, "2024-01-31T10:30 2024-01-31T11:30:15", ""},
	{"2024-01-01T00:00/2024-02-01T00:00;5|2024-02-01T00:00/P1M;6", Options{}, "2024 2024-02", ""},
	{"STATIONS_ID;MESS_DATUM;QN_9;TT|3;2024013101:00;3;5|3;2024013102:00;7;6", Options{}, "2024-01-31T01 2024-01-31T02", "grades the readings"},
	{"M = fog, 0 or 1, by eye|# STN,YYYYMMDD,HH,T|260,20240131,1,5|260,20240131,2,6|260,20240131,3,7", Options{}, "2024-01-31T01 2024-01-31T02", "YYYYMMDD+HH"},

	{"991230,5|991231,6|000101,7|000102,7|000103,7", Options{}, "1999-12-30 1999-12-31", "1999 to 2000"},
	{"stn,date,v|7,240130,5|7,240131,6", Options{}, "2024-01-30 2024-01-31", "two-digit"},
	{"300124,5|310124,6|010224,7|020224,7|030224,7|010324,7", Options{Dates: DayFirst}, "2024-01-30 2024-01-31", "two-digit"},
	{"013024,5|013124,6|020124,7|020224,7|021324,7", Options{}, "2024-01-30 2024-01-31", "two-digit"},
	{"030105,990130,5|030105,990131,6", Options{Dates: YearFirst}, "1999-01-30 1999-01-31", "column 1 does not vary"},
	{"1959.02,5|1959.03,6", Options{Axis: &Axis{date: "2006-01"}}, "1959-02 1959-03", "years and months"},
	{"yymmdd,v|200101,5|200102,6", Options{}, "2020 2020-01-02", "two-digit"},
	{"990131 0930 5|990131 1030 6", Options{Time: "1+2", Dates: YearFirst}, "1999-01-31T09:30 1999-01-31T10:30", ""},
	{"date,time,v|990131,09:30,5|990131,10:30,6", Options{}, "1999-01-31T09:30 1999-01-31T10:30", "clock from column 2"},
	{"1958.09,5|1958.1,6|1958.11,7|1958.12,7|1959.01,7|1959.02,7", Options{}, "1958-09 1958-10", "years and months"},
	{"1958.3,5|1958.4,6|1959.1,7|1959.2,7", Options{}, "1958-07 1958-10", "years and quarters"},
	{"SEAS YR v|NDJ 1950 5|DJF 1951 6|JFM 1951 7|FMA 1951 7", Options{}, "1950-12 1951", "YR+SEAS"},
	{"Year DJF MAM JJA SON|1950 5 6 7 8", Options{}, "1950 1950-04", ""},
	{"Year,Jan,Feb,Mar,DJF|1950,5,6,7,8", Options{}, "1950 1950-02", "3 rows"},
	{"Year,Day,Jan,Feb,Mar|1950,30,5,-999,6|1950,31,7,-999,7", Options{}, "1950-01-30 1950-03-30", "4 rows"},
	{"site,Year,Jan,Feb,Mar|a,1950,5,6,7|b,1950,1,2,3", Options{}, "1950 1950-02", "Line 3 is a second row for 1950"},
	{`"Plot Title: 1"|"#","Date Time, GMT+01:00","Temp, °C"|1,01/31/24 02:00:00 PM,5|2,01/31/24 03:00:00 PM,6`, Options{}, "2024-01-31T14 2024-01-31T15", "counts the rows"},
	{"STATION,DATE,LATITUDE,T|7,2024-01-30,51.5,5|7,2024-01-31,51.5,6|8,2024-01-30,51.5,7", Options{}, "2024-01-30 2024-01-31", "turn back at line 4"},
	{"Town|yyyy mm tmax rain|degC mm|2024 1 5* 1|2024 2 6 2 Provisional|2024 3 7 3|2024 4 7 3", Options{Value: "tmax"}, "2024 2024-02", `"5*"`},
	{"time,sst|UTC,degree_C|2024-01-30,5|2024-01-31,6", Options{}, "2024-01-30 2024-01-31", "line 2 (above"},
	{"# Columns: date level|# -----|2024-01-30 5|2024-01-31 6", Options{Value: "level"}, "2024-01-30 2024-01-31", ""},
	{"date level (m) q|2024-01-30 5 1|2024-01-31 6 1", Options{Value: "level (m)"}, "2024-01-30 2024-01-31", ""},

	{"Title|Year " + monthNames + " J-D D-N|1880 5 6 " + dozen[4:] + " 7****|1881 5****************", Options{}, "1880 1880-02", "across"},
	{monthNames + "|1949 5 6 " + dozen[4:] + "|1950 1 2", Options{}, "1949 1949-02", "10 with no value"},
	{"year " + dozen + "|1949 5 6 " + dozen[4:], Options{}, "1949 1949-02", ""},
	{"1949 1949|1949 5 6 " + dozen[4:] + "|-99.9|A source", Options{Across: MonthsAcross}, "1949 1949-02", `only "-99.9"`},
	{"site,year,Q1,Q2,Q3,Q4|a,1949,5,6,7,8|b,1949,1,2,3,4", Options{Group: "site"}, "1949 1949-04", "8 rows"},
	{"Month,2001,2002,2003|Jan,5,6,7|Feb,1,2,3", Options{}, "2001 2002", "6 rows"},
	{"freq,geo\\TIME_PERIOD\t2020-Q1 \t2020-Q2 \t2020-Q3 |Q,AT\t1 \t2 \t3 |Q,BE\t5 p\t6 \t: c", Options{Value: "BE"}, "2020 2020-04", `"5 p"`},
	{"Year,Jan,Feb,Mar|1949.0,5,6,7", Options{}, "1949 1949-02", ""},
	{"State,Lat,1/22/20,1/23/20,1/24/20|A,3.5,5,6,7", Options{}, "2020-01-22 2020-01-23", ""},
}

func TestSpellings(t *testing.T) {
	for _, c := range spellings {
		s, err := read(strings.ReplaceAll(c.text, "|", "\n"), c.options)
		if err != nil {
			t.Errorf("%s: %v", c.text, err)
			continue
		}
		said := s.Account.String() + strings.Join(s.Account.Warnings, " ")
		if len(s.Times) < 2 || !near(s.Times[:2], instants(c.times)) || !same(s.Values[:2], numbers{5, 6}) || !strings.Contains(said, c.says) {
			t.Errorf("%s: %v %v, %s", c.text, s.Times, s.Values, said)
		}
	}
}
