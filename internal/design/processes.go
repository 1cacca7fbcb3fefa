package design

import (
	"math"
	"slices"

	"github.com/matern/matern/internal/fault"
	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/parameters"
	"github.com/matern/matern/internal/solver/solve"
	"github.com/matern/matern/latent"
	"github.com/matern/matern/linear"
)

// Process is a Gaussian process: the replicates of a term that have the same parameters,
// and so share one approximation. It records how the data look at them.
type Process struct {
	Term       *PlacedTerm
	Slots      []int
	replicates []*Replicate
	Nu         int // the parameter, or −1
	gaps       []latent.Gap
	derivative int
	share      float64 // of the tolerance
	// noises holds, for each noise through which the process is seen, the least noisy view.
	noises []effectiveNoise
}

// effectiveNoise gives a noise variance in the field's own units: (noise² + known)/gain.
type effectiveNoise struct {
	noise       int
	known, gain float64
}

func (d *Design) gatherProcesses() error {
	for t, p := range d.Terms {
		bindings, first := d.Table.Slots[t], len(d.Processes)
		separate := slices.ContainsFunc(bindings, func(b parameters.Binding) bool { return b.ByGroup != nil })
		for _, r := range p.Replicates {
			if p.Field == nil || r.component == nil {
				continue
			}
			if separate || len(d.Processes) == first {
				f := &Process{Term: p, Nu: -1}
				for _, b := range bindings {
					k, ok := b.In(r.group)
					if !ok {
						return fault.Unidentified("term %q has separate parameters for each group, and no data on the group %q", p.Name, r.group)
					}
					if f.Slots = append(f.Slots, k); d.Table.Params[k].Kind == latent.Smoothness {
						f.Nu = k
					}
				}
				d.Processes = append(d.Processes, f)
			}
			r.Process = d.Processes[len(d.Processes)-1]
			r.Slots, r.Process.replicates = r.Process.Slots, append(r.Process.replicates, r)
		}
	}
	adaptive := 0
	for _, f := range d.Processes {
		if _, ok := f.Term.Field.(latent.Adaptive); ok {
			adaptive++
		}
		f.countGaps()
	}
	for _, f := range d.Processes {
		f.share = 1 / math.Sqrt(float64(max(adaptive, 1))) // errors of either sign add in quadrature
	}
	for _, c := range d.Components {
		c.measureNoises()
	}
	d.indexProcesses()
	return nil
}

// countGaps makes a histogram with a bin for each factor of 2 that has any gaps.
func (f *Process) countGaps() {
	var count, sum [2048]float64
	for _, r := range f.replicates {
		times := r.Sites.Axes[0]
		for i := 1; i < len(times); i++ {
			if gap := times[i] - times[i-1]; gap > 0 {
				bin := math.Float64bits(gap) >> 52
				count[bin]++
				sum[bin] += gap
			}
		}
		if len(r.Sites.Derivative) > 0 {
			f.derivative = max(f.derivative, slices.Max(r.Sites.Derivative))
		}
	}
	for bin, n := range count {
		if n > 0 {
			f.gaps = append(f.gaps, latent.Gap{Width: sum[bin] / n, Count: n})
		}
	}
}

// measureNoises finds how precisely the component's data see each of its parts.
// Rows that share a site see it through less noise.
func (c *Component) measureNoises() {
	known := slices.Repeat([]float64{math.Inf(1)}, len(c.Noises))
	rows := c.Data
	if c.System.Set == nil && c.System.Known == nil { // they are all alike
		rows = min(rows, 1)
	}
	for i := range rows {
		set := c.System.SetOf(i)
		if c.System.Known == nil {
			known[set] = 0
		} else {
			known[set] = min(known[set], c.System.Known[i])
		}
	}
	gain := make([]float64, len(c.Parts))
	m, sparse := c.System.Map.(*linear.Sparse)
	if rows = c.Data; c.selects {
		gain[0], rows = float64(c.Data), 0
	}
	for i := 0; sparse && i < rows; i++ {
		cols, weights := m.Row(i)
		for k, col := range cols {
			gain[c.partAt(col)] += weights[k] * weights[k]
		}
	}
	for p, part := range c.Parts {
		gain[p] /= float64(min(part.Sites.Len(), max(c.Data, 1)))
		if !sparse {
			gain[p] = 1
		}
		for set, noise := range c.Noises {
			if noise == parameters.NoNoise && math.IsInf(known[set], 1) || gain[p] == 0 {
				continue
			}
			noises := part.Process.noises
			if at := slices.IndexFunc(noises, func(s effectiveNoise) bool { return s.noise == noise }); at >= 0 {
				noises[at] = effectiveNoise{noise, min(noises[at].known, known[set]), max(noises[at].gain, gain[p])}
			} else {
				part.Process.noises = append(noises, effectiveNoise{noise, known[set], gain[p]})
			}
		}
	}
}

// partAt returns the part that holds one of the component's sites.
func (c *Component) partAt(site int) int {
	if len(c.Parts) == 1 {
		return 0
	}
	p, _ := slices.BinarySearchFunc(c.Parts, site+1, func(r *Replicate, site int) int { return r.offset - site })
	return p - 1
}

func (d *Design) indexProcesses() {
	index := make(map[*Process]int, len(d.Processes))
	for i, p := range d.Processes {
		index[p] = i
	}
	d.processOf = make([][]int, len(d.Components))
	for k, c := range d.Components {
		for _, part := range c.Parts {
			d.processOf[k] = append(d.processOf[k], index[part.Process])
		}
	}
}

// Accuracy describes the data that an approximation of the process must serve, at the values.
func (d *Design) Accuracy(p *Process, values []float64) latent.Accuracy {
	need := latent.Accuracy{Tolerance: d.Spec.Tolerance * p.share, Gaps: p.gaps, Derivative: p.derivative}
	for k, n := range p.noises {
		if noise := math.Sqrt((d.Table.Variance(n.noise, values) + n.known) / n.gain); k == 0 || noise < need.Noise {
			need.Noise = noise
		}
	}
	return need
}

// State gives a component's solver the values, and an approximation for each process.
func (d *Design) State(component int, approximations []latent.Approximation, values []float64) solve.State {
	c := d.Components[component]
	state := solve.State{Fields: make([]latent.Latent, len(c.Parts)), Values: make([][]float64, len(c.Parts)), Noise: make([]float64, len(c.Noises))}
	for p, part := range c.Parts {
		state.Fields[p], state.Values[p] = approximations[d.processOf[component][p]].Field, numeric.Take(values, part.Slots)
	}
	for set, k := range c.Noises {
		state.Noise[set] = d.Table.Variance(k, values)
	}
	return state
}

// States returns the largest size of any component's approximations.
func (d *Design) States(approximations []latent.Approximation) (most int) {
	for _, processes := range d.processOf {
		sum := 0
		for _, p := range processes {
			sum += approximations[p].States
		}
		most = max(most, sum)
	}
	return most
}

// SumGradients fills grad, by parameter, from the components' gradients, each laid out as its state is.
func (d *Design) SumGradients(grad []float64, components []solve.Gradient) {
	clear(grad)
	for k, c := range d.Components {
		for p, part := range c.Parts {
			for s, param := range part.Slots {
				grad[param] += components[k].Values[p][s]
			}
		}
		for set, param := range c.Noises {
			if param != parameters.NoNoise {
				grad[param] += components[k].Noise[set]
			}
		}
	}
}
