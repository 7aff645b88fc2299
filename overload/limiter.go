package overload

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// A Limiter bounds the requests outstanding to one server that sends no overload reports. Any
// number of goroutines may use it, none waits for a lock, and its zero value is ready.
//
// It sets no limit until it has seen a queue at the server: answers that are all slower than the
// quickest ever, or many failures. A server with a queue works at its capacity, so its throughput
// times a delay is the number of requests that it gets through in that delay (Little's law).
//
//   - At first that delay is a third of the timeout, which lets a burst pass.
//   - Once that refuses a request, the load is no burst, and the delay eases down to a twentieth.
//   - A second without a refusal lifts the limit.
type Limiter struct {
	outstanding atomic.Int64
	limit       atomic.Int64 // for the default priority; 0 for none
	sheddingTil atomic.Int64

	// The current round of measurement.
	start                 atomic.Int64
	served, busy, expired atomic.Int64
	late                  atomic.Bool
	quickest              atomic.Int64 // latency; 0 for none yet

	mu sync.Mutex // held by whoever ends a round
	estimate
}

// An estimate is what the rounds so far have shown.
type estimate struct {
	base       time.Duration // the latency without a queue
	latency    time.Duration // the quickest of the last round
	throughput float64       // of the last round, per second
	peak       float64       // the best throughput since shedding began
	ceiling    float64       // below where the server says 3004; 0 for unknown
	sinceBusy  float64       // rounds
}

// An Outcome is how a request ended.
type Outcome uint8

// The outcomes.
const (
	Served   Outcome = iota // any answer but 3004
	Busy                    // 3004
	TimedOut                // no answer in time
	Lost                    // the link failed, which says nothing of the server's load
)

const (
	roundTime     = 50 * time.Millisecond
	failureRound  = 10 * time.Millisecond // a round ends this early once it has enough failures
	roundSamples  = 5
	calmTime      = time.Second
	minLimit      = 4
	easing        = 0.6 // of the throughput: the limit falls no faster than the queue can follow
	failureCut    = 0.7
	ceilingGrowth = 0.0002 // times the rounds since 3004: back there in 3 s, and fifty-fold in 10 s
)

// Admit reports whether a request may be sent now. Each level of priority has 8% and one request
// more room than the one below.
func (l *Limiter) Admit(p Priority, now time.Duration) bool {
	limit := l.limit.Load()
	if limit == 0 {
		return true
	}
	outstanding := l.outstanding.Load()
	if outstanding == 0 && !l.Shedding(now) { // whatever the trouble was, there is no queue now
		l.limit.Store(0)
		return true
	}
	rank := int64(Default) - int64(p)
	if outstanding < max(limit+rank+limit*rank*8/100, 1) {
		return true
	}
	l.sheddingTil.Store(int64(now + calmTime))
	return false
}

// Shedding reports whether a request was refused in the last second.
func (l *Limiter) Shedding(now time.Duration) bool { return int64(now) < l.sheddingTil.Load() }

// Limit returns the limit for the default priority, or 0 when there is none.
func (l *Limiter) Limit(now time.Duration) int {
	if l.outstanding.Load() == 0 && !l.Shedding(now) {
		return 0
	}
	return int(l.limit.Load())
}

// Sent counts a request as outstanding, until [Limiter.Done].
func (l *Limiter) Sent() { l.outstanding.Add(1) }

// Late reports an answer that came after its timeout. It tells a server that is far behind from one
// that is silent, which a limit would not help.
func (l *Limiter) Late() { l.late.Store(true) }

// Done reports how and after how long a request ended. The timeout is the time that it was given.
func (l *Limiter) Done(o Outcome, latency, timeout, now time.Duration) {
	l.outstanding.Add(-1)
	length := roundTime
	switch o {
	case Served:
		l.served.Add(1)
		if quickest := l.quickest.Load(); quickest == 0 || int64(latency) < quickest {
			l.quickest.Store(max(int64(latency), 1))
		}
	case Busy:
		if l.busy.Add(1) >= roundSamples {
			length = failureRound
		}
	case TimedOut:
		l.expired.Add(1)
	case Lost:
		return
	}
	if now-time.Duration(l.start.Load()) >= length && l.served.Load()+l.busy.Load()+l.expired.Load() >= roundSamples && l.mu.TryLock() {
		l.endRound(timeout, now)
		l.mu.Unlock()
	}
}

func (l *Limiter) endRound(timeout, now time.Duration) {
	elapsed := now - time.Duration(l.start.Load())
	if elapsed < failureRound { // another goroutine has just ended it
		return
	}
	l.start.Store(int64(now))
	served, busy, expired := l.served.Swap(0), l.busy.Swap(0), l.expired.Swap(0)
	latency, limit, shedding := time.Duration(l.quickest.Swap(0)), float64(l.limit.Load()), l.Shedding(now)
	if !shedding {
		l.peak, l.ceiling = 0, 0
	}
	switch failed, alive := busy+expired, l.late.Swap(false) || served+busy > 0; {
	case !alive:
	case failed >= roundSamples && failed*4 > served:
		if outstanding := float64(l.outstanding.Load() + 1); limit == 0 || outstanding < limit {
			limit = outstanding
		}
		if limit = max(limit*failureCut, minLimit); busy > expired && served > 0 {
			l.ceiling, l.sinceBusy = limit, 0
		}
	case latency > 0:
		limit = l.follow(limit, shedding, latency, float64(served)/elapsed.Seconds(), timeout)
		if limit > 0 && !shedding { // a queue that is already longer must leave room for the urgent
			limit = max(limit, float64(l.outstanding.Load()))
		}
	}
	l.limit.Store(int64(math.Ceil(limit)))
}

// follow returns the limit after a round in which the server answered.
func (e *estimate) follow(limit float64, shedding bool, latency time.Duration, throughput float64, timeout time.Duration) float64 {
	before := *e
	e.latency, e.throughput = latency, throughput
	if e.base == 0 || latency < e.base {
		e.base = latency
	}
	capacity := max(throughput, before.throughput) // one round may have held a pause
	within := func(delay time.Duration) float64 { return max(capacity*(e.base+delay).Seconds(), minLimit) }

	if !shedding {
		queued := min(latency, before.latency)-e.base > max(timeout/50, 20*time.Millisecond)
		// A server that has become somewhat slower, and stays so, is keeping up.
		growing := latency-before.latency > roundTime/10 || latency-e.base > timeout/6
		if queued && growing {
			return within(timeout / 3)
		}
		return 0
	}

	target := max(timeout/20, 10*time.Millisecond)
	if e.peak = max(e.peak, min(throughput, before.throughput)); capacity < e.peak/2 && latency > e.base+2*target {
		// Sending less has cost throughput and won no time, so the delay is not a queue of ours.
		e.base, capacity = latency, e.peak
	}
	limit = max(within(target), math.Floor(limit-easing*throughput*roundTime.Seconds()))
	if e.ceiling > 0 {
		e.sinceBusy++
		e.ceiling *= 1 + ceilingGrowth*e.sinceBusy
		limit = min(limit, e.ceiling)
	}
	return limit
}
