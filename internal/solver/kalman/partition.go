package kalman

// partition divides a timeline into segments of one length, and each segment into chunks.
type partition struct {
	n        int
	segments int
	live     int // segments in a batch
	length   int // rows in a segment
	steps    int // steps in a segment: its rows, and at least one idle step
	chunk    int // steps in a chunk
	chunks   int
}

// segmentsFor returns how many segments to cut n rows into. It doesn't depend on
// the number of threads, and so neither does any result.
func segmentsFor(n, states, lanes int) int {
	const (
		rowsPerState = 20     // in a series that repays its joins
		long         = 60_000 // rows in a segment that make its transient a small share
		manyStates   = 6      // make a row dear enough to halve a shorter series
		maxBatches   = 64
	)
	if n < rowsPerState*states {
		return 1
	}
	if n < max(16_384*lanes, long) && (states < manyStates || n < 10_000*max(lanes, 4)) { // too few to repay a second goroutine
		return lanes
	}
	segments := 2 * lanes
	for segments < maxBatches*lanes && n/(2*segments) >= long {
		segments *= 2
	}
	return segments
}

// newPartition chooses chunks long enough that checkpoints of the given number of
// float64s take about 24 bytes a row, and short enough for a tape to stay in cache. With
// targets, memory matters more, and the chunks are twice as long.
func newPartition(n, segments, lanes, record int, targets bool) partition {
	const unit, shortest, longest = 8, 64, 256
	roundUp := func(x int) int { return (x + unit - 1) / unit * unit }
	c := partition{n: n, segments: segments, live: min(segments, lanes), length: (n + segments - 1) / segments}
	c.steps = roundUp(c.length + 1)
	if c.chunk = max(roundUp(record/3), shortest); targets {
		c.chunk *= 2
	}
	c.chunk = min(c.chunk, longest, c.steps)
	c.chunks = (c.steps + c.chunk - 1) / c.chunk
	return c
}

// segment returns the places on the timeline that one lane of a batch holds.
func (c *partition) segment(batch, lane int) (from, to int) {
	from = (batch*c.live + lane) * c.length
	return min(from, c.n), min(from+c.length, c.n)
}
