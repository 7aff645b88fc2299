package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"dra/internal/lab/load"
)

// A meter follows what a subject spends under a load. It counts from its first sample to its last,
// which leaves out connecting, warming up and disconnecting.
type meter struct {
	subject
	watchHeap bool

	first, last spending
	answers     int64
	peakHeap    float64
	err         error
}

type spending struct {
	at, cpu     time.Duration
	allocations float64
}

func (m *meter) sample(ctx context.Context, i load.Interval) {
	cpu, err := cpuTime(m.pid)
	m.last, m.err = spending{at: i.End, cpu: cpu}, cmp.Or(m.err, err)
	if m.watchHeap {
		stats, err := scrape(ctx, m.metrics)
		m.last.allocations, m.peakHeap, m.err = stats.allocations, max(m.peakHeap, stats.heapBytes), cmp.Or(m.err, err)
	}
	if i.Start < warmUp/2 {
		m.first = m.last
	} else {
		m.answers += i.All.Succeeded + i.All.Refused
	}
}

func (m *meter) outcome() (outcome, error) {
	answers, cpu, elapsed := float64(m.answers), (m.last.cpu - m.first.cpu).Seconds(), (m.last.at - m.first.at).Seconds()
	if answers == 0 || cpu <= 0 {
		return outcome{}, errors.New("nothing was answered after the warm-up")
	}
	o := outcome{
		readings: []reading{{throughput, answers / cpu}},
		remark:   fmt.Sprintf("%s a second on %.0f%% of its core", grouped(answers/elapsed), 100*cpu/elapsed),
	}
	if m.watchHeap {
		o.readings = append(o.readings, reading{heapInUse, m.peakHeap / mebibyte}, reading{allocations, (m.last.allocations - m.first.allocations) / answers})
	}
	return o, nil
}
