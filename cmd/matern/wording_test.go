package main

import (
	"strings"
	"testing"
)

func TestMessagesSayWhatToType(t *testing.T) {
	const (
		zeros  = "t,y,g\n1,0,a\n2,0,b\n3,0,a\n4,0,b\n5,0,a\n6,0,b\n"
		counts = " --family poisson --fix sigma=1,kappa=1,nu=0.5"
		months = "../../testdata/elnino.csv"
	)
	for _, c := range []struct {
		status            int
		line, stdin, says string
	}{
		{1, "fit -" + counts, zeros, "add --method inla --prior 'intercept=normal(0,5)'"},
		{0, "fit - --method inla --prior intercept=normal(0,5)" + counts, zeros, "one side only"},
		{1, "fit - --value y --factor g" + counts, strings.ReplaceAll(zeros, "0,a", "2,a"), "give labels to --random"},
		{2, "fit - --factor g --random g", zeros, "given twice"},
		{2, "predict - --at 1 --json", "", "since predictions are CSV: that flag is for backtest, fit, loglik and update"},
		{2, "fit - --ahead 1", "", "that flag is for predict"},
		{2, "forecast -", "", "predict"},
		{2, "fit - --period 1m", "", "min or mo"},
		{0, "loglik " + months + " --period 12" + fixed, "", "as in 12mo"},
		{2, "predict " + months + " --ahead 12" + fixed, "", "as in 12mo"},
		{2, "backtest " + months + " --horizon 12" + fixed, "", "as in 12mo"},
		{0, "backtest " + months + " --horizon 1y --fix sigma=0.3,range=1y,nu=0.5,noise=0.1", "", "worse than the seasonal naive"},
		{0, "backtest " + months + " --horizon 1y --fix sigma=0.3,range=1y,nu=0.5,noise=0.1", "", "bands held only"},
	} {
		if out := runArgs(t.Context(), c.stdin, strings.Fields(c.line)); out.status != c.status || !strings.Contains(out.stderr, c.says) {
			t.Errorf("%s: status %d: %s", c.line, out.status, out.stderr)
		}
	}
	if out := succeed(t, "", "backtest "+months+" --horizon 1y --period 1y --fix sigma=1.1,range=1y,nu=0.8,noise=0.1"); out.stderr != "" {
		t.Errorf("a sound model drew %s", out.stderr)
	}
}
