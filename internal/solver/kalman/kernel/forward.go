package kernel

import (
	"math"

	"github.com/matern/matern/internal/numeric"
)

// shear runs a program over a record or an adjoint.
func shear(job *Job, program []int32, record, transition []float64) {
	n := job.States
	vectors := record[Triangle(n):job.Record]
	for size := shearSize(n); len(program) >= size; program = program[size:] {
		c, to, from := transition[program[0]], int(program[1]), int(program[2])
		for at := 0; at < len(vectors); at += n + 1 {
			vectors[at+to] += c * vectors[at+from]
		}
		for pairs := program[3:size]; len(pairs) >= 2; pairs = pairs[2:] {
			record[pairs[0]] += c * record[pairs[1]]
		}
	}
}

// loadings sets u for step s.
func loadings(job *Job, u []float64, s int) {
	for i, at := range job.Loads {
		u[i] = job.Loadings[int(at)+s]
	}
}

func ones(u []float64) []float64 {
	for i := range u {
		u[i] = 1
	}
	return u
}

// flush zeroes what has all but decayed. It would otherwise stay a subnormal
// number for good, as rounding undoes any decay above ½, and some processors are
// very slow with those.
func flush(values []float64) {
	for i, x := range values {
		if math.Abs(x) < 0x1p-960 {
			values[i] = 0
		}
	}
}

// records returns the record that step s reads, and the one that it writes.
func (job *Job) records(s int) (from, to []float64) {
	next := s + 1
	if !job.Taped {
		s, next = s&1, next&1
	}
	return job.Tape[s*job.Record:][:job.Record], job.Tape[next*job.Record:][:job.Record]
}

// forward takes in the pending row and moves on to the next, in one pass:
//
//	P ← Φ(P + kkᵀ/D)Φᵀ    f ← Φ(f + k·e/D)    k = u∘v − Pu    D = noise + u·k    e = y − u·f
func forward(job *Job) {
	flush(job.Tape[:job.Record])
	u := ones(job.Scratch[:job.States])
	for s := range job.Steps {
		step(job, u, s)
	}
}

// Simulate is the plain tier's Forward inverted, for one column: it takes
// Values as standard normal innovations, and replaces them with the signal that
// they imply.
func Simulate(job *Job) {
	u := ones(job.Scratch[:job.States])
	for s, white := range job.Values[:job.Steps] {
		job.Values[s] = 0
		record := step(job, u, s)
		e := white / math.Sqrt(job.Precision[s])
		record[len(record)-1], job.Values[s] = e, e*job.Signal[s]*job.Precision[s]-job.Innovations[s]
	}
}

// step takes one step, and returns the record that it wrote.
func step(job *Job, u []float64, s int) []float64 {
	from, to := job.records(s)
	n, transition := len(u), job.Transitions[s*job.TransitionPitch:]
	shear(job, job.Shears, from, transition)
	for program := job.ProcessNoise; len(program) >= 3; program = program[3:] {
		from[program[0]] += transition[program[1]]
	}
	var signal float64
	if len(job.Loads) == 0 {
		signal = forwardCovarianceUnit(to, from, transition[:n], job.Weights)
	} else {
		loadings(job, u, s)
		signal = forwardCovariance(to, from, transition[:n], u, job.Weights)
	}
	if len(job.Cross) > 0 {
		signal += addCross(job, to[Triangle(n):][:n], s)
	}
	d := signal + job.Noise[s]
	precision := 1 / d
	to[Triangle(n)+n] = precision
	job.recordVariance(s, signal, d, precision)
	innovate(job, to, from, transition[:n], u, s)
	return to
}

// innovate moves each column's f on, and finds its innovation.
func innovate(job *Job, to, from, phi, u []float64, s int) {
	n := len(phi)
	place := Triangle(n)
	k, pending, u := from[place:][:n], from[place+n], u[:n]
	for range job.Columns {
		place += n + 1
		f, next := from[place:][:n], to[place:][:n]
		gain, mean := from[place+n]*pending, 0.0
		for i, decay := range phi {
			x := decay * (f[i] + k[i]*gain)
			next[i] = x
			mean += u[i] * x
		}
		e := job.Values[s] - mean
		to[place+n], job.Innovations[s] = e, e
		s += job.Pitch
	}
}

