package ticks

import (
	"math"
	"time"
)

const (
	secondsInDay = 86400
	daysInYear   = 365.25
	// firstDay and lastDay bound the years 1 to 9999.
	firstDay, lastDay = -719162, 2932896
)

// A calendarStep is a round interval, in one of three units.
type calendarStep struct {
	months, days, seconds int
	// label is the layout of every tick, and context that of a second line, which is
	// written when it changes.
	label, context string
}

func (c calendarStep) length() float64 {
	return float64(c.months)*daysInYear/12 + float64(c.days) + float64(c.seconds)/secondsInDay
}

var calendarSteps = func() (steps []calendarStep) {
	for _, n := range []int{1, 2, 5, 10, 15, 30} {
		steps = append(steps, calendarStep{seconds: n, label: "15:04:05", context: "2 Jan 2006"})
	}
	for _, n := range []int{1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720} {
		steps = append(steps, calendarStep{seconds: 60 * n, label: "15:04", context: "2 Jan 2006"})
	}
	for _, n := range []int{1, 2, 7, 14} {
		steps = append(steps, calendarStep{days: n, label: "2 Jan", context: "2006"})
	}
	for _, n := range []int{1, 2, 3, 6} {
		steps = append(steps, calendarStep{months: n, label: "Jan", context: "2006"})
	}
	for _, n := range []int{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000} {
		steps = append(steps, calendarStep{months: 12 * n, label: "2006"})
	}
	return steps
}()

// Dates marks round dates between two counts of days. It returns nil if they
// lie outside the calendar.
func Dates(lo, hi, most float64, zone *time.Location, twoLines bool) []Tick {
	if lo < firstDay || hi > lastDay {
		return nil
	}
	if zone == nil {
		zone = time.UTC
	}
	if (hi-lo)*secondsInDay < 3 {
		return splitSecondTicks(lo, hi, most, zone)
	}
	var step calendarStep
	for _, step = range calendarSteps {
		if step.length()*most >= hi-lo {
			break
		}
	}
	if lo > -0.1 && hi < 1.1 { // times of day, with no date
		step.context = ""
	}
	var ticks []Tick
	start, shown := time.Unix(int64(math.Floor(lo*secondsInDay)), 0).In(zone), ""
	for i := 0; ; i++ {
		at := step.after(start, i)
		t := Tick{Value: float64(at.Unix()) / secondsInDay, Label: at.Format(step.label)}
		if t.Value > hi {
			return ticks
		}
		if t.Value < lo || len(ticks) > 0 && t.Value <= ticks[len(ticks)-1].Value {
			continue
		}
		switch context := at.Format(step.context); {
		case context == shown:
		case twoLines:
			t.Below, shown = context, context
		default:
			t.Label, shown = t.Label+" "+context, context
		}
		ticks = append(ticks, t)
	}
}

// after returns the i-th round time, from the last that is not after start.
func (c calendarStep) after(start time.Time, i int) time.Time {
	year, month, day := start.Date()
	switch {
	case c.months > 0:
		months := (12*year+int(month)-1)/c.months*c.months + i*c.months
		return time.Date(months/12, time.Month(months%12+1), 1, 0, 0, 0, 0, start.Location())
	case c.days >= 7:
		day -= (int(start.Weekday()) + 6) % 7 // weeks start on Monday
		fallthrough
	case c.days > 0:
		return time.Date(year, month, day+i*c.days, 0, 0, 0, 0, start.Location())
	}
	seconds := (3600*start.Hour()+60*start.Minute()+start.Second())/c.seconds*c.seconds + i*c.seconds
	return time.Date(year, month, day, 0, 0, seconds, 0, start.Location())
}

// splitSecondTicks marks a span so short that its steps are parts of a second.
func splitSecondTicks(lo, hi, most float64, zone *time.Location) []Tick {
	whole := math.Floor(lo * secondsInDay)
	ticks := Linear(lo*secondsInDay-whole, hi*secondsInDay-whole, most)
	for i, t := range ticks {
		at := time.Unix(int64(whole), 1000*int64(math.Round(t.Value*1e6))).In(zone)
		ticks[i] = Tick{Value: (whole + t.Value) / secondsInDay, Label: at.Format("15:04:05.999999")}
	}
	return ticks
}
