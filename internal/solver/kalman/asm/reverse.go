package main

import "github.com/matern/matern/internal/simd"

// reverser writes the reverse kernel. Its cursor reads the tape at from, and has the adjoint at to.
type reverser struct {
	*generator
	shape
	cursor
	gradient bool
	gap      vector
}

func (g *generator) reverse(gradient bool) {
	name := "smooth"
	if gradient {
		name = "gradient"
	}
	g.Kernel(g.variant(name), "Job", func() {
		s := g.shape()
		end := func(start string, pitch mem) mem {
			r := g.Word(pitch)
			g.Scale(r, g.Field("Steps"))
			return g.Local(g.Word(r, g.Field(start)))
		}
		c := cursor{
			step: g.Local(g.Vectors(g.Field("Steps"))), transition: end("Transitions", s.transition),
			from: end("Tape", s.record), to: g.Local(g.Word(g.Field("Adjoint"))),
		}
		r := reverser{generator: g, shape: s, cursor: c, gradient: gradient}
		g.Repeat(c.step, simd.Greater, number(0), func() {
			g.Retreat(c.step, number(g.Size))
			g.Retreat(c.transition, g.Word(s.transition))
			g.Retreat(c.from, g.Word(s.record))
			if gradient {
				r.gap = g.Load(g.track("Gap", c.step))
			}
			g.loadings(s, c.step)
			if gradient {
				r.differentiateCross()
			}
			r.reverseObservation()
			r.reverseCovariance()
			r.rowBefore()
			if gradient {
				r.pairs()
				g.processNoise(g.Word(c.to), g.Word(c.transition), func(m mem, q vector, sum mem) {
					g.Accumulate(at(g.Word(g.Field("Sums"))).Index(g.Int32(sum), 8), q, m)
				})
			}
			g.shear(s, "TransposedShears", g.Word(c.to), g.Word(c.transition))
		})
	})
}

// byDecay returns the sums for the generator's diagonal.
func (g reverser) byDecay() word { return g.Word(g.Field("Sums"), g.states, number(g.Size)) }

// reverseObservation sets y = z − δu/2, and adds to the sums for the noise and the weights.
func (g reverser) reverseObservation() {
	z, scratch, sums := g.Word(g.to, g.corner), g.Word(g.Field("Scratch")), g.Word(g.Field("Sums"))
	delta := g.Load(at(g.Word(z, g.states)))
	half := g.Mul(delta, g.Constant(0.5))
	if g.gradient {
		g.Store(g.Add(delta, at(sums)), at(sums))
	}
	g.Count(g.states, g.Size, func(i word) {
		y := g.Load(indexed(z, i))
		g.subLoaded(y, half, g.u(scratch, i))
		g.Store(y, g.y(scratch, i))
		if g.gradient {
			sum := g.Load(indexed(sums, i).Offset(g.Size))
			g.addLoaded(sum, y, g.u(scratch, i))
			g.Store(sum, indexed(sums, i).Offset(g.Size))
		}
	})
}

// reverseCovariance updates and decays M, sets z = Mk, and adds the diagonal of MP to the sums.
func (g reverser) reverseCovariance() {
	phi, k, z := g.Word(g.cursor.transition), g.Word(g.from, g.corner), g.Word(g.to, g.corner)
	scratch, sums := g.Word(g.Field("Scratch")), g.byDecay()
	type row struct {
		y, z, slope vector
		decay, k, u op
	}
	// What won't fit in 16 registers is read from memory each time.
	hold := func(m mem) op {
		if g.Set == simd.AVX512 {
			return g.Load(m)
		}
		return m
	}
	g.panels(g.shape, g.Word(g.to), g.Word(g.from), func(i word, m, p []word) {
		rows := make([]row, len(m))
		for r := range rows {
			rows[r] = row{
				y: g.Load(g.y(scratch, i).Offset(2 * r * g.Size)), z: g.Zero(),
				decay: g.Load(indexed(phi, i).Offset(r * g.Size)), k: hold(indexed(k, i).Offset(r * g.Size)),
			}
			if g.gradient {
				rows[r].slope = g.Zero()
			}
			if g.loaded {
				rows[r].u = hold(g.u(scratch, i).Offset(2 * r * g.Size))
			}
		}
		// entry returns M's new entry, and for a gradient its product with P's.
		entry := func(r int, j word, shift int, y, decay vector, kj, u op) (v, product vector) {
			v = g.Load(indexed(m[r], j).Offset(shift))
			g.subLoaded(v, rows[r].y, u)
			g.subLoaded(v, y, rows[r].u)
			v = g.Mul(v, g.Mul(decay, rows[r].decay))
			g.Store(v, indexed(m[r], j).Offset(shift))
			g.AddProduct(rows[r].z, v, kj)
			if g.gradient {
				product = g.Mul(v, indexed(p[r], j).Offset(shift))
				g.Into(rows[r].slope, simd.Add, rows[r].slope, product)
			}
			return v, product
		}
		g.Count(i, g.Size, func(j word) {
			y, decay, kj, zj := g.Load(g.y(scratch, j)), g.Load(indexed(phi, j)), hold(indexed(k, j)), g.Load(indexed(z, j))
			var slope vector
			for r := range rows {
				v, product := entry(r, j, 0, y, decay, kj, g.u(scratch, j))
				g.AddProduct(zj, v, rows[r].k)
				if slope != 0 {
					product = g.Add(product, slope)
				}
				slope = product
			}
			g.Store(zj, indexed(z, j))
			if g.gradient {
				g.Accumulate(indexed(sums, j), g.gap, slope)
			}
		})
		for r := range rows {
			for j := range r + 1 {
				v, product := entry(r, i, j*g.Size, rows[j].y, rows[j].decay.(vector), rows[j].k, rows[j].u)
				if j < r {
					g.AddProduct(rows[j].z, v, rows[r].k)
				}
				if j < r && g.gradient {
					g.Into(rows[j].slope, simd.Add, rows[j].slope, product)
				}
			}
		}
		for r := range rows {
			g.Store(rows[r].z, indexed(z, i).Offset(r*g.Size))
			if g.gradient {
				g.Accumulate(indexed(sums, i).Offset(r*g.Size), g.gap, rows[r].slope)
			}
		}
	})
}

