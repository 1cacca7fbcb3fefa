package parallel

import (
	"context"
	"sync"
)

// Pipeline runs produce(slot, i) on every core for each i below n, and then consume(slot, i) on the caller's
// goroutine, in order of i. The slot is i mod slots, and is not used again until it has been consumed.
// It returns the error of the lowest i that fails, once no job is running.
func Pipeline(ctx context.Context, slots, n int, produce, consume func(slot, i int) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	produced := make([]chan error, slots)
	start := func(i int) {
		if slot := i % slots; i < n {
			produced[slot] = make(chan error, 1)
			running.Go(func() { produced[slot] <- produce(slot, i) })
		}
	}
	for i := range slots {
		start(i)
	}
	for i := range n {
		err := <-produced[i%slots]
		if err == nil {
			err = ctx.Err()
		}
		if err == nil {
			err = consume(i%slots, i)
		}
		if err != nil {
			return err
		}
		start(i + slots)
	}
	return nil
}
