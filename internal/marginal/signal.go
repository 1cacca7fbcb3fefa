package marginal

import "context"

// Signal returns, at a component's observed rows, the signal given a column of residuals and the
// weights that gave it: the values less the noise's share of K⁻¹ times that.
func (e *Evaluation) Signal(ctx context.Context, k int, residual []float64) ([]float64, error) {
	answer, err := e.Factors[k].Inverse(ctx, [][]float64{residual})
	if err != nil {
		return nil, err
	}
	system, signal := &e.Design.Components[k].System, answer.Columns[0]
	for i, weight := range signal {
		signal[i] = system.Columns[0][i] - system.Variance(e.States[k].Noise, i)*weight
	}
	return signal, nil
}
