package chart

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/matern/matern/internal/atomicfile"
	"github.com/matern/matern/internal/pdfcanvas"
)

// Format is a kind of picture file.
type Format string

// The formats. Text stays text in SVG and PDF. A PNG has 200 dots to the inch.
const (
	SVG Format = "svg"
	PNG Format = "png"
	PDF Format = "pdf"
)

// FormatOf returns the format that a file's extension names, in any letter case.
func FormatOf(path string) (Format, error) {
	switch format := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))); format {
	case SVG, PNG, PDF:
		return format, nil
	}
	return "", errors.Errorf("the name of a picture must end in .svg, .png or .pdf, but is %q", path)
}

// Save writes the figure in the format that the path's extension names. The file
// appears whole or not at all.
func (f Figure) Save(ctx context.Context, path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	return atomicfile.Write(orBackground(ctx), path, func(w io.Writer) error { return f.Write(ctx, w, format) })
}

// Write draws the figure to w. The same figure always gives the same bytes.
func (f Figure) Write(ctx context.Context, w io.Writer, format Format) error {
	if w == nil {
		return errors.New("there is nowhere to write the figure")
	}
	ctx = orBackground(ctx)
	page, err := f.layOut()
	if err != nil {
		return err
	}
	switch format {
	case SVG:
		return page.writeSVG(ctx, w)
	case PNG:
		return page.writePNG(ctx, w)
	case PDF:
		return pdfcanvas.Write(w, page.width, page.height, func(c vg.Canvas) error { return page.draw(ctx, boxingCanvas{c}) })
	}
	return errors.Errorf("the format must be svg, png or pdf, not %q", format)
}

func orBackground(ctx context.Context) context.Context { return cmp.Or(ctx, context.Background()) }

// A boxingCanvas shows the characters that the font lacks as boxes.
type boxingCanvas struct{ vg.Canvas }

func (c boxingCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.Canvas.FillString(face, at, boxed(text))
}

func (g *page) writePNG(ctx context.Context, w io.Writer) error {
	c := vgimg.NewWith(vgimg.UseWH(g.width, g.height), vgimg.UseDPI(dotsPerInch))
	if err := g.draw(ctx, boxingCanvas{c}); err != nil {
		return err
	}
	_, err := vgimg.PngCanvas{Canvas: c}.WriteTo(w)
	return errors.WithStack(err)
}

// svgRepairs names fonts of the same widths for readers who lack Liberation, gives
// images their true type, and rounds the joins as the other formats do. Each pattern
// holds a quotation mark, which is escaped in labels, so none can match one.
var svgRepairs = strings.NewReplacer(
	`style="font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`, `style="`,
	`href="data:image/jpg;`, `href="data:image/png;`,
	`<image x="`, `<image preserveAspectRatio="none" x="`,
	`xmlns="http://www.w3.org/2000/svg"`,
	`xmlns="http://www.w3.org/2000/svg" font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linejoin="round"`,
)

func (g *page) writeSVG(ctx context.Context, w io.Writer) error {
	c := vgsvg.New(g.width, g.height)
	if err := g.draw(ctx, c); err != nil {
		return err
	}
	var text bytes.Buffer
	if _, err := c.WriteTo(&text); err != nil {
		return errors.WithStack(err)
	}
	_, err := svgRepairs.WriteString(w, text.String())
	return errors.WithStack(err)
}
