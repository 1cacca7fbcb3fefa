package main

import (
	"math"

	"github.com/matern/matern/internal/simd"
)

type (
	vector = simd.Vector
	word   = simd.Word
)

var at, indexed = simd.At, simd.Indexed

// generator describes the kernels. Its counters and offsets are in bytes.
type generator struct{ *simd.Builder }

// fourRows returns pointers to four rows, given the name of their stride.
func (g generator) fourRows(first simd.Integer, stride string) (rows [4]word) {
	step := g.Floats(g.Field(stride))
	rows[0] = g.Word(first)
	for i := 1; i < 4; i++ {
		rows[i] = g.Word(rows[i-1], step)
	}
	return rows
}

// subtract keeps a tile of 4 × 8 in registers.
func (g generator) subtract() {
	aStep, bStride := g.Floats(g.Field("aStep")), g.Floats(g.Field("bStride"))
	end := g.Word(aStep)
	g.Scale(end, g.Field("depth"))
	g.Count(g.Local(g.Floats(g.Field("width"))), 2*g.Size, func(column word) {
		var tile [4][2]vector
		for i, row := range g.fourRows(g.Word(g.Field("c"), column), "cStride") {
			tile[i] = [2]vector{g.Load(at(row)), g.Load(at(row).Offset(g.Size))}
		}
		left, right, k := g.fourRows(g.Field("a"), "aRow"), g.Word(g.Field("b"), column), g.Word(simd.Number(0))
		g.Repeat(k, simd.Less, end, func() {
			low, high := g.Load(at(right)), g.Load(at(right).Offset(g.Size))
			g.Advance(right, bStride)
			for i, row := range left {
				x := g.Broadcast(indexed(row, k))
				g.SubProduct(tile[i][0], x, low)
				g.SubProduct(tile[i][1], x, high)
			}
			g.Advance(k, aStep)
		})
		for i, row := range g.fourRows(g.Word(g.Field("c"), column), "cStride") {
			g.Store(tile[i][0], at(row))
			g.Store(tile[i][1], at(row).Offset(g.Size))
		}
	})
}

func (g generator) substitute() {
	rows, triangle := g.fourRows(g.Field("x"), "stride"), g.Word(g.Field("triangle"))
	var entries [10]vector
	for k := range entries {
		entries[k] = g.Broadcast(at(triangle).Offset(8 * k))
	}
	g.Count(g.Floats(g.Field("width")), g.Size, func(j word) {
		var solved [4]vector
		for i, row := range rows {
			x, entry := g.Load(indexed(row, j)), entries[i*(i+1)/2:]
			for k := range i {
				g.SubProduct(x, entry[k], solved[k])
			}
			solved[i] = g.Mul(x, entry[i])
			g.Store(solved[i], indexed(row, j))
		}
	})
}

// gram takes each row's product in four partial sums, which hide the latency of an addition.
func (g generator) gram() {
	x, dst, columns, shared := g.Word(g.Field("x")), g.Word(g.Field("dst")), g.Word(g.Field("columns")), g.Word(g.Field("shared"))
	size, rows := g.Word(g.Field("size")), g.Word(g.Field("rows"))
	g.Count(rows, 1, func(k word) {
		values := g.Floats(g.Int32(at(shared).Index(k, 4)))
		g.Scale(values, size)
		g.Advance(values, g.Field("values"))
		eachEntry := func(visit func(turn int, column word, value vector)) {
			g.Count(size, 4, func(j word) {
				four, its := g.Address(at(columns).Index(j, 4)), g.Address(at(values).Index(j, 8))
				for turn := range 4 {
					visit(turn, g.Vectors(g.Int32(at(four).Offset(4*turn))), g.Broadcast(at(its).Offset(8*turn)))
				}
			})
		}
		sums := [4]vector{g.Zero(), g.Zero(), g.Zero(), g.Zero()}
		eachEntry(func(turn int, column word, value vector) { g.AddProduct(sums[turn], value, indexed(x, column)) })
		sum := g.Add(g.Add(sums[0], sums[1]), g.Add(sums[2], sums[3]))
		eachEntry(func(_ int, column word, value vector) { g.Accumulate(indexed(dst, column), value, sum) })
		g.Point(columns, at(columns).Index(size, 4))
	})
}