// rowBefore moves each column's r back, and finds z, δ and α for the row that
// is pending in the record. The diagonal of zkᵀ + Σ rfᵀ joins the sums on the way.
func (g reverser) rowBefore() {
	phi, k, z := g.Word(g.cursor.transition), g.Word(g.from, g.corner), g.Word(g.to, g.corner)
	scratch, sums, step := g.Word(g.Field("Scratch")), g.byDecay(), g.Word(g.step)
	precision, explained := g.Load(at(g.Word(k, g.states))), g.Zero()
	g.Count(g.states, g.Size, func(i word) {
		zi, ki := g.Load(indexed(z, i)), g.Load(indexed(k, i))
		g.Into(explained, simd.Add, explained, g.Mul(zi, ki))
		zi = g.Mul(zi, precision)
		g.Store(zi, indexed(z, i))
		if g.gradient {
			g.Accumulate(indexed(sums, i), g.gap, g.Mul(zi, ki))
		}
	})
	if !g.gradient {
		g.Store(explained, g.track("Explained", step))
		g.Store(precision, g.track("Precision", step))
	}
	source := g.Broadcast(g.Field("Source"))
	delta := g.Mul(source, precision)
	g.AddProduct(delta, g.Mul(explained, precision), precision)
	r, f := g.Word(z, g.column), g.Word(k, g.column)
	g.While(r, g.Word(g.to, g.record), func() {
		alpha, e, ahead := g.Load(at(g.Word(r, g.states))), g.Load(at(g.Word(f, g.states))), g.Zero()
		gain := g.Mul(e, precision)
		g.Count(g.states, g.Size, func(i word) {
			ri, ki := g.Load(indexed(r, i)), g.Load(indexed(k, i))
			g.addLoaded(ri, alpha, g.u(scratch, i))
			ri = g.Mul(ri, indexed(phi, i))
			g.Store(ri, indexed(r, i))
			g.Into(ahead, simd.Add, ahead, g.Mul(ri, ki))
			if g.gradient {
				g.Accumulate(indexed(z, i), gain, ri)
				ki = g.MulAdd(ki, gain, indexed(f, i))
				g.Accumulate(indexed(sums, i), g.gap, g.Mul(ri, ki))
			}
		})
		residual := g.Sub(g.Mul(e, source), ahead)
		g.Store(g.Mul(residual, precision), at(g.Word(r, g.states)))
		if g.gradient {
			g.AddProduct(delta, gain, g.Mul(g.Sub(ahead, residual), precision))
		} else {
			g.Store(residual, g.track("Residuals", step))
			g.Advance(step, g.pitch)
		}
		g.Advance(r, g.column)
		g.Advance(f, g.column)
	})
	g.Store(delta, at(g.Word(z, g.states)))
	g.Store(delta, g.track("Delta", g.step))
}

// pairs adds to the sums for the generator's entries off its diagonal.
func (g reverser) pairs() {
	program, end := g.program("Pairs")
	adjoint, record, sums := g.Word(g.to), g.Word(g.from), g.Word(g.byDecay(), g.states)
	g.While(program, end, func() {
		stop, sum := g.Int32(at(program)), g.Zero()
		g.Advance(program, number(4))
		g.Point(stop, at(program).Index(stop, 8))
		g.While(program, stop, func() {
			left, right := g.Int32(at(program)), g.Int32(at(program).Offset(4))
			g.Into(sum, simd.Add, sum, g.Mul(g.Load(at(adjoint).Index(left, 8)), at(record).Index(right, 8)))
			g.Advance(program, number(8))
		})
		g.Accumulate(at(sums), g.gap, sum)
		g.Advance(sums, number(g.Size))
	})
}
