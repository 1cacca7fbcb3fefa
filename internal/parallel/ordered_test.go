package parallel

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
)

func TestOrderedTakesInOrderAndCancelsTheRest(t *testing.T) {
	for _, workers := range []int{1, 2, 7} {
		var taken []int
		var running atomic.Int64
		Ordered(t.Context(), workers, 20, func(ctx context.Context, i int) int {
			running.Add(1)
			defer running.Add(-1)
			if i > 4 {
				<-ctx.Done()
			}
			return i * i
		}, func(i, square int) bool {
			taken = append(taken, square)
			return i < 4
		})
		if !slices.Equal(taken, []int{0, 1, 4, 9, 16}) || running.Load() != 0 {
			t.Errorf("%d workers took %v, and left %d jobs running", workers, taken, running.Load())
		}
	}
}
