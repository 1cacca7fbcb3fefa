package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/matern/matern/series"
)

func TestBlocksOfRowsAreWrittenInOrder(t *testing.T) {
	for _, count := range []int{0, 2048, 20_001} {
		var got, want strings.Builder
		times := make([]float64, count)
		want.WriteString("t,y\n")
		for i := range times {
			times[i] = float64(i) + 0.5
			fmt.Fprintf(&want, "%d.5,%[1]d.5\n", i)
		}
		must(0, newApp(nil, &got, &got).writeRows(t.Context(), rows{timeName: "t", times: times, columns: []series.Column{{Name: "y", Values: times}}}))
		if got.String() != want.String() {
			t.Errorf("%d rows differ from those given", count)
		}
	}
}

// BenchmarkMillionRows times whole commands, from one file to another.
func BenchmarkMillionRows(b *testing.B) {
	b.Chdir(b.TempDir())
	run := func(line, output string) {
		var messages strings.Builder
		file := must(os.Create(output))
		if status := newApp(nil, file, &messages).run(b.Context(), strings.Fields(line)); status != 0 {
			b.Fatal(messages.String())
		}
		must(0, file.Close())
	}
	run("simulate --fix sigma=1,kappa=1.2649110640673518,nu=0.8,noise=0.1 --n 1000000 --span 10000 --irregular --seed 1", "rows.csv")
	run("fit rows.csv --save fit.json", "out")
	for _, c := range []struct{ name, line string }{
		{"fit", "fit rows.csv"}, {"predict", "predict rows.csv --grid 1000000"}, {"load", "predict --load fit.json --grid 1000000"},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				run(c.line, "out")
			}
		})
	}
}
