package kernel

// addCross adds step s's v to k, and returns its variance.
func addCross(job *Job, k []float64, s int) float64 {
	cross := job.Cross[s*(len(k)+1):][:len(k)+1]
	for i := range k {
		k[i] += cross[i]
	}
	return cross[len(k)]
}

// differentiateCross writes the derivatives by step s's v, variance and u:
//
//	z    −δ/2    P(δu − z) + Σ αf
//
// That P and f come from the record before, as the next step has sheared their own.
func differentiateCross(job *Job, record, phi, u []float64, s int) {
	n := len(phi)
	corner, by, x := Triangle(n), job.ByCross[s*(2*n+1):][:2*n+1], job.Scratch[2*n:][:n]
	z, delta, k, byU := job.Adjoint[corner:][:n], job.Adjoint[corner+n], record[corner:][:n], by[n+1:]
	along := 0.0
	for i, at := 0, 0; i < n; i, at = i+1, at+i+1 {
		by[i], x[i] = z[i], phi[i]*(delta*u[i]-z[i])
		sum := record[at+i] * x[i]
		for j, p := range record[at:][:i] {
			sum, byU[j] = sum+p*x[j], byU[j]+p*x[i]
		}
		byU[i], along = sum, along+k[i]*x[i]
	}
	by[n] = -delta / 2
	for place := corner + n + 1; place < job.Record; place += n + 1 {
		alpha := job.Adjoint[place+n]
		along += alpha * record[place+n]
		for i, f := range record[place:][:n] {
			byU[i] += alpha * f
		}
	}
	along *= record[corner+n]
	for i, decay := range phi {
		byU[i] = decay * (byU[i] + along*k[i])
	}
}
