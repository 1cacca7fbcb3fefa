package transform

import "math"

// Tape is reverse-mode automatic differentiation: it records a chain of small maps, and takes a
// gradient back through them in one pass. The zero value is ready to use, by one goroutine.
type Tape struct{ steps []step }

type step struct {
	a, b             int
	byA, byB, weight float64
}

// Var is a number on a tape. One made as Var{Value: v} is a constant.
type Var struct {
	Value float64
	index int // from 1
}

// Reset forgets every Var.
func (t *Tape) Reset() { t.steps = t.steps[:0] }

// Input returns a variable that depends on no other.
func (t *Tape) Input(value float64) Var {
	t.steps = append(t.steps, step{})
	return Var{value, len(t.steps)}
}

// Binary returns a function of a and b, given its value and its derivatives by them. One of constants is a constant.
func (t *Tape) Binary(value float64, a Var, byA float64, b Var, byB float64) Var {
	if a.index|b.index == 0 {
		return Var{Value: value}
	}
	t.steps = append(t.steps, step{a: a.index, b: b.index, byA: byA, byB: byB})
	return Var{value, len(t.steps)}
}

// Unary returns a function of a, given its value and its derivative.
func (t *Tape) Unary(value float64, a Var, byA float64) Var { return t.Binary(value, a, byA, Var{}, 0) }

// AddScaled returns a + factor·b.
func (t *Tape) AddScaled(a Var, factor float64, b Var) Var {
	return t.Binary(a.Value+factor*b.Value, a, 1, b, factor)
}

// Mul returns a·b.
func (t *Tape) Mul(a, b Var) Var { return t.Binary(a.Value*b.Value, a, b.Value, b, a.Value) }

// Div returns a/b.
func (t *Tape) Div(a, b Var) Var {
	ratio := a.Value / b.Value
	return t.Binary(ratio, a, 1/b.Value, b, -ratio/b.Value)
}

// Log returns the logarithm of a.
func (t *Tape) Log(a Var) Var { return t.Unary(math.Log(a.Value), a, 1/a.Value) }

// Exp returns the exponential of a.
func (t *Tape) Exp(a Var) Var {
	power := math.Exp(a.Value)
	return t.Unary(power, a, power)
}

// Sqrt returns the square root of a.
func (t *Tape) Sqrt(a Var) Var {
	root := math.Sqrt(a.Value)
	return t.Unary(root, a, 0.5/root)
}

// Weigh adds weight·v to the sum that Back differentiates.
func (t *Tape) Weigh(v Var, weight float64) {
	if v.index > 0 {
		t.steps[v.index-1].weight += weight
	}
}

// Back sets grad to the derivatives of the weighted sum by the first inputs, and clears the weights.
func (t *Tape) Back(grad []float64) {
	for i := len(t.steps) - 1; i >= 0; i-- {
		s := &t.steps[i]
		if i < len(grad) {
			grad[i] = s.weight
		}
		if s.weight != 0 {
			t.Weigh(Var{index: s.a}, s.weight*s.byA)
			t.Weigh(Var{index: s.b}, s.weight*s.byB)
			s.weight = 0
		}
	}
}
