package numeric

import "math"

// Extent returns the least and the greatest of the values that aren't NaN, or +Inf and −Inf if there
// are none. It is several times as fast as slices.Min and slices.Max.
func Extent(values []float64) (least, most float64) {
	least, most = math.Inf(1), math.Inf(-1)
	for _, x := range values {
		if x < least {
			least = x
		}
		if x > most {
			most = x
		}
	}
	return least, most
}

// Farthest returns the values' greatest distance from a centre, which is NaN if any is.
func Farthest(values []float64, centre float64) float64 {
	var most uint64 // without their signs, floats are in the order of their bits
	for _, x := range values {
		most = max(most, math.Float64bits(x-centre)<<1)
	}
	return math.Float64frombits(most >> 1)
}
