package vectorised

// The arguments of the vector kernels, which read them by name. Counts are in float64s.

type product struct {
	c, a, b                                     *float64
	cStride, aRow, aStep, bStride, depth, width int
}

type triangular struct {
	x             *float64
	triangle      *[10]float64
	stride, width int
}

type gram struct {
	dst, x          *[4]float64
	columns, shared *int32
	values          *float64
	rows, size      int
}

type lookup struct {
	values, squares, x *float64
	centre             *[4]float64
	table              *Table
	stride, n          int
	scale              float64
	sums               [5][4]float64
	below              [4]uint64 // has bits set if a square is tiny
	offsets            [4]uint64 //nolint:unused // the kernels' scratch
}

func (l *lookup) tiny() bool { return l.below[0]|l.below[1]|l.below[2]|l.below[3] != 0 }

func (l *lookup) sum(k int) float64 {
	lanes := &l.sums[k]
	return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
}
