package decimal

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
)

const zeros = 0x3030303030303030 // eight of them, as text

// Append writes x in the fewest digits that keep it, which are those of strconv. It
// uses an exponent only below 1e-5 and from 1e16. It may write to text's room beyond the result.
func Append(text []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case size != 0 && (size < 1e-5 || size >= 1e16):
		return strconv.AppendFloat(text, x, 'e', -1, 64)
	case !(size < 1<<52) || math.Float64bits(x)<<12 == 0:
		return strconv.AppendFloat(text, x, 'f', -1, 64)
	}
	n, places := shortest(size)
	length := max(17+int((1e16-1-n)>>63), places+2)               // with the point, and a digit before it
	n += 9 * uint64(int64(size)) * powersOfFive[places] << places // a 0 keeps the point's place
	first, middle, last := n/1e16, spread(n/1e8%1e8), spread(n%1e8)

	text = slices.Grow(text, 1+24)
	start := len(text) + int(math.Float64bits(x)>>63) // a branch on the sign would often be mispredicted
	text = append(text, '-')[:start+length]
	digits := text[start:]
	binary.LittleEndian.PutUint64(digits, (first/10<<48|first%10<<56|zeros)>>(8*uint(24-length)&63))
	binary.LittleEndian.PutUint64(digits[length-16:], middle|zeros)
	binary.LittleEndian.PutUint64(digits[length-8:], last|zeros)
	digits[length-places-1] = '.'

	spare := bits.LeadingZeros64(last) / 8
	if last == 0 {
		spare += bits.LeadingZeros64(middle) / 8
	}
	if spare >= places {
		spare = places + 1
	}
	return text[:len(text)-spare]
}

// shortest returns the shortest decimal n/10ᵏ that rounds to x, with zeros added to make 16 or 17
// digits. x is from 1e-5 up to 2⁵², and is no power of 2.
//
// As in Schubfach (Giulietti, 2020), k makes the interval that rounds to x between 1 and 10 wide. So it
// holds the integer nearest to x·10ᵏ, and at most one multiple of 10, which is then shorter. In this range
// 5ᵏ fits in a word, the arithmetic is exact, and the interval's ends (2m ± 1)·5ᵏ/2ˢ are never whole.
func shortest(x float64) (n uint64, k int) {
	m, e := math.Float64bits(x)&(1<<52-1)|1<<52, 1075-int(math.Float64bits(x)>>52) // x = m/2ᵉ
	k = e*78913>>18 + 1                                                            // ⌊e·log₁₀2⌋ + 1
	five, s := powersOfFive[k], uint(e-k+1)&63
	high, low := bits.Mul64(2*m, five)
	whole, rest := high<<(-s&63)|low>>s, low&(1<<s-1)
	below, top := whole+uint64(int64(rest-five)>>s), whole+(rest+five)>>s
	n = whole + (rest+1<<s>>1-1+whole&1)>>s // ties go to the even one
	if ten := top / 10 * 10; ten > below {
		n = ten
	}
	return n, k
}

// spread puts the eight digits of n in a byte each, the first lowest, by halving three times.
func spread(n uint64) uint64 {
	v := n/1e4 | n%1e4<<32
	high := v * 10486 >> 20 & 0x0000007f0000007f
	v = high | (v-100*high)<<16
	high = v * 103 >> 10 & 0x000f000f000f000f
	return high | (v-10*high)<<8
}
