package main

import "github.com/matern/matern/internal/simd"

// cursor holds a step's places, on the stack.
type cursor struct {
	step       mem // in the tracks
	transition mem
	from, to   mem // records
}

func (g *generator) forward() {
	g.Kernel(g.variant("forward"), "Job", func() {
		s := g.shape()
		stride := g.Local(g.Word(s.record))
		c := cursor{
			step: g.Local(g.Word(number(0))), transition: g.Local(g.Word(g.Field("Transitions"))),
			from: g.Local(g.Word(g.Field("Tape"))), to: g.Local(g.Word(g.Field("Tape"), s.record)),
		}
		end, step := g.Local(g.Vectors(g.Field("Steps"))), g.Word(number(0))
		g.While(step, end, func() {
			g.loadings(s, c.step)
			g.shear(s, "Shears", g.Word(c.from), g.Word(c.transition))
			g.processNoise(g.Word(c.from), g.Word(c.transition), func(p mem, q vector, _ mem) { g.Store(g.Add(q, p), p) })
			pending := g.Load(at(g.Word(c.from, s.corner, s.states)))
			g.forwardCovariance(s, c, pending)
			g.variance(s, c)
			g.columns(s, c, pending)

			g.If(g.Byte(g.Field("Taped")), simd.Equal, number(0), func() {
				negated := g.Word(number(0))
				g.Retreat(negated, stride)
				g.Assign(stride, negated)
			})
			g.Assign(c.from, g.Word(c.to))
			g.Advance(c.to, g.Word(stride))
			g.Advance(c.transition, g.Word(s.transition))
			g.Advance(c.step, number(g.Size))
			g.Assign(step, c.step)
		})
	})
}

// forwardCovariance writes the next P and k.
func (g *generator) forwardCovariance(s shape, c cursor, pending vector) {
	phi, k, next := g.Word(c.transition), g.Word(c.from, s.corner), g.Word(c.to, s.corner)
	weights, scratch := g.Word(g.Field("Weights")), g.Word(g.Field("Scratch"))
	type row struct {
		gain, decay, sum vector
		u                op
	}
	g.panels(s, g.Word(c.from), g.Word(c.to), func(i word, from, to []word) {
		rows := make([]row, len(from))
		for r := range rows {
			rows[r] = row{
				gain:  g.Mul(pending, indexed(k, i).Offset(r*g.Size)),
				decay: g.Load(indexed(phi, i).Offset(r * g.Size)),
				sum:   g.Broadcast(at(weights).Offset(8 * r)),
			}
			if g.loaded {
				rows[r].u = g.Load(g.u(scratch, i).Offset(2 * r * g.Size))
				g.Into(rows[r].sum, simd.Mul, rows[r].sum, rows[r].u)
			}
		}
		g.Advance(weights, number(8*len(rows)))
		entry := func(r int, j word, shift int, kj, decay op) vector {
			p := g.Load(indexed(from[r], j).Offset(shift))
			g.AddProduct(p, rows[r].gain, kj)
			p = g.Mul(p, g.Mul(rows[r].decay, decay))
			g.Store(p, indexed(to[r], j).Offset(shift))
			return p
		}
		g.columnsBefore(i, func(j word, shift int) {
			kj, decay, sum := g.Load(indexed(k, j).Offset(shift)), g.Load(indexed(phi, j).Offset(shift)), g.Load(indexed(next, j).Offset(shift))
			for r := range rows {
				p := entry(r, j, shift, kj, decay)
				g.subLoaded(rows[r].sum, p, g.u(scratch, j).Offset(2*shift))
				g.subLoaded(sum, p, rows[r].u)
			}
			g.Store(sum, indexed(next, j).Offset(shift))
		})
		for r := range rows {
			for j := range r + 1 {
				p := entry(r, i, j*g.Size, indexed(k, i).Offset(j*g.Size), rows[j].decay)
				g.subLoaded(rows[r].sum, p, rows[j].u)
				if j < r {
					g.subLoaded(rows[j].sum, p, rows[r].u)
				}
			}
		}
		for r := range rows {
			g.Store(rows[r].sum, indexed(next, i).Offset(r*g.Size))
		}
	})
}

// columnsBefore visits the vectors below an offset, each as a counter and a shift from it. NEON
// takes two at a time, which then share the sums of their addresses.
func (g *generator) columnsBefore(i word, body func(j word, shift int)) {
	if g.Set != simd.NEON {
		g.Count(i, g.Size, func(j word) { body(j, 0) })
		return
	}
	j := g.Word(number(0))
	take := func(count int) {
		for c := range count {
			body(j, c*g.Size)
		}
		g.Advance(j, number(count*g.Size))
	}
	g.If(i, simd.Overlap, number(g.Size), func() { take(1) })
	g.While(j, i, func() { take(2) })
}

