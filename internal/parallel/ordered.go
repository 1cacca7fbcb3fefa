package parallel

import (
	"context"
	"sync"
	"sync/atomic"
)

// Ordered runs job(i) and then take(i) for each i below n, until take returns false. Takes come in
// order, on the caller's goroutine. With several workers the jobs run ahead speculatively, and those
// that are never taken are cancelled. So if no job reads what a take writes, the outcome is that of
// a plain loop.
func Ordered[T any](ctx context.Context, workers, n int, job func(ctx context.Context, i int) T, take func(i int, result T) bool) {
	if workers <= 1 || n <= 1 {
		for i := range n {
			if !take(i, job(ctx, i)) {
				return
			}
		}
		return
	}
	var (
		next  atomic.Int64
		group sync.WaitGroup
	)
	results := make([]chan T, n)
	for i := range results {
		results[i] = make(chan T, 1)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		next.Store(int64(n))
		cancel()
		group.Wait()
	}()
	for range min(workers, n) {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				results[i] <- job(ctx, i)
			}
		})
	}
	for i, result := range results {
		if !take(i, <-result) {
			return
		}
	}
}
