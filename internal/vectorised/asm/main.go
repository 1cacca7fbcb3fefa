// Command asm writes package vectorised's kernels. Run it through go generate. Each is
// described once, for every instruction set, and documented at its twin in plain Go.
package main

import (
	"log"

	"github.com/matern/matern/internal/simd"
)

func main() {
	target := simd.Target{Folder: "..", Package: "vectorised", Generator: "internal/vectorised/asm"}
	if err := target.Write(describe, simd.AVX2, simd.NEON); err != nil {
		log.Fatal(err)
	}
}

func describe(b *simd.Builder) {
	g := generator{b}
	b.Kernel("subtract", "product", g.subtract)
	b.Kernel("substitute", "triangular", g.substitute)
	b.Kernel("moments", "lookup", g.moments)
	b.Kernel("add", "lookup", g.add)
	b.Kernel("contract", "lookup", g.contract)
	b.Kernel("gram", "gram", g.gram)
}
