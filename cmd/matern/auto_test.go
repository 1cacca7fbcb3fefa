package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/matern/matern/series"
)

// sales has some years of quarters that grow, with a season in proportion.
func sales(years int) string {
	random, text := rand.New(rand.NewPCG(3, 4)), "quarter,sales\n"
	for i := range 4 * years {
		text += fmt.Sprintf("%d-%02d,%.2f\n", 2000+i/4, 1+i%4*3, math.Exp(3+float64(i)/25+[]float64{0.3, 0, -0.4, 0.1}[i%4]+0.05*random.NormFloat64()))
	}
	return text
}

func numbersIn(text, column string) []float64 {
	return must(series.Read(context.Background(), strings.NewReader(text), series.Options{Value: column})).Values
}

func TestAutosFlagsRepeatItsChoice(t *testing.T) {
	inScratch(t)
	var fit struct {
		Log  bool
		Auto struct {
			Flags    []string
			Compared []struct{ Model string }
		}
	}
	must(0, json.Unmarshal([]byte(succeed(t, sales(12), "fit - --auto --json --save fit.json").stdout), &fit))
	if !fit.Log || len(fit.Auto.Compared) < 5 || !strings.Contains(fit.Auto.Compared[0].Model, "cycle of 1y") {
		t.Fatalf("%+v", fit)
	}
	want := succeed(t, sales(12), "predict - --auto --ahead 1y --report page.html")
	for _, line := range []string{"predict - --ahead 1y " + strings.Join(fit.Auto.Flags, " "), "predict --load fit.json --ahead 1y"} {
		if got := succeed(t, sales(12), line); got.stdout != want.stdout {
			t.Errorf("%s gives\n%s\nnot\n%s", line, got.stdout, want.stdout)
		}
	}
	near(t, "the next quarter", numbersIn(want.stdout, "mean")[0], math.Exp(3+48.0/25+0.3), 25)
	page := string(must(os.ReadFile("page.html")))
	if !strings.Contains(want.stderr, "replace --auto by: --log") || !strings.Contains(page, "How the model was chosen") || !strings.Contains(page, "The forecast") {
		t.Errorf("the choice is not told: %s", want.stderr)
	}
}

func TestAutoStatesPriorsOnlyWhereTheyCount(t *testing.T) {
	for flags, want := range map[string]int{"--method mode": 4, "--method reml": 0, "--method mode --prior noise=half_normal(1)": 0} {
		if _, chosen, _ := strings.Cut(succeed(t, sales(5), "fit - --auto "+flags).stdout, "replace --auto by:"); strings.Count(chosen, "--prior") != want {
			t.Errorf("with %s: %s", flags, chosen)
		}
	}
}

func TestAutoKeepsWhatIsGiven(t *testing.T) {
	out := succeed(t, labelled(), "fit - --auto --factor tel --mean constant --field own=matern(nu=1.5) --method mode").stdout
	if _, flags, _ := strings.Cut(out, "replace --auto by:"); strings.Contains(flags, "walk") || strings.Contains(flags, "--method") ||
		!strings.Contains(out, "posterior mode") || !strings.Contains(out, "tel[B]") || !strings.Contains(out, "intercept") {
		t.Error(out)
	}
}

func TestRemediesMendWhatTheyName(t *testing.T) {
	type check struct {
		Name, Remedy string
		Passed       bool
	}
	flags := ""
	for range 5 {
		var fit struct {
			Checks   []check
			Warnings []string
		}
		must(0, json.Unmarshal([]byte(succeed(t, sales(25), "fit - --json --fix nu=0.5"+flags).stdout), &fit))
		remedy := ""
		for _, c := range fit.Checks {
			if !c.Passed && strings.HasPrefix(c.Remedy, "Add --") && remedy == "" {
				remedy = c.Remedy
			}
		}
		if remedy == "" {
			break
		}
		if !strings.Contains(strings.Join(fit.Warnings, ""), remedy) || strings.Contains(flags, remedy[3:len(remedy)-1]) {
			t.Fatalf("with%s: %+v", flags, fit)
		}
		flags += remedy[3 : len(remedy)-1]
	}
	if out := succeed(t, sales(25), "fit - --fix nu=0.5"+flags).stdout; strings.Contains(out, "FAILED") || !strings.Contains(flags, "--log") || !strings.Contains(flags, "--period 1y") {
		t.Errorf("with%s:\n%s", flags, out)
	}
}

func TestAnUnseenSeasonIsAGuess(t *testing.T) {
	text := "date,y\n"
	for day := range 120 {
		text += fmt.Sprintf("%s,%v\n", time.Date(2023, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), 100+math.Sin(float64(day*day)))
	}
	if out := succeed(t, text, "predict - --period 1y --at 2023-10-01"+fixed); !strings.Contains(out.stderr, "most of that cycle was never seen") {
		t.Error(out.stderr)
	}
}

func TestBacktestEqualsPredictionsFromTheRowsBefore(t *testing.T) {
	inScratch(t)
	const flags = " --log --mean linear --period 1y --field none"
	var got struct {
		N                    int
		RMSE, CRPS, Coverage float64
		Naive                struct{ RMSE float64 }
		Seasonal             struct{ CRPS float64 } `json:"seasonal_naive"`
		Folds                []struct{ Origin string }
	}
	must(0, json.Unmarshal([]byte(succeed(t, sales(10), "backtest - --horizon 1y --folds 2 --json --chart folds.svg --report page.html --save fit.json"+flags).stdout), &got))
	squares, values := 0.0, numbersIn(sales(10), "sales")
	for _, years := range []int{8, 9} {
		for i, mean := range numbersIn(succeed(t, sales(years), "predict - --ahead 1y"+flags).stdout, "mean") {
			miss := values[4*years+i] - mean
			squares += miss * miss / 8
		}
	}
	if near(t, "the RMSE", got.RMSE, math.Sqrt(squares), 1e-6); got.N != 8 || got.Folds[0].Origin != "2007-10" || got.RMSE > got.Naive.RMSE || got.CRPS > got.Seasonal.CRPS {
		t.Errorf("%+v", got)
	}
	if !strings.Contains(string(must(os.ReadFile("folds.svg"))), "origin") || !strings.Contains(string(must(os.ReadFile("page.html"))), "Seasonal naive") {
		t.Error("the chart or the page lacks the folds")
	}
	succeed(t, "", "predict --load fit.json --ahead 1y")
	if out := succeed(t, sales(6), "backtest - --auto --horizon 1y --folds 2 --method reml").stdout; strings.Count(out, "--field") < 2 {
		t.Errorf("each fold should choose:\n%s", out)
	}
}

func TestFaultsInForecastsAreExplained(t *testing.T) {
	for line, says := range map[string]string{
		"backtest -":                           "--horizon",
		"backtest - --horizon 100":             "nothing to fit",
		"backtest - --horizon 1 --folds 0":     "--folds",
		"backtest - --horizon 1 --chart a.doc": "--chart",
		"backtest - --horizon 2":               "fold 1: too few rows",
		"loglik - --auto":                      "--auto",
		"fit - --auto --fix nu=1":              `"nu"`,
	} {
		if out := runArgs(t.Context(), smallFile, strings.Fields(line)); out.status == 0 || !strings.Contains(out.stderr, says) {
			t.Errorf("%s: status %d: %s", line, out.status, out.stderr)
		}
	}
	if out := runArgs(t.Context(), smallFile+"9,0\n", strings.Fields("fit - --log")); out.status != exitFailure || !strings.Contains(out.stderr, "line 7") {
		t.Error(out.stderr)
	}
}
