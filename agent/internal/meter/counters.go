// Package meter counts what the agent does, and measures how busy it is.
package meter

import (
	"fmt"
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/wire"
)

// A Counter is a place in a link's counters.
type Counter int

// The counters.
const (
	RequestsReceived Counter = iota
	RequestsSent
	RetriesSent
	RequestsDiverted
	Timeouts
	Stranded
	MalformedAnswers
	LateAnswers
	latencySum // of its answers, in microseconds

	latencies                                   // the first of a histogram's buckets
	RelayedAnswers = latencies + latencyBuckets // the first of one for each kind of result, like the next
	OwnAnswers     = RelayedAnswers + resultKinds
	counterCount   = OwnAnswers + resultKinds
)

// Counters belong to one link, or to one shard of a command, so that none contends with all the others.
type Counters [counterCount]atomic.Uint64

// Count returns the events so far.
func (c *Counters) Count(which Counter) uint64 { return c[which].Load() }

// A Tally is a reading of counters, or a sum or difference of readings.
type Tally [counterCount]uint64

func (c *Counters) read() (t Tally) {
	for i := range c {
		t[i] = c[i].Load()
	}
	return t
}

func (t *Tally) add(other *Tally) {
	for i := range t {
		t[i] += other[i]
	}
}

func (t *Tally) subtract(other *Tally) {
	for i := range t {
		t[i] -= other[i]
	}
}

func (t *Tally) sum(first, count Counter) (sum uint64) {
	for _, n := range t[first : first+count] {
		sum += n
	}
	return sum
}

// Latency bucket i ends at 2^i times the first bound. The last has no end.
const (
	latencyBuckets    = 18
	firstLatencyBound = 125 * time.Microsecond
)

func latencyBucket(d time.Duration) Counter {
	return Counter(min(bits.Len64(uint64((d-1)/firstLatencyBound)), latencyBuckets-1))
}

// Latencies returns the histogram: how many answers there were, their total time, and how many came
// within each bound in seconds.
func (t *Tally) Latencies() (count uint64, sum time.Duration, within map[float64]uint64) {
	within = map[float64]uint64{}
	for i := range Counter(latencyBuckets - 1) {
		within[(firstLatencyBound << i).Seconds()] = t.sum(latencies, i+1)
	}
	return t.sum(latencies, latencyBuckets), time.Duration(t[latencySum]) * time.Microsecond, within
}

// Quantile estimates a latency from the buckets.
func (t *Tally) Quantile(q float64) time.Duration {
	rank := q * float64(t.sum(latencies, latencyBuckets))
	for i := range Counter(latencyBuckets) {
		count, high := float64(t[latencies+i]), firstLatencyBound<<i
		if low := high / 2 * time.Duration(min(i, 1)); count > 0 && rank <= count {
			return low + time.Duration(float64(high-low)*rank/count)
		}
		rank -= count
	}
	return 0
}

// Results are counted by code where an operator acts on the code, and otherwise by class, so that
// no peer can add to the set of labels.
var namedResults = [...]wire.Result{
	diam.Success, diam.RedirectIndication, wire.UserUnknown, diam.UnableToDeliver, diam.TooBusy, diam.UnableToComply,
	diam.CommandUnsupported, diam.RealmNotServed, diam.LoopDetected,
	diam.ApplicationUnsupported, diam.AuthorizationRejected, diam.MissingAVP, diam.InvalidAVPLenght,
	wire.UserDataCannotBeRead, wire.UserDataCannotBeModified, wire.UserDataCannotBeNotified,
}

var resultClasses = [...]string{"other", "other", "2xxx", "3xxx", "4xxx", "5xxx"}

const resultKinds = Counter(len(namedResults) + len(resultClasses))

func resultKind(r wire.Result) Counter {
	if i := slices.Index(namedResults[:], r); i >= 0 {
		return Counter(i)
	}
	if class := r.Code() / 1000; class > 1 && class < uint32(len(resultClasses)) {
		return Counter(len(namedResults)) + Counter(class)
	}
	return Counter(len(namedResults))
}

// Answers returns [RelayedAnswers] or [OwnAnswers] by result, or by its class.
func (t *Tally) Answers(source Counter) map[string]uint64 {
	answers := map[string]uint64{}
	for kind := range resultKinds {
		answers[resultLabel(kind)] += t[source+kind]
	}
	return answers
}

func resultLabel(kind Counter) string {
	if int(kind) >= len(namedResults) {
		return resultClasses[int(kind)-len(namedResults)]
	}
	return fmt.Sprint(namedResults[kind].Code()) // no number is there as both kinds of result
}

// Errors counts the answers sent that are neither a success nor a redirect.
func (t *Tally) Errors() (count uint64) {
	for kind := range resultKinds {
		if kind != resultKind(diam.Success) && kind != resultKind(diam.LimitedSuccess) && kind != resultKind(diam.RedirectIndication) {
			count += t[RelayedAnswers+kind] + t[OwnAnswers+kind]
		}
	}
	return count
}
