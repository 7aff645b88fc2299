package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"dra/internal/lab/load"
)

// A soakTable samples an agent each second, and prints a row for each period. A leak shows in the
// medians, and what an import costs in the peaks.
type soakTable struct {
	w           io.Writer
	agent       subject
	period, due time.Duration

	requests, failed           int64
	heap, resident, goroutines []float64
}

func newSoakTable(w io.Writer, agent subject, period time.Duration) *soakTable {
	fmt.Fprintln(w, "| Until | Requests | Lost or refused | Heap, MiB: median (peak) | Resident, MiB: median (peak) | Goroutines: median (peak) |")
	fmt.Fprintln(w, "|--:|--:|--:|--:|--:|--:|")
	return &soakTable{w: w, agent: agent, period: period, due: period}
}

func (t *soakTable) sample(ctx context.Context, i load.Interval) error {
	stats, errStats := scrape(ctx, t.agent.metrics)
	resident, errResident := residentBytes(t.agent.pid)
	if err := errors.Join(errStats, errResident); err != nil {
		return err
	}
	t.requests += i.All.Offered
	t.failed += i.All.Failed()
	t.heap, t.resident = append(t.heap, stats.heapBytes/mebibyte), append(t.resident, resident/mebibyte)
	t.goroutines = append(t.goroutines, stats.goroutines)
	if i.End >= t.due {
		fmt.Fprintf(t.w, "| %v | %s | %d | %s | %s | %s |\n", t.due, grouped(float64(t.requests)), t.failed,
			medianAndPeak(t.heap, 1), medianAndPeak(t.resident, 1), medianAndPeak(t.goroutines, 0))
		*t = soakTable{w: t.w, agent: t.agent, period: t.period, due: t.due + t.period}
	}
	return nil
}

func medianAndPeak(samples []float64, decimals int) string {
	slices.Sort(samples)
	return fmt.Sprintf("%.*f (%.*f)", decimals, samples[len(samples)/2], decimals, samples[len(samples)-1])
}
