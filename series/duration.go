package series

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/matern/matern/internal/calendar"
	"github.com/matern/matern/internal/decimal"
)

const daysPerYear = 365.25

// units runs from long to short. One is used for durations from its least.
var units = []struct {
	name, symbols string
	days, least   float64
}{
	{"year", "y yr yrs a", daysPerYear, 2},
	{"month", "mo", daysPerYear / 12, 3},
	{"week", "w wk", 7, math.Inf(1)},
	{"day", "d", 1, 2},
	{"hour", "h hr hrs", 1.0 / 24, 2},
	{"minute", "min mins", 1.0 / 1440, 2},
	{"second", "s sec secs", 1.0 / calendar.SecondsPerDay, 0},
}

// Unit returns the unit in which people would give a duration: its plural name,
// and its length in the axis's own unit. Plain numbers have the unit "" of length 1.
func (a Axis) Unit(duration float64) (name string, length float64) {
	if !a.IsDate() {
		return "", 1
	}
	for _, u := range units {
		if math.Abs(duration) >= u.least*u.days {
			return u.name + "s", u.days
		}
	}
	return "days", 1
}

// Duration words a duration to three figures, such as "4.21 years".
func (a Axis) Duration(duration float64) string {
	name, length := a.Unit(duration)
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(duration/length, 'e', 2, 64), 64)
	if rounded == 1 {
		name = strings.TrimSuffix(name, "s")
	}
	return strings.TrimSpace(string(decimal.Append(nil, rounded)) + " " + name)
}

// ParseDuration reads a number in the axis's own unit. An axis of dates also
// takes a unit, as in "1y", "6 months", "2w", "12h", "30min" or "10s". A year is
// 365.25 days, and a month a twelfth of that.
func (a Axis) ParseDuration(text string) (float64, error) {
	lower := strings.ToLower(strings.TrimSpace(text))
	digits := strings.TrimRight(lower, "abcdefghijklmnopqrstuvwxyz ")
	unit := strings.TrimSpace(lower[len(digits):])
	if x, ok := decimal.Parse([]byte(digits), '.'); ok && !math.IsInf(x*daysPerYear, 0) {
		if unit == "" {
			return x, nil
		}
		if unit == "m" && a.IsDate() {
			return 0, errors.Errorf("%s could be minutes or months: write min or mo", quote(text))
		}
		for _, u := range units {
			if strings.TrimSuffix(unit, "s") != u.name && !slices.Contains(strings.Fields(u.symbols), unit) {
				continue
			}
			if !a.IsDate() {
				return 0, errors.Errorf("%s has a unit, but the times are plain numbers: leave it out, and count as they do", quote(text))
			}
			return x * u.days, nil
		}
	}
	return 0, errors.Errorf("%s is not a duration, such as 7, 12h or 1y", quote(text))
}

// Grid returns n evenly spaced times from first to last. Dates are rounded to
// whole days if the axis has no clock, or else to whole seconds, where the step
// is at least two of those. It returns nil unless n is from 1 to [DefaultMaxRows].
func (a Axis) Grid(first, last float64, n int) []float64 {
	if n < 1 || n > DefaultMaxRows {
		return nil
	}
	step := (last - first) / float64(max(n-1, 1))
	perDay := 0.0
	if a.IsDate() && a.clock == "" && math.Abs(step) >= 2 {
		perDay = 1
	} else if a.IsDate() && math.Abs(step) >= 2.0/calendar.SecondsPerDay {
		perDay = calendar.SecondsPerDay
	}
	times := make([]float64, n)
	for i := range times {
		if times[i] = first + float64(i)*step; perDay > 0 {
			times[i] = math.Round(times[i]*perDay) / perDay
		}
	}
	times[n-1] = last
	times[0] = first
	return times
}
