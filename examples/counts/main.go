// Counts fits the yearly numbers of disasters in British coal mines, 1851–1962, as Poisson
// counts whose log rate is a Matérn field.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/matern/matern/chart"
	"github.com/matern/matern/examples/internal/pictures"
	"github.com/matern/matern/examples/internal/sample"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/model"
	"github.com/matern/matern/series"
)

func main() {
	folder := flag.String("out", "", "the folder for the picture (default: a temporary one)")
	flag.Parse()
	if _, err := run(context.Background(), os.Stdout, *folder); err != nil {
		log.Fatal(err)
	}
}

type findings struct {
	fit *model.Result
	// rate is at each year. The scores are of each year's count, given the others.
	rate            *model.Prediction
	score, constant float64
}

func run(ctx context.Context, out io.Writer, folder string) (*findings, error) {
	data, err := series.ReadFile(ctx, sample.Path("coal.csv"), series.Options{Time: "t", Value: "y", Numbers: []string{"exposure"}})
	if err != nil {
		return nil, err
	}
	years, exposure := likelihood.Times(data.Times), data.Numbers[0].Values // the first and last years are not whole

	disasters := likelihood.Poisson{At: years, Values: data.Values, Exposure: exposure}
	fit, err := model.New(disasters, model.Constant(), model.Field("rate", latent.Matern{})).Fit(ctx, model.FitOptions{})
	if err != nil {
		return nil, err
	}
	rate, err := fit.Predict(ctx, years, model.PredictOptions{})
	if err != nil {
		return nil, err
	}

	fmt.Fprintln(out, fit)
	for _, i := range []int{9, 49, 84, 109} {
		fmt.Fprintf(out, "In %.0f the rate was %.2f a year (%.2f to %.2f), and a year would have %.0f to %.0f disasters.\n",
			data.Times[i], rate.Mean[i], rate.Signal.Lower[i], rate.Signal.Upper[i], rate.Observation.Lower[i], rate.Observation.Upper[i])
	}
	steady, err := model.New(disasters, model.Constant()).Fit(ctx, model.FitOptions{})
	if err != nil {
		return nil, err
	}
	f := &findings{fit: fit, rate: rate}
	for score, r := range map[*float64]*model.Result{&f.score: fit, &f.constant: steady} {
		held, err := r.LeaveOneOut(ctx)
		if err != nil {
			return nil, err
		}
		*score = held.LogScore
	}
	fmt.Fprintf(out, "Each year, predicted from the others, scores %.1f in all. A constant rate scores %.1f.\n", f.score, f.constant)

	const name = "rate, 95% band"
	return f, pictures.Save(ctx, out, chart.Figure{Plots: []chart.Plot{{Title: "Disasters in British coal mines", Y: chart.Axis{Label: "disasters a year"}, Layers: []chart.Layer{
		chart.Points{Name: "disasters", X: data.Times, Y: data.Values, Colour: chart.Grey},
		chart.Band{Name: name, X: data.Times, Lower: rate.Signal.Lower, Upper: rate.Signal.Upper},
		chart.Line{Name: name, X: data.Times, Y: rate.Mean},
	}}}}, folder, "counts.png")
}
