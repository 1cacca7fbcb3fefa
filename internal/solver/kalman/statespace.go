package kalman

import (
	"math"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/numeric"
	"github.com/matern/matern/internal/solver/kalman/kernel"
	"github.com/matern/matern/latent"
)

// resolution is the share of a row's summed weights below which an innovation's
// variance is taken to be lost in rounding.
const resolution = 0x1p-44

// stateSpace is the parts' blocks as the kernels take them.
//
// Every state of a part has that part's loading. A Jordan block allows this if
// its weights are differenced, and a rotation if each weight is halved between
// a pair of states.
type stateSpace struct {
	lanes int
	// The unit of variance is 4^exponent.
	exponent int
	noise    []float64 // by set
	sizes    []float64 // by part: Σ|weights|, which sets the scale of rounding
	size     float64   // of all parts
	// smoothingRatio is that of the smoothest block.
	smoothingRatio float64

	weights []float64 // by state
	parts   []int     // by state
	ranges  []blockRange
	blocks  []kernel.Block
	shears  []kernel.Shear
	walks   []walkStates
	width   int // vectors in one step's transition
	sums    int // vectors in the reverse kernel's sums

	program, processNoise []int32

	// With functionals: their readings, the kernels' weights, and the exponent of the largest u if that is above 1.
	readings        readings
	zeros           []float64
	loadingExponent int
}

// blockRange is the place of one block among the states.
type blockRange struct {
	part, block int
	at, order   int
	frequency   float64
	pair        int // states for each weight: 2 with a rotation, or else 1
	rotationAt  int // the place in a transition of −tan(θ/2) and sin θ
}

func (f *stateSpace) states() int { return len(f.weights) }

// set lays out the blocks and the walks for a timeline. The least variance that any row's
// noise can have helps to choose the unit.
func (f *stateSpace) set(blocks [][]latent.Block, line *timeline, noise []float64, least float64, lanes int, walks ...walk) error {
	*f = stateSpace{
		lanes: lanes, smoothingRatio: 0.5, noise: f.noise[:0], sizes: zeroed(f.sizes, len(blocks)), weights: f.weights[:0],
		parts: f.parts[:0], ranges: f.ranges[:0], blocks: f.blocks[:0], shears: f.shears[:0], program: f.program[:0],
		walks: f.walks[:0], processNoise: f.processNoise[:0], readings: f.readings, zeros: f.zeros,
	}
	f.exponent = unitOf(blocks, walks, line.exponents, least)
	for _, variance := range noise {
		f.noise = append(f.noise, math.Ldexp(variance, -2*f.exponent))
	}
	for p, part := range blocks {
		for b, block := range part {
			f.add(p, b, block, 2*(line.exponents[p]-f.exponent))
		}
	}
	for _, w := range walks {
		f.addWalk(w, line)
	}
	if f.states() == 0 { // the kernels need a state, if only an idle one
		f.weights, f.parts = append(f.weights, 0), append(f.parts, 0)
		f.blocks = append(f.blocks, kernel.Block{States: 1})
	}
	if f.states() > maxStates {
		return errors.Wrapf(errUnsuited, "the fields have %d states, and the limit is %d", f.states(), maxStates)
	}
	f.width, f.sums = f.states(), 1+2*f.states()+3*len(f.ranges)
	for i := range f.ranges {
		f.addShears(&f.ranges[i], &f.blocks[i])
	}
	for i := range f.walks {
		f.addProcessNoise(&f.walks[i])
	}
	f.program = kernel.Shears(f.program, f.shears, f.states(), lanes)
	return nil
}

// maxStates keeps a tape, which grows as the cube of the states, within memory.
const maxStates = 1024

// unitOf returns the exponent of the power of 4 that brings the rows' variances to about 1.
func unitOf(blocks [][]latent.Block, walks []walk, loadings []int, least float64) int {
	exponent := math.MinInt
	if least > 0 {
		exponent = math.Ilogb(least)
	}
	for p, part := range blocks {
		for _, block := range part {
			if size := largest(block.Weights); size > 0 {
				exponent = max(exponent, math.Ilogb(size)+2*loadings[p])
			}
		}
	}
	for _, w := range walks {
		if size := w.variance(); size > 0 {
			exponent = max(exponent, math.Ilogb(size)+2*loadings[w.part])
		}
	}
	if exponent == math.MinInt {
		return 0
	}
	return exponent >> 1
}

// add appends a block's states, with its weights times 2^exponent.
func (f *stateSpace) add(part, index int, block latent.Block, exponent int) {
	s := blockRange{part: part, block: index, at: f.states(), order: len(block.Weights), pair: 1}
	if s.order == 0 {
		return
	}
	if math.IsInf(block.Rate, 1) {
		s.order = 1
	} else if block.Frequency != 0 {
		s.frequency, s.pair = block.Frequency, 2
	}
	for j, weight := range block.Weights[:s.order] {
		weight = math.Ldexp(weight, exponent)
		if j+1 < s.order {
			weight -= math.Ldexp(block.Weights[j+1], exponent)
		}
		f.sizes[part], f.size = f.sizes[part]+math.Abs(weight), f.size+math.Abs(weight)
		for range s.pair {
			f.weights, f.parts = append(f.weights, weight/float64(s.pair)), append(f.parts, part)
		}
	}
	order := s.order
	if sine := math.Ldexp(block.Sine, exponent); s.pair == 2 && sine != 0 { // it is the pair's difference
		f.weights[s.at], f.weights[s.at+1] = f.weights[s.at]+sine/2, f.weights[s.at+1]-sine/2
		f.sizes[part], f.size, order = f.sizes[part]+math.Abs(sine), f.size+math.Abs(sine), max(order, 2)
	}
	f.ranges, f.smoothingRatio = append(f.ranges, s), min(f.smoothingRatio, smoothingRatio(order))
	f.blocks = append(f.blocks, kernel.Block{Rate: block.Rate, At: s.at * f.lanes, States: s.order * s.pair})
}

