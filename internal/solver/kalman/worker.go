package kalman

import (
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/matern/matern/internal/solver/kalman/kernel"
)

// worker feeds one batch's rows to the kernels, a chunk at a time.
type worker struct {
	kernel.Job
	pass  *pass
	batch int
	first int // the chunk's first step
	// mix holds the combinations of the pass's columns that are run, in its
	// units. Nil means the columns themselves.
	mix [][]float64

	memory []float64
	loads  []int32
	floor  float64 // the share of each row's floor from the parts with unit loadings
	feed   kernel.Feed
	// loadedReadings gives the functional whose reading each entry of the tracks holds.
	loadedReadings []int32
	// constantNoise says that the track of noise holds the one variance that all rows have.
	constantNoise bool
	// constantsLoaded says that the tracks of constant columns hold their values throughout.
	constantsLoaded bool
	// An even chunk has one transition, at these gaps. It is kept from chunk to chunk.
	gaps           [kernel.MaxLanes]float64
	newTransitions bool
	steadyState    steadyState
	lastPeak       [kernel.MaxLanes]float64 // the largest u·k of the chunk before
	compressed     bool                     // the sensitivities are in a basis of their own
	workspace      []float64
}

// workers are shared, as a model may hold thousands of small solvers.
var workers = sync.Pool{New: func() any { return new(worker) }}

// each calls do with a worker for every batch, and returns the first batch's
// error. The workers have room for the given number of columns.
func (p *pass) each(columns int, taped bool, do func(*worker) error) error {
	run := func(b int) {
		w := workers.Get().(*worker)
		w.prepare(p, b, columns, taped)
		p.batches[b].err = do(w)
		w.Job, w.feed, w.pass, w.mix = kernel.Job{}, kernel.Feed{}, nil, nil
		workers.Put(w)
	}
	if len(p.batches) == 1 {
		run(0)
		return p.batches[0].err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for b := range p.batches {
		group.Go(func() error { run(b); return nil })
	}
	err := group.Wait()
	for b := 0; b < len(p.batches) && err == nil; b++ {
		err = p.batches[b].err
	}
	return err
}

func (w *worker) prepare(p *pass, batch, columns int, taped bool) {
	f, lanes := p.stateSpace, p.tier.Lanes
	w.pass, w.batch, w.constantNoise, w.constantsLoaded = p, batch, false, false
	w.steadyState = steadyState{before: w.steadyState.before, unchanging: w.steadyState.unchanging}
	if w.feed.Stride, w.feed.Ahead = p.length, p.chunk; taped {
		w.feed.Ahead = -p.chunk
	}
	// One spare vector keeps the tracks from sharing sets in the cache.
	w.Job = kernel.Job{
		States: f.states(), Pitch: (p.chunk + 1) * lanes, TransitionPitch: f.width * lanes, Taped: taped,
		Weights: f.weights, Blocks: f.blocks, Shears: f.program, ProcessNoise: f.processNoise,
	}
	w.setColumns(columns)
	parts, records, cross := 0, 2, 0
	if p.line.functionals != nil {
		parts, cross = f.states(), p.chunk*lanes
	} else if p.line.loaded {
		parts, w.loads = len(f.sizes), w.loads[:0]
		for _, part := range f.parts {
			w.loads = append(w.loads, int32(part*w.Pitch))
		}
		w.Loads = w.loads
	}
	if taped {
		records = p.chunk + 1
	}
	areas := [...]struct {
		slice *[]float64
		size  int
	}{
		{&w.Gap, w.Pitch}, {&w.Noise, w.Pitch}, {&w.Floor, w.Pitch}, {&w.Loadings, parts * w.Pitch},
		{&w.Values, columns * w.Pitch}, {&w.Signal, w.Pitch}, {&w.Precision, w.Pitch},
		{&w.Innovations, columns * w.Pitch}, {&w.Explained, w.Pitch}, {&w.Delta, w.Pitch},
		{&w.Gram, kernel.Triangle(columns) * lanes}, {&w.Sums, f.sums * lanes},
		{&w.Scratch, max(3*w.States*lanes, w.Pitch)}, {&w.Adjoint, w.Record},
		{&w.Transitions, p.chunk * f.width * lanes}, {&w.Tape, records * w.Record},
		{&w.Cross, cross * (w.States + 1)}, {&w.ByCross, cross * (2*w.States + 1)},
		{&w.Low, p.low()}, {&w.AdjointLow, 2 * p.low()}, {&w.Excess, min(p.low(), 1) * p.chunk * f.width},
	}
	total := 0
	for _, area := range areas {
		total += area.size
	}
	w.memory = aligned(w.memory, total)
	free := w.memory
	for _, area := range areas {
		*area.slice, free = free[:area.size:area.size], free[area.size:]
	}
	w.Residuals = w.Innovations
	if p.line.functionals != nil {
		w.prepareReadings()
	} else {
		w.loadConstants()
	}
	w.reset()
}

func (w *worker) setColumns(columns int) {
	w.Columns, w.Record = columns, kernel.Vector(w.States, columns+1)*w.pass.tier.Lanes
}

// reset clears the sums that the forward kernels keep.
func (w *worker) reset() {
	for lane := range kernel.MaxLanes {
		w.Mantissa[lane], w.Exponent[lane], w.Margin[lane], w.lastPeak[lane] = 1, 0, 1, 0
	}
	clear(w.Gram)
}

// span returns the places on the timeline that a lane's tracks are about, and the first's place in
// them. The reverse kernel's tracks lag by one step.
func (w *worker) span(lane, lag int) (from, to, at int) {
	from, to = w.pass.segment(w.batch, lane)
	start := from + w.first - lag
	from = max(from, start)
	return from, min(to, start+w.Steps), (from-start)*w.pass.tier.Lanes + lane
}

// visit calls see with each row's place on the timeline and in the tracks.
func (w *worker) visit(lag int, see func(place, at int)) {
	for lane := range w.pass.live {
		for place, to, at := w.span(lane, lag); place < to; place, at = place+1, at+w.pass.tier.Lanes {
			see(place, at)
		}
	}
}
