package chart

import (
	"image"
	"math"

	"github.com/pkg/errors"
	"gonum.org/v1/plot/vg"

	"github.com/matern/matern/internal/numeric"
)

// HeatMap colours the cells of a regular grid, and adds a colour bar. A plot
// takes one, on linear axes; other layers may lie over it.
type HeatMap struct {
	// Shape counts the cells across and up. Values is in a lattice.Grid's order:
	// cell (i, j) has the index i·Shape[1] + j. One that is NaN is left clear.
	Shape  []int
	Values []float64
	// X and Y are the outer edges, at the first cell and at the last. The default
	// counts cells from 0.
	X, Y [2]float64
	// Scale labels the colour bar, and may fix its ends or make it logarithmic.
	Scale Axis
	// Diverging runs from blue to red through white, which by default is at 0.
	Diverging bool
	// Stretch fills the plot. By default a unit is as long on one axis as on the other.
	Stretch bool

	// upright, if above 1, lengthens the unit of Y, as a degree of latitude is longer than one of longitude.
	upright float64
}

func (h HeatMap) validate() error {
	if n := len(h.Values); len(h.Shape) != 2 || min(n, h.Shape[0]) < 1 || n%h.Shape[0] != 0 || n/h.Shape[0] != h.Shape[1] {
		return errors.Errorf("%d values don't fill a heat map of the shape %v", n, h.Shape)
	}
	x, y := h.edges()
	if !numeric.Finite(x[1]-x[0]) || !numeric.Finite(y[1]-y[0]) || x[0] == x[1] || y[0] == y[1] {
		return errors.Errorf("a heat map's edges must be finite and apart, not %g and %g", x, y)
	}
	return nil
}

func (h HeatMap) edges() (x, y [2]float64) {
	if x = h.X; x == [2]float64{} {
		x[1] = float64(h.Shape[0])
	}
	if y = h.Y; y == [2]float64{} {
		y[1] = float64(h.Shape[1])
	}
	return x, y
}

func (h HeatMap) cover(x, y *extent) {
	across, up := h.edges()
	x.add(across[:]...)
	y.add(up[:]...)
	x.tight, y.tight = true, true
}

func (HeatMap) key() key { return key{} }

func (HeatMap) swatch(frame, vg.Rectangle, Colour) {}

func (h HeatMap) ramp() ramp {
	if h.Diverging {
		return blueRed
	}
	return viridis
}

func (h HeatMap) scale() (scale, error) {
	e := newExtent(h.Scale.Log)
	e.add(h.Values...)
	switch {
	case h.Diverging && e.log:
		e.add(1/e.lo, 1/e.hi)
	case h.Diverging:
		e.add(-e.lo, -e.hi)
	}
	s, err := newScale(h.Scale, e, 0)
	return s, errors.Wrap(err, "the colour bar")
}

// cells returns, for each of n pixels along an axis, the cells that it shows: the
// one under its centre or, if they are smaller than pixels, all whose centres it holds.
func cells(n int, s *scale, edges [2]float64, count int) [][2]int {
	at := func(pixel float64) float64 {
		return (s.lo + (s.hi-s.lo)*pixel/float64(n) - edges[0]) / (edges[1] - edges[0]) * float64(count)
	}
	spans := make([][2]int, n)
	for i := range spans {
		a, b := at(float64(i)), at(float64(i+1))
		first, end := math.Round(min(a, b)), math.Round(max(a, b))
		if math.Abs(b-a) <= 1 {
			first = math.Floor((a + b) / 2)
			end = first + 1
		}
		if first < float64(count) && end > 0 {
			spans[i] = [2]int{int(max(first, 0)), int(min(end, float64(count)))}
		}
	}
	return spans
}

// draw paints at the page's resolution, since viewers blur a small image.
func (h HeatMap) draw(f frame, _ Colour) {
	shades, _ := h.scale() // checked when the panel was made
	width, height := f.dots()
	x, y := h.edges()
	across, up := cells(width, f.x, x, h.Shape[0]), cells(height, f.y, y, h.Shape[1])
	picture, ramp := image.NewNRGBA(image.Rect(0, 0, width, height)), h.ramp()
	for j, rows := range up {
		for i, columns := range across {
			sum, count := 0.0, 0.0
			for column := columns[0]; column < columns[1]; column++ {
				for _, v := range h.Values[column*h.Shape[1]:][rows[0]:rows[1]] {
					if u := shades.unit(v); !math.IsNaN(u) {
						sum, count = sum+u, count+1
					}
				}
			}
			if count > 0 {
				picture.SetNRGBA(i, height-1-j, ramp.at(sum/count))
			}
		}
	}
	f.DrawImage(f.Rectangle, picture)
}

const barGap, barWidth vg.Length = 7, 8

// barRoom is the width that the colour bar and its labels take.
func barRoom(s *scale, height vg.Length) vg.Length {
	room := barGap + barWidth + tickLength + 2 + widest(s.ticks(height, true)) + 6
	if s.Label != "" {
		room += labelSize + 3
	}
	return room
}

func (h HeatMap) drawBar(f frame, s *scale) {
	const steps = 256
	bar := rectangle(f.Max.X+barGap, f.Min.Y, f.Max.X+barGap+barWidth, f.Max.Y)
	picture := image.NewNRGBA(image.Rect(0, 0, 16, steps))
	for i := range 16 * steps {
		picture.SetNRGBA(i%16, i/16, h.ramp().at(1-(float64(i/16)+0.5)/steps))
	}
	f.DrawImage(bar, picture)
	f.SetLineStyle(axisStyle)
	f.Stroke(bar.Path())
	ticks := s.ticks(f.Size().Y, true)
	left := bar.Max.X + tickLength + 2
	for _, t := range ticks {
		y := f.Y(s.unit(t.Value))
		f.segment(axisStyle, bar.Max.X, y, bar.Max.X+markLength(t), y)
		writeTick(f, t, vg.Point{X: left, Y: y - capHeight*tickSize/2}, fromLeft)
	}
	writeUpwards(f, fitted(s.Label, labelSize, f.Size().Y+16), vg.Point{X: left + widest(ticks) + labelSize + 2, Y: f.Center().Y})
}

// heatMap finds a heat map among layers, whether it is held by value or by pointer.
func (h HeatMap) heatMap() HeatMap { return h }
