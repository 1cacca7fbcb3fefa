package model

import (
	"context"
	"encoding/json"
	"io"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/atomicfile"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/fitfile"
	"github.com/matern/matern/internal/store"
)

// ErrNotSavable marks a result that holds something which could not be loaded again.
var ErrNotSavable = errors.New("the fit can't be saved")

// Source says where a result's data came from, for whoever loads it. The model makes no use of it.
type Source struct {
	// File is the data's, and Description is the model in words.
	File, Description string
	// Time, Value, SD, Group and Covariates name the columns that were read.
	Time, Value, SD, Group string
	Covariates             []string
	// Exposure, Trials and Censored name the columns that a family was read with.
	Exposure, Trials, Censored string
	// Coords name the columns of the sites in space. Any axis after those is the Time.
	Coords []string
	// Axis is the form of the times, as a series.Axis writes and reads itself.
	Axis string
	// Log says that the model's values are the logarithms of the file's.
	Log bool
}

// Restorable is a field, prior or operator of your own that can be saved with a fit.
// [LoadOptions] has the hooks that make it again.
type Restorable interface {
	Recipe() (Recipe, error)
}

// Recipe describes a [Restorable].
type Recipe struct {
	// Kind is a name of your choice, by which a hook knows the type.
	Kind string
	// Settings is any JSON, or nothing. It leaves out a field's parameters, which are saved for it.
	Settings json.RawMessage
}

// Save writes the result to a file that [Load] reads. The file is replaced whole or not at all.
func (r *Result) Save(ctx context.Context, path string) error {
	f, err := r.file()
	if err != nil {
		return err
	}
	return atomicfile.Write(orBackground(ctx), path, func(w io.Writer) error { return fitfile.Write(w, f) })
}

// Write writes the result as JSON that [Read] reads, with the model, all its data and any
// draws. If it holds a field, prior or operator of your own that is not [Restorable], nothing
// is written and the error is [ErrNotSavable].
func (r *Result) Write(ctx context.Context, w io.Writer) error {
	f, err := r.file()
	if err != nil {
		return err
	}
	if w == nil {
		return errors.New("there is nowhere to write the fit")
	}
	return fitfile.Write(atomicfile.Stoppable(orBackground(ctx), w), f)
}

func (r *Result) file() (fitfile.File, error) {
	if err := r.layOut(); err != nil {
		return fitfile.File{}, err
	}
	s := &store.Encoder{Recipe: recipeOf}
	f := fitfile.File{
		Source: fitfile.Source(r.Source), Model: s.Model(r.design), Fit: saveFigures(s, r), Posterior: savePosterior(s, r.Posterior),
		Points: s.Points(r.design.Table, store.Points{Best: r.best, Weighted: r.points, Refinement: r.refinement}),
	}
	// The exported figures may have been changed, and what is written must load.
	if s.Keep(r.checkFigures()); s.Err != nil {
		return f, fault.Mark(errors.Wrap(s.Err, "cannot save the fit"), ErrNotSavable)
	}
	return f, nil
}

func recipeOf(value any) (fitfile.Recipe, bool, error) {
	own, ok := value.(Restorable)
	if !ok {
		return fitfile.Recipe{}, false, nil
	}
	recipe, err := own.Recipe()
	return fitfile.Recipe(recipe), true, err
}
