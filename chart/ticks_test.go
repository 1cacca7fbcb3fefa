package chart

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/plot/vg"
)

func ticksOf(t *testing.T, axis Axis, length vg.Length) (*scale, []tick) {
	t.Helper()
	s, err := newScale(axis, newExtent(axis.Log), 0)
	if err != nil {
		t.Fatal(err)
	}
	return &s, s.ticks(length, false)
}

func TestTickLabels(t *testing.T) {
	day := func(text string) float64 {
		at, err := time.Parse(time.DateTime, text)
		if err != nil {
			t.Fatal(err)
		}
		return float64(at.Unix()) / 86400
	}
	dates := func(from, to string, zone *time.Location) Axis {
		return Axis{Dates: true, Min: day(from), Max: day(to), Zone: zone}
	}
	for want, axis := range map[string]Axis{
		"−0.2|0.0|0.2|0.4|0.6":                           {Min: -0.3, Max: 0.6},
		"0|1×10^−8|2×10^−8|3×10^−8":                      {Min: -1e-9, Max: 3e-8},
		"1|2|5|10|20":                                    {Min: 1, Max: 30, Log: true},
		"10^−8|10^−4|10^0|10^4|10^8":                     {Min: 1e-9, Max: 1e9, Log: true},
		"a|b|c":                                          {Min: -0.5, Max: 2.5, Categories: []string{"a", "b", "c"}},
		"1960|1970|1980|1990|2000":                       dates("1958-03-29 00:00:00", "2001-12-29 00:00:00", nil),
		"Nov/1969|Dec|Jan/1970|Feb":                      dates("1969-10-15 00:00:00", "1970-02-20 00:00:00", nil),
		"27 Feb/2024|28 Feb|29 Feb|1 Mar":                dates("2024-02-26 12:00:00", "2024-03-01 12:00:00", nil),
		"23:00/31 Jan 2024|00:00/1 Feb 2024|01:00|02:00": dates("2024-01-31 17:00:00", "2024-01-31 21:00:00", time.FixedZone("", 19800)),
		"06:00|09:00|12:00|15:00|18:00":                  {Dates: true, Min: 0.24, Max: 0.76},
	} {
		var got []string
		_, ticks := ticksOf(t, axis, 220)
		for _, k := range ticks {
			if k.Label != "" {
				got = append(got, strings.TrimRight(strings.TrimRight(k.Label+"^"+k.Power, "^")+"/"+k.Below, "/"))
			}
		}
		if strings.Join(got, "|") != want {
			t.Errorf("got %s, want %s", strings.Join(got, "|"), want)
		}
	}
}

func TestTicksAreTrueAndNeverCollide(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 900 {
		axis := Axis{Min: rng.NormFloat64() * math.Pow(10, 16*rng.Float64()-8)}
		axis.Max = axis.Min + math.Abs(axis.Min)*math.Pow(10, 7*rng.Float64()-5)
		switch i % 3 {
		case 1:
			axis = Axis{Log: true, Min: math.Abs(axis.Min), Max: math.Abs(axis.Min) * math.Pow(10, math.Exp(2*rng.Float64()*rng.NormFloat64()/2))}
		case 2:
			axis = Axis{Dates: true, Min: 3e4 * rng.NormFloat64()}
			axis.Max = axis.Min + math.Pow(10, 11*rng.Float64()-6)
		}
		length := vg.Length(200 + 300*rng.Float64())
		s, ticks := ticksOf(t, axis, length)
		end, labelled := vg.Length(-1e9), 0
		for _, k := range ticks {
			u := s.unit(k.Value)
			if !(u > -1e-4 && u < 1+1e-4) {
				t.Errorf("%+v: a tick lies at %v", axis, u)
			}
			if k.Label == "" {
				continue
			}
			if at := length * vg.Length(u); at-tickWidth(k)/2 < end {
				t.Errorf("%+v: %q collides", axis, k.Label)
			} else {
				end, labelled = at+tickWidth(k)/2, labelled+1
			}
			text := k.Label
			if k.Power != "" {
				text = strings.Replace(strings.TrimSuffix(text, "10")+"e"+k.Power, "×", "", 1)
			}
			if strings.HasPrefix(text, "e") {
				text = "1" + text
			}
			if v, _ := strconv.ParseFloat(strings.ReplaceAll(text, "−", "-"), 64); !axis.Dates && !(math.Abs(s.unit(v)-u) < 1e-6) {
				t.Errorf("%+v: %v is labelled %s", axis, k.Value, text)
			}
		}
		if labelled < 2 {
			t.Errorf("%+v: %d labels in %v points", axis, labelled, length)
		}
	}
}
