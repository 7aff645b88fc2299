package main

import (
	"strings"
	"testing"
	"time"

	"dra/internal/lab/load"
)

func TestTableCountsOnlyTheStorm(t *testing.T) {
	s := storm{capacity: 100, stormLoad: 5, before: time.Second, during: 5 * time.Second, after: 2 * time.Second}
	run := stormRun{temper: tempers[0], Report: &load.Report{Phases: make([]load.Figures, 4)}}
	for n, successes := range []int64{100, 0, 0, 0, 190, 180, 400, 100} {
		i := load.Interval{Start: time.Duration(n) * time.Second, End: time.Duration(n+1) * time.Second}
		i.All.Succeeded = successes
		run.intervals = append(run.intervals, i)
	}
	run.Phases[inStorm].Urgent = load.Summary{Offered: 100_000, Succeeded: 99_899}
	run.Phases[atOnset].Urgent = load.Summary{Offered: 10, Succeeded: 5}
	for lastFailure, want := range map[time.Duration]string{
		5 * time.Second:         "| 92.5% | 99.89% | – | – | – | 50.00% | none |",
		6250 * time.Millisecond: "| 0.25 s |",
		8 * time.Second:         "| not over in 2 s |",
	} {
		run.All.LastFailure = lastFailure
		var table strings.Builder
		if s.printTable(&table, []stormRun{run}); !strings.Contains(table.String(), want) {
			t.Errorf("want %q in:\n%s", want, &table)
		}
	}
}
