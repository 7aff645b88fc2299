package hss

import (
	"math"
	"time"

	"dra/internal/lab/sh"
)

const (
	round       = 100 * time.Millisecond
	targetDelay = 50 * time.Millisecond  // enough of a queue to stay busy through a lull
	horizon     = 500 * time.Millisecond // to bring the queue to its target; several rounds, for stability
	// A long queue drains on 30% of the capacity at most. Asking for more would cut urgent traffic.
	leastIntake  = 0.7
	maxReduction = 95 // percent; what still arrives is the only measure of what is offered

	validity = 5 * time.Second
	renewal  = time.Second
	calm     = time.Second // of needing no reduction, before the overload is over
)

// controller turns a queue's arrivals and length into a loss report and a Load-Value. It does no
// IO, and its caller supplies the time and the locking.
type controller struct {
	capacity float64 // requests a second
	reports  bool    // without them, nothing holds back what is offered

	began    time.Time // the present round
	arrivals int
	offered  float64 // requests a second, before any reduction
	load     float64 // 0 idle, 1 saturated

	report sh.Report
	issued time.Time // when the report took its sequence number
	needed time.Time // when a reduction was last called for
}

// arrive counts a request, queued or not.
func (c *controller) arrive(now time.Time, queued int) {
	c.advance(now, queued)
	c.arrivals++
}

// advance ends the round if it is due.
func (c *controller) advance(now time.Time, queued int) {
	if c.began.IsZero() {
		c.began = now
	}
	elapsed := now.Sub(c.began)
	if elapsed < round {
		return
	}
	rate := float64(c.arrivals) / elapsed.Seconds()
	c.began, c.arrivals = now, 0

	weight := 1 - math.Pow(0.6, float64(elapsed)/float64(round))
	c.load += weight * (min((rate+float64(queued)/horizon.Seconds())/c.capacity, 1) - c.load)
	if !c.reports {
		return
	}
	if c.report.Validity == 0 { // a storm is met in its first round
		weight = 1
	}
	c.offered += weight * (rate/(1-float64(c.report.Reduction)/100) - c.offered)
	c.revise(now, c.reduction(queued))
}

// reduction returns the percentage that brings the queue to its target.
func (c *controller) reduction(queued int) uint32 {
	const leastTarget = 2 // requests, or a slow HSS would call a single one a queue
	excess := float64(queued) - max(c.capacity*targetDelay.Seconds(), leastTarget)
	intake := max(c.capacity-excess/horizon.Seconds(), c.capacity*leastIntake)
	if c.offered <= intake || c.report.Validity == 0 && excess <= 0 {
		return 0
	}
	return uint32(min(math.Round(100*(1-intake/c.offered)), maxReduction))
}

// revise begins, changes, renews or ends the report (RFC 7683 §5.2.1.4).
func (c *controller) revise(now time.Time, reduction uint32) {
	if reduction > 0 {
		c.needed = now
	}
	next := sh.Report{Sequence: c.report.Sequence, Reduction: reduction}
	if now.Sub(c.needed) < calm {
		next.Validity = validity
	}
	// Validity counts from the first receipt of a sequence number, so a renewal needs a new one.
	if next != c.report || next.Validity > 0 && now.Sub(c.issued) >= renewal {
		next.Sequence = max(next.Sequence+1, uint64(now.UnixMilli())) // from the clock, to outlast a restart
		c.report, c.issued = next, now
	}
}

// current returns the report to send, if any. An ending is repeated until every earlier report has
// expired.
func (c *controller) current(now time.Time) (sh.Report, bool) {
	return c.report, c.report.Validity > 0 || now.Sub(c.issued) < validity
}

func (c *controller) loadValue() uint64 { return uint64(math.Round(sh.Idle * (1 - c.load))) }
