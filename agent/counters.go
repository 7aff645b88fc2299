package agent

import (
	"fmt"
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/clock"
	"dra/internal/wire"
)

// A counter is a place in a connection's counters.
type counter int

const (
	requestsReceived counter = iota
	requestsSent
	retriesSent
	requestsDiverted
	timeouts
	stranded
	malformedAnswers
	lateAnswers
	latencySum // of its answers, in microseconds

	latencies      // the first of a histogram's buckets
	relayedAnswers = latencies + latencyBuckets
	ownAnswers     = relayedAnswers + resultKinds
	counterCount   = ownAnswers + resultKinds
)

// Each connection has its own counters, so that none contends with all the others.
type counters [counterCount]atomic.Uint64

func (c *counters) add(which counter) { c[which].Add(1) }

// A tally is a reading of counters, or a sum or difference of readings.
type tally [counterCount]uint64

func (c *counters) read() (t tally) {
	for i := range c {
		t[i] = c[i].Load()
	}
	return t
}

func (t *tally) add(other *tally) {
	for i := range t {
		t[i] += other[i]
	}
}

func (t *tally) subtract(other *tally) {
	for i := range t {
		t[i] -= other[i]
	}
}

func (t *tally) sum(first, count counter) (sum uint64) {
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

func (c *counters) addLatency(d time.Duration) {
	d = max(d, 1)
	c.add(latencies + counter(min(bits.Len64(uint64((d-1)/firstLatencyBound)), latencyBuckets-1)))
	c[latencySum].Add(uint64(d / time.Microsecond))
}

// quantile estimates a latency from the buckets.
func (t *tally) quantile(q float64) time.Duration {
	rank := q * float64(t.sum(latencies, latencyBuckets))
	for i := range counter(latencyBuckets) {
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

const resultKinds = counter(len(namedResults) + len(resultClasses))

func resultKind(r wire.Result) counter {
	if i := slices.Index(namedResults[:], r); i >= 0 {
		return counter(i)
	}
	if class := r.Code() / 1000; class > 1 && class < uint32(len(resultClasses)) {
		return counter(len(namedResults)) + counter(class)
	}
	return counter(len(namedResults))
}

func resultLabel(kind counter) string {
	if int(kind) >= len(namedResults) {
		return resultClasses[int(kind)-len(namedResults)]
	}
	return fmt.Sprint(namedResults[kind].Code()) // no number is there as both kinds of result
}

// errors counts the answers sent that are neither a success nor a redirect.
func (t *tally) errors() (count uint64) {
	for kind := range resultKinds {
		if kind != resultKind(diam.Success) && kind != resultKind(diam.LimitedSuccess) && kind != resultKind(diam.RedirectIndication) {
			count += t[relayedAnswers+kind] + t[ownAnswers+kind]
		}
	}
	return count
}

// rateWindow is the least time that rates and latencies are taken over. The most is twice that.
const rateWindow = 5 * time.Second

// A window holds two earlier readings of some counters. It is guarded by agent.windows.
type window struct {
	older, newer     tally
	olderAt, newerAt time.Duration
}

func (w *window) start() { w.olderAt, w.newerAt = clock.Now(), clock.Now() }

// slide is called at least every second while there is traffic, and whenever someone looks.
func (w *window) slide(read func() tally) {
	now := clock.Now()
	if now-w.newerAt < rateWindow {
		return
	}
	if now-w.newerAt >= 2*rateWindow { // so there has been no traffic for a whole window
		w.newer, w.newerAt = read(), now
	}
	w.older, w.olderAt, w.newer, w.newerAt = w.newer, w.newerAt, read(), now
}

// recent returns what has been counted lately, and over how many seconds.
func (w *window) recent(read func() tally) (tally, float64) {
	w.slide(read)
	t := read()
	t.subtract(&w.older)
	return t, max(clock.Now()-w.olderAt, time.Second).Seconds()
}

func (a *Agent) slideWindows() {
	a.windows.Lock()
	defer a.windows.Unlock()
	a.window.slide(a.grandTotal)
	for _, c := range a.allConnections() {
		c.window.slide(c.counters.read)
	}
}

func (a *Agent) grandTotal() (sum tally) {
	for _, t := range a.totalsByLabel() {
		sum.add(&t.tally)
	}
	return sum
}