// eachLag visits the points, with their places in the named array and a function that gives their lag on an axis.
func (g generator) eachLag(array string, visit func(values simd.Memory, lag func(axis int) vector)) {
	axes, centre, values := g.fourRows(g.Field("x"), "stride"), g.Word(g.Field("centre")), g.Word(g.Field(array))
	var from [4]vector
	for a := range from {
		from[a] = g.Broadcast(at(centre).Offset(8 * a))
	}
	g.Count(g.Floats(g.Field("n")), g.Size, func(j word) {
		visit(indexed(values, j), func(a int) vector { return g.Sub(from[a], indexed(axes[a], j)) })
	})
}

// sums returns accumulators, and a function that stores them.
func (g generator) sums(count int) (sums []vector, store func()) {
	for range count {
		sums = append(sums, g.Zero())
	}
	return sums, func() {
		for k, sum := range sums {
			g.Store(sum, g.Field("sums").Offset(k*g.Size))
		}
	}
}

// The tables' layout, as in package vectorised.
const (
	least, most = 0x1p-64, 0x1p12
	shift       = 49
	pieces      = 76*8 + 1
	pieceBytes  = 64
)

// squares is the first pass of a lookup. One call for both passes matters, as rows are short.
func (g generator) squares() {
	tiny, below := g.Constant(least*1.125), g.Zero()
	g.eachLag("squares", func(dst simd.Memory, lag func(int) vector) {
		d := lag(0)
		sum := g.Mul(d, d)
		for a := 1; a < 4; a++ {
			d = lag(a)
			g.AddProduct(sum, d, d)
		}
		g.Store(sum, dst)
		g.Into(below, simd.Or, below, g.Apply(simd.And, sum, g.Apply(simd.Below, sum, tiny)))
	})
	g.Store(below, g.Field("below"))
}

func (g generator) moments() {
	sums, store := g.sums(5)
	g.eachLag("values", func(weights simd.Memory, lag func(int) vector) {
		w := g.Load(weights)
		for a := range 4 {
			d := lag(a)
			weighted := g.Mul(w, d)
			if g.AddProduct(sums[a], weighted, d); a == 0 {
				g.AddProduct(sums[4], weighted, lag(1))
			}
		}
	})
	store()
}

// eachSquare visits the squares, held within the tables, with their own places and their values', and a
// function that evaluates one of the tables there. Each lane's coefficients are loaded
// whole and transposed, which beats a gather on most processors.
func (g generator) eachSquare(visit func(s vector, own, values simd.Memory, evaluate func(table int) vector)) {
	squares, values, table := g.Word(g.Field("squares")), g.Word(g.Field("values")), g.Word(g.Field("table"))
	g.Retreat(table, simd.Number(math.Float64bits(least)>>shift*pieceBytes))
	every := func(bits uint64) simd.Memory { return g.Stored(bits, bits, bits, bits) }
	number := func(x float64) simd.Memory { return every(math.Float64bits(x)) }
	g.Count(g.Floats(g.Field("n")), g.Size, func(j word) {
		s := g.Apply(simd.Min, g.Apply(simd.Max, g.Load(indexed(squares, j)), number(least)), number(most))
		g.Store(g.Shift(g.Shift(s, -shift), 6), g.Field("offsets"))
		var rows [4]word
		for lane := range rows {
			rows[lane] = g.Word(g.Field("offsets").Offset(8*lane), table)
		}
		t := g.Sub(g.Apply(simd.Or, g.Apply(simd.And, s, every(1<<shift-1)), number(1)), number(1.0625))
		visit(s, indexed(squares, j), indexed(values, j), func(table int) (sum vector) {
			for half := 1; half >= 0; half-- {
				var c [4]vector
				for lane, row := range rows {
					c[lane] = g.Load(at(row).Offset(table*pieces*pieceBytes + half*g.Size))
				}
				g.Transpose(c[:])
				for power := 3; power >= 0; power-- {
					if sum != 0 {
						g.AddProduct(c[power], sum, t)
					}
					sum = c[power]
				}
			}
			return sum
		})
	})
}

func (g generator) add() {
	g.squares()
	scale := g.Broadcast(g.Field("scale"))
	g.eachSquare(func(_ vector, _, dst simd.Memory, evaluate func(int) vector) { g.Accumulate(dst, evaluate(0), scale) })
}

func (g generator) contract() {
	g.squares()
	sums, store := g.sums(3)
	g.eachSquare(func(s vector, own, weights simd.Memory, evaluate func(int) vector) {
		w := g.Load(weights)
		sloped := g.Mul(w, evaluate(1))
		g.Store(sloped, own)
		g.AddProduct(sums[1], sloped, s)
		g.AddProduct(sums[0], w, evaluate(0))
		g.AddProduct(sums[2], w, evaluate(2))
	})
	store()
}
