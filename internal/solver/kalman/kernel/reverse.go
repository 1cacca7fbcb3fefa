package kernel

// reverse takes in the pending row and moves back to the one before:
//
//	y = z − δu/2    M ← Φᵀ(M − uyᵀ − yuᵀ)Φ    r ← Φᵀ(r + αu)
//	α = (e − k·r)/D    z = (Mk + Σ e·r)/D    δ = 1/D + (kᵀMk + Σ e·(2k·r − e))/D²
//
// The sums are over the columns, and only with Gradient. Then δ = K⁻¹ᵢᵢ − Σ α², and
// the log-likelihood's derivatives are −δ/2 by the noise, u∘y by the weights, and
// gap·(MP + Σ rfᵀ) by the generator of Φ.
func reverse(job *Job) {
	flush(job.Adjoint[:job.Record])
	n := job.States
	adjoint, u, diagonal := job.Adjoint[:job.Record], ones(job.Scratch[:n]), job.Scratch[2*n:][:n]
	for s := job.Steps - 1; s >= 0; s-- {
		record, transition := job.Tape[s*job.Record:][:job.Record], job.Transitions[s*job.TransitionPitch:]
		y := reverseObservation(job, u, s)
		if job.Gradient {
			if len(job.ByCross) > 0 {
				differentiateCross(job, record, transition[:n], u, s)
			}
			for i, sum := range job.Sums[1:][:n] {
				job.Sums[1+i] = sum + u[i]*y[i]
			}
		}
		if len(job.Loads) == 0 {
			reverseCovarianceUnit(adjoint, record, transition[:n], y, diagonal)
		} else {
			reverseCovariance(adjoint, record, transition[:n], u, y, diagonal)
		}
		rowBefore(job, record, transition[:n], u, diagonal, s)
		shear(job, job.TransposedShears, adjoint, transition)
	}
}

// reverseObservation sets u for step s, adds to the sum for the noise, and returns y.
func reverseObservation(job *Job, u []float64, s int) []float64 {
	n := len(u)
	loadings(job, u, s)
	y, z, delta := job.Scratch[n:][:n], job.Adjoint[Triangle(n):][:n], job.Adjoint[Triangle(n)+n]
	for i, load := range u {
		y[i] = z[i] - delta/2*load
	}
	job.Sums[0] += delta
	return y
}

// reverseCovariance updates and decays M, and sets z = Mk and the diagonal of MP.
func reverseCovariance(adjoint, record, phi, u, y, diagonal []float64) {
	n := len(phi)
	z, k := adjoint[Triangle(n):][:n], record[Triangle(n):][:n]
	u, y, diagonal = u[:n], y[:n], diagonal[:n]
	for i, at := 0, 0; i < n; i++ {
		row, p := adjoint[at:][:i+1], record[at:][:i+1]
		at += i + 1
		decay, load, yi, gain, sum, slope := phi[i], u[i], y[i], k[i], 0.0, 0.0
		for j := range i {
			m := (row[j] - load*y[j] - yi*u[j]) * phi[j] * decay
			row[j] = m
			sum, z[j] = sum+m*k[j], z[j]+m*gain
			slope, diagonal[j] = slope+m*p[j], diagonal[j]+m*p[j]
		}
		row[i] = (row[i] - 2*load*yi) * decay * decay
		z[i], diagonal[i] = sum+row[i]*gain, slope+row[i]*p[i]
	}
}

