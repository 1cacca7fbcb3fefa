package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

// splitFile writes a table's first rows to old.csv, and the rest to new.csv.
func splitFile(path string, rows int) {
	lines := slices.Collect(strings.Lines(string(must(os.ReadFile(path)))))
	writeText("old.csv", strings.Join(lines[:1+rows], ""))
	writeText("new.csv", lines[0]+strings.Join(lines[1+rows:], ""))
}

func checkSameFit(t *testing.T, line, same string, tolerance float64) {
	t.Helper()
	var got, want printed
	must(0, json.Unmarshal([]byte(succeed(t, "", line+" --json").stdout), &got))
	must(0, json.Unmarshal([]byte(succeed(t, "", same+" --json").stdout), &want))
	if got.N != want.N || !(math.Abs(got.LogLik-want.LogLik) <= tolerance) {
		t.Errorf("matern %s has %d rows and the log-likelihood %v, want %d and %v", line, got.N, got.LogLik, want.N, want.LogLik)
	}
}

func TestUpdateEqualsAFitOfAllTheRows(t *testing.T) {
	inScratch(t)
	splitFile("testdata/elnino.csv", 700)
	const flags = " --mean linear --period 1y"
	succeed(t, "", "fit old.csv --save old.json"+flags+fixed)
	checkSameFit(t, "update new.csv --load old.json --save all.json", "loglik testdata/elnino.csv"+flags+fixed, 1e-6)
	checkSameFit(t, "update testdata/elnino.csv --load old.json --save old.json", "loglik testdata/elnino.csv"+flags+fixed, 1e-6)
	if out := succeed(t, "", "update new.csv --load old.json --save again.json"); !strings.Contains(out.stdout, "732 observations: 0 new, and 32 of") ||
		!strings.Contains(out.stdout, "as when the parameters were learnt") {
		t.Errorf("the same rows again gave\n%s", out.stdout)
	}
	if got, want := succeed(t, "", "predict --load all.json --ahead 2mo").stdout, succeed(t, "", "predict testdata/elnino.csv --ahead 2mo"+flags+fixed).stdout; got != want {
		t.Errorf("the updated fit predicts\n%s, want\n%s", got, want)
	}
	succeed(t, "", "fit old.csv --fix nu=1.5 --save old.json"+flags)
	checkSameFit(t, "update new.csv --load old.json --save all.json --refit", "fit testdata/elnino.csv --fix nu=1.5"+flags, 1e-4)
}

func TestUpdateFindsTheFitsColumns(t *testing.T) {
	inScratch(t)
	text := "y,site,x,t,e,day\n"
	for i := range 60 {
		x := float64(i)
		text += fmt.Sprintf("%.3f,s%d,%.3f,%d,0.%d,d%d\n", math.Sin(x/5)+math.Sin(x*x), i%2, math.Cos(x), i/2, 1+i%3, i%5)
	}
	writeText("all.csv", text)
	splitFile("all.csv", 45)
	const flags = " --time t --value y --sd e --group site --covariate x --factor day" + fixed
	succeed(t, "", "fit old.csv --save old.json"+flags)
	checkSameFit(t, "update new.csv --load old.json --save all.json", "loglik all.csv"+flags, 1e-8)
}

func TestUpdateKeepsAPosterior(t *testing.T) {
	inScratch(t)
	splitFile("testdata/nile.csv", 90)
	succeed(t, "", "fit old.csv --field walk --method nuts --chains 1 --warmup 60 --draws 40 --save old.json")
	if out := succeed(t, "1960,700\n1961,1020\n", "update - --time 1 --value 2 --load old.json --save all.json"); !strings.Contains(out.stderr, "those of the 90 rows") ||
		!strings.Contains(out.stderr, "1 row, from line 1, where the fit has another value") {
		t.Errorf("the warnings are %q", out.stderr)
	}
	if out := succeed(t, "", "update new.csv --load old.json --save all.json --refit"); strings.Contains(out.stderr, "90 rows") || !strings.Contains(out.stdout, "learnt again by nuts") {
		t.Errorf("a refit gave %+v", out)
	}
}

func TestBadUpdatesWriteNothing(t *testing.T) {
	inScratch(t)
	writeText("old.csv", smallFile)
	writeText("dates.csv", "t,y\n2020-01-01,2\n")
	writeText("other.csv", "t,z\n9,2\n")
	succeed(t, "", "fit old.csv --save old.json"+fixed)
	for line, words := range map[string]string{
		"old.csv --load old.json":                   "--save",
		"old.csv --save new.json":                   "--load",
		"old.csv --load old.json --save old.csv":    "would replace",
		"old.csv --load old.csv --save new.json":    "old.csv",
		"dates.csv --load old.json --save new.json": "dates.csv",
		"other.csv --load old.json --save new.json": "--value",
	} {
		out := runArgs(t.Context(), "", strings.Fields("update "+line))
		if _, err := os.Stat("new.json"); out.status == 0 || !strings.Contains(out.stderr, words) || err == nil {
			t.Errorf("matern update %s gave %+v", line, out)
		}
	}
}
