package hyper

import (
	"math"
	"slices"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/transform"
	"github.com/matern/matern/latent"
)

// The Bayesian methods work in coordinates that range over the whole real line, one
// for each variable. A variable's stated value is its interval's map of
// offset + width·x, where the offset and the width depend only on earlier variables.
// Any choice of those gives the same posterior; a good one makes it nearly Gaussian.

// spectralShift takes an amplitude's coordinate from σ to the field's spectrum at the
// frequency that the data see best. That is what they pin down, on a ridge that
// bends through σ, κ and ν.
type spectralShift struct {
	weight, frequency, dimension float64
	kappa, nu                    int
}

// offset is −½ log S(frequency)/σ², up to a constant, times the weight.
func (s spectralShift) offset(t *transform.Tape, values []transform.Var) transform.Var {
	if s.weight == 0 {
		return transform.Var{}
	}
	kappa, nu := values[s.kappa], values[s.nu]
	ratio := s.frequency / kappa.Value * (s.frequency / kappa.Value)
	level, levelSlope := spectralLevel(nu.Value, s.dimension)
	decay, alpha := math.Log1p(ratio), nu.Value+s.dimension/2
	return t.Binary(-s.weight*(level+s.dimension/2*math.Log(ratio)-alpha*decay)/2,
		kappa, -s.weight*(alpha*ratio/(1+ratio)-s.dimension/2)/kappa.Value, nu, -s.weight*(levelSlope-decay)/2)
}

// spectralLevel is close to log Γ(ν + d/2)/Γ(ν), and gives its derivative too.
func spectralLevel(nu, dimension float64) (level, slope float64) {
	return math.Log(nu) + (dimension/2-1)*math.Log(nu+0.3), 1/nu + (dimension/2-1)/(nu+0.3)
}

// localLikelihood is a Gaussian approximation for what a pool's member learns from its own data.
// The member's coordinate is standardised by that and its pool together, which leaves
// no funnel whether the data are strong or weak: a partially non-centred parameterisation.
type localLikelihood struct{ mean, precision float64 }

// affine returns the offset and the width of the i-th variable's coordinate. Only the noise
// of a signalToNoise looks at x, and then only at the coordinates of later variables.
func (h *hyperprior) affine(t *transform.Tape, i int, x, values []transform.Var) (offset, width transform.Var) {
	u, one := &h.variables[i], transform.Var{Value: 1}
	switch {
	case h.ratios.fields != nil && i == h.ratios.noise:
		return t.AddScaled(offset, -1, h.logInnovation(t, x, values)), one
	case h.ratios.holds(i):
		noise := &h.variables[h.ratios.noise]
		return t.AddScaled(u.shift.offset(t, values), 1, noise.coordinate(t, values[noise.index])), one
	case !u.pooled():
		return u.shift.offset(t, values), one
	}
	centre := u.coordinate(t, values[u.centre])
	variance := t.Mul(values[u.spread], values[u.spread])
	share := t.Div(one, t.AddScaled(one, u.local.precision, variance)) // of the pool, in the member's mean
	own := transform.Var{Value: u.local.mean}
	return t.AddScaled(own, 1, t.Mul(share, t.AddScaled(centre, -1, own))), t.Sqrt(t.Mul(share, variance))
}

// coordinate undoes the map of the variable's interval.
func (u *variable) coordinate(t *transform.Tape, stated transform.Var) transform.Var {
	at := u.interval.Coordinate(stated.Value)
	return t.Unary(at, stated, 1/u.interval.At(at).Slope)
}

// logPrior is the density of the stated value.
func (u *variable) logPrior(t *transform.Tape, stated transform.Var, values []transform.Var) transform.Var {
	if !u.pooled() {
		logp, slope := u.Prior.LogDensity(stated.Value)
		return t.Unary(logp, stated, slope)
	}
	centre, spread := t.Log(values[u.centre]), values[u.spread]
	standard := func(log transform.Var) transform.Var { return t.Div(t.AddScaled(log, -1, centre), spread) }
	log, mass := t.Log(stated), transform.Var{Value: 1}
	z := standard(log)
	for side, bound := range [2]float64{u.interval.Upper, u.interval.Lower} {
		if sign := float64(1 - 2*side); bound > 0 && numeric.Finite(bound) {
			edge := standard(transform.Var{Value: math.Log(bound)})
			beyond := t.Unary(math.Erfc(sign*edge.Value/math.Sqrt2)/2, edge, -sign*math.Exp(-edge.Value*edge.Value/2)/math.Sqrt(2*math.Pi))
			mass = t.AddScaled(mass, -1, beyond)
		}
	}
	logp := t.Binary(-(z.Value*z.Value+math.Log(2*math.Pi))/2-log.Value, z, -z.Value, log, -1)
	return t.AddScaled(logp, -1, t.Log(t.Mul(spread, mass)))
}