// reverseCovarianceUnit is reverseCovariance for unit loadings, two rows at a time.
func reverseCovarianceUnit(adjoint, record, phi, y, diagonal []float64) {
	n := len(phi)
	z, k := adjoint[Triangle(n):][:n], record[Triangle(n):][:n]
	i, y, diagonal := n&1, y[:n], diagonal[:n]
	if i == 1 {
		m := (adjoint[0] - 2*y[0]) * (phi[0] * phi[0])
		adjoint[0], z[0], diagonal[0] = m, m*k[0], m*record[0]
	}
	for at := i; i+1 < n; i, at = i+2, at+2*i+3 {
		upper, lower := adjoint[at:][:i+1], adjoint[at+i+1:][:i+2]
		above, below := record[at:][:i+1], record[at+i+1:][:i+2]
		y0, y1, decay0, decay1, k0, k1 := y[i], y[i+1], phi[i], phi[i+1], k[i], k[i+1]
		a := (upper[i] - 2*y0) * (decay0 * decay0)
		b := (lower[i] - y0 - y1) * (decay0 * decay1)
		c := (lower[i+1] - 2*y1) * (decay1 * decay1)
		upper[i], lower[i], lower[i+1] = a, b, c
		z0, z1, slope0, slope1 := a*k0+b*k1, b*k0+c*k1, a*above[i]+b*below[i], b*below[i]+c*below[i+1]
		for j := range i {
			a, b := (upper[j]-y0-y[j])*(phi[j]*decay0), (lower[j]-y1-y[j])*(phi[j]*decay1)
			upper[j], lower[j] = a, b
			z0, z1, z[j] = z0+a*k[j], z1+b*k[j], z[j]+a*k0+b*k1
			a, b = a*above[j], b*below[j]
			slope0, slope1, diagonal[j] = slope0+a, slope1+b, diagonal[j]+(a+b)
		}
		z[i], z[i+1], diagonal[i], diagonal[i+1] = z0, z1, slope0, slope1
	}
}

// rowBefore moves each column's r back, and finds z, δ and α for the row that is
// pending in the record. That row's update joins the diagonal of MP as zkᵀ.
func rowBefore(job *Job, record, phi, u, diagonal []float64, s int) {
	n := len(phi)
	corner, adjoint := Triangle(n), job.Adjoint[:job.Record]
	z, k, precision, explained := adjoint[corner:][:n], record[corner:][:n], record[corner+n], 0.0
	u, diagonal = u[:n], diagonal[:n]
	for i, x := range z {
		explained += k[i] * x
		z[i] = x * precision
		diagonal[i] += z[i] * k[i]
	}
	delta := job.Source*precision + explained*precision*precision
	for c := range job.Columns {
		place := corner + (c+1)*(n+1)
		r, f, alpha, e, ahead := adjoint[place:][:n], record[place:][:n], adjoint[place+n], record[place+n], 0.0
		gain := 0.0
		if job.Gradient {
			gain = e * precision
		}
		for i, decay := range phi {
			x := decay * (r[i] + alpha*u[i])
			r[i], ahead = x, ahead+k[i]*x
			z[i], diagonal[i] = z[i]+gain*x, diagonal[i]+x*(f[i]+gain*k[i])
		}
		residual := job.Source*e - ahead
		adjoint[place+n], job.Residuals[c*job.Pitch+s] = residual*precision, residual
		delta += gain * (ahead - residual) * precision
	}
	adjoint[corner+n], job.Delta[s], job.Explained[s], job.Precision[s] = delta, delta, explained, precision
	if job.Gradient {
		addGeneratorGradient(job, record, diagonal, s)
	}
}

// addGeneratorGradient adds one step's derivatives by the generator and the process noise.
func addGeneratorGradient(job *Job, record, diagonal []float64, s int) {
	n, adjoint, gap := job.States, job.Adjoint, job.Gap[s]
	sums := job.Sums[1+n:]
	for i, d := range diagonal {
		sums[i] += gap * d
	}
	for list, program := n, job.Pairs; len(program) > 0; list++ {
		end, sum := 1+2*int(program[0]), 0.0
		for pairs := program[1:end]; len(pairs) >= 2; pairs = pairs[2:] {
			sum += adjoint[pairs[0]] * record[pairs[1]]
		}
		sums[list] += gap * sum
		program = program[end:]
	}
	for program := job.ProcessNoise; len(program) >= 3; program = program[3:] {
		job.Sums[program[2]] += adjoint[program[0]] * job.Transitions[s*job.TransitionPitch+int(program[1])]
	}
}
