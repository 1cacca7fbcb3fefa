package modelspec

import (
	"github.com/matern/matern/internal/parallel"
)

// MaxRows keeps row and site numbers within 32 bits, and a slip from taking all memory.
const MaxRows = 200_000_000

// Selection lists increasing indices, without storing them when it has them all.
type Selection struct {
	Count   int
	Indices []int32 // nil for all
}

// At returns the i-th index.
func (s Selection) At(i int) int {
	if s.Indices == nil {
		return i
	}
	return int(s.Indices[i])
}

// Where returns the indices that keep accepts.
func (s Selection) Where(keep func(index int) bool) Selection {
	first := 0 // to be left out
	for first < s.Count && keep(s.At(first)) {
		first++
	}
	if first == s.Count {
		return s
	}
	indices := make([]int32, first)
	for i := range indices {
		indices[i] = int32(s.At(i))
	}
	for i := first + 1; i < s.Count; i++ {
		if index := s.At(i); keep(index) {
			indices = append(indices, int32(index))
		}
	}
	return Selection{len(indices), indices}
}

// GatherInto copies the selected entries to the start of dst.
func GatherInto[T any](dst, source []T, selected Selection) {
	parallel.Ranges(selected.Count, func(from, to int) {
		if selected.Indices == nil {
			copy(dst[from:to], source[from:to])
			return
		}
		for i, index := range selected.Indices[from:to] {
			dst[from+i] = source[index]
		}
	})
}

// Pick returns the entries at the indices, or nil if there are none to pick from.
func Pick[T any](all []T, indices []int32) []T {
	if all == nil {
		return nil
	}
	picked := make([]T, len(indices))
	for k, i := range indices {
		picked[k] = all[i]
	}
	return picked
}
