package kernel

// Horizon is the product of rate and gap from which a decay is taken as 0. It
// keeps the products of decays clear of subnormal numbers.
const Horizon = 200

// An infinite variance counts as Ceiling, or 2^CeilingExponent, in a determinant.
const Ceiling, CeilingExponent = 0x1p1000, 1000

// Job is a run of steps, each over one row in every lane. Its slices hold
// vectors, as wide as the tier's lanes, unless they are said to hold scalars.
// Offsets and pitches count float64s.
//
// A record is the filter just before it takes in its latest row: the lower
// triangle of P by rows; then k and 1/D; then f and e for each column. An
// adjoint has the same layout: M; then z and δ; then r and α for each column.
//
// A track holds one vector for each step, and tracks lie Pitch apart.
type Job struct {
	States, Columns int
	Steps           int // a positive multiple of 8
	Record          int // the length of a record
	Pitch           int

	Weights []float64 // v, as scalars
	Blocks  []Block
	Shears  []int32 // from [Shears]
	// ProcessNoise lists a place in P, the entry of a transition that each step adds to it
	// after the shears, and the place in Sums of the derivative: Σ M·entry. The states'
	// decays must be 1.
	ProcessNoise []int32
	// Loads gives each state's track in Loadings, as an offset. If it is empty,
	// every loading is 1.
	Loads []int32
	// Cross, unless it is empty, frees v from u∘Weights. It holds each step's v and then its variance, which
	// stands for u·v. It needs Loads, and Weights of 0. With Gradient, Reverse then writes each step's
	// derivatives by those, and by u, to ByCross. The double-double tier has neither.
	Cross, ByCross []float64

	// Transitions holds each step's transition, TransitionPitch apart: a decay for each
	// state, and then the shears' coefficients.
	Transitions     []float64
	TransitionPitch int

	// Tracks that are read. A row with infinite noise leaves the filter as it is.
	Gap, Noise, Floor, Loadings, Values []float64

	// Tape starts with the record to go on from. If Taped, each step adds a
	// record, and shears the one before. If not, the first is replaced.
	Tape  []float64
	Taped bool

	// Tracks that Forward writes: u·k, 1/D, and e for each column.
	Signal, Precision, Innovations []float64
	// Forward multiplies Mantissa·2^Exponent by each D, and keeps the least
	// D − Floor in Margin.
	Mantissa, Margin [MaxLanes]float64
	Exponent         [MaxLanes]int64
	// It also adds Floor/D to Roundoff, and u·k/D to Gain.
	Roundoff, Gain [MaxLanes]float64

	// The double-double tier keeps the rest of the latest P, k and 1/D in Low; that of
	// M, z, δ and the sums by each weight in AdjointLow; and that of each entry of
	// Transitions, as a share of it, in Excess.
	Low, AdjointLow, Excess []float64

	// Gram gains Σ eeᵀ/D in its packed lower triangle, from the row GramFrom on.
	Gram     []float64
	GramFrom int

	// Adjoint is what Reverse carries from the end of the tape to its start.
	Adjoint          []float64
	TransposedShears []int32 // from [TransposedShears]
	// If Gradient is set, M is N − Σ rrᵀ, and Reverse adds to Sums. If not, M is N.
	Gradient bool
	// Source multiplies the terms that the rows themselves add to the adjoint. At 0
	// the adjoint is only carried.
	Source float64
	// Sums holds Σ δ; the derivatives by each weight; those by each diagonal
	// entry of the transition's generator; and then one for each list in Pairs.
	Sums  []float64
	Pairs []int32 // from [Pairs]
	// Tracks that Reverse writes, each about the row before its step: δ, and
	// without Gradient also kᵀMk, e − k·r for each column, and 1/D in Precision.
	Delta, Explained, Residuals []float64

	// SteadyForward runs one column from the f and e at the start of MeanTape, and leaves
	// each step's MeanPitch after the last. It takes k and 1/D from the tape.
	Column, MeanPitch int
	MeanTape          []float64
	Entries           []int32 // from [Entries]

	Scratch []float64 // 3·States vectors, or one track if that is longer
}

// MaxLanes is the widest tier's number of lanes.
const MaxLanes = 8

// Block is a run of states that decay together. Offsets are into one step's transition.
type Block struct {
	Rate       float64
	At, States int
	// Powers coefficients (Rate·gap)ʲ/j! lie from PowersAt on, with j from 1.
	PowersAt, Powers int
}

// Tier is the kernels for one instruction set.
type Tier struct {
	Name  string
	Lanes int
	// Decay fills Transitions from Gap and Blocks.
	Decay func(*Job)
	// Forward runs the filter.
	Forward func(*Job)
	// AddGram adds Forward's innovations to Gram.
	AddGram func(*Job)
	// Reverse runs the smoother back over a tape.
	Reverse func(*Job)
	// SteadyForward and SteadyReverse stand in for Forward and Reverse in the steady state.
	SteadyForward, SteadyReverse func(*Job)
	// These run the filter and the smoother over a [Panel].
	PanelForward, PanelBackward, PanelGradient func(*Panel)
	// Put sets a track to the values times By, and Add adds that. Gaps sets it
	// to the differences between Steps + 1 values.
	Put, Add, Gaps func(*Feed)
}

// Feed is a copy from a series to a track. Lane l reads from From[l·Stride] on.
type Feed struct {
	From, To []float64
	Stride   int
	Steps    int // a multiple of 8
	By       float64
	Ahead    int // the distance to the values that will be wanted next
}

// Plain is the Go version, which runs everywhere.
var Plain = &Tier{
	Name: "go", Lanes: 1, Decay: decay, Forward: forward, AddGram: addGram, Reverse: reverse,
	SteadyForward: steadyForward, SteadyReverse: steadyReverse, Put: put, Add: add, Gaps: gaps,
	PanelForward: panelForward, PanelBackward: panelBackward, PanelGradient: panelGradient,
}

// Tiers lists the tiers that this machine can run, the fastest first.
func Tiers() []*Tier { return tiers }

var tiers = append(vectorTiers(), Plain)

// Triangle returns the number of entries in a packed symmetric matrix of side n.
func Triangle(n int) int { return n * (n + 1) / 2 }

// Packed returns the place of entry (i, j) in a packed symmetric matrix.
func Packed(i, j int) int { return Triangle(max(i, j)) + min(i, j) }

// Vector returns the place in a record of k, for c = 0, or of the c-th f. With
// c one more than the number of columns, that is the record's length.
func Vector(states, c int) int { return Triangle(states) + c*(states+1) }