// constrained is a point of the unconstrained coordinates, taken to values. It serves one goroutine.
type constrained struct {
	tape   transform.Tape
	inputs []transform.Var
	vars   []transform.Var
	values []float64
	// logPrior is that of the stated values, and logJacobian takes it to the coordinates.
	// The members of a pool have theirs in logPrior, or its mode would have no spread.
	logPrior, logJacobian transform.Var
	// valuesOnly saves the time of the priors and of the tape, and leaves logPrior without meaning.
	valuesOnly bool
}

func (h *hyperprior) constrain(f *constrained, x []float64) {
	t := &f.tape
	t.Reset()
	f.inputs, f.vars, f.values = f.inputs[:0], f.vars[:0], append(f.values[:0], h.fixed...)
	f.logPrior, f.logJacobian = transform.Var{}, transform.Var{}
	for _, v := range x {
		input := transform.Var{Value: v}
		if !f.valuesOnly {
			input = t.Input(v)
		}
		f.inputs = append(f.inputs, input)
	}
	for _, field := range h.ratios.fields {
		stretched, logSlope := field.stretch(t, f.inputs[field.amplitude])
		f.inputs[field.amplitude], f.logJacobian = stretched, t.AddScaled(f.logJacobian, 1, logSlope)
	}
	for _, v := range h.fixed {
		f.vars = append(f.vars, transform.Var{Value: v})
	}
	for i := range h.variables {
		u := &h.variables[i]
		offset, width := h.affine(t, i, f.inputs, f.vars)
		at := t.AddScaled(offset, 1, t.Mul(width, f.inputs[i]))
		p := u.interval.At(at.Value)
		value, logSlope := t.Unary(p.Value, at, p.Slope), t.Unary(p.LogSlope, at, p.Bend)
		if !f.valuesOnly {
			f.logPrior = t.AddScaled(f.logPrior, 1, u.logPrior(t, value, f.vars))
		}
		if u.pooled() {
			f.logPrior = t.AddScaled(f.logPrior, 1, t.AddScaled(logSlope, 1, t.Log(width)))
		} else {
			f.logJacobian = t.AddScaled(f.logJacobian, 1, logSlope)
		}
		value = restateOn(t, u.factor, value, f.vars, u.nu)
		f.vars[u.index], f.values[u.index] = value, value.Value
		for _, d := range h.ties {
			if d.Nu == u.index {
				f.vars[d.Kappa] = restateOn(t, d.Factor(), transform.Var{Value: d.Value}, f.vars, d.Nu)
				f.values[d.Kappa] = f.vars[d.Kappa].Value
			}
		}
	}
}

// restateOn is restate on a tape.
func restateOn(t *transform.Tape, factor float64, value transform.Var, vars []transform.Var, nu int) transform.Var {
	if factor == 0 {
		return value
	}
	return t.Div(t.Mul(transform.Var{Value: factor}, t.Sqrt(vars[nu])), value)
}

// valuesAt returns the values at a point of the coordinates.
func (h *hyperprior) valuesAt(x []float64) []float64 {
	f := constrained{valuesOnly: true}
	h.constrain(&f, x)
	return f.values
}

// unconstrain is the inverse of valuesAt.
func (h *hyperprior) unconstrain(values []float64) []float64 {
	var t transform.Tape
	x, vars := make([]float64, len(h.variables)), make([]transform.Var, len(values))
	for k, v := range values {
		vars[k].Value = v
	}
	known := make([]transform.Var, len(x))
	for i, u := range slices.Backward(h.variables) {
		offset, width := h.affine(&t, i, known, vars)
		x[i] = (u.interval.Coordinate(u.restate(values[u.index], values)) - offset.Value) / width.Value
		known[i].Value = x[i]
	}
	for _, f := range h.ratios.fields {
		x[f.amplitude] = f.shrink(x[f.amplitude])
	}
	return x
}

// clamp completes the table's values with the pools', and moves each to where its
// prior has some mass. With no values it returns the prior's middle.
func (h *hyperprior) clamp(given []float64) []float64 {
	values := slices.Clone(h.fixed)
	for _, u := range h.variables {
		prior, stated := u.prior(values), math.NaN()
		if u.index < len(given) {
			stated = u.restate(given[u.index], given)
		}
		for _, member := range h.variables {
			if given != nil && member.pooled() && member.centre == u.index && u.index >= len(given) {
				stated = member.restate(given[member.index], given)
				break
			}
		}
		if math.IsNaN(stated) {
			stated = prior.Quantile(0.5)
		}
		// A period that is moved at all is lost.
		if u.kind != latent.Period || !(stated > u.interval.Lower && stated < u.interval.Upper) {
			stated = min(max(stated, prior.Quantile(1e-3)), prior.Quantile(1-1e-3))
		}
		values[u.index] = u.restate(stated, values)
	}
	return h.tie(values)
}
