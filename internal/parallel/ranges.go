package parallel

import "context"

// Ranges shares a cheap loop over n items out among the cores, if it is long enough to repay that.
// A loop that fills new memory gains twice, as its page faults are shared too.
func Ranges(n int, loop func(from, to int)) {
	const size = 1 << 16
	if n <= size {
		loop(0, n)
		return
	}
	_ = Each(context.Background(), (n+size-1)/size, func(i int) error { // no job fails
		loop(i*size, min((i+1)*size, n))
		return nil
	})
}
