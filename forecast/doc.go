// Package forecast chooses a model for a series, and scores its forecasts.
//
// [Choose] starts from a model that holds the data and whatever terms you insist on, and adds
// a trend, cycles and a short-range field where the data support them. A short series usually gets
// informative priors too, which shrink its trend, so fit the choice by its own method:
//
//	choice, err := forecast.Choose(ctx, model.New(data), forecast.Options{Dates: true})
//	…
//	fit, err := choice.Fit(ctx)
//	…
//	ahead, err := forecast.Predict(ctx, fit, likelihood.Times(times), model.PredictOptions{})
//
// The choice may be to fit the values' logarithms. The result's Source.Log then says so, and
// [Predict] answers in the data's own units, where the result's own Predict would give logarithms.
//
// [Backtest] forecasts the last stretches of the data, each from the rows before it, and scores
// that beside the naive and the seasonal naive forecasts.
package forecast
