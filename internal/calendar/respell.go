package calendar

import "regexp"

// respellings turn rarer ways of writing a date into those that Scan knows. They apply in turn.
var respellings = []struct {
	pattern *regexp.Regexp
	with    string
}{
	// Monday, 1st January 2024 at 9:30
	{regexp.MustCompile(`^(?i:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?i:day)?\.?,? +`), ""},
	{regexp.MustCompile(`^((?:[A-Za-z]+\.? )?\d\d?)(?:st|nd|rd|th)\b(?: of)?`), "$1"},
	{regexp.MustCompile(`^(.{6,18}\d),? at (\d)`), "$1 $2"},
	// Jan  1 09:30:00 UTC 2024, as C's ctime and Unix's date write it
	{regexp.MustCompile(`^([A-Za-z]{3}) +(\d\d?) (\d\d:\d\d.*) (\d{4})$`), "$1 $2 $4 $3"},
	// 2024年1月31日, and the same in Korean
	{regexp.MustCompile(`^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?(\d)`), "$1-$2-$3 $4"},
	{regexp.MustCompile(`^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]$`), "$1-$2-$3"},
	{regexp.MustCompile(`^(\d{4})[年년] ?(\d\d?)[月월]$`), "$1-$2"},
	// 31.01.2024 9.30.15, and 2024013109:30
	{regexp.MustCompile(`^(\d\d?\.\d\d?\.\d{4} \d\d?)\.(\d\d)\.(\d\d)$`), "$1:$2:$3"},
	{regexp.MustCompile(`^(\d\d?\.\d\d?\.\d{4} \d\d?)\.(\d\d)$`), "$1:$2"},
	{regexp.MustCompile(`^(\d{8})(\d\d:\d\d)$`), "$1 $2"},
	// An interval of ISO 8601 counts by its start, as a month or a week does.
	{regexp.MustCompile(`^(\d{4}-\d\d-\d\d(?:T[^/]+)?)/(?:\d{4}-\d\d-\d\d(?:T[^/]+)?|P[\dYMWDTHS]+)$`), "$1"},
	// A zone's name after its offset, as Java, JavaScript and Go write it
	{regexp.MustCompile(`^(.+:\d\d[\d.]* ?(?:Z|(?:GMT)?[+-]\d\d:?\d\d))(?:\[[\w/+-]+\]| \([\w ]+\)| [A-Z]{3,5})$`), "$1"},
}

// Respell rewrites a date that has a weekday, an ordinal's ending, a zone's name after its
// offset or the like. Other text comes back as it is.
func Respell(text []byte) []byte {
	digits := 0
	for _, c := range text {
		if isDigit(c) {
			digits++
		}
	}
	if digits < 3 || len(text) < 8 || len(text) > 80 {
		return text
	}
	for _, r := range respellings {
		if r.pattern.Match(text) {
			text = r.pattern.ReplaceAll(text, []byte(r.with))
		}
	}
	return text
}
