package chart

import (
	"math"

	"gonum.org/v1/plot/vg"

	"github.com/matern/matern/internal/ticks"
)

type tick = ticks.Tick

// ticks returns the most marks whose labels stay well apart along the length.
func (s *scale) ticks(length vg.Length, upright bool) []tick {
	if s.NoTicks {
		return nil
	}
	if len(s.Categories) > 0 {
		return s.categoryTicks(length, upright)
	}
	var marks []tick
	spacing := vg.Length(42)
	if upright {
		spacing = 22
	}
	for most := max(float64(length/spacing), 5); most >= 1; most /= 1.2 {
		fewer := s.marks(min(most, 11), upright)
		if labelled(fewer) < 2 && labelled(marks) >= 2 {
			break
		}
		if marks = fewer; s.apart(marks, length, upright) {
			return marks
		}
	}
	// One label gives no scale, so keep the finer step and label some of its ticks.
	for i := len(marks) - 2; i >= 0 && !s.apart(marks, length, upright); i-- {
		at := i
		if i == 0 {
			at = len(marks) - 1
		}
		marks[at] = tick{Value: marks[at].Value}
	}
	return marks
}

func labelled(marks []tick) (count int) {
	for _, t := range marks {
		if t.Label != "" {
			count++
		}
	}
	return count
}

// marks returns ticks with about the given number of steps between the ends, or fewer.
func (s *scale) marks(most float64, upright bool) []tick {
	switch {
	case s.Log:
		return ticks.Log(s.lo, s.hi, most)
	case s.Dates:
		if marks := ticks.Dates(s.lo, s.hi, most, s.Zone, !upright); marks != nil {
			return marks
		}
	}
	return ticks.Linear(s.lo, s.hi, most)
}

func (s *scale) apart(marks []tick, length vg.Length, upright bool) bool {
	end := vg.Length(math.Inf(-1))
	for _, t := range marks {
		if t.Label == "" {
			continue
		}
		half := tickWidth(t)/2 + 3.5
		if upright {
			half = tickSize * 0.65
		}
		at := length * vg.Length(s.unit(t.Value))
		if at-half < end {
			return false
		}
		end = at + half
	}
	return true
}

// categoryTicks names every category, or every second, or as many as there is room for.
func (s *scale) categoryTicks(length vg.Length, upright bool) (marks []tick) {
	room := max(length/vg.Length(len(s.Categories))-8, 60)
	for stride := 1 + len(s.Categories)/200; marks == nil || !s.apart(marks, length, upright); stride++ {
		marks = []tick{}
		for i := 0; i < len(s.Categories); i += stride {
			if u := s.unit(float64(i)); u >= 0 && u <= 1 {
				marks = append(marks, tick{Value: float64(i), Label: fitted(s.Categories[i], tickSize, room)})
			}
		}
	}
	return marks
}
