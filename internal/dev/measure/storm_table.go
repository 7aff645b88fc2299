package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"time"

	"dra/internal/lab/load"
)

func (s storm) printTable(w io.Writer, runs []stormRun) {
	fmt.Fprintf(w, "A pool that serves %.0f requests a second was offered %.0f for %v, %.4g%% of them urgent.\n\n",
		s.poolCapacity(), s.stormLoad*s.poolCapacity(), s.during, 100*s.urgentShare)
	fmt.Fprintln(w, "| The HSS | Goodput | Urgent served | Median latency | 99th percentile | Slowest | Urgent served in the first 3 s | Last failure after the storm |")
	fmt.Fprintln(w, "|---|--:|--:|--:|--:|--:|--:|--:|")
	for _, run := range runs {
		latency := run.Phases[inStorm].All.SuccessLatency
		fmt.Fprintf(w, "| %s | %s | %s | %s | %s | %s | %s | %s |\n", run.name, percent(s.goodput(run), 1), served(run.Phases[inStorm].Urgent),
			milliseconds(latency.P50), milliseconds(latency.P99), milliseconds(latency.Max), served(run.Phases[atOnset].Urgent), s.recovery(run.All.LastFailure))
	}
	fmt.Fprintln(w, "\nThe first five figures count from the storm's fourth second: goodput by when answers arrived, and the others by when requests were sent.")
	for _, run := range runs {
		if run.Bottleneck != "" {
			fmt.Fprintf(w, "\n%s: the generator was a bottleneck, as %s.\n", run.name, run.Bottleneck)
		}
	}
}

func served(s load.Summary) string { return percent(float64(s.Succeeded)/float64(s.Offered), 2) }

// goodput is the rate of successes after the onset, as a share of what the HSSs can serve. It goes
// by when they arrived, so that a queue which empties afterwards earns nothing.
func (s storm) goodput(run stormRun) float64 {
	var successes, seconds float64
	for _, i := range run.intervals {
		if at := middle(i); at >= s.before+onset && at < s.before+s.during {
			successes += float64(i.All.Succeeded)
			seconds += (i.End - i.Start).Seconds()
		}
	}
	return successes / seconds / (s.poolCapacity() * (1 - run.paused))
}

func middle(i load.Interval) time.Duration { return (i.Start + i.End) / 2 }

// recovery is the time from the storm's end to the last failure. Failures that run to the end of
// the traffic show only that it takes longer than was measured.
func (s storm) recovery(lastFailure time.Duration) string {
	switch since := lastFailure - s.before - s.during; {
	case since <= 0:
		return "none"
	case since > s.after-sampleEvery:
		return fmt.Sprintf("not over in %g s", s.after.Seconds())
	default:
		return fmt.Sprintf("%.2f s", since.Seconds())
	}
}

// percent rounds down, so that a figure never appears to meet a target that it misses.
func percent(share float64, decimals int) string {
	if math.IsNaN(share) {
		return "–"
	}
	scale := math.Pow10(decimals)
	return fmt.Sprintf("%.*f%%", decimals, math.Floor(share*100*scale+1e-9)/scale)
}

func milliseconds(d time.Duration) string {
	if d == 0 {
		return "–"
	}
	return fmt.Sprintf("%.0f ms", d.Seconds()*1000)
}

// describe lists what became of some requests.
func describe(s load.Summary) string {
	text := fmt.Sprintf("%d offered, %d late, %d lost, %d unsent", s.Offered, s.Late, s.Lost, s.Unsent)
	for _, result := range slices.Sorted(maps.Keys(s.Results)) {
		text += fmt.Sprintf(", %d × %d", s.Results[result], result.Code())
	}
	return text
}
