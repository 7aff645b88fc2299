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
// It sets no limit until it has seen a queue at the server: answers that are slow and getting
// slower, or many 3004s or late answers. It then lets a burst through, and holds a lasting storm
// to a short queue. A second without a refusal lifts the limit.
type Limiter struct {
	outstanding atomic.Int64
	limit       atomic.Int64 // for the default priority; 0 for none
	sheddingTil atomic.Int64

	// The current round of measurement.
	start                          atomic.Int64
	served, busy, expired, refused atomic.Int64
	waited                         atomic.Int64 // the latencies of those served, added up
	late                           atomic.Bool

	mu       sync.Mutex // held by whoever ends a round
	estimate estimate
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
	roundTime    = 50 * time.Millisecond
	failureRound = 10 * time.Millisecond // a round ends this early once it has enough 3004s
	roundSamples = 5
	calmTime     = time.Second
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
	if rank < 0 && !l.Shedding(now) { // until something has to go, nothing does
		rank = 0
	}
	if outstanding < max(limit+rank+limit*rank*8/100, 1) {
		return true
	}
	l.refused.Add(1)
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

// Late reports an answer that came after its timeout. Only then do timeouts count: it tells a server
// that is far behind from one that is silent or loses requests, which a limit would not help.
func (l *Limiter) Late() { l.late.Store(true) }

// Done reports how and after how long a request ended. The timeout is the time that it was given.
func (l *Limiter) Done(o Outcome, latency, timeout, now time.Duration) {
	l.outstanding.Add(-1)
	length := roundTime
	switch o {
	case Served:
		l.served.Add(1)
		l.waited.Add(int64(latency))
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
	r := round{
		elapsed: elapsed, timeout: timeout, shedding: l.Shedding(now),
		served: float64(l.served.Swap(0)), busy: float64(l.busy.Swap(0)), refused: float64(l.refused.Swap(0)),
		outstanding: float64(l.outstanding.Load()),
	}
	r.latency = time.Duration(float64(l.waited.Swap(0)) / max(r.served, 1))
	if expired := l.expired.Swap(0); l.late.Swap(false) {
		r.late = float64(expired)
	}
	l.limit.Store(int64(math.Ceil(l.estimate.next(float64(l.limit.Load()), r))))
}
