package hyper

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/design"
	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/likelihood"
	"github.com/matern/matern/priors"
)

// posteriors covers each kind of coordinate: shifted, a ratio to the noise, bounded, restated and pooled.
func posteriors(t *testing.T) map[string]*posterior {
	rng, at, values := numeric.Stream(1, 1), likelihood.View{Groups: map[string][]string{}}, []float64(nil)
	for i := range 36 {
		time := 12 * rng.Float64()
		at.Times, at.Groups["g"] = append(at.Times, time), append(at.Groups["g"], fmt.Sprint(i%3))
		values = append(values, float64(1+i%3)*math.Sin(time)+0.3*rng.NormFloat64())
	}
	with := func(noise *latent.Param, terms ...modelspec.Term) *design.Design {
		data := []likelihood.Likelihood{likelihood.Gaussian{At: at, Values: values, Noise: noise}}
		spec, err := modelspec.New(data, append(terms, modelspec.Term{Basis: modelspec.Polynomial{}}), 0, solver.Options{})
		if err != nil {
			t.Fatal(err)
		}
		d, err := design.New(spec)
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	field := func(name string, f latent.Matern) modelspec.Term { return modelspec.Term{Name: name, Field: f} }
	pooled := func(p latent.Param) *latent.Param {
		p.Separate, p.Pool = true, priors.HalfNormal{Scale: 0.5}
		return &p
	}
	all := map[string]*posterior{}
	for name, d := range map[string]*design.Design{
		"defaults": with(nil, field("f", latent.Matern{})),
		"bounded": with(latent.WithPrior(priors.Uniform{Upper: 3}), field("f", latent.Matern{
			Sigma: &latent.Param{Upper: 20}, Kappa: latent.Between(0.1, 5), Nu: latent.WithPrior(priors.Uniform{Lower: 0.3, Upper: 2.2})})),
		"two fields": with(nil, field("f", latent.Matern{Kappa: &latent.Param{Prior: priors.InverseGamma{Shape: 3, Scale: 5}, PriorOn: latent.OnLengthScale}}),
			field("rough", latent.Matern{Nu: latent.Fixed(0.5)})),
		"pooled": with(nil, modelspec.Term{Name: "f", By: "g", Field: latent.Matern{
			Sigma: pooled(latent.Param{Lower: 0.1, Upper: 9}), Kappa: pooled(latent.Param{}), Nu: latent.Fixed(1.5)}}),
	} {
		p, _, err := prepare(t.Context(), d, Options{Level: 0.95, MaxEvaluations: 5000})
		if err != nil {
			t.Fatal(name, err)
		}
		all[name] = p
	}
	return all
}

func TestPosteriorCoordinates(t *testing.T) {
	central := &fd.Settings{Formula: fd.Central, Step: 1e-5}
	for name, p := range posteriors(t) {
		if hasRatios := p.prior.ratios.fields != nil; hasRatios == (name == "pooled") {
			t.Errorf("%s: hasRatios is %v", name, hasRatios)
		}
		for trial := range 3 {
			x, q := p.modes[0].draw(numeric.Stream(2, trial)), p.newDensity()
			if back := p.prior.unconstrain(p.prior.valuesAt(x)); !floats.EqualApprox(back, x, 1e-9) {
				t.Errorf("%s: %v came back as %v", name, x, back)
			}
			held, err := q.hold(t.Context(), p.request, x)
			if err != nil {
				t.Fatal(err)
			}
			var in measure
			density := func(x, grad []float64) float64 {
				logp, err := q.function(t.Context(), held, in)(x, grad)
				if err != nil {
					t.Fatal(err)
				}
				return logp
			}
			for _, in = range []measure{inStatedValues, inCoordinates} {
				grad := make([]float64, len(x))
				density(x, grad)
				if want := fd.Gradient(nil, func(x []float64) float64 { return density(x, nil) }, x, central); !floats.EqualApprox(grad, want, 1e-5) {
					t.Errorf("%s: the gradient is %v, and differences give %v", name, grad, want)
				}
			}

			// The prior in the coordinates is that of the stated values, times a Jacobian by differences.
			stated := func(into, x []float64) {
				values := p.prior.valuesAt(x)
				for i, u := range p.prior.variables {
					into[i] = u.restate(values[u.index], values)
				}
			}
			jacobian, values := mat.NewDense(len(x), len(x), nil), p.prior.valuesAt(x)
			fd.Jacobian(jacobian, stated, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
			want, _ := mat.LogDet(jacobian)
			for _, u := range p.prior.variables {
				logp, _ := u.prior(values).LogDensity(u.restate(values[u.index], values))
				want += logp
			}
			if p.prior.constrain(&q.point, x); !(math.Abs(q.point.logPrior.Value+q.point.logJacobian.Value-want) < 1e-6) {
				t.Errorf("%s: the log prior is %v, want %v", name, q.point.logPrior.Value+q.point.logJacobian.Value, want)
			}
		}
	}
}

func TestAHessianThatIsNotFiniteIsRefused(t *testing.T) {
	for _, entry := range []float64{math.NaN(), math.Inf(1)} {
		if _, err := inverseRoot(mat.NewSymDense(2, []float64{1, 0, 0, entry})); !errors.Is(err, fault.ErrUnresolved) {
			t.Errorf("%v gave %v", entry, err)
		}
	}
}
