package main

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	ourBar   = draw.LineStyle{Color: blue, Width: 14}
	otherBar = draw.LineStyle{Color: color.Gray{0xb0}, Width: 14}
	whisker  = draw.LineStyle{Color: ink, Width: 1}
)

// draw charts the figures per CPU second, if there are any and a file to take them.
func (all results) draw(path string) error {
	var rivals, scenarios bars
	for _, s := range all {
		if s.quantity == throughput && s.scenario == proxyFigure.scenario {
			rivals = append(rivals, bar{s.contender, s})
		}
		if s.quantity == throughput && s.contender == ours {
			scenarios = append(scenarios, bar{s.title, s})
		}
	}
	if path == "" || len(scenarios) == 0 {
		return nil
	}
	var longest float64 // both panels share a scale
	for _, b := range slices.Concat(rivals, scenarios) {
		_, high := b.extremes()
		longest = max(longest, high)
	}
	var panels []*plot.Plot
	if len(rivals) > 0 {
		panels = append(panels, rivals.panel("Proxied transactions per CPU second", longest))
	}
	if len(rivals) == 0 || len(scenarios) > 1 {
		panels = append(panels, scenarios.panel("Transactions per CPU second of dra, by scenario", longest))
	}
	return saveChart(path, []key{{"dra, median", ourBar}, {"Others, median", otherBar}, {"Range over the rounds", whisker}}, panels...)
}

type bar struct {
	label string
	*series
}

// bars lie one below another, each with its value written beside it.
type bars []bar

func (bs bars) panel(title string, longest float64) *plot.Plot {
	const roomForValue = 1.15
	p := newPanel(title)
	p.Add(bs)
	var labels plot.ConstantTicks
	for i, b := range bs {
		labels = append(labels, plot.Tick{Value: float64(-i), Label: b.label})
	}
	p.HideX()
	p.Y.Tick.Length, p.Y.Tick.Color = 18, color.White // room for a viewer whose font is wider
	p.X.Min, p.X.Max = 0, roomForValue*longest
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0.5-float64(len(bs)), 0.5, labels
	return p
}

func (bs bars) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	text := p.Y.Tick.Label
	text.XAlign, text.YAlign = draw.XLeft, draw.YCenter
	for i, b := range bs {
		style, level := otherBar, y(float64(-i))
		if b.contender == ours {
			style = ourBar
		}
		low, high := b.extremes()
		c.StrokeLine2(style, x(0), level, x(b.median()), level)
		c.StrokeLine2(whisker, x(low), level, x(high), level)
		c.FillText(text, vg.Point{X: x(high) + 6, Y: level}, grouped(b.median()))
	}
}
