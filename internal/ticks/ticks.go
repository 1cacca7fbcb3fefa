// Package ticks chooses round numbers and dates for the marks of an axis, and writes their labels.
// Each function takes the axis's ends, and the most steps that may lie between them.
package ticks

import (
	"math"
	"strconv"
	"strings"

	"github.com/matern/matern/internal/numeric"
)

// A Tick is a mark on an axis. A minor one has no label.
type Tick struct {
	Value float64
	Label string
	// Power is set above the line, after the label.
	Power string
	// Below is a second line, such as the day of an hour.
	Below string
}

// Linear marks multiples of 1, 2 or 5 times a power of ten.
func Linear(lo, hi, most float64) []Tick {
	rough := (hi - lo) / most
	if !numeric.Finite(rough) || rough <= 0 {
		return nil
	}
	place := int(math.Floor(math.Log10(rough)))
	step := math.Pow10(place)
	switch ratio := rough / step; {
	case ratio > 5:
		step, place = 10*step, place+1
	case ratio > 2:
		step *= 5
	case ratio > 1:
		step *= 2
	}
	// Labels share a power of ten when plain ones would be mostly zeros.
	power := int(math.Floor(math.Log10(max(math.Abs(lo), math.Abs(hi)))))
	plain := power >= -3 && (power < 6 || place < 3)
	var ticks []Tick
	first := math.Ceil(lo/step - 1e-9)
	for i := 0.0; i <= most+1 && (first+i)*step <= hi+1e-9*step; i++ {
		t := Tick{Value: (first + i) * step}
		switch {
		case plain:
			t.Label = decimal(t.Value, -place)
		case t.Value == 0:
			t.Label = "0"
		default:
			t.Label, t.Power = decimal(t.Value/math.Pow10(power), power-place)+"×10", decimal(float64(power), 0)
		}
		ticks = append(ticks, t)
	}
	return ticks
}

// Log takes the logarithms of the ends.
func Log(lo, hi, most float64) []Tick {
	if hi-lo < 0.9 {
		return Linear(math.Pow(10, lo), math.Pow(10, hi), most)
	}
	stride := max(int(math.Ceil((hi-lo)/most)), 1)
	between := hi-lo < 2.7 && 3*(hi-lo) <= most+1
	plain := lo > -4 && hi < 5
	var ticks []Tick
	for power := int(math.Floor(lo)); float64(power) <= hi; power++ {
		for digit := 1; digit <= 9; digit++ {
			at := float64(power) + math.Log10(float64(digit))
			if at < lo-1e-9 || at > hi+1e-9 || digit > 1 && (stride > 1 || hi-lo > 7) {
				continue
			}
			t := Tick{Value: float64(digit) * math.Pow10(power)}
			switch named := digit == 1 && power%stride == 0 || between && (digit == 2 || digit == 5); {
			case !named && stride > 5:
				continue
			case !named:
			case plain:
				t.Label = decimal(t.Value, -power)
			case digit == 1:
				t.Label, t.Power = "10", decimal(float64(power), 0)
			default:
				t.Label, t.Power = strconv.Itoa(digit)+"×10", decimal(float64(power), 0)
			}
			ticks = append(ticks, t)
		}
	}
	return ticks
}

// decimal writes v to so many places, with a true minus sign.
func decimal(v float64, places int) string {
	if v == 0 {
		v = 0 // not −0
	}
	return strings.Replace(strconv.FormatFloat(v, 'f', max(places, 0), 64), "-", "−", 1)
}
