// Package vectorised holds the inner loops of regression on neighbours: the tiles of a Cholesky
// factorisation, piecewise polynomials of squared distance, and products with a sparse factor. Each runs
// on vector instructions where the processor has them, and has a twin in plain Go.
package vectorised

//go:generate go run -C asm .

// Subtract takes a product from four rows of c, as the kernel of a BLAS gemm does:
//
//	c[i·cStride + j] −= Σₖ a[i·aRow + k·aStep]·b[k·bStride + j]
//
// for k below depth, and j below width, which is a multiple of 8. The strides are positive.
func Subtract(c []float64, cStride int, a []float64, aRow, aStep int, b []float64, bStride, depth, width int) {
	if depth <= 0 || width <= 0 {
		return
	}
	_, _, _ = c[3*cStride+width-1], a[3*aRow+(depth-1)*aStep], b[(depth-1)*bStride+width-1]
	if vector {
		subtractVector(&product{&c[0], &a[0], &b[0], cStride, aRow, aStep, bStride, depth, width &^ 7})
		return
	}
	for i := 0; i < 4; i += 2 {
		for j := 0; j < width; j += 4 {
			p, q := (*[4]float64)(c[i*cStride+j:]), (*[4]float64)(c[(i+1)*cStride+j:])
			p0, p1, p2, p3, q0, q1, q2, q3 := p[0], p[1], p[2], p[3], q[0], q[1], q[2], q[3]
			for k, left, right := 0, i*aRow, j; k < depth; k, left, right = k+1, left+aStep, right+bStride {
				x, y, r := a[left], a[left+aRow], b[right:right+4:right+4]
				p0, q0 = p0-x*r[0], q0-y*r[0]
				p1, q1 = p1-x*r[1], q1-y*r[1]
				p2, q2 = p2-x*r[2], q2-y*r[2]
				p3, q3 = p3-x*r[3], q3-y*r[3]
			}
			*p, *q = [4]float64{p0, p1, p2, p3}, [4]float64{q0, q1, q2, q3}
		}
	}
}

// Substitute solves a lower triangular system of side 4 for each of width columns, a
// multiple of 4. Its rows start at x[first], a stride apart, which may be negative.
// The triangle is given by rows, with the reciprocals of its diagonal.
func Substitute(x []float64, first, stride int, t *[10]float64, width int) {
	if width <= 0 {
		return
	}
	x0, x3 := x[first:][:width], x[first+3*stride:][:width]
	if vector {
		substituteVector(&triangular{&x0[0], t, stride, width &^ 3})
		return
	}
	x1, x2 := x[first+stride:][:width], x[first+2*stride:][:width]
	for j := range x0 {
		a := x0[j] * t[0]
		b := (x1[j] - t[1]*a) * t[2]
		c := (x2[j] - t[3]*a - t[4]*b) * t[5]
		x0[j], x1[j], x2[j], x3[j] = a, b, c, (x3[j]-t[6]*a-t[7]*b-t[8]*c)*t[9]
	}
}
