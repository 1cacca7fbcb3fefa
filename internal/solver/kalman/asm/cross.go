package main

import "github.com/matern/matern/internal/simd"

// ifCross runs the body in a loaded kernel whose job has the named slice. The body gets the
// step's place there, given the vectors that a step has for each state, beside one more.
func (g *generator) ifCross(name string, perState int, step mem, body func(place word)) {
	if !g.loaded {
		return
	}
	g.If(g.Length(name), simd.Greater, number(0), func() {
		place := g.Word(number(1))
		for range perState {
			g.Advance(place, g.Field("States"))
		}
		g.Scale(place, step)
		g.Advance(place, g.Field(name))
		body(place)
	})
}

// addCross adds a step's v to k, and its variance to the signal.
func (g *generator) addCross(s shape, c cursor, k word, signal vector) {
	g.ifCross("Cross", 1, c.step, func(cross word) {
		g.Count(s.states, g.Size, func(i word) { g.Store(g.Add(g.Load(indexed(k, i)), indexed(cross, i)), indexed(k, i)) })
		g.Into(signal, simd.Add, signal, at(g.Word(cross, s.states)))
	})
}

// differentiateCross writes the derivatives by a step's v, variance and u.
func (g reverser) differentiateCross() {
	g.ifCross("ByCross", 2, g.step, func(by word) {
		phi, k, z := g.Word(g.cursor.transition), g.Word(g.from, g.corner), g.Word(g.to, g.corner)
		scratch := g.Word(g.Field("Scratch"))
		delta, along := g.Load(at(g.Word(z, g.states))), g.Zero()
		g.Count(g.states, g.Size, func(i word) {
			zi := g.Load(indexed(z, i))
			g.Store(zi, indexed(by, i))
			x := g.Mul(g.Sub(g.Mul(delta, g.u(scratch, i)), zi), indexed(phi, i))
			g.Store(x, g.y(scratch, i))
			g.AddProduct(along, x, indexed(k, i))
		})
		g.Advance(by, g.column)
		g.Store(g.Mul(delta, g.Constant(-0.5)), at(by).Offset(-g.Size))
		row := g.Word(g.from)
		g.Count(g.states, g.Size, func(i word) {
			x := g.Load(g.y(scratch, i))
			sum := g.Mul(x, indexed(row, i))
			g.Count(i, g.Size, func(j word) {
				p := g.Load(indexed(row, j))
				g.AddProduct(sum, p, g.y(scratch, j))
				g.Accumulate(indexed(by, j), p, x)
			})
			g.Store(sum, indexed(by, i))
			g.Point(row, indexed(row, i).Offset(g.Size))
		})
		r, f := g.Word(z, g.column), g.Word(k, g.column)
		g.While(r, g.Word(g.to, g.record), func() {
			alpha := g.Load(at(g.Word(r, g.states)))
			g.AddProduct(along, alpha, at(g.Word(f, g.states)))
			g.Count(g.states, g.Size, func(i word) { g.Accumulate(indexed(by, i), alpha, indexed(f, i)) })
			g.Advance(r, g.column)
			g.Advance(f, g.column)
		})
		g.Into(along, simd.Mul, along, at(g.Word(k, g.states)))
		g.Count(g.states, g.Size, func(i word) {
			sum := g.Load(indexed(by, i))
			g.AddProduct(sum, along, indexed(k, i))
			g.Store(g.Mul(sum, indexed(phi, i)), indexed(by, i))
		})
	})
}
