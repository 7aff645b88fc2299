package main

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"dra/internal/lab/load"
)

// Most runs coincide, so only those that stand apart have a style of their own.
var (
	protectedKey   = key{"Each other temper", draw.LineStyle{Color: blue, Width: 1}}
	pausingKey     = key{"HSSs that pause", draw.LineStyle{Color: green, Width: 1}}
	unprotectedKey = key{"Protection off", draw.LineStyle{Color: vermilion, Width: 1.75, Dashes: []vg.Length{5, 3}}}
)

func (t temper) line() draw.LineStyle {
	switch {
	case t.unprotected:
		return unprotectedKey.line
	case t.paused > 0:
		return pausingKey.line
	default:
		return protectedKey.line
	}
}

func (s storm) draw(path string, runs []stormRun) error {
	served := s.panel("Successes inside the timeout, as a share of capacity", runs, func(i load.Interval) float64 {
		return 100 * float64(i.All.Succeeded) / (i.End - i.Start).Seconds() / s.poolCapacity()
	})
	urgent := s.panel("Urgent requests that succeed", runs, func(i load.Interval) float64 {
		return 100 * float64(i.Urgent.Succeeded) / float64(i.Urgent.Succeeded+i.Urgent.Failed())
	})
	for _, p := range []*plot.Plot{served, urgent} {
		p.Y.Min, p.Y.Max = -3, max(p.Y.Max, 100)+5
		p.Y.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0%"}, {Value: 50, Label: "50%"}, {Value: 100, Label: "100%"}}
	}
	latency := s.panel("Latency of successes, 99th percentile", runs, func(i load.Interval) float64 {
		if i.All.Succeeded == 0 {
			return math.NaN()
		}
		return i.All.SuccessLatency.P99.Seconds()
	})
	latency.Y.Scale, latency.Y.Min, latency.Y.Max = plot.LogScale{}, min(latency.Y.Min, 0.001), 1.5*clientTimeout.Seconds()
	latency.Y.Tick.Marker = plot.ConstantTicks{
		{Value: 0.001, Label: "1 ms"}, {Value: 0.01, Label: "10 ms"}, {Value: 0.1, Label: "100 ms"}, {Value: 1, Label: "1 s"},
	}
	latency.X.Label.Text = fmt.Sprintf("Seconds from the start of the storm. The load is %g× capacity where shaded, and %g× elsewhere.", s.stormLoad, s.calmLoad)

	return saveChart(path, []key{pausingKey, protectedKey, unprotectedKey}, served, urgent, latency)
}

// panel plots one value of each run over time, with a gap wherever it is not a number.
func (s storm) panel(title string, runs []stormRun, value func(load.Interval) float64) *plot.Plot {
	p := newPanel(title)
	p.Add(band{0, s.during.Seconds()}, rules())
	for _, run := range runs {
		var line *plotter.Line
		var lines []*plotter.Line
		for _, i := range run.intervals {
			at, y := middle(i)-s.before, value(i)
			if math.IsNaN(y) || at > s.during+s.after {
				line = nil
				continue
			}
			if line == nil {
				line = &plotter.Line{LineStyle: run.line()}
				lines = append(lines, line)
			}
			line.XYs = append(line.XYs, plotter.XY{X: at.Seconds(), Y: y})
		}
		for _, line := range lines {
			p.Add(line)
		}
	}
	p.X.Min, p.X.Max = -s.before.Seconds(), (s.during + s.after).Seconds()
	step := math.Ceil((p.X.Max - p.X.Min) / 15)
	var ticks plot.ConstantTicks
	for at := math.Floor(p.X.Min/step) * step; at <= p.X.Max; at += step {
		ticks = append(ticks, plot.Tick{Value: at, Label: fmt.Sprint(at)})
	}
	p.X.Tick.Marker = ticks
	return p
}
