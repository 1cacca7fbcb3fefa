package linear_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/matern/matern/linear"
)

func TestSparseIsAMatrix(t *testing.T) {
	s := sparseWide(t)
	if !mat.Equal(s, wide) || !mat.Equal(s.T(), wide.T()) {
		t.Errorf("got\n%v", mat.Formatted(s))
	}
	if cols, values := s.Row(1); !slices.Equal(cols, []int{0, 1, 2}) || !slices.Equal(values, []float64{0, -3, 4}) {
		t.Errorf("the second row has %v at %v: repeats should be summed, and zeros kept", values, cols)
	}
	for _, empty := range []*linear.Sparse{nil, {}} {
		if rows, cols := empty.Dims(); rows != 0 || cols != 0 || empty.At(0, 0) != 0 || empty.Apply(nil, nil) != nil {
			t.Errorf("an empty matrix is %d × %d", rows, cols)
		}
	}
	if s.At(-1, 0) != 0 || s.At(2, 0) != 0 || s.At(0, 3) != 0 {
		t.Error("there are entries outside the matrix")
	}
}

func TestNewSparseRefusesBadEntries(t *testing.T) {
	for _, entries := range [][]linear.Entry{
		{{Row: -1}}, {{Row: 2}}, {{Col: -1}}, {{Col: 3}}, {{Value: math.NaN()}}, {{Value: math.Inf(-1)}},
		{{Value: math.MaxFloat64}, {Value: math.MaxFloat64}},
	} {
		if _, err := linear.NewSparse(2, 3, entries); err == nil {
			t.Errorf("no error for %v", entries)
		}
	}
	for _, size := range [][2]int{{-1, 1}, {1, -1}, {math.MaxInt, 1}} {
		if _, err := linear.NewSparse(size[0], size[1], nil); err == nil {
			t.Errorf("no error for the size %v", size)
		}
	}
}

func TestNewCompressedRefusesBadRows(t *testing.T) {
	for _, c := range []struct{ start, index []int }{
		{nil, []int{0, 1}}, {[]int{1, 2}, []int{0, 1}}, {[]int{0, 1}, []int{0, 1}}, {[]int{0, 3, 2}, []int{0, 1}}, {[]int{0, 1}, []int{0}},
		{[]int{0, 2}, []int{1, 0}}, {[]int{0, 2}, []int{1, 1}}, {[]int{0, 2}, []int{-1, 0}}, {[]int{0, 2}, []int{0, 3}},
	} {
		if _, err := linear.NewCompressed(3, c.start, c.index, []float64{1, 2}); err == nil {
			t.Errorf("no error for %v", c)
		}
	}
}

func TestASelectionHasRowsOfASingleOne(t *testing.T) {
	index := []int{2, 0, 2, 3}
	got, err := linear.Selection(5, index)
	want, _ := linear.NewCompressed(5, []int{0, 1, 2, 3, 4}, index, []float64{1, 1, 1, 1})
	if err != nil || !mat.Equal(got, want) || linear.CheckAdjoint(got) != nil {
		t.Fatal(got, err)
	}
	picked := make([]float64, 4)
	if err := got.Apply(picked, []float64{0, 1, 2, 3, 4}); err != nil || [4]float64(picked) != [4]float64{2, 0, 2, 3} {
		t.Error(picked, err)
	}
	if _, err := linear.Selection(3, index); err == nil {
		t.Error("no error for a column outside the matrix")
	}
}
