package main

import (
	"bytes"
	"context"
	"os"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

// rows is a table to write as CSV.
type rows struct {
	coords   []series.Column
	timeName string // empty if the rows have no times
	axis     series.Axis
	times    []float64
	labels   []series.LabelColumn
	columns  []series.Column
}

// writeRows formats blocks of rows on every core, and writes them in order.
func (a *app) writeRows(ctx context.Context, r rows) error {
	const blockRows = 2048
	a.progress.clear()
	// A bar would tangle with rows that go to the same terminal.
	file, isFile := a.stdout.(*os.File)
	metered := isFile && isRegular(file)
	count := len(r.columns[0].Values)
	blocks := count/blockRows + 1
	texts := make([]bytes.Buffer, 2*parallel.Workers(blocks))
	writers := make([]*series.Writer, len(texts))
	for slot := range texts {
		writers[slot] = series.NewWriter(&texts[slot])
	}
	r.writeHeader(writers[0])
	return parallel.Pipeline(ctx, len(texts), blocks, func(slot, block int) error {
		for i := block * blockRows; i < min((block+1)*blockRows, count); i++ {
			r.writeRow(writers[slot], i)
		}
		return writers[slot].Flush()
	}, func(slot, block int) error {
		if metered {
			a.progress.show(model.Progress{Stage: "writing", Done: block * blockRows, Total: count})
		}
		_, err := texts[slot].WriteTo(a.stdout)
		return errors.WithStack(err)
	})
}

func (r *rows) writeHeader(w *series.Writer) {
	for _, c := range r.coords {
		w.Text(c.Name)
	}
	if r.timeName != "" {
		w.Text(r.timeName)
	}
	for _, c := range r.labels {
		w.Text(c.Name)
	}
	for _, c := range r.columns {
		w.Text(c.Name)
	}
	_ = w.EndRow() // Flush reports a failure too
}

func (r *rows) writeRow(w *series.Writer, i int) {
	for _, c := range r.coords {
		w.Number(c.Values[i])
	}
	if r.timeName != "" {
		w.Time(r.axis, r.times[i])
	}
	for _, c := range r.labels {
		w.Text(c.Values[i])
	}
	for _, c := range r.columns {
		w.Number(c.Values[i])
	}
	_ = w.EndRow() // likewise
}
