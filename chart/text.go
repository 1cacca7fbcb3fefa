package chart

import (
	"math"
	"strings"
	"sync"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/font/liberation"
	"gonum.org/v1/plot/vg"
)

// Sizes of type, in points.
const (
	powerSize   vg.Length = 6
	tickSize    vg.Length = 8
	labelSize   vg.Length = 9
	titleSize   vg.Length = 9.5
	headingSize vg.Length = 11
	// capHeight is that of a digit, over the size.
	capHeight = 0.69
)

// The cache is the package's own, so that a program's other plots are unaffected.
var fonts = sync.OnceValue(func() *font.Cache { return font.NewCache(liberation.Collection()) })

func face(size vg.Length) font.Face {
	return fonts().Lookup(font.Font{Typeface: "Liberation", Variant: "Sans"}, size)
}

var raisedSigns = strings.NewReplacer("⁻", "²", "⁺", "²")

func textWidth(text string, size vg.Length) vg.Length {
	f := face(size)
	// A raised sign is about as wide as a raised digit.
	return f.Width(raisedSigns.Replace(text))
}

// fitted returns text as one line that XML can hold, cut short to the room.
func fitted(text string, size, room vg.Length) string {
	const longest = 400
	runes := make([]rune, 0, min(len(text), longest))
	for _, r := range strings.TrimSpace(text) {
		if len(runes) == longest {
			break
		}
		if unicode.IsControl(r) || r == 0xFFFE || r == 0xFFFF {
			r = ' '
		}
		runes = append(runes, r)
	}
	text = string(runes)
	for len(runes) > 0 && textWidth(text, size) > room {
		runes = runes[:len(runes)-1]
		text = string(runes) + "…"
	}
	return text
}

// Where text lies along its baseline, from its anchor.
const (
	fromLeft  vg.Length = 0
	centred   vg.Length = 0.5
	fromRight vg.Length = 1
)

func write(c vg.Canvas, text string, size vg.Length, at vg.Point, align vg.Length) {
	if text == "" {
		return
	}
	at.X -= align * textWidth(text, size)
	c.SetColor(Black.solid())
	// The font has raised digits but no raised signs, which units such as s⁻¹ need.
	for {
		i := strings.IndexAny(text, "⁻⁺")
		if i < 0 {
			break
		}
		end, sign := i+len("⁻"), "−"
		if text[i:end] == "⁺" {
			sign = "+"
		}
		c.FillString(face(size), at, text[:i])
		c.FillString(face(0.57*size), vg.Point{X: at.X + textWidth(text[:i], size), Y: at.Y + 0.3*size}, sign)
		at.X, text = at.X+textWidth(text[:end], size), text[end:]
	}
	c.FillString(face(size), at, text)
}

// boxed puts a box in place of each character that the font lacks. Only SVG, whose
// reader has other fonts, does without it.
func boxed(text string) string {
	f := face(1)
	return strings.Map(func(r rune) rune {
		if glyph, err := f.Face.GlyphIndex(nil, r); err != nil || glyph == 0 || r > 0xFFFF {
			return '□'
		}
		return r
	}, text)
}

// writeUpwards centres text on a baseline that runs up the page.
func writeUpwards(c vg.Canvas, text string, at vg.Point) {
	if text == "" {
		return
	}
	c.Push()
	c.Translate(at)
	c.Rotate(math.Pi / 2)
	write(c, text, labelSize, vg.Point{}, centred)
	c.Pop()
}

func tickWidth(t tick) vg.Length {
	return max(textWidth(t.Label, tickSize)+textWidth(t.Power, powerSize), textWidth(t.Below, tickSize))
}

func writeTick(c vg.Canvas, t tick, at vg.Point, align vg.Length) {
	write(c, t.Below, tickSize, vg.Point{X: at.X, Y: at.Y - tickSize - 1.5}, align)
	label := textWidth(t.Label, tickSize)
	at.X -= align * (label + textWidth(t.Power, powerSize))
	write(c, t.Label, tickSize, at, fromLeft)
	write(c, t.Power, powerSize, vg.Point{X: at.X + label, Y: at.Y + 3}, fromLeft)
}

func widest(ticks []tick) (width vg.Length) {
	for _, t := range ticks {
		width = max(width, tickWidth(t))
	}
	return width
}
