package kalman

import (
	"context"
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/parallel"
)

// errBanded says that the band solver is to answer at this state.
var errBanded = errors.New("the filter would lose digits of the derivatives or averages")

// reading is what one functional reads of the state, or else the derivatives by that.
type reading struct {
	u, v []float64 // by state
	// By part: the variance, and the scale of its rounding.
	variance, size []float64
}

// readings holds one for each of some functionals.
type readings struct {
	states, parts int
	values        []float64
}

func (r *readings) reset(count, states, parts int) {
	*r = readings{states, parts, zeroed(r.values, 2*count*(states+parts))}
}

// all returns the numbers of one reading, end to end.
func (r *readings) all(i int) []float64 {
	size := 2 * (r.states + r.parts)
	return r.values[i*size:][:size]
}

func (r *readings) at(i int) reading {
	n, all := r.states, r.all(i)
	return reading{all[:n], all[n : 2*n], all[2*n:][:r.parts], all[2*n+r.parts:]}
}

// tabulate finds every functional's reading.
func (f *stateSpace) tabulate(ctx context.Context, all *functionals) error {
	const perJob = 4096
	for i, s := range f.ranges {
		if !reversible(f.blocks[i].Rate, all.widest, s.order) {
			return errBanded
		}
	}
	f.readings.reset(len(all.distinct), f.states(), len(f.sizes))
	f.zeros = zeroed(f.zeros, f.states())
	jobs := (len(all.distinct) + perJob - 1) / perJob
	loadings := make([]float64, jobs)
	err := parallel.Each(ctx, jobs, func(job int) error {
		var e expansion
		for i := job * perJob; i < min((job+1)*perJob, len(all.distinct)); i++ {
			to := f.readings.at(i)
			for b := range f.ranges {
				f.ranges[b].read(to, &e, all.distinct[i], f.blocks[b].Rate, f.weights)
			}
			for w := range f.walks {
				f.walks[w].read(to, all.distinct[i])
			}
			loadings[job] = max(loadings[job], largest(to.u))
		}
		return nil
	})
	if f.loadingExponent = max(exponentOf(largest(loadings)), 0); err == nil && !allFinite(f.readings.values) {
		return errBanded
	}
	return errors.WithStack(err)
}

// reversible reports whether a block can be run back over a period and forward again. The polynomials of
// a Jordan block cancel in that, and P has the square of their size.
func reversible(rate, width float64, order int) bool {
	if order == 1 {
		return true
	}
	size, term := 1.0, 1.0
	for j := 1; j < order; j++ {
		term *= 2 * rate * width / float64(j)
		size += term
	}
	return rate > 0 && rate*width <= maxGrowthExponent && size <= 0x1p10
}

// get returns the jth of a block's states as a complex number, which a rotation turns.
func (s *blockRange) get(states []float64, j int) complex128 {
	if s.pair == 1 {
		return complex(states[s.at+j], 0)
	}
	return complex(states[s.at+2*j], states[s.at+2*j+1])
}

// add is the counterpart of get.
func (s *blockRange) add(states []float64, j int, z complex128) {
	if states[s.at+j*s.pair] += real(z); s.pair == 2 {
		states[s.at+2*j+1] += imag(z)
	}
}

// unit is the number whose product with a state has the sum of its pair as its real part.
func (s *blockRange) unit() complex128 { return complex(1, float64(1-s.pair)) }

// read adds a block's share to a functional's reading. The expansion is scratch.
func (s *blockRange) read(to reading, e *expansion, f functional, rate float64, weights []float64) {
	if weight := weights[s.at]; s.simple(f, rate) {
		x := averageExponential(rate * f.width)
		to.u[s.at], to.v[s.at] = x.ahead, x.behind*weight
		to.variance[s.part] += x.own * weight
		to.size[s.part] += x.own * math.Abs(weight)
		return
	}
	e.set(f, rate, s.frequency, s.order)
	var ahead, own complex128
	for l := range s.order {
		weight := s.get(weights, l)
		ahead, own = ahead+s.unit()*e.ahead.value[l], own+s.unit()*e.own.value[l]
		s.add(to.u, l, complex(real(ahead), -imag(ahead)))
		for j := range l + 1 {
			s.add(to.v, j, e.behind.value[l-j]*weight)
		}
		to.variance[s.part] += real(own * weight)
		loading := max(math.Abs(real(ahead)), math.Abs(imag(ahead)))
		to.size[s.part] += (math.Abs(real(weight)) + math.Abs(imag(weight))) * max(loading*loading, math.Abs(real(own)), math.Abs(imag(own)))
	}
}

// differentiate is the reverse of read. It adds to the derivatives by the weights, and returns those by
// the rate and the frequency.
func (s *blockRange) differentiate(by reading, e *expansion, f functional, rate float64, weights, byWeight []float64) (byRate, byFrequency float64) {
	if s.simple(f, rate) {
		x, byV, byVariance := averageExponential(rate*f.width), by.v[s.at], by.variance[s.part]
		byWeight[s.at] += byV*x.behind + byVariance*x.own
		return -f.width * (by.u[s.at]*x.aheadSlope + weights[s.at]*(byV*x.behindSlope+byVariance*x.ownSlope)), 0
	}
	e.set(f, rate, s.frequency, s.order)
	var byLambda, byPowers complex128
	add := func(x series, j int, adjoint complex128) {
		byLambda, byPowers = byLambda+adjoint*x.slope[j], byPowers+times(adjoint*x.value[j], float64(j))
	}
	byVariance := times(s.unit(), by.variance[s.part])
	for l := range s.order {
		weight, byU := s.get(weights, l), s.unit()*s.get(by.u, l)
		var sum complex128
		for j := range l + 1 {
			byV := s.get(by.v, l-j)
			byV = complex(real(byV), -imag(byV))
			add(e.ahead, j, byU)
			add(e.behind, j, byV*weight)
			add(e.own, j, byVariance*weight)
			sum += byV*e.behind.value[j] + byVariance*e.own.value[j]
		}
		s.add(byWeight, l, complex(real(sum), -imag(sum)))
	}
	if s.order > 1 {
		byRate = real(byPowers) / rate
	}
	return byRate - real(byLambda), -imag(byLambda)
}

// read sets a walk's share of a reading. An average adds the process noise within its period to the
// variance, and v is that noise's covariance with the state at the end, taken back to the start.
func (s *walkStates) read(to reading, f functional) {
	x, u, v := f.width*s.perTime, to.u[s.at:], to.v[s.at:]
	switch {
	case s.order == 1:
		u[0], v[0], to.variance[s.part] = 1, s.q*x/2, s.q*x/3
	case f.order == 1:
		u[1] = s.perTime
	default:
		u[0], u[1], v[1] = 1, 1+x/2, s.q*x*x/6
		v[0], to.variance[s.part] = -v[1]*(1+x/4), s.q*x*x*x/20
	}
	to.size[s.part] = s.size*u[s.order-1]*u[s.order-1] + to.variance[s.part]
}
