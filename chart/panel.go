package chart

import (
	"context"
	"slices"

	"github.com/pkg/errors"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	tickLength  vg.Length = 3
	titleHeight vg.Length = 14
)

// sideMargin is the part of the data's range that is left clear at each side.
const sideMargin = 0.015

var axisStyle = stroke(frameGrey, 0.5, false)

func markLength(t tick) vg.Length {
	if t.Label == "" {
		return tickLength * 0.55
	}
	return tickLength
}

// A panel is a plot that has been checked and scaled. Its axes are drawn here,
// because gonum's choose their ticks without knowing the room that they have.
type panel struct {
	Plot
	x, y    scale
	colours []Colour
	heat    *HeatMap
	shades  scale

	// The layout sets the rest.
	cell, area     vg.Rectangle
	xTicks, yTicks []tick
	legend         []entry
	legendRows     int
}

func newPanel(plot Plot) (*panel, error) {
	p := &panel{Plot: plot}
	x, y := newExtent(p.X.Log), newExtent(p.Y.Log)
	for i := range p.Layers {
		if err := p.admit(i); err != nil {
			return nil, errors.Wrapf(err, "layer %d", i+1)
		}
		p.Layers[i].cover(&x, &y)
	}
	p.colours = colours(p.Layers)
	var err error
	if p.x, err = newScale(p.X, x, sideMargin); err != nil {
		return nil, errors.Wrap(err, "the X axis")
	}
	p.y, err = newScale(p.Y, y, 0.05)
	return p, errors.Wrap(err, "the Y axis")
}

func (p *panel) admit(i int) (err error) {
	layer := p.Layers[i]
	if isNil(layer) {
		return errors.New("it is nil")
	}
	if err := layer.validate(); err != nil {
		return err
	}
	if heat, ok := layer.(interface{ heatMap() HeatMap }); ok {
		if p.heat != nil || p.X.Log || p.Y.Log {
			return errors.New("a plot takes one heat map, on linear axes")
		}
		p.heat = new(heat.heatMap())
		p.shades, err = p.heat.scale()
	}
	return err
}

// margins are the room that a panel needs round its area.
type margins struct{ left, right, top, bottom vg.Length }

// arrange chooses ticks and a legend for the area, and returns the room that they need.
func (p *panel) arrange(area vg.Rectangle) margins {
	size := area.Size()
	if p.heat != nil && !p.heat.Stretch {
		// A very thin map keeps room for its labels.
		ratio := min(max(vg.Length(p.mapRatio()), 0.1), 10)
		size.X = min(size.X, size.Y/ratio)
		size.Y = size.X * ratio
		corner := middle(area).Sub(size.Scale(0.5))
		area = vg.Rectangle{Min: corner, Max: corner.Add(size)}
	}
	p.area = area
	p.xTicks, p.yTicks = p.x.ticks(size.X, false), p.y.ticks(size.Y, true)
	p.legend, p.legendRows = legend(p.Layers, p.cell.Max.X-area.Min.X-4)
	m := margins{
		left:   tickLength + 2 + widest(p.yTicks) + 3,
		right:  10,
		top:    6 + legendHeight*vg.Length(p.legendRows),
		bottom: p.tickDepth() + 5,
	}
	if p.X.NoTicks {
		m.bottom = 2
	}
	if p.Y.NoTicks {
		m.left = 2
	}
	if p.Title != "" {
		m.top += titleHeight
	}
	if p.Y.Label != "" {
		m.left += labelSize + 5
	}
	if p.X.Label != "" {
		m.bottom += labelSize + 4
	}
	if p.heat != nil {
		m.right = barRoom(&p.shades, size.Y)
	}
	return m
}

// tickDepth is how far the last baseline of the X axis's ticks lies below it.
func (p *panel) tickDepth() vg.Length {
	if p.X.NoTicks {
		return 0
	}
	if slices.ContainsFunc(p.xTicks, func(t tick) bool { return t.Below != "" }) {
		return tickLength + 2*tickSize + 2.5
	}
	return tickLength + tickSize + 1
}

func (p *panel) frame(c vg.Canvas) frame {
	return frame{Canvas: draw.Canvas{Canvas: c, Rectangle: p.area}, x: &p.x, y: &p.y}
}

func (p *panel) draw(ctx context.Context, c vg.Canvas) error {
	f := p.frame(c)
	if p.heat == nil {
		p.drawGrid(f)
	}
	for i, layer := range p.Layers {
		if err := ctx.Err(); err != nil {
			return errors.WithStack(err)
		}
		layer.draw(f, p.colours[i])
	}
	p.drawAxes(f)
	if p.heat != nil {
		p.heat.drawBar(f, &p.shades)
	}
	top := f.Max.Y + 2 + legendHeight*vg.Length(p.legendRows)
	p.drawLegend(f, top)
	if p.heat == nil { // titles line up along a row
		top = p.cell.Max.Y - titleHeight - 4
	}
	write(f, fitted(p.Title, titleSize, p.cell.Max.X-f.Min.X-2), titleSize, vg.Point{X: f.Min.X, Y: top + 4}, fromLeft)
	return nil
}

func (p *panel) drawGrid(f frame) {
	style := stroke(gridGrey, 0.5, false)
	for _, t := range p.xTicks {
		if x := f.X(p.x.unit(t.Value)); t.Label != "" {
			f.segment(style, x, f.Min.Y, x, f.Max.Y)
		}
	}
	for _, t := range p.yTicks {
		if y := f.Y(p.y.unit(t.Value)); t.Label != "" {
			f.segment(style, f.Min.X, y, f.Max.X, y)
		}
	}
}

func (p *panel) drawAxes(f frame) {
	f.SetLineStyle(axisStyle)
	f.Stroke(p.area.Path())
	for _, t := range p.xTicks {
		x, half := f.X(p.x.unit(t.Value)), tickWidth(t)/2
		f.segment(axisStyle, x, f.Min.Y, x, f.Min.Y-markLength(t))
		x = max(min(x, p.cell.Max.X-half-1), p.cell.Min.X+half+1)
		writeTick(f, t, vg.Point{X: x, Y: f.Min.Y - tickLength - tickSize - 1}, centred)
	}
	right := f.Min.X - tickLength - 2
	for _, t := range p.yTicks {
		y := f.Y(p.y.unit(t.Value))
		f.segment(axisStyle, f.Min.X, y, f.Min.X-markLength(t), y)
		writeTick(f, t, vg.Point{X: right, Y: y - capHeight*tickSize/2}, fromRight)
	}
	centre, size := f.Center(), f.Size()
	write(f, fitted(p.X.Label, labelSize, size.X+16), labelSize,
		vg.Point{X: centre.X, Y: f.Min.Y - p.tickDepth() - labelSize - 4}, centred)
	// Labels line up down a column, unless the area has shrunk away from the margin.
	x := p.cell.Min.X + labelSize + 1
	if p.heat != nil {
		x = right - widest(p.yTicks) - 6
	}
	writeUpwards(f, fitted(p.Y.Label, labelSize, size.Y+24), vg.Point{X: x, Y: centre.Y})
}
