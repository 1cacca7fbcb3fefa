package vectorised

// Sparse is some rows of a matrix G. Each has Size entries, a multiple of 4, and many share their values.
type Sparse struct {
	Size int
	// Columns holds each row's, and Shared the number of its run of Values.
	Columns, Shared []int32
	Values          []float64
}

// AddGram adds GᵀG x to dst, for four vectors that are interleaved. The vector kernels
// check no index: each column must be within dst and x, and each run within Values.
func (g Sparse) AddGram(dst, x [][4]float64) {
	if len(g.Shared) == 0 {
		return
	}
	_, _ = g.Columns[len(g.Shared)*g.Size-1], dst[len(x)-1]
	if vector {
		gramVector(&gram{&dst[0], &x[0], &g.Columns[0], &g.Shared[0], &g.Values[0], len(g.Shared), g.Size})
		return
	}
	for k, run := range g.Shared {
		columns, values := g.Columns[k*g.Size:][:g.Size], g.Values[int(run)*g.Size:][:g.Size]
		var a, b, c, d float64
		for j, column := range columns {
			v, from := values[j], &x[column]
			a, b, c, d = a+v*from[0], b+v*from[1], c+v*from[2], d+v*from[3]
		}
		for j, column := range columns {
			v, to := values[j], &dst[column]
			to[0], to[1], to[2], to[3] = to[0]+v*a, to[1]+v*b, to[2]+v*c, to[3]+v*d
		}
	}
}