// variance finds D, and takes it into the tracks and the sums.
func (g *generator) variance(s shape, c cursor) {
	k, scratch, signal := g.Word(c.to, s.corner), g.Word(g.Field("Scratch")), g.Zero()
	g.Count(s.states, g.Size, func(i word) { g.addLoaded(signal, g.Load(indexed(k, i)), g.u(scratch, i)) })
	g.addCross(s, c, k, signal)
	d := g.Add(signal, g.track("Noise", c.step))
	precision := g.Apply(simd.Div, g.Constant(1), d)
	g.Store(precision, at(g.Word(k, s.states)))
	g.Store(precision, g.track("Precision", c.step))
	g.Store(signal, g.track("Signal", c.step))
	g.Store(g.Apply(simd.Min, g.Sub(d, g.track("Floor", c.step)), g.Field("Margin")), g.Field("Margin"))
	g.Accumulate(g.Field("Roundoff"), precision, g.track("Floor", c.step))
	g.Accumulate(g.Field("Gain"), precision, signal)

	const fraction, bias = 1<<52 - 1, 1023
	product := g.Mul(g.Apply(simd.Min, g.Constant(ceiling), d), g.Field("Mantissa"))
	exponent := g.Apply(simd.SubIntegers, g.Shift(product, -52), g.Pattern(bias))
	g.Store(g.Apply(simd.AddIntegers, exponent, g.Field("Exponent")), g.Field("Exponent"))
	g.Store(g.Apply(simd.Or, g.Apply(simd.And, product, g.Pattern(fraction)), g.Constant(1)), g.Field("Mantissa"))
}

// columns moves each column's f on and finds its innovation, two at a time.
func (g *generator) columns(s shape, c cursor, pending vector) {
	phi, k, scratch := g.Word(c.transition), g.Word(c.from, s.corner), g.Word(g.Field("Scratch"))
	from, to, step := g.Word(k, s.column), g.Word(c.to, s.corner, s.column), g.Word(c.step)
	panel := func(width int) {
		sources, targets := []word{from}, []word{to}
		gains, means := make([]vector, width), make([]vector, width)
		for r := range width {
			if r > 0 {
				sources, targets = append(sources, g.Word(sources[r-1], s.column)), append(targets, g.Word(targets[r-1], s.column))
			}
			gains[r], means[r] = g.Mul(pending, at(g.Word(sources[r], s.states))), g.Zero()
		}
		g.Count(s.states, g.Size, func(i word) {
			ki, decay := g.Load(indexed(k, i)), g.Load(indexed(phi, i))
			for r := range width {
				f := g.Load(indexed(sources[r], i))
				g.AddProduct(f, gains[r], ki)
				f = g.Mul(f, decay)
				g.Store(f, indexed(targets[r], i))
				g.addLoaded(means[r], f, g.u(scratch, i))
			}
		})
		for r := range width {
			e := g.Sub(g.Load(g.track("Values", step)), means[r])
			g.Store(e, at(g.Word(targets[r], s.states)))
			g.Store(e, g.track("Innovations", step))
			g.Advance(step, s.pitch)
		}
		g.Assign(from, g.Word(sources[width-1], s.column))
		g.Assign(to, g.Word(targets[width-1], s.column))
	}
	g.If(g.Field("Columns"), simd.Overlap, number(1), func() { panel(1) })
	g.While(from, g.Word(c.from, s.record), func() { panel(2) })
}

// addGram adds to the Gram matrix, with enough sums in flight to hide their latency.
func (g *generator) addGram() {
	const ways = 4
	g.Kernel("addGram", "Job", func() {
		pitch, steps := g.Floats(g.Field("Pitch")), g.Vectors(g.Field("Steps"))
		scaled, precision, a := g.Word(g.Field("Scratch")), g.Word(g.Field("Precision")), g.Word(g.Field("GramFrom"))
		gram, left := g.Vectors(g.Word(a, number(1))), g.Word(pitch)
		g.Scale(gram, a)
		g.ShiftWord(gram, -1)
		g.Advance(gram, g.Field("Gram"))
		g.Scale(left, a)
		g.Advance(left, g.Field("Innovations"))
		g.While(a, g.Field("Columns"), func() {
			g.Count(steps, g.Size, func(i word) {
				g.Store(g.Mul(g.Load(indexed(left, i)), indexed(precision, i)), indexed(scaled, i))
			})
			g.Advance(left, pitch)
			right := g.Word(g.Field("Innovations"))
			g.While(right, left, func() {
				sums := [ways]vector{g.Zero(), g.Zero(), g.Zero(), g.Zero()}
				g.Count(steps, ways*g.Size, func(i word) {
					for w, sum := range sums {
						g.AddProduct(sum, g.Load(indexed(scaled, i).Offset(w*g.Size)), indexed(right, i).Offset(w*g.Size))
					}
				})
				g.Store(g.Add(g.Add(g.Add(sums[0], sums[1]), g.Add(sums[2], sums[3])), at(gram)), at(gram))
				g.Advance(gram, number(g.Size))
				g.Advance(right, pitch)
			})
			g.Advance(a, number(1))
		})
	})
}
