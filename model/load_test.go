package model_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/model"
)

func keptText(t testing.TB, name string) string {
	t.Helper()
	paths := must(filepath.Glob("testdata/v*/" + name + ".json"))(t)
	if len(paths) == 0 {
		t.Fatalf("no fit of the kind %q is kept", name)
	}
	return strings.ReplaceAll(string(must(os.ReadFile(paths[0]))(t)), "\r", "")
}

// inThisVersion is a kept fit as it is saved today: versions only add keys.
func inThisVersion(text string) string {
	return regexp.MustCompile(`"version": \d+`).ReplaceAllString(text, fmt.Sprintf(`"version": %d`, fitfile.Version))
}

func TestEveryTruncationIsTold(t *testing.T) {
	text := strings.TrimSpace(keptText(t, "own"))
	for n := 1; n < len(text); n++ {
		_, err := readFit([]byte(text[:n]), ownHooks)
		if !errors.Is(err, model.ErrBadFit) || !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("the first %d bytes gave %v", n, err)
		}
	}
}

func TestANewerVersionIsToldWhateverItHolds(t *testing.T) {
	_, err := readFit([]byte(`{"fit": [7], "mesh": {}, "version": 99, "format": "matern-fit"}`), model.LoadOptions{})
	if refused(t, err, "version is 99"); !errors.Is(err, model.ErrNewerFit) || errors.Is(err, model.ErrBadFit) {
		t.Errorf("the error %v is of the wrong kind", err)
	}
}

func TestDamageNamesItsCause(t *testing.T) {
	for _, c := range []struct{ file, pattern, with, words string }{
		{"ml", `(?s).*`, ``, "empty"},
		{"ml", `(?s).*`, "t,y\n1,2\n", "not a saved fit"},
		{"ml", `(?s).*`, `{"n": 3, "loglik": 2}`, "not a saved fit"},
		{"ml", `^`, "\x1f\x8b", "gzip"},
		{"ml", `$`, `{}`, "more text"},
		{"ml", `"version": 1`, `"version": "1"`, "whole number"},
		{"ml", `"n": 23`, `"n" 23`, "line 16"},
		{"ml", `"n": 23`, `"n": 1e99`, `"fit.n"`},
		{"ml", `"n": 23`, `"n": 22`, "its data have 23"},
		{"ml", `"states"`, `"mesh"`, `unknown field "mesh"`},
		{"ml", `ü`, "\xfc", "UTF-8"},
		{"ml", `ü`, "\x83\x5c\x83", "UTF-8"},
		{"ml", `"method": "ml"`, `"method": "em"`, `no method "em"`},
		{"ml", `"level": 0.9`, `"level": null`, "level"},
		{"ml", `"name":"sigma"`, `"name":"s"`, `no estimate of the parameter "sigma"`},
		{"ml", `"kind":"matern"`, `"kind":"bessel"`, `term "f": there is no kind of field named "bessel"`},
		{"ml", `"kind":"matern"`, `"kind":"own"`, "no recipe"},
		{"ml", `"nu":0`, `"nu":1`, "no parameter numbered 1"},
		{"ml", `"nu":0`, `"nu":-1`, "no parameter numbered -1"},
		{"ml", `"degree":1`, `"degree":2000000000`, "degree"},
		{"ml", `"times": \[0,`, `"times": [`, "length"},
		{"ml", `"times": \[0,`, `"times": [null,`, "NaN"},
		{"ml", `"times": \[0,`, `"times": ["0",`, `"0" stands where a number should`},
		{"ml", `"terms": \[`, `"terms": [null,`, "where an object should"},
		{"ml", `"names": \["sigma"`, `"names": ["s"`, `no value for the model's parameter "sigma"`},
		{"ml", `"best": \[`, `"best": [1,`, "5 values for 4"},
		{"ml", `"best": \[`, `"best": [-`, "doesn't allow"},
		{"ml", `"weights": \[1\]`, `"weights": [0.5]`, "sum to 1"},
		{"ml", `"weights": \[1\]`, `"weights": []`, "0 weights"},
		{"ml", `"refinement": \d+`, `"refinement": 2000000000`, "refinement"},
		{"terms", `"indices": \[1,9\]`, `"indices": [1,24]`, "below 24"},
		{"terms", `"starts": \[0,1,2\]`, `"starts": [0,7,2]`, "row starts"},
		{"terms", `"cols": 24`, `"cols": 2000000000`, "length"},
		{"terms", `gamma\(2,1\)`, `gamma(2)`, "gamma(shape, rate)"},
		{"fields", `"shape": \[4,3\]`, `"shape": [2000000000,2000000000]`, "limit"},
		{"fields", `"cells": \[4,4\]`, `"cells": [2000,2000]`, "4000000 nodes"},
		{"fields", `"rows": 6`, `"rows": 2000000000`, "72 values"},
		{"nuts", `"steps": \[`, `"steps": [1,`, "unequal"},
		{"nuts", `"draws": \[\s*\[`, `"draws": [[1,`, "chain 1"},
		{"nuts", `"covariance": \[\s*\[`, `"covariance": [[1,`, "triangle"},
		{"nuts", `"step_size"`, `"divergences": [{"draw": 12}], "step_size"`, "divergence"},
		{"inla", `"below": \[`, `"below": [0,`, "marginal"},
	} {
		text := keptText(t, c.file)
		at := regexp.MustCompile(c.pattern).FindStringIndex(text)
		if at == nil {
			t.Fatalf("%s has no %s", c.file, c.pattern)
		}
		_, err := readFit([]byte(text[:at[0]]+c.with+text[at[1]:]), ownHooks)
		if refused(t, err, c.words); !errors.Is(err, model.ErrBadFit) || errors.Is(err, model.ErrModel) {
			t.Errorf("%s: the error %v is of the wrong kind", c.with, err)
		}
	}
}

