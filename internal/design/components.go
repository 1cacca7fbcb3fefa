package design

import (
	"slices"

	"github.com/matern/matern/internal/gls"
	"github.com/matern/matern/internal/modelspec"
	"github.com/matern/matern/internal/parallel"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// Component is a set of rows that share no field with any others. Its system's
// rows are its data, then its sums to zero, then its targets.
type Component struct {
	Rows   modelspec.Selection // data and targets, numbered among all rows
	Data   int
	Sums   []SumToZero
	Parts  []*Replicate
	System solve.System
	// Constraints is the system of the sums alone. The likelihood of the data given
	// the sums is that of both, divided by that of the sums. An intrinsic field's
	// sum has a flat density, and is left out.
	Constraints *solve.System
	Noises      []int // the parameter behind each of the system's sets
	// Columns holds y, the local effects and the shared effects, on all of the
	// system's rows.
	Columns [][]float64
	Local   gls.Block
	selects bool // each row is the value at one site of its only part
}

// SumToZero is a noiseless row with the value 0.
type SumToZero struct {
	replicates []*Replicate
	Intrinsic  bool
}

// Targets counts the rows to predict.
func (c *Component) Targets() int { return c.Rows.Count - c.Data }

// splitComponents divides the rows into components.
func (d *Design) splitComponents() {
	r := d.Rows
	var linked []*PlacedTerm
	first := map[*PlacedTerm]int{}
	parent := []int{0} // node 0 takes the rows that see nothing
	for _, p := range d.Terms {
		if p.Field != nil || p.hasLocalEffects() {
			linked, first[p] = append(linked, p), len(parent)
			for range p.Replicates {
				parent = append(parent, len(parent))
			}
		}
	}
	find := func(node int) int {
		for parent[node] != node {
			node, parent[node] = parent[node], parent[parent[node]]
		}
		return node
	}
	if r.Wide != nil || !slices.ContainsFunc(linked, func(p *PlacedTerm) bool { return p.By != "" }) {
		d.Components = []*Component{{Rows: modelspec.Selection{Count: r.Count}, Data: r.Observed}}
		d.assignReplicates(linked, func(*PlacedTerm, int) *Component { return d.Components[0] })
		return
	}
	nodes := make([]int32, r.Count)
	var scratch [1]int
	for _, p := range linked {
		for row, offset := 0, first[p]; row < r.Count; row++ {
			points, _ := r.weightsOf(row, &scratch)
			for _, point := range points {
				if m := p.memberAt(point); m >= 0 && nodes[row] == 0 {
					nodes[row] = int32(offset + m)
				} else if m >= 0 {
					parent[find(offset+m)] = find(int(nodes[row]))
				}
			}
		}
		for m, replicate := range p.Replicates {
			if p.SumToZero && p.IsLevel() && replicate.observed {
				parent[find(first[p]+m)] = find(first[p])
			}
		}
	}
	byRoot := make([]*Component, len(parent))
	for row, node := range nodes {
		root := find(int(node))
		if byRoot[root] == nil {
			byRoot[root] = &Component{}
			d.Components = append(d.Components, byRoot[root])
		}
		c := byRoot[root]
		c.Rows = modelspec.Selection{Count: c.Rows.Count + 1, Indices: append(c.Rows.Indices, int32(row))}
		if row < r.Observed {
			c.Data++
		}
	}
	d.assignReplicates(linked, func(p *PlacedTerm, m int) *Component { return byRoot[find(first[p]+m)] })
}

// assignReplicates puts each replicate, and each sum to zero, in its component. A replicate
// that no row looks at has none.
func (d *Design) assignReplicates(linked []*PlacedTerm, home func(p *PlacedTerm, m int) *Component) {
	for _, p := range linked {
		_, intrinsic := p.Field.(latent.Intrinsic)
		for m, replicate := range p.Replicates {
			c := home(p, m)
			if replicate.component = c; c == nil || p.Field == nil {
				continue
			}
			if n := len(c.Parts); n > 0 {
				replicate.offset = c.Parts[n-1].offset + c.Parts[n-1].Sites.Len()
			}
			c.Parts = append(c.Parts, replicate)
			if len(replicate.summed) == 0 {
				continue
			}
			if p.IsLevel() {
				replicate.summed = replicate.summed[:1]
			}
			if n := len(c.Sums); !p.IsLevel() || n == 0 || c.Sums[n-1].replicates[0].Term != p {
				c.Sums = append(c.Sums, SumToZero{Intrinsic: intrinsic})
			}
			last := &c.Sums[len(c.Sums)-1]
			last.replicates = append(last.replicates, replicate)
		}
	}
}

func (s SumToZero) write(m *csrBuilder) {
	for _, replicate := range s.replicates {
		for _, site := range replicate.summed {
			m.add(replicate.offset+site, 1/float64(len(s.replicates)*len(replicate.summed)))
		}
	}
	m.endRow()
}

// connect builds a component's map from its parts' sites to its rows.
func (d *Design) connect(c *Component, groups map[[2]string]int) error {
	r, sites := d.Rows, 0
	for _, part := range c.Parts {
		key := [2]string{part.Term.By, part.group}
		if key[0] != "" && groups[key] == 0 {
			groups[key] = len(groups) + 1
		}
		c.System.Parts = append(c.System.Parts, solve.Part{Name: part.name(), Sites: part.Sites, Group: groups[key]})
		sites += part.Sites.Len()
	}
	c.System.Observed = c.Data + len(c.Sums)
	fields := slices.DeleteFunc(slices.Clone(d.Terms), func(p *PlacedTerm) bool { return p.Field == nil })
	if c.selects = len(fields) == 1 && d.selectsSites(c, fields[0]); c.selects {
		var err error
		c.System.Map, err = selection(fields[0].site, sites)
		return err
	}
	// Under a wide operator this maps to the points, and the sums come last.
	rows, data := c.Rows, c.Data
	if r.Wide != nil {
		rows, data = modelspec.Selection{Count: r.Points.Len()}, r.Points.Len()
	}
	size := rows.Count * len(fields)
	m := csrBuilder{make([]int, 0, rows.Count+len(c.Sums)+1), make([]int, 0, size), make([]float64, 0, size)}
	var scratch [1]int
	for i := 0; i <= rows.Count; i++ {
		for k := 0; i == data && k < len(c.Sums); k++ {
			c.Sums[k].write(&m)
		}
		if i == rows.Count {
			break
		}
		points, weights := r.weightsOf(rows.At(i), &scratch)
		for _, p := range fields {
			for k, point := range points {
				if member := p.memberAt(point); member >= 0 {
					m.add(p.Replicates[member].offset+p.site.At(point), weights[k]*p.weightAt(point))
				}
			}
		}
		for k, point := range points {
			if point >= r.observedPoints {
				d.addOrigins(&m, fields, point, weights[k])
			}
		}
		m.endRow()
	}
	sparse, err := m.matrix(sites)
	if err != nil {
		return err
	}
	if c.System.Map = sparse; r.Wide != nil {
		c.System.Map = c.through(r.Wide, sparse)
	}
	return c.connectConstraints(sites)
}

func (c *Component) connectConstraints(sites int) error {
	var m csrBuilder
	for _, sum := range c.Sums {
		if !sum.Intrinsic {
			sum.write(&m)
		}
	}
	if len(m.start) == 0 {
		return nil
	}
	sparse, err := m.matrix(sites)
	n := len(m.start) - 1
	c.Constraints = &solve.System{Parts: c.System.Parts, Map: sparse, Observed: n, Columns: [][]float64{make([]float64, n)}}
	return err
}

// through applies a wide operator to the points among inner's rows, and passes
// the sums to zero, which follow them, straight through.
func (c *Component) through(wide linear.Operator, inner *linear.Sparse) linear.Operator {
	rows, points := wide.Dims()
	_, sites := inner.Dims()
	sums := len(c.Sums)
	if sums == 0 && isIdentity(inner) { // as for one field that is seen at its own nodes
		return wide
	}
	return linear.Func{
		Rows: rows + sums, Cols: sites,
		Forward: func(dst, x []float64) error {
			between := make([]float64, points+sums)
			if err := inner.Apply(between, x); err != nil {
				return err
			}
			err := wide.Apply(dst[:rows], between[:points])
			copy(dst[c.Data+sums:], dst[c.Data:rows])
			copy(dst[c.Data:], between[points:])
			return err
		},
		Backward: func(dst, y []float64) error {
			between := make([]float64, points+sums)
			copy(between[points:], y[c.Data:])
			if err := wide.Adjoint(between[:points], slices.Concat(y[:c.Data], y[c.Data+sums:])); err != nil {
				return err
			}
			return inner.Adjoint(dst, between)
		},
	}
}

// Fields lists the parts' fields, as the user gave them.
func (c *Component) Fields() []latent.Latent {
	fields := make([]latent.Latent, len(c.Parts))
	for p, part := range c.Parts {
		fields[p] = part.Term.Field
	}
	return fields
}

// Combine returns the columns, on the rows from first to last, combined by u.
func (c *Component) Combine(u []float64, first, last int) []float64 {
	out := make([]float64, last-first)
	parallel.Ranges(len(out), func(from, to int) {
		part := out[from:to]
		clear(part) // a new page that is read first faults twice
		for j, weight := range u {
			for i, x := range c.Columns[j][first+from : first+to] {
				part[i] += weight * x
			}
		}
	})
	return out
}

// SumsFirst returns the system whose only observations are the sums to zero, with the data's rows as targets.
func (c *Component) SumsFirst() *solve.System {
	sums := len(c.Sums)
	return &solve.System{Parts: c.System.Parts, Map: rotated(c.System.Map, c.Data), Observed: sums, Columns: [][]float64{make([]float64, sums)}}
}
