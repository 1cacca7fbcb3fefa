package fitfile

import (
	"bytes"
	"math"
	"strconv"

	"github.com/matern/matern/internal/decimal"
)

// Number is any float64, kept exactly. NaN is null, and the infinities are "inf" and "-inf".
type Number float64

// MarshalJSON writes the fewest digits that keep the number.
func (x Number) MarshalJSON() ([]byte, error) { return appendNumber(nil, float64(x)), nil }

// UnmarshalJSON undoes MarshalJSON.
func (x *Number) UnmarshalJSON(text []byte) error {
	value, err := parseNumber(text)
	*x = Number(value)
	return err
}

// Figure is a number that is left out of the file where it is NaN.
type Figure = *Number

// NewFigure returns nil for NaN.
func NewFigure(x float64) Figure {
	if math.IsNaN(x) {
		return nil
	}
	return new(Number(x))
}

// Float returns NaN for a Figure that was left out.
func (x *Number) Float() float64 {
	if x == nil {
		return math.NaN()
	}
	return float64(*x)
}

// Numbers is a list, each written as a Number.
type Numbers []float64

// MarshalJSON writes a list, which is empty for nil.
func (xs Numbers) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 2+20*len(xs)), '[')
	for i, x := range xs {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendNumber(text, x)
	}
	return append(text, ']'), nil
}

// UnmarshalJSON is given valid JSON, so whatever is not a flat list fails as a number.
func (xs *Numbers) UnmarshalJSON(text []byte) error {
	if *xs = nil; string(text) == "null" {
		return nil
	}
	inside, ok := bytes.CutPrefix(text, []byte("["))
	if !ok {
		return misplaced(text, "a list of numbers")
	}
	inside = bytes.TrimSpace(bytes.TrimSuffix(inside, []byte("]")))
	if *xs = make(Numbers, 0, bytes.Count(inside, []byte(","))+1); len(inside) == 0 {
		return nil
	}
	for entry := range bytes.SplitSeq(inside, []byte(",")) {
		x, err := parseNumber(bytes.TrimSpace(entry))
		if err != nil {
			return err
		}
		*xs = append(*xs, x)
	}
	return nil
}

func appendNumber(text []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(text, "null"...)
	case math.IsInf(x, 1):
		return append(text, `"inf"`...)
	case math.IsInf(x, -1):
		return append(text, `"-inf"`...)
	case size != 0 && (size < 1e-5 || size >= 1e15):
		return strconv.AppendFloat(text, x, 'e', -1, 64)
	}
	return decimal.Append(text, x)
}

func parseNumber(text []byte) (float64, error) {
	switch string(text) {
	case "null":
		return math.NaN(), nil
	case `"inf"`:
		return math.Inf(1), nil
	case `"-inf"`:
		return math.Inf(-1), nil
	}
	x, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, misplaced(text, "a number")
	}
	return x, nil
}