func TestAFitSurvivesEditorsAndShells(t *testing.T) {
	text := keptText(t, "ml")
	wide := func(order binary.ByteOrder, text string) []byte {
		return must(binary.Append(nil, order, utf16.Encode([]rune(text))))(t)
	}
	for name, form := range map[string][]byte{
		"a mark":          []byte("\ufeff" + text),
		"CRLF":            []byte(strings.ReplaceAll(text, "\n", "\r\n")),
		"spaces":          []byte(strings.NewReplacer(",0", " ,\n 0", "]", " ]").Replace(text)),
		"UTF-16":          wide(binary.LittleEndian, "\ufeff"+text),
		"unmarked UTF-16": wide(binary.BigEndian, text),
	} {
		if string(written(t, must(readFit(form, model.LoadOptions{}))(t))) != inThisVersion(text) {
			t.Errorf("with %s the fit loads differently", name)
		}
	}
}

func TestPointsAreMatchedByName(t *testing.T) {
	text := keptText(t, "ml")
	before, points, _ := strings.Cut(text, `"points"`)
	points = regexp.MustCompile(`\[([^][,]+),([^][]+)\]`).ReplaceAllString(points, "[$2,$1]")
	if turned := before + `"points"` + points; turned == text || string(written(t, must(readFit([]byte(turned), model.LoadOptions{}))(t))) != inThisVersion(text) {
		t.Error("the order of the points' columns matters")
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func numbered(n int, format string) string {
	entries := make([]string, n)
	for i := range entries {
		entries[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(entries, ",")
}

func TestShortFilesCannotTakeMuchMemory(t *testing.T) {
	const limit = 64 << 20
	file := func(terms string, rows int) io.Reader {
		return strings.NewReader(fmt.Sprintf(`{"format":"matern-fit","version":1,"fit":{"method":"ml","solver":"band"},"model":{"solver":"auto",`+
			`"terms":[%s],"data":[{"kind":"gaussian","times":[%s],"values":[%[2]s],"groups":{"g":[%s]}}]}}`, terms, numbered(rows, "%d"), numbered(rows, `"%d"`)))
	}
	for name, from := range map[string]io.Reader{
		"no end":            endless(' '),
		"empty records":     file(strings.Repeat("{},", 1<<20)+"{}", 1),
		"numbers for terms": file(strings.Repeat("0,", 1<<20)+"0", 1),
		"rows × effects":    file(`{"name":"c","basis":{"kind":"harmonics","period":7.1,"count":500}}`, 20000),
		"groups × effects²": file(`{"name":"c","by":"g","basis":{"kind":"harmonics","period":7.1,"count":100}}`, 1000),
		"groups × nodes":    file(`{"name":"f","by":"g","field":{"kind":"spectral","grid":{"shape":[100000]}}}`, 100),
		"terms × groups":    file(numbered(1000, `{"name":"%d","by":"g","field":{"kind":"level"}}`), 1000),
		"terms × effects²":  file(numbered(100, `{"name":"%d","basis":{"kind":"harmonics","period":7.1,"count":500}}`), 1),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := model.Read(t.Context(), from, model.LoadOptions{MaxBytes: limit})
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; taken > 2*limit || errors.Is(err, model.ErrFitTooLarge) == (name == "numbers for terms") {
			t.Errorf("%s took %d bytes, and gave %v", name, taken, err)
		}
	}
}

func TestLoadingPassesOnOtherFailures(t *testing.T) {
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := model.Load(stopped, "testdata/v1/ml.json", model.LoadOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled load gave %v", err)
	}
	if _, err := model.Load(t.Context(), "absent.json", model.LoadOptions{}); !errors.Is(err, fs.ErrNotExist) || strings.Count(err.Error(), "absent.json") != 1 {
		t.Errorf("a missing file gave %v", err)
	}
	if _, err := model.Read(t.Context(), iotest.ErrReader(io.ErrClosedPipe), model.LoadOptions{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a broken stream gave %v", err)
	}
	_, err := model.Read(t.Context(), nil, model.LoadOptions{})
	refused(t, err, "nothing to read")
	refused(t, (*model.Result)(nil).Write(t.Context(), io.Discard), "empty")
	refused(t, must(readFit([]byte(keptText(t, "ml")), model.LoadOptions{}))(t).Write(t.Context(), nil), "nowhere")
}