// forwardCovarianceUnit is forwardCovariance for unit loadings. It takes two rows at a
// time, which share the loads and stores of their columns.
func forwardCovarianceUnit(to, from, phi, weights []float64) float64 {
	n := len(phi)
	corner := Triangle(n)
	k, next, pending := from[corner:][:n], to[corner:][:n], from[corner+n]
	i, weights := n&1, weights[:n]
	if i == 1 {
		to[0] = (from[0] + k[0]*pending*k[0]) * (phi[0] * phi[0])
		next[0] = weights[0] - to[0]
	}
	for at := i; i+1 < n; i, at = i+2, at+2*i+3 {
		upper, lower := from[at:][:i+1], from[at+i+1:][:i+2]
		above, below := to[at:][:i+1], to[at+i+1:][:i+2]
		gain0, gain1, decay0, decay1 := k[i]*pending, k[i+1]*pending, phi[i], phi[i+1]
		sum0, sum1 := weights[i], weights[i+1]
		for j := range i {
			p := (upper[j] + gain0*k[j]) * (phi[j] * decay0)
			q := (lower[j] + gain1*k[j]) * (phi[j] * decay1)
			above[j], below[j] = p, q
			sum0, sum1, next[j] = sum0-p, sum1-q, next[j]-(p+q)
		}
		p := (upper[i] + gain0*k[i]) * (decay0 * decay0)
		q := (lower[i] + gain1*k[i]) * (decay0 * decay1)
		r := (lower[i+1] + gain1*k[i+1]) * (decay1 * decay1)
		above[i], below[i], below[i+1] = p, q, r
		next[i], next[i+1] = sum0-(p+q), sum1-(q+r)
	}
	signal := 0.0
	for _, x := range next {
		signal += x
	}
	return signal
}

// forwardCovariance writes the next P and k, and returns u·k.
func forwardCovariance(to, from, phi, u, weights []float64) float64 {
	n := len(phi)
	corner := Triangle(n)
	k, next, pending := from[corner:][:n], to[corner:][:n], from[corner+n]
	u, weights = u[:n], weights[:n]
	for i, at := 0, 0; i < n; i++ {
		row, out := from[at:][:i+1], to[at:][:i+1]
		at += i + 1
		gain, decay, load := k[i]*pending, phi[i], u[i]
		sum := load * weights[i]
		for j := range i {
			p := (row[j] + gain*k[j]) * phi[j] * decay
			out[j] = p
			sum -= p * u[j]
			next[j] -= p * load
		}
		out[i] = (row[i] + gain*k[i]) * decay * decay
		next[i] = sum - out[i]*load
	}
	signal := 0.0
	for i := range next {
		signal += u[i] * next[i]
	}
	return signal
}

// recordVariance takes one step's variance into the tracks and the sums.
func (job *Job) recordVariance(s int, signal, d, precision float64) {
	const fraction, one = 1<<52 - 1, 1023 << 52
	floor := job.Floor[s]
	job.Signal[s], job.Precision[s] = signal, precision
	job.Roundoff[0] += floor * precision
	job.Gain[0] += signal * precision
	if margin := d - floor; margin < job.Margin[0] {
		job.Margin[0] = margin
	}
	if d > Ceiling {
		d = Ceiling
	}
	bits := math.Float64bits(job.Mantissa[0] * d)
	job.Exponent[0] += int64(bits>>52) - 1023
	job.Mantissa[0] = math.Float64frombits(bits&fraction | one)
}

func addGram(job *Job) {
	scaled := job.Scratch[:job.Steps]
	for a := job.GramFrom; a < job.Columns; a++ {
		for s, e := range job.Innovations[a*job.Pitch:][:len(scaled)] {
			scaled[s] = e * job.Precision[s]
		}
		for b := range a + 1 {
			job.Gram[Packed(a, b)] += numeric.Dot(scaled, job.Innovations[b*job.Pitch:])
		}
	}
}
