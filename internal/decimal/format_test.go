package decimal

import (
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
)

func checkAppend(t *testing.T, x float64) {
	format := byte('f')
	if size := math.Abs(x); size != 0 && (size < 1e-5 || size >= 1e16) {
		format = 'e'
	}
	if got, want := string(Append([]byte("a"), x)), "a"+strconv.FormatFloat(x, format, -1, 64); got != want {
		t.Fatalf("%b gave %s, not %s", x, got, want)
	}
}

func TestNumbersAreWrittenAsStrconvDoes(t *testing.T) {
	for _, x := range []float64{0, math.Copysign(0, -1), nan, math.Inf(1), math.Inf(-1), 5e-324, math.MaxFloat64} {
		checkAppend(t, x)
	}
	around := func(x float64) {
		checkAppend(t, x)
		checkAppend(t, -math.Nextafter(x, 0))
		checkAppend(t, math.Nextafter(x, math.Inf(1)))
	}
	for power := -25; power < 60; power++ {
		around(math.Ldexp(1, power))
		around(math.Pow10(power))
	}
	random, count := rand.New(rand.NewPCG(1, 2)), 30_000
	if os.Getenv("MATERN_LONG") != "" {
		count *= 50
	}
	for range count {
		// Few bits make ties, and few digits make zeros to drop.
		mantissa := (1<<52 | random.Uint64()>>12) &^ (1<<random.IntN(52) - 1)
		around(math.Ldexp(float64(mantissa), 4-random.IntN(78)))
		around(float64(random.Int64N(1<<random.IntN(56))) / math.Pow10(random.IntN(20)))
	}
}

func FuzzAppend(f *testing.F) {
	f.Add(-12.345678901234567)
	f.Fuzz(checkAppend)
}

func BenchmarkNumbers(b *testing.B) {
	random, values, texts := rand.New(rand.NewPCG(1, 2)), make([]float64, 1<<14), make([]string, 1<<14)
	for i := range values {
		values[i] = random.NormFloat64()
		texts[i] = string(Append(nil, values[i]))
	}
	text := make([]byte, 0, 32)
	for _, c := range []struct {
		name string
		run  func(i int)
	}{
		{"Append", func(i int) { text = Append(text[:0], values[i]) }},
		{"strconv.AppendFloat", func(i int) { text = strconv.AppendFloat(text[:0], values[i], 'f', -1, 64) }},
		{"Parse", func(i int) { values[i], _ = Parse([]byte(texts[i]), '.') }},
		{"strconv.ParseFloat", func(i int) { values[i], _ = strconv.ParseFloat(texts[i], 64) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				c.run(i % len(values))
			}
		})
	}
}
