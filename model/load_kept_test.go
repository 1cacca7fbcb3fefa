package model_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

var keep = flag.String("keep", "", "write into this folder a fit of each kind that no version has kept")

// keptAnswer is what the original of a kept fit predicted.
type keptAnswer struct{ Mean, SD, Upper []float64 }

func answerOf(t *testing.T, r *model.Result, at likelihood.View) keptAnswer {
	p := must(r.Predict(t.Context(), at, model.PredictOptions{}))(t)
	return keptAnswer{p.Mean, p.Signal.SD, p.Observation.Upper}
}

// The files under testdata/v1 and v2 were written by the releases that began those versions. Never
// change or replace one: a new version of the format gets a new folder, from -keep.
func TestKeptFitsStillOpenWhole(t *testing.T) {
	for name, kind := range fitKinds {
		if *keep != "" && len(must(filepath.Glob("testdata/v*/"+name+".json"))(t)) == 0 {
			r, stem := kind.make(t), filepath.Join(*keep, name)
			if r.Save(t.Context(), stem+".json") != nil || os.WriteFile(stem+".want", must(json.Marshal(answerOf(t, r, kind.at)))(t), 0o644) != nil {
				t.Fatalf("cannot write %s", stem)
			}
		}
	}
	paths := must(filepath.Glob("testdata/v*/*.json"))(t)
	if len(paths) < len(fitKinds) {
		t.Fatalf("only %d fits are kept", len(paths))
	}
	for _, path := range paths {
		t.Run(path, func(t *testing.T) {
			stem, r := strings.TrimSuffix(path, ".json"), must(model.Load(t.Context(), path, ownHooks))(t)
			var want keptAnswer
			if err := json.Unmarshal(must(os.ReadFile(stem+".want"))(t), &want); err != nil {
				t.Fatal(err)
			}
			// Later releases may round differently, or choose another approximation within the tolerance.
			got := answerOf(t, r, fitKinds[filepath.Base(stem)].at)
			for i, sd := range want.SD {
				near(t, "the mean", got.Mean[i], want.Mean[i], 1e-3*sd)
				near(t, "the standard deviation", got.SD[i], sd, 1e-3*sd)
				near(t, "the upper end", got.Upper[i], want.Upper[i], 3e-3*sd)
			}
			// Saving again shows that nothing was dropped.
			if kept := strings.ReplaceAll(string(must(os.ReadFile(path))(t)), "\r", ""); string(written(t, r)) != inThisVersion(kept) {
				t.Error("the fit is saved differently from how it was kept")
			}
		})
	}
}

// A key that is added to the format fails here until a kept fit has it.
func TestKeptFitsHoldEveryKey(t *testing.T) {
	var kept []byte
	for _, path := range must(filepath.Glob("testdata/v*/*.json"))(t) {
		kept = append(kept, must(os.ReadFile(path))(t)...)
	}
	seen := map[reflect.Type]bool{}
	var walk func(reflect.Type)
	walk = func(kind reflect.Type) {
		if seen[kind] {
			return
		}
		seen[kind] = true
		switch kind.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map:
			walk(kind.Elem())
		case reflect.Struct:
			for field := range kind.Fields() {
				if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && !bytes.Contains(kept, []byte(`"`+key+`":`)) {
					t.Errorf("no kept fit has the key %q of %v", key, kind)
				}
				walk(field.Type)
			}
		}
	}
	walk(reflect.TypeFor[fitfile.File]())
}