// addShears appends a block's shears, and finds room for their coefficients.
func (f *stateSpace) addShears(s *blockRange, block *kernel.Block) {
	block.PowersAt, block.Powers = f.width*f.lanes, s.order-1
	for a := range s.order * s.pair {
		for j := 1; a+j*s.pair < s.order*s.pair; j++ {
			f.shears = append(f.shears, kernel.Shear{To: s.at + a, From: s.at + a + j*s.pair, By: f.width + j - 1})
		}
	}
	f.width += s.order - 1
	if s.pair == 1 {
		return
	}
	s.rotationAt = f.width
	f.width += 2
	for j := range s.order {
		a := s.at + 2*j
		tangent := kernel.Shear{To: a, From: a + 1, By: s.rotationAt}
		f.shears = append(f.shears, tangent, kernel.Shear{To: a + 1, From: a, By: s.rotationAt + 1}, tangent)
	}
}

// addRotations adds the rotations to the transitions. Half a turn goes into the sign of the
// decay, so that no shear's coefficient exceeds 1.
func (f *stateSpace) addRotations(job *kernel.Job) {
	for _, s := range f.ranges {
		if s.pair == 1 {
			continue
		}
		for lane := range f.lanes {
			last, tangent, sin, flip := 0.0, 0.0, 0.0, false
			for step := range job.Steps {
				transition := job.Transitions[step*job.TransitionPitch+lane:]
				if gap := job.Gap[step*f.lanes+lane]; gap != last && transition[s.at*f.lanes] != 0 {
					var cos float64
					sin, cos = math.Sincos(s.frequency * gap)
					if flip = cos < 0; flip {
						sin, cos = -sin, -cos
					}
					last, tangent = gap, -sin/(1+cos)
				}
				transition[s.rotationAt*f.lanes], transition[(s.rotationAt+1)*f.lanes] = tangent, sin
				if len(job.Excess) > 0 {
					excess := job.Excess[step*job.TransitionPitch+s.rotationAt:]
					excess[0], excess[1] = 0, kernel.SineExcess(tangent, sin)
				}
				for a := s.at; flip && a < s.at+2*s.order; a++ {
					transition[a*f.lanes] *= -1
				}
			}
		}
	}
}

// pairs returns the programs for the generator's entries off the diagonal.
func (f *stateSpace) pairs(columns int) (pairs, entries []int32) {
	pairs, lists := make([]int32, 0, 4*(f.states()+columns+2)), 0
	f.eachList(func(list []kernel.Entry) {
		pairs, entries = kernel.Pairs(pairs, list, f.states(), columns, f.lanes), kernel.Entries(entries, list, lists, f.lanes)
		lists++
	})
	return pairs, entries
}

// eachList visits those entries: a list for each Jordan block, and two for each rotation.
func (f *stateSpace) eachList(visit func([]kernel.Entry)) {
	var buffer [16]kernel.Entry
	list := func(row, col, count, step int) {
		list := buffer[:0]
		for j := range count {
			list = append(list, kernel.Entry{Row: row + j*step, Col: col + j*step})
		}
		visit(list)
	}
	for _, s := range f.ranges {
		if s.order > 1 {
			list(s.at, s.at+s.pair, (s.order-1)*s.pair, 1)
		}
		if s.pair == 2 {
			list(s.at+1, s.at, s.order, 2)
			list(s.at, s.at+1, s.order, 2)
		}
	}
}

// adjoints turns the reverse kernel's sums into derivatives by the blocks.
func (f *stateSpace) adjoints(blocks [][]latent.Block, line *timeline, sums []float64) ([][]latent.Block, error) {
	adjoints := make([][]latent.Block, len(blocks))
	for p, part := range blocks {
		count := 0
		for _, block := range part {
			count += len(block.Weights)
		}
		weights := make([]float64, count)
		adjoints[p] = make([]latent.Block, len(part))
		for b, block := range part {
			n := len(block.Weights)
			adjoints[p][b].Weights, weights = weights[:n:n], weights[n:]
		}
	}
	byWeight, byDecay, byList := sums[1:], sums[1+f.states():], sums[1+2*f.states():]
	for _, s := range f.ranges {
		adjoint, before := &adjoints[s.part][s.block], 0.0
		for j := range s.order {
			sum := 0.0
			for a := s.at + j*s.pair; a < s.at+(j+1)*s.pair; a++ {
				sum += byWeight[a] / float64(s.pair)
				adjoint.Rate -= byDecay[a]
			}
			adjoint.Weights[j], before = math.Ldexp(sum-before, 2*(line.exponents[s.part]-f.exponent)), sum
		}
		if s.order > 1 {
			adjoint.Rate, byList = adjoint.Rate+byList[0], byList[1:]
		}
		if s.pair == 2 {
			adjoint.Frequency, byList = byList[0]-byList[1], byList[2:]
			adjoint.Sine = math.Ldexp((byWeight[s.at]-byWeight[s.at+1])/2, 2*(line.exponents[s.part]-f.exponent))
		}
		if !numeric.Finite(adjoint.Rate) || !numeric.Finite(adjoint.Frequency) || !allFinite(adjoint.Weights) {
			return nil, errors.Wrap(errRange, "the gradient")
		}
	}
	return adjoints, nil
}
