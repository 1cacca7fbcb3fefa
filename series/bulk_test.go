package series

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

var bulkChoices = []Options{
	{}, {Value: "c"}, {Time: "b", Value: "c", Covariates: []string{"a"}}, {Time: "b", Value: "c"}, {SD: "c", Missing: []string{"7"}},
	{TimesOnly: true}, {Coords: []string{"a", "b"}}, {Inequalities: true}, {Decimal: ','}, {MaxRows: 1500}, {MaxLine: 40},
}

// checkBulk compares a reading with one that takes a record at a time, as it must when it can't see the scanner.
func checkBulk(t *testing.T, text string, delimiter byte, expected int, options Options) (read bool) {
	t.Helper()
	o := must(options.withDefaults())
	describe := func(src source) string {
		s, err := readTable(src, delimiter, expected, o)
		if read = err == nil; !read {
			return err.Error()
		}
		return fmt.Sprintf("%#v", *s)
	}
	got, want := describe(newScanner(strings.NewReader(text), delimiter, o)), describe(struct{ source }{newScanner(strings.NewReader(text), delimiter, o)})
	if got != want {
		t.Fatalf("with %+v, the readings differ:\n…%s\n…%s", options, got[max(0, len(got)-600):], want[max(0, len(want)-600):])
	}
	return read
}

// plainSample is enough rows to end the sample. Its columns have not all shown a decimal mark.
func plainSample(delimiter string) string {
	return strings.ReplaceAll("a,b,c\n"+strings.Repeat("1,2.5,3\n", sampleRows+1), ",", delimiter)
}

var oddLines = []string{
	"", "# 1,2,3", "a,b,c", "4,,6", "4,NA,6", " 4,5,6", "4,5,6,", "4,5", "\"4\",5,6", "4,5,\"6\n7,8,9\n\"", "4,5,6\r", "4,5,6\r7,8,9", "#4,5,6",
	"-4,+5e2,6D0", "4,<5,6", "4,5,600", "4,5,1.120", "4,5,7", "NA,5,6", "4,5*,6", "4,5,6.5",
	"4,5,6,7", "4,1e999,6", "4,5e,6", "Total,5,6", "4,5,x", "4,5.000000000000000000000000000000000000001,6",
}

func TestLinesInBulkAreReadAsRecordsAre(t *testing.T) {
	random, read := rand.New(rand.NewPCG(1, 2)), 0
	for trial := range 10 * len(bulkChoices) {
		delimiter, rows, odd := []string{",", ";", "\t"}[trial%3], 700, 3
		if trial%25 == 0 { // several buffers, each in several parts
			rows, odd = 15_000, 6
		}
		lines := make([]string, rows)
		for i := range lines {
			lines[i] = fmt.Sprintf("%d,%.9f,%d", i, random.NormFloat64(), i%50)
		}
		for range odd {
			lines[random.IntN(rows)] = oddLines[random.IntN(len(oddLines)-6*(1-trial%2))]
		}
		text := plainSample(delimiter) + strings.ReplaceAll(strings.Join(lines, []string{"\n", "\r\n"}[trial/2%2]), ",", delimiter)
		if checkBulk(t, text, delimiter[0], random.IntN(3*rows), bulkChoices[trial%len(bulkChoices)]) {
			read++
		}
	}
	if read < 30 {
		t.Errorf("only %d tables were read without an error", read)
	}
}

func FuzzBulk(f *testing.F) {
	for i, line := range oddLines {
		f.Add("1,2,3\n"+line+"\n1,2,3\n", uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		delimiter := ",;\t"[choice%3:][:1]
		checkBulk(t, plainSample(delimiter)+strings.ReplaceAll(text, ",", delimiter), delimiter[0], 2000, bulkChoices[int(choice)%len(bulkChoices)])
	})
}
