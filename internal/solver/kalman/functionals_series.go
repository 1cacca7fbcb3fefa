package kalman

import (
	"math"
	"math/cmplx"
)

// maxGrowthExponent bounds the x in the factor eˣ by which an average's v runs a block back over its
// period. The decay that follows is shortened to match, and still leaves nothing of earlier rows.
const maxGrowthExponent = 100

// series is a function of a block's generator F = λ + rate·N, where λ = −rate + i·frequency and N is
// nilpotent. It holds the coefficient of each power of N, and that coefficient's derivative by λ.
type series struct{ value, slope []complex128 }

// expansion holds a functional's series for one block: g(F), g(−F), and that which gives its variance.
type expansion struct {
	ahead, behind, own series
	memory             []complex128
}

// set expands a functional for a block of the given order.
func (e *expansion) set(f functional, rate, frequency float64, order int) {
	e.memory = resize(e.memory, 8*order+4)
	clear(e.memory)
	free := e.memory
	for _, s := range [...]*series{&e.ahead, &e.behind, &e.own} {
		s.value, s.slope, free = free[:order], free[order:2*order], free[2*order:]
	}
	switch lambda := complex(-rate, frequency); {
	case f == functional{}:
		e.ahead.value[0], e.behind.value[0], e.own.value[0] = 1, 1, 1
	case math.IsInf(rate, 1): // an average sees nothing of a nugget
	case f.width == 0:
		sign := complex(float64(1-f.order%2*2), 0)
		e.ahead.setPower(1, lambda, f.order)
		e.behind.setPower(sign, lambda, f.order)
		e.own.setPower(sign, lambda, 2*f.order)
	default:
		e.setAverage(rate*f.width, frequency*f.width, f.width, free[:order+2], free[order+2:][:order+1])
	}
}

// setPower expands factor·Fᵏ by the binomial theorem.
func (s series) setPower(factor, lambda complex128, k int) {
	for j := 0; j <= k && j < len(s.value); j++ {
		s.value[j] = factor
		for range k - j {
			s.slope[j], s.value[j] = s.slope[j]*lambda+s.value[j], s.value[j]*lambda
		}
		factor *= complex(-real(lambda)*float64(k-j)/float64(j+1), 0)
	}
}

// setAverage expands ∫ e^(±Fht) dt and 2∫ (1 − t)·e^(Fht) dt over [0, 1], with h the width, x = rate·h
// and the angle frequency·h.
func (e *expansion) setAverage(x, angle, width float64, ahead, behind []complex128) {
	turn, decay := complex(1, 0), math.Exp(-x)
	if angle != 0 {
		turn = cmplx.Rect(1, angle)
	}
	moments(ahead, complex(-x, angle), 1, times(turn, decay))
	if x <= maxGrowthExponent {
		moments(behind, complex(x, -angle), 1, times(cmplx.Conj(turn), 1/decay))
	} else {
		moments(behind, complex(x, -angle), math.Exp(maxGrowthExponent-x), times(cmplx.Conj(turn), math.Exp(maxGrowthExponent)))
	}
	power, sign := 1.0, 1.0
	for j := range e.ahead.value {
		e.ahead.value[j], e.ahead.slope[j] = times(ahead[j], power), times(ahead[j+1], power*width)
		e.behind.value[j], e.behind.slope[j] = times(behind[j], sign*power), times(behind[j+1], -sign*power*width)
		e.own.value[j], e.own.slope[j] = times(ahead[j]-ahead[j+1], 2*power), times(ahead[j+1]-ahead[j+2], 2*power*width)
		power, sign = power*x/float64(j+1), -sign
	}
}

// moments sets each dst[j] to start·∫ tʲ·e^(zt) dt over [0, 1], given end = start·e^z. Integration by
// parts gives a recurrence, which is stable upwards as far as j = |z|, and downwards beyond.
func moments(dst []complex128, z complex128, start float64, end complex128) {
	size, j := math.Hypot(real(z), imag(z)), 0
	if size >= 1 {
		inverse := times(times(cmplx.Conj(z), 1/size), 1/size)
		dst[0] = (end - complex(start, 0)) * inverse
		for j = 1; j < len(dst) && float64(j) <= size; j++ {
			dst[j] = (end - times(dst[j-1], float64(j))) * inverse
		}
	}
	last := len(dst) - 1
	if j > last {
		return
	}
	term := complex(1/float64(last+1), 0)
	sum := term
	for k, bound := float64(last+2), 1.0; bound > 0x1p-54; k++ {
		step := 1 / k
		term, bound = times(term*z, -step), bound*size*step
		sum += term
	}
	dst[last] = end * sum
	for ; last > j; last-- {
		dst[last-1] = times(end-z*dst[last], 1/float64(last))
	}
}

func times(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// exponential is an [expansion] for an average of a block with one state, in real arithmetic. Most blocks
// are such, and periods of many widths need many. The slopes are by λ·width.
type exponential struct{ ahead, behind, own, aheadSlope, behindSlope, ownSlope float64 }

// simple reports whether an [exponential] serves a functional.
func (s *blockRange) simple(f functional, rate float64) bool {
	return s.order*s.pair == 1 && f.width > 0 && rate <= math.MaxFloat64
}

// averageExponential takes x = rate·width. It finds the first three [moments].
func averageExponential(x float64) exponential {
	var m0, m1, m2 float64
	decay := math.Exp(-min(x, maxGrowthExponent))
	if x >= 1 {
		inverse := 1 / x
		m0 = (1 - decay) * inverse
		m1 = (m0 - decay) * inverse
		m2 = (2*m1 - decay) * inverse
	} else {
		even, odd, square := 0.0, 0.0, x*x
		for k := len(momentSeries) - 2; k >= 0; k -= 2 {
			even, odd = even*square+momentSeries[k], odd*square+momentSeries[k+1]
		}
		m2 = decay * (even + x*odd)
		m1 = (decay + x*m2) / 2
		m0 = decay + x*m1
	}
	growth := 1 / decay
	return exponential{m0, m0 * growth, 2 * (m0 - m1), m1, (m1 - m0) * growth, 2 * (m1 - m2)}
}

// momentSeries holds 2/(k + 3)!, the coefficients of ∫ t²·e^(x − xt) dt.
var momentSeries = func() (c [18]float64) {
	c[0] = 1.0 / 3
	for k := 1; k < len(c); k++ {
		c[k] = c[k-1] / float64(k+3)
	}
	return c
}()
