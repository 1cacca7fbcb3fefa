package marginal

// Restart keeps an objective's next evaluation from depending on its earlier ones. EP and Laplace's method start from
// their last sites and quadrature rules, which moves the result within their tolerance. They then start from those of
// another objective of the same design, which is only read, or afresh if that is nil.
func Restart(objective, from Objective) {
	o, ok := objective.(*nonGaussian)
	if !ok {
		return
	}
	if o.x == nil {
		o.lay()
	}
	other, ok := from.(*nonGaussian)
	if o.warm = ok && other.warm; o.warm {
		copy(o.next, other.next)
		o.best = other.best
	}
	for b := range o.blocks {
		if clear(o.blocks[b].rules); o.warm {
			copy(o.blocks[b].rules, other.blocks[b].rules)
		}
	}
}
