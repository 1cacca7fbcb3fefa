package model

import "context"

// LeaveOneOut predicts each observation from all the others. Its slices hold the
// rows of every data set end to end, with NaN for a row that was not used or that
// nothing else can predict.
type LeaveOneOut struct {
	// Mean and SD are those of the observation, noise included. For a censored row they are
	// the reading's, and its density is the probability of its side.
	Mean, SD []float64
	// LogDensity is that of each value under its prediction, and LogScore their sum.
	LogDensity []float64
	LogScore   float64
	// SDRelativeError is the relative standard error of SD, where a large inverse problem
	// estimates it by sampling. Each row's miss has twice that. Otherwise it is 0.
	SDRelativeError float64
	// Residual is the normal score of each value under its prediction, within ±8 unless it is exactly
	// normal. It is randomised for counts and censored rows, always in the same way. Each is standard
	// normal if the model is right, but neighbours are correlated, unlike those of [Result.Residuals].
	Residual []float64
}

// LeaveOneOut costs about as much as one prediction. The fixed effects are learnt
// anew without each row; the parameters are those of the fit or, after a Bayesian
// method, reweighted to leave the row out.
func (r *Result) LeaveOneOut(ctx context.Context) (*LeaveOneOut, error) {
	if err := r.layOut(); err != nil {
		return nil, err
	}
	out, err := r.predictor().LeaveOneOut(orBackground(ctx))
	return (*LeaveOneOut)(out), err
}

// Residuals returns the errors of predicting each row from those before it, over
// their standard deviations: independent standard normals, if the model is right.
// They are at the best parameters and fixed effects, for the rows of every data
// set end to end, with NaN for a row that was not used.
//
// Rows that are not Gaussian are first made so, by their randomised quantile residuals
// given one draw of η. The random numbers are always the same.
func (r *Result) Residuals(ctx context.Context) ([]float64, error) {
	if err := r.layOut(); err != nil {
		return nil, err
	}
	return r.AtBest().predictor().Residuals(orBackground(ctx))
}
