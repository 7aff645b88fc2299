package load

import (
	"time"

	"dra/internal/wire"
)

// A Report is the outcome of a run.
type Report struct {
	Figures
	Phases []Figures // of the requests that were due in each phase, whenever they ended

	Elapsed time.Duration // for which load was offered
	Strays  int64         // answers to nothing outstanding: duplicates, or to requests given up as lost

	Lag        Latency       // from when a request was due until it was sent
	CPU        time.Duration // that this process used during Elapsed
	Bottleneck string        // how the generator itself limited the run; empty if it did not
}

// An Interval holds what happened between two times, which count from the start of the run.
type Interval struct {
	Start, End time.Duration
	Figures
}

// Figures sums up all requests, and the urgent ones among them.
type Figures struct{ All, Urgent Summary }

// A Summary counts requests by their fate. Over a run or a phase, Offered is the sum of Succeeded,
// Refused, TimedOut and Unsent, and TimedOut is the sum of Late and Lost.
type Summary struct {
	Offered   int64
	Succeeded int64 // answered in time with a result of class 2xxx
	Refused   int64 // answered in time with any other, a redirect included
	TimedOut  int64
	Late      int64
	Lost      int64
	Unsent    int64 // because the peer had stopped reading, or had gone

	// Results counts the answers that came in time. Key 0 stands for those with no result, and
	// for any after the first 64 different ones.
	Results map[wire.Result]int64

	Latency        Latency       // of every answer, late ones included
	SuccessLatency Latency       // of those in Succeeded
	LastFailure    time.Duration // when a request last was refused, timed out or went unsent; 0 if never
}

// Failed counts the requests that ended without success.
func (s Summary) Failed() int64 { return s.Refused + s.TimedOut + s.Unsent }

// Latency holds percentiles, each right to within 1%.
type Latency struct{ P50, P90, P99, P999, Max time.Duration }
