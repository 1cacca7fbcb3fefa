package parallel

import (
	"errors"
	"testing"
)

func TestPipelineKeepsTheOrderAndStopsAtAFailure(t *testing.T) {
	failure := errors.New("full")
	for _, failAt := range []int{0, 41, 100} {
		held, consumed := make([]int, 3), 0
		err := Pipeline(t.Context(), len(held), 100, func(slot, i int) error {
			if held[slot] = i; i >= failAt {
				return failure
			}
			return nil
		}, func(slot, i int) error {
			if held[slot] != i || i != consumed {
				t.Errorf("job %d came in place %d, with the output of %d", i, consumed, held[slot])
			}
			consumed++
			return nil
		})
		if consumed != failAt || errors.Is(err, failure) != (failAt < 100) {
			t.Errorf("with a failure at %d, %d jobs were consumed: %v", failAt, consumed, err)
		}
	}
}
