package inla

import (
	"math"
	"reflect"
	"testing"

	"github.com/pkg/errors"
	"gonum.org/v1/gonum/floats"
)

// bumpy is a standard normal with a narrow peak on its flank, which no surrogate has.
func bumpy(x, grad []float64) (float64, error) {
	offset := append([]float64{x[0] - 1.2}, x[1:]...)
	bump := 2 * math.Exp(-4*floats.Dot(offset, offset))
	for i := range grad {
		grad[i] = -x[i] - 8*offset[i]*bump
	}
	return bump - floats.Dot(x, x)/2, nil
}

// rippled is a standard normal with ripples in its value that its gradient doesn't show.
func rippled(x, grad []float64) (float64, error) {
	if grad != nil {
		floats.ScaleTo(grad, -1, x)
	}
	return 0.05*math.Sin(20*x[0]) - floats.Dot(x, x)/2, nil
}

func TestASurrogateSavesEvaluationsOnlyWhereItIsRight(t *testing.T) {
	for name, c := range map[string]struct {
		problem     Problem
		least, most float64 // the share of the plain method's evaluations
		tolerance   float64
	}{
		"one":       {problemOf(1, bent(0)), 0, 0.7, gridTolerance},
		"three":     {problemOf(3, bent(0.15)), 0, 0.33, gridTolerance},
		"four":      {problemOf(4, bent(0.15)), 0, 0.33, gridTolerance},
		"a bump":    {problemOf(2, bumpy), 0.1, 1.2, gridTolerance},
		"ripples":   {problemOf(2, rippled), 0.3, 1.2, gridTolerance},
		"composite": {problemOf(6, bent(0.15)), 0, 0.5, 0.08},
	} {
		want, got := integrate(t, c.problem, Settings{}), integrate(t, c.problem, Settings{Surrogate: true})
		share := float64(got.Evaluations) / float64(want.Evaluations)
		if t.Logf("%s: %d evaluations for %d", name, got.Evaluations, want.Evaluations); share < c.least || share > c.most ||
			math.Abs(got.LogIntegral-want.LogIntegral) > c.tolerance {
			t.Errorf("%s: the log-integral is %v, not %v", name, got.LogIntegral, want.LogIntegral)
		}
		mean, covariance := got.Cloud.Moments()
		wantMean, wantCovariance := want.Cloud.Moments()
		for i := range mean {
			sd := math.Sqrt(wantCovariance.At(i, i))
			if math.Abs(mean[i]-wantMean[i]) > c.tolerance*sd || math.Abs(math.Sqrt(covariance.At(i, i))-sd) > 2*c.tolerance*sd {
				t.Errorf("%s: coordinate %d has the mean %v and variance %v, not %v and %v", name, i, mean[i], covariance.At(i, i), wantMean[i], sd*sd)
			}
		}
	}
}

func TestASurrogateHidesNoFailureOrSecondMode(t *testing.T) {
	errWall := errors.New("wall")
	walled := problemOf(2, func(x, grad []float64) (float64, error) {
		if x[0] > 0.1 {
			return 0, errWall
		}
		return gaussian(x, grad)
	})
	if r := integrate(t, walled, Settings{Surrogate: true}); r.Lost < 0.005 || !errors.Is(r.Failure, errWall) {
		t.Errorf("lost %v to %v", r.Lost, r.Failure)
	}
	twin := problemOf(2, func(x, grad []float64) (float64, error) {
		return gaussian([]float64{x[0] - math.Round(min(max(x[0], 0), 1)), x[1]}, grad)
	})
	twin.Modes = append(twin.Modes, []float64{1, 0})
	if mean, _ := integrate(t, twin, Settings{Surrogate: true}).Cloud.Moments(); math.Abs(mean[0]-0.5) > gridTolerance/2 {
		t.Errorf("the mean is %v", mean)
	}
}

func TestWorkersDoNotMatterToASurrogate(t *testing.T) {
	p := problemOf(2, bumpy)
	if !reflect.DeepEqual(integrate(t, p, Settings{Surrogate: true, Workers: 1}), integrate(t, p, Settings{Surrogate: true, Workers: 5})) {
		t.Error("the results differ")
	}
}
