package main

import (
	"bytes"
	"image/color"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The series colours are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	blue      = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	green     = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	vermilion = color.RGBA{0xd5, 0x5e, 0x00, 0xff}

	ink   = color.Gray{0x30}
	faint = color.Gray{0xdc}
	shade = color.Gray{0xf2}
)

const (
	chartWidth  = 640
	panelHeight = 165
	legendRoom  = 28
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// newPanel returns an empty plot in the style that all charts share.
func newPanel(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.Padding = title, 6
	p.Title.TextStyle.Font, p.Title.TextStyle.Color = sans(12), ink
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(10)
		axis.Label.TextStyle.Color, axis.Tick.Label.Color = ink, ink
		axis.Color, axis.Tick.Color = faint, faint
		axis.Label.Padding = 6
	}
	return p
}

// rules are the horizontal lines behind the data.
func rules() *plotter.Grid {
	return &plotter.Grid{Horizontal: draw.LineStyle{Color: faint, Width: 0.5}}
}

// A band shades a stretch of the x axis.
type band struct{ from, to float64 }

func (b band) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	area := vg.Rectangle{Min: vg.Point{X: x(b.from), Y: c.Min.Y}, Max: vg.Point{X: x(b.to), Y: c.Max.Y}}
	c.SetColor(shade)
	c.Fill(area.Path())
}

// A key is an entry in a chart's legend.
type key struct {
	name string
	line draw.LineStyle
}

// saveChart writes panels one above another as SVG, under a legend. The background is opaque, so
// that it reads on a dark page too.
func saveChart(path string, legend []key, panels ...*plot.Plot) error {
	svg := vgsvg.New(chartWidth, legendRoom+panelHeight*vg.Length(len(panels)))
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Path())

	label := panels[0].Title.TextStyle
	label.Font, label.XAlign, label.YAlign = sans(11), draw.XLeft, draw.YCenter
	at := vg.Point{X: 56, Y: page.Max.Y - legendRoom/2}
	for _, k := range legend {
		page.StrokeLine2(k.line, at.X, at.Y, at.X+24, at.Y)
		page.FillText(label, vg.Point{X: at.X + 30, Y: at.Y}, k.name)
		at.X += label.Width(k.name) + 56
	}

	rows := make([][]*plot.Plot, len(panels))
	for i := range panels {
		rows[i] = panels[i : i+1]
	}
	tiles := draw.Tiles{Rows: len(rows), Cols: 1, PadTop: legendRoom + 4, PadBottom: 8, PadLeft: 10, PadRight: 16, PadY: 14}
	for i, row := range plot.Align(rows, tiles, page) {
		panels[i].Draw(row[0])
	}
	var file bytes.Buffer
	if _, err := svg.WriteTo(&file); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o644)
}
