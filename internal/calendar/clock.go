package calendar

import (
	"bytes"
	"math"

	"github.com/matern/matern/internal/decimal"
)

// scanClock reads 9:30, 09:30:15.25 or 093015, then perhaps AM or PM, and a zone.
func (d *Date) scanClock(text []byte) bool {
	var hms [3]int
	n := decimal.CountDigits(text)
	switch {
	case d.Shape != ClockOnly && (n == 4 || n == 6):
		hms, text, d.HasSeconds = [3]int{decimal.Whole(text[:2]), decimal.Whole(text[2:4]), decimal.Whole(text[4:n])}, text[n:], n == 6
		if n == 4 && len(text) > 2 && text[0] == ':' && decimal.CountDigits(text[1:]) == 2 {
			hms[2], text, d.HasSeconds = decimal.Whole(text[1:3]), text[3:], true
		}
	case (n == 1 || n == 2 || d.Shape == ClockOnly) && n < len(text) && text[n] == ':':
		hms[0], text = decimal.Whole(text[:n]), text[n:]
		for i := 1; i < 3 && len(text) > 0 && text[0] == ':' && decimal.CountDigits(text[1:]) == 2; i++ {
			hms[i], text, d.HasSeconds = decimal.Whole(text[1:3]), text[3:], i == 2
		}
	default:
		return false
	}
	if d.HasSeconds && len(text) > 1 && (text[0] == '.' || text[0] == ',' && d.Shape != ClockOnly) && isDigit(text[1]) {
		n = decimal.CountDigits(text[1:])
		kept := min(n, 9)
		d.Seconds, text = float64(decimal.Whole(text[1:1+kept]))/math.Pow10(kept), text[1+n:]
	}
	if text = bytes.Trim(text, " \t\r"); len(text) >= 2 && text[1]|0x20 == 'm' && (text[0]|0x20 == 'a' || text[0]|0x20 == 'p') {
		if hms[0] > 12 {
			return false
		}
		if hms[0] %= 12; text[0]|0x20 == 'p' {
			hms[0] += 12
		}
		text = bytes.Trim(text[2:], " \t\r")
	}
	d.Seconds += float64(3600*hms[0] + 60*hms[1] + hms[2])
	// 24:00 ends a day, and a 60th second is a leap second. Elapsed hours need their
	// seconds, since 45:30 may be minutes.
	elapsed := d.Shape == ClockOnly && d.HasSeconds
	return (hms[0] < 24 || elapsed || d.Seconds == SecondsPerDay) && hms[1] < 60 && hms[2] <= 60 && d.ScanZone(text)
}

// ScanZone reads nothing, Z, UTC, GMT, +01, +0100, +01:00, or an abbreviation such as EST.
func (d *Date) ScanZone(text []byte) bool {
	d.Zoned = len(text) > 0
	if len(text) >= 3 && (string(text[:3]) == "UTC" || string(text[:3]) == "GMT") {
		text = text[3:]
	}
	if len(text) == 0 || len(text) == 1 && text[0]|0x20 == 'z' {
		return true
	}
	if isLetter(text[0]) {
		return d.scanZoneName(text)
	}
	sign, text := text[0], text[1:]
	var hours, minutes int
	switch n := decimal.CountDigits(text); {
	case n == len(text) && (n == 1 || n == 2):
		hours = decimal.Whole(text)
	case n == 4 && len(text) == 4, n == 2 && len(text) == 5 && text[2] == ':' && decimal.CountDigits(text[3:]) == 2:
		hours, minutes = decimal.Whole(text[:2]), decimal.Whole(text[len(text)-2:])
	default:
		return false
	}
	if d.Offset = 3600*hours + 60*minutes; sign == '-' {
		d.Offset = -d.Offset
	}
	return (sign == '+' || sign == '-') && hours < 24 && minutes < 60
}
