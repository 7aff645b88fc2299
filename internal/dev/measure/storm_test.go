package main

import (
	"strings"
	"testing"
	"time"

	"dra/internal/lab/load"
)

func TestTableCountsOnlyTheStorm(t *testing.T) {
	s := storm{capacity: 100, stormLoad: 5, before: time.Second, during: 2 * time.Second, after: 2 * time.Second}
	run := stormRun{defence: defences[0], Report: &load.Report{Phases: make([]load.Figures, 3)}}
	for n, successes := range []int64{100, 190, 180, 400, 100} {
		i := load.Interval{Start: time.Duration(n) * time.Second, End: time.Duration(n+1) * time.Second}
		i.All.Succeeded = successes
		run.intervals = append(run.intervals, i)
	}
	run.Phases[inStorm].Urgent = load.Summary{Offered: 100_000, Succeeded: 99_899}
	for lastFailure, want := range map[time.Duration]string{
		2 * time.Second:         "| 92.5% | 99.89% | none |",
		3250 * time.Millisecond: "| 0.25 s |",
		5 * time.Second:         "| not over in 2 s |",
	} {
		run.All.LastFailure = lastFailure
		var table strings.Builder
		if s.printTable(&table, []stormRun{run}); !strings.Contains(table.String(), want) {
			t.Errorf("want %q in:\n%s", want, &table)
		}
	}
}
