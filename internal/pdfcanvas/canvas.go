// Package pdfcanvas draws a page of PDF through gonum's vg.Canvas, with Unicode text in Liberation
// Sans. gonum's own canvas writes Windows-1252, which has no Greek.
package pdfcanvas

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"strconv"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"github.com/pkg/errors"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// Write calls draw on a page of the given size, and writes that to w. The same drawing gives the same bytes.
func Write(w io.Writer, width, height vg.Length, draw func(vg.Canvas) error) error {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}})
	doc.SetCatalogSort(true)
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetAutoPageBreak(false, 0)
	// fpdf writes into the font's bytes as it takes a subset.
	doc.AddUTF8FontFromBytes("LiberationSans", "", bytes.Clone(liberationsansregular.TTF))
	doc.AddPage()
	doc.SetLineJoinStyle("round")
	if err := draw(&canvas{doc: doc, height: height.Points()}); err != nil {
		return err
	}
	return errors.WithStack(doc.Output(w))
}

// A canvas turns y over, since fpdf counts it down the page, and vg up.
type canvas struct {
	doc    *fpdf.Fpdf
	height float64
	images int
}

func (c *canvas) xy(p vg.Point) (x, y float64) { return p.X.Points(), c.height - p.Y.Points() }

func (c *canvas) SetLineWidth(width vg.Length) { c.doc.SetLineWidth(width.Points()) }

func (c *canvas) SetLineDash(pattern []vg.Length, offset vg.Length) {
	dashes := make([]float64, len(pattern))
	for i, length := range pattern {
		dashes[i] = length.Points()
	}
	c.doc.SetDashPattern(dashes, offset.Points())
}

func (c *canvas) SetColor(colour color.Color) {
	v := color.NRGBAModel.Convert(colour).(color.NRGBA)
	r, g, b := int(v.R), int(v.G), int(v.B)
	c.doc.SetDrawColor(r, g, b)
	c.doc.SetFillColor(r, g, b)
	c.doc.SetTextColor(r, g, b)
	c.doc.SetAlpha(float64(v.A)/255, "Normal")
}

func (c *canvas) Rotate(angle float64) {
	sin, cos := math.Sincos(angle)
	c.doc.Transform(fpdf.TransformMatrix{A: cos, B: sin, C: -sin, D: cos})
}

func (c *canvas) Translate(by vg.Point) {
	c.doc.Transform(fpdf.TransformMatrix{A: 1, D: 1, E: by.X.Points(), F: by.Y.Points()})
}

func (c *canvas) Scale(x, y float64) { c.doc.Transform(fpdf.TransformMatrix{A: x, D: y}) }

func (c *canvas) Push() { c.doc.TransformBegin() }
func (c *canvas) Pop()  { c.doc.TransformEnd() }

func (c *canvas) Stroke(path vg.Path) { c.paint(path, "D") }
func (c *canvas) Fill(path vg.Path)   { c.paint(path, "F") }

// paint knows the parts that layers use: straight lines, and whole circles from angle 0.
func (c *canvas) paint(path vg.Path, style string) {
	if len(path) == 0 {
		return
	}
	for _, part := range path {
		switch x, y := c.xy(part.Pos); part.Type {
		case vg.MoveComp:
			c.doc.MoveTo(x, y)
		case vg.LineComp:
			c.doc.LineTo(x, y)
		case vg.ArcComp:
			const handle = 4 * (math.Sqrt2 - 1) / 3
			u, v := part.Radius.Points(), 0.0
			for range 4 {
				c.doc.CurveBezierCubicTo(x+u-handle*v, y+v+handle*u, x-v+handle*u, y+u+handle*v, x-v, y+u)
				u, v = -v, u
			}
		case vg.CloseComp:
			c.doc.ClosePath()
		}
	}
	c.doc.DrawPath(style)
}

func (c *canvas) FillString(face font.Face, at vg.Point, text string) {
	c.doc.SetFont("LiberationSans", "", face.Font.Size.Points())
	x, y := c.xy(at)
	c.doc.Text(x, y, text)
}

func (c *canvas) DrawImage(box vg.Rectangle, picture image.Image) {
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, picture); err != nil {
		c.doc.SetError(err)
		return
	}
	c.images++
	name, options := strconv.Itoa(c.images), fpdf.ImageOptions{ImageType: "png", AllowNegativePosition: true}
	c.doc.RegisterImageOptionsReader(name, options, &encoded)
	c.doc.SetAlpha(1, "Normal")
	x, y := c.xy(vg.Point{X: box.Min.X, Y: box.Max.Y})
	c.doc.ImageOptions(name, x, y, box.Size().X.Points(), box.Size().Y.Points(), false, options, 0, "")
}
