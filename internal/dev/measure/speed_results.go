package main

import (
	"fmt"
	"slices"
	"strings"
)

// A quantity is a kind of figure.
type quantity int

const (
	throughput quantity = iota
	medianLatency
	tailLatency
	heapInUse
	allocations
	idleCPU
)

func (q quantity) unit() string {
	return [...]string{
		throughput: "transactions per CPU second", medianLatency: "µs", tailLatency: "µs",
		heapInUse: "MiB of heap at most", allocations: "allocations a request, with bbolt's", idleCPU: "% of a core",
	}[q]
}

func (q quantity) format(value float64) string {
	switch q {
	case throughput:
		return grouped(value)
	case allocations, idleCPU:
		return fmt.Sprintf("%.3f", value)
	default:
		return fmt.Sprintf("%.1f", value)
	}
}

// grouped writes a whole number with commas between its thousands.
func grouped(value float64) string {
	text := fmt.Sprintf("%.0f", value)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

type reading struct {
	quantity quantity
	value    float64
}

// An outcome is what one heat showed in one round.
type outcome struct {
	readings []reading
	remark   string // helps to judge them
}

func (o outcome) String() string {
	var parts []string
	for _, r := range o.readings {
		parts = append(parts, r.quantity.format(r.value)+" "+r.quantity.unit())
	}
	if o.remark != "" {
		parts = append(parts, o.remark)
	}
	return strings.Join(parts, "; ")
}

// A figure names one quantity of one heat.
type figure struct {
	scenario, contender string
	quantity            quantity
}

// A series holds a figure's value in each round, in rising order.
type series struct {
	figure
	title  string
	values []float64
}

func (s *series) median() float64 {
	return (s.values[(len(s.values)-1)/2] + s.values[len(s.values)/2]) / 2
}

func (s *series) extremes() (low, high float64) { return s.values[0], s.values[len(s.values)-1] }

type results []*series

func (all results) find(f figure) *series {
	if i := slices.IndexFunc(all, func(s *series) bool { return s.figure == f }); i >= 0 {
		return all[i]
	}
	return nil
}

func (all *results) add(h heat, o outcome) {
	for _, r := range o.readings {
		f := figure{h.name, h.contender, r.quantity}
		s := all.find(f)
		if s == nil {
			s = &series{figure: f, title: h.title}
			*all = append(*all, s)
		}
		s.values = append(s.values, r.value)
		slices.Sort(s.values)
	}
}
