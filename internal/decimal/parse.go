// Package decimal parses numbers as files write them, with either decimal mark, and writes them. It agrees with
// strconv to the last digit, and is faster.
package decimal

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

var (
	powersOfTen  = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}
	powersOfFive = func() (p [28]uint64) {
		p[0] = 1
		for i := 1; i < len(p); i++ {
			p[i] = 5 * p[i-1]
		}
		return p
	}()
)

// Parse parses a decimal number with the given mark and no separators. It
// rounds exactly as strconv does, and gives an infinity on overflow.
func Parse(text []byte, mark byte) (x float64, ok bool) {
	x, n := Scan(text, mark)
	if n == 0 || n < len(text) {
		return 0, false
	}
	return x, true
}

// Scan is [Parse] for the number that text starts with. It returns its length, which is 0 if there is none.
func Scan(text []byte, mark byte) (x float64, n int) {
	if len(text) == 0 {
		return 0, 0
	}
	var sign uint64
	if text[0] == '-' {
		sign = 1
	}
	if n = int(sign); text[0] == '+' {
		n = 1
	}
	start := n
	var mantissa uint64
	for ; n < len(text) && isDigit(text[n]); n++ {
		mantissa = 10*mantissa + uint64(text[n]-'0')
	}
	digits, exponent := n-start, 0
	if n < len(text) && text[n] == mark {
		n++
		fraction, count := n, 8
		for ; count == 8 && n+8 <= len(text); n += count {
			var value uint64
			value, count = leadingDigits(text[n:])
			mantissa = powersOfFive[count]<<count*mantissa + value
		}
		for ; count == 8 && n < len(text) && isDigit(text[n]); n++ {
			mantissa = 10*mantissa + uint64(text[n]-'0')
		}
		digits, exponent = digits+n-fraction, fraction-n
	}
	if digits == 0 {
		return 0, 0
	}
	if n < len(text) && (text[n]|0x20 == 'e' || text[n]|0x20 == 'd') { // Fortran writes D-12
		power, length := scanExponent(text[n:])
		exponent, n = exponent+power, n+length
	}
	for j := start; digits > 19 && (text[j] == '0' || text[j] == mark); j++ {
		if text[j] == '0' {
			digits--
		}
	}
	switch {
	case digits > 19 || exponent <= -len(powersOfFive) || exponent >= len(powersOfTen) || exponent > 0 && mantissa>>53 != 0:
		return parseSlowly(text[:n], mark), n
	case exponent > 0:
		x = float64(mantissa) * powersOfTen[exponent]
	case digits <= 15 && -exponent < len(powersOfTen):
		x = float64(mantissa) / powersOfTen[-exponent]
	default:
		x = divideByPowerOfTen(mantissa, -exponent)
	}
	return math.Float64frombits(math.Float64bits(x) | sign<<63), n
}

// leadingDigits converts the digits that eight bytes start with at once, by joining neighbours three times.
func leadingDigits(text []byte) (value uint64, count int) {
	v := binary.LittleEndian.Uint64(text) ^ zeros
	count = bits.TrailingZeros64((v|(v+0x7676767676767676))&0x8080808080808080) / 8
	v <<= uint(64 - 8*count)
	v = (v*10 + v>>8) & 0x00ff00ff00ff00ff
	v = (v*100 + v>>16) & 0x0000ffff0000ffff
	return (v*10000 + v>>32) & 0xffffffff, count
}

// divideByPowerOfTen returns m/10ᵏ = m/5ᵏ·2⁻ᵏ correctly rounded. The quotient has
// at least 62 bits, so a remainder can be kept in the last without harm.
func divideByPowerOfTen(m uint64, k int) float64 {
	up, down := bits.LeadingZeros64(m), bits.LeadingZeros64(powersOfFive[k])
	m <<= up
	quotient, remainder := bits.Div64(m>>2, m<<62, powersOfFive[k]<<down)
	if remainder != 0 {
		quotient |= 1
	}
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023+down-up-62-k)<<52)
}

// scanExponent reads a letter and a power, such as e-12. Its length is 0 if there are no digits.
func scanExponent(text []byte) (power, n int) {
	start := 1
	if len(text) > 1 && (text[1] == '-' || text[1] == '+') {
		start++
	}
	for n = start; n < len(text) && isDigit(text[n]); n++ {
		power = min(10*power+int(text[n]-'0'), 1e8)
	}
	switch {
	case n == start:
		return 0, 0
	case text[1] == '-':
		return -power, n
	}
	return power, n
}

func parseSlowly(text []byte, mark byte) float64 {
	usual := append(make([]byte, 0, 32), text...)
	for i, c := range usual {
		if c == mark {
			usual[i] = '.'
		} else if c|0x20 == 'd' {
			usual[i] = 'e'
		}
	}
	x, _ := strconv.ParseFloat(string(usual), 64) // the form is sound, and an overflow gives an infinity
	return x
}

// ParseGrouped parses a number with the given decimal mark, whose whole part may
// be grouped by the other mark, by spaces or by apostrophes. Groups are of three
// digits, or of two before the last, as in India.
func ParseGrouped(text []byte, mark byte) (float64, bool) {
	if x, ok := Parse(text, mark); ok {
		return x, true
	}
	bare := make([]byte, 0, 32)
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		bare, text = append(bare, text[0]), text[1:]
	}
	n := CountDigits(text)
	if n == 0 || n > 3 || n == len(text) || text[0] == '0' {
		return 0, false
	}
	separator := text[n]
	if separator != OtherMark(mark) && separator != ' ' && separator != '\'' {
		return 0, false
	}
	bare, text = append(bare, text[:n]...), text[n:]
	for len(text) > 0 && text[0] == separator {
		if n = CountDigits(text[1:]); n != 3 && (n != 2 || separator != ',') {
			return 0, false
		}
		bare, text = append(bare, text[1:n+1]...), text[n+1:]
	}
	if n != 3 || len(text) > 0 && text[0] != mark {
		return 0, false
	}
	return Parse(append(bare, text...), mark)
}

// OtherMark returns the comma for the point, and the point for the comma.
func OtherMark(mark byte) byte { return '.' + ',' - mark }

// CountDigits returns how many digits text starts with.
func CountDigits(text []byte) int {
	n := 0
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return n
}

// Whole returns the value of a few digits.
func Whole(digits []byte) (n int) {
	for _, c := range digits {
		n = 10*n + int(c-'0')
	}
	return n
}

func isDigit(c byte) bool { return c-'0' < 10 }
