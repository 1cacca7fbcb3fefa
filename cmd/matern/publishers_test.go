package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
)

const publishers = "../../series/testdata/publishers/"

// Each file must give the likelihood of its clean twin, whatever the warnings.
func TestPublishersFilesMatchTheirTwins(t *testing.T) {
	for _, line := range []string{
		"elapsed.xlsx", "ymd_named.txt --time day --value height --dates ymd", "ym_nohead.txt", "ym_comma_head.txt", "year_doy.txt",
		"year_doy.txt --time year+doy --value vol", "station_first.csv", "rownames.csv", "logger.dat", "wide_months.csv", "wide_years.csv",
		"buoy.txt --time 1+2+3+4+5 --value WTMP", "date_hhmm.txt --time 2+3 --value 4", "quarters.csv", "short_header.csv --time when --value level",
	} {
		name, _, _ := strings.Cut(line, ".")
		got, want := succeedJSON(t, "", "loglik "+publishers+line+fixed), succeedJSON(t, "", "loglik "+publishers+name+".clean.csv"+fixed)
		if got.N != want.N || math.Abs(got.LogLik-want.LogLik) > 1e-6 {
			t.Errorf("%s gives %v on %d rows, want %v on %d", line, got.LogLik, got.N, want.LogLik, want.N)
		}
	}
}

func TestACopiedRowLeavesTheFitAlone(t *testing.T) {
	got, want := succeedJSON(t, "", "fit "+publishers+"dup_row.csv"), succeedJSON(t, "", "fit "+publishers+"dup_row.clean.csv")
	for _, name := range []string{"noise", "nu"} {
		if math.Abs(got.Params[name].Estimate/want.Params[name].Estimate-1) > 1e-3 {
			t.Errorf("%s is %v, want %v", name, got.Params[name].Estimate, want.Params[name].Estimate)
		}
	}
	if said := strings.Join(got.Warnings, " "); !strings.Contains(said, "line 23 repeats line 22") {
		t.Errorf("the warnings are %q", said)
	}
}

func TestAwkwardDataGetAnAnswerAndAWarning(t *testing.T) {
	for line, says := range map[string]string{
		"predict %sfourmonths.csv --period 1y --at 2023-10-01" + fixed: "most of that cycle was never seen",
		"predict %sweekly.csv --period 1w --at 2022-11-20" + fixed:     "keeps 0 of its 6 sines and cosines",
		"fit %ssin.csv --fix noise=0":                                  "The data look exact",
	} {
		if out := succeed(t, "", fmt.Sprintf(line, publishers)); out.stdout == "" || !strings.Contains(out.stderr, says) {
			t.Errorf("%s: %s", line, out.stderr)
		}
	}
}

func TestAtTakesTheFilesTwoDigitYears(t *testing.T) {
	predict := func(file, at string) string {
		out := runArgs(t.Context(), "", append(strings.Fields("predict "+publishers+file+fixed), "--at", at))
		if out.status != 0 {
			t.Fatal(out.stderr)
		}
		return out.stdout
	}
	want := strings.Replace(predict("at_two_digit.clean.csv", "2020-05-18 01:00:00"), "2020-05-18", "05/18/2020", 1)
	if got := predict("at_two_digit.csv", "05/18/20 01:00:00 AM"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLabelsAsACovariateAdviseAFactor(t *testing.T) {
	const line = "loglik " + publishers + "rv.csv" + fixed
	out := runArgs(t.Context(), "", strings.Fields(line+" --covariate tel"))
	if out.status == 0 || !strings.Contains(out.stderr, "--factor in place of --covariate") || strings.Contains(out.stderr, "--missing") {
		t.Errorf("status %d: %s", out.status, out.stderr)
	}
	logLik := func(flags string) float64 {
		var p printed
		must(0, json.Unmarshal([]byte(succeed(t, "", line+" --json "+flags).stdout), &p))
		return p.LogLik
	}
	if factor, dummy := logLik("--factor tel"), logLik("--covariate isB"); factor == 0 || math.Abs(factor-dummy) > 1e-6*math.Abs(dummy) {
		t.Errorf("the factor gives %v, and its indicator %v", factor, dummy)
	}
}
