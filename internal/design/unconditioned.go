package design

// Unconditioned lays the same rows out to be drawn from, as [NewUnconditioned] does. Its components
// and its effects are in the same order as d's.
func (d *Design) Unconditioned() (*Design, error) {
	u, err := layFields(d.Spec, d.Table, d.Rows, d.Terms)
	if err != nil {
		return nil, err
	}
	return u, u.layEffects(allRows)
}

// Values returns those of a component's data.
func (d *Design) Values(c *Component) []float64 {
	values := make([]float64, c.Data)
	for i := range values {
		set, number := d.Rows.Locate(c.Rows.At(i))
		values[i] = d.Spec.Sets[set].Values[number]
	}
	return values
}
