package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/forecast"
	"github.com/matern/matern/internal/phrase"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
)

// A selection is what --auto compared, and the flags that repeat its choice.
type selection struct {
	*forecast.Choice
	flags []string
}

// choose completes the flags if --auto asks, and states the model by them. It leaves the flags
// that the job was given as they are, for another job to choose from.
func (j *job) choose(ctx context.Context) error {
	if !j.modelFlags.auto {
		return nil
	}
	j.progress.begin("choosing")
	flags, method := *j.modelFlags, *j.methodFlags
	choice, err := forecast.Choose(ctx, j.model, forecast.Options{
		Dates: j.data.Axis.IsDate(), By: j.data.Account.Group, Progress: j.progress.show,
		KeepMean: flags.meanGiven(), KeepFields: len(flags.fields) > 0, KeepScale: flags.Changed("log"),
		NoPriors: method.Changed("method") && !hasPriors(method.method),
	})
	if err != nil {
		return reworded{err, "--auto: " + j.data.inLines(err.Error())}
	}
	s := &selection{Choice: choice}
	if choice.Log {
		flags.log, s.flags = true, append(s.flags, "--log")
	}
	flags.fields = slices.Clone(flags.fields)
	for _, term := range choice.Terms {
		if term.Field != nil {
			text := j.stated.fieldText(term)
			flags.fields, s.flags = append(flags.fields, text), append(s.flags, "--field", text)
		} else if term.Basis == (model.Polynomial{Degree: 1}) {
			flags.mean.word, s.flags = "linear", append(s.flags, "--mean", "linear")
		}
	}
	if len(flags.fields) == 0 {
		flags.fields, s.flags = []string{"none"}, append(s.flags, "--field", "none")
	}
	method.priors = slices.Clone(method.priors)
	for _, setting := range s.priorSettings() {
		method.priors, s.flags = append(method.priors, setting), append(s.flags, "--prior", setting)
	}
	if !method.Changed("method") {
		method.method, s.flags = choice.Method, append(s.flags, "--method", choice.Method.String())
	}
	flags.auto, flags.chosen = false, true
	j.modelFlags, j.methodFlags, j.selection = &flags, &method, s
	return j.state(j.data)
}

// priorSettings writes the chosen priors as --prior takes them.
func (s *selection) priorSettings() (settings []string) {
	for _, term := range s.Terms {
		if term.Field == nil {
			continue
		}
		for _, slot := range term.Field.Params() {
			if slot.Param != nil && slot.Param.Prior != nil {
				settings = append(settings, fmt.Sprintf("%s.%s=%v", term.Name, slot.Name, slot.Param.Prior))
			}
		}
	}
	if data, ok := s.Model.Data[0].(likelihood.Gaussian); ok && settings != nil {
		settings = append(settings, fmt.Sprint("noise=", data.Noise.Prior))
	}
	return settings
}

// fieldText writes a chosen field as --field takes it.
func (s *statement) fieldText(term model.Term) string {
	var kind string
	var args []string
	switch field := term.Field.(type) {
	case latent.Matern:
		kind = "matern"
	case latent.RandomWalk:
		kind = "walk"
	case latent.Oscillator:
		kind = "oscillator"
	case latent.Season:
		kind, args = "season", []string{fmt.Sprint("harmonics=", field.Harmonics)}
	case latent.Periodic:
		kind, args = "periodic", []string{fmt.Sprint("harmonics=", field.Harmonics)}
	}
	for _, slot := range term.Field.Params() {
		switch {
		case slot.Param == nil || !slot.Param.Fixed:
		case slot.Kind == latent.Period:
			args = slices.Insert(args, 0, "period="+s.durationFlag(slot.Param.Value))
		default:
			args = append(args, slot.Name+"="+strconv.FormatFloat(slot.Param.Value, 'g', -1, 64))
		}
	}
	if args == nil {
		return term.Name + "=" + kind
	}
	return fmt.Sprintf("%s=%s(%s)", term.Name, kind, strings.Join(args, ","))
}

// line is the flags as a shell takes them.
func (s *selection) line() string { return strings.TrimPrefix(commandLine(s.flags), "matern ") }

func (s *selection) String() string {
	g, heading := &grid{align: "lrl"}, "Compared"
	for _, c := range s.Compared {
		score := decimals(c.Score, 1)
		if math.IsInf(c.Score, -1) {
			score = "none"
		}
		if c.Err != nil {
			reason, _, _ := strings.Cut(c.Err.Error(), ":")
			c.Description += " (" + reason + ")"
		}
		g.add(heading, score, c.Description)
		heading = ""
	}
	return fmt.Sprintf("%vThe scores are log posterior odds against the best of %s, on %s.\nTo repeat the choice, replace --auto by: %s\n",
		g, phrase.Count(len(s.Compared), "model"), phrase.Count(s.Rows, "row"), s.line())
}

// explains reports whether a warning only says what the choice meant: that its line leaves the level
// to its walk, or that its season drifts slowly.
func (s *selection) explains(warning string) bool {
	return s != nil && (slices.Contains(s.flags, "linear") && strings.Contains(warning, `term "mean" has no intercept`) ||
		strings.HasPrefix(warning, "The season.range is longer"))
}

// tellOfChoice prints the choice where the output has no room for it.
func (j *job) tellOfChoice() {
	if j.selection != nil {
		j.progress.clear()
		fmt.Fprint(j.stderr, j.selection)
	}
}

type selectionJSON struct {
	Flags    []string        `json:"flags"`
	Rows     int             `json:"rows"`
	Compared []candidateJSON `json:"compared"`
}

type candidateJSON struct {
	Model string `json:"model"`
	Score figure `json:"score"`
}

func (s *selection) json() *selectionJSON {
	if s == nil {
		return nil
	}
	out := &selectionJSON{Flags: s.flags, Rows: s.Rows}
	for _, c := range s.Compared {
		out.Compared = append(out.Compared, candidateJSON{c.Description, figure(c.Score)})
	}
	return out
}

// logarithms returns the data with the logarithm of each value.
func (d dataset) logarithms() (dataset, error) {
	if d.SD != nil {
		return d, usagef("--log can't go with --sd, whose errors are in the values' own units")
	}
	logs := *d.Series
	logs.Values = make([]float64, len(d.Values))
	for i, y := range d.Values {
		if y <= 0 {
			return d, errors.Errorf("%s: line %d has the value %v, and --log needs positive ones", d.name, d.Line(i), y)
		}
		logs.Values[i] = math.Log(y)
	}
	return dataset{&logs, d.name}, nil
}
