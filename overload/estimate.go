package overload

import (
	"math"
	"time"
)

const (
	minLimit      = 4
	easing        = 0.6 // of the throughput: the limit falls no faster than the queue can follow
	failureShare  = 0.2 // of a round's requests, beyond which the server is taken to be full
	failureCut    = 0.7
	ceilingGrowth = 0.0002 // times the rounds since 3004: back there in 3 s, and fifty-fold in 10 s
	smoothing     = 100 * time.Millisecond
)

// A round is what a [Limiter] saw of its server over about 50 ms.
type round struct {
	elapsed, timeout time.Duration
	latency          time.Duration // the mean of those served

	served, busy, late, refused float64
	outstanding                 float64 // at its end
	shedding                    bool
}

func (r round) throughput() float64 { return r.served / r.elapsed.Seconds() }

// An estimate turns rounds into limits. A server with a queue works at its capacity, so its
// throughput times a delay is the number of requests that it gets through in that delay (Little's law).
type estimate struct {
	last round
	base time.Duration // the latency without a queue

	goodput, failures float64 // smoothed: answers a second, and the share of requests that fail
	peak              float64 // the best goodput since the limit was set
	background        float64 // the share that fails whatever the load

	ceiling   float64 // below where the server says 3004; 0 for unknown
	sinceBusy float64 // rounds
}

// next returns the limit that follows a round, or 0 for none.
func (e *estimate) next(limit float64, r round) float64 {
	failed, total := r.busy+r.late, r.served+r.busy+r.late
	if total == 0 {
		return limit
	}
	weight := 1 - math.Exp(-float64(r.elapsed)/float64(smoothing))
	e.goodput += weight * (r.throughput() - e.goodput)
	e.failures += weight * (failed/total - e.failures)
	if e.peak = max(e.peak, e.goodput); !r.shedding {
		e.peak, e.ceiling = e.goodput, 0
	}
	e.background -= weight / 50 * max(e.background-e.failures, 0)

	chance := 2 * math.Sqrt(total*e.background*(1-e.background))
	if failed >= roundSamples && failed > total*(e.background+failureShare)+chance {
		return e.afterFailures(limit, r)
	}
	if r.served == 0 {
		return limit
	}
	if e.base == 0 || r.latency < e.base {
		e.base = r.latency
	}
	defer func() { e.last = r }()
	if r.shedding && limit > 0 {
		return e.inStorm(limit, r)
	}
	return e.inCalm(r)
}

// within returns the requests outstanding at which each would wait this long.
func (e *estimate) within(delay time.Duration, r round) float64 {
	capacity := max(r.throughput(), e.last.throughput()) // one round may have held a pause
	return max(capacity*(e.base+delay).Seconds(), minLimit)
}

// starved reports whether the limit has cost half of what the server was answering.
func (e *estimate) starved(r round) bool { return r.shedding && e.goodput < e.peak/2 }

func (e *estimate) afterFailures(limit float64, r round) float64 {
	if e.starved(r) && r.busy > r.late && r.served > 0 { // and it still fails, so load is not the cause
		e.background, e.ceiling = e.failures, 0
		return 0
	}
	if limit == 0 || r.outstanding+1 < limit {
		limit = r.outstanding + 1
	}
	if limit = max(limit*failureCut, minLimit); r.busy > r.late && r.served > 0 {
		e.ceiling, e.sinceBusy = limit, 0
	}
	return limit
}

// inCalm sets a limit that only a storm will reach.
func (e *estimate) inCalm(r round) float64 {
	queued := min(r.latency, e.last.latency)-e.base > max(r.timeout/50, 20*time.Millisecond)
	// A server that has become somewhat slower, and stays so, is keeping up.
	growing := r.latency-e.last.latency > roundTime/10 || r.latency-e.base > r.timeout/4
	if !queued || !growing {
		return 0
	}
	// A queue may grow at any speed to half the timeout, and slowly to most of it.
	limit := min(max(e.within(r.timeout/2, r), r.outstanding*1.05), e.within(r.timeout*4/5, r))
	return max(limit, r.outstanding+1)
}

// inStorm eases the limit down to a short queue, for as long as more is offered than answered.
func (e *estimate) inStorm(limit float64, r round) float64 {
	target := max(r.timeout/20, 10*time.Millisecond)
	if e.starved(r) && r.latency > e.base+2*target { // and won no time, so the delay is no queue of ours
		e.base = r.latency
		return e.peak * (e.base + target).Seconds()
	}
	if excess := r.refused + r.outstanding - e.last.outstanding; excess > r.served/10 {
		limit = math.Floor(limit - easing*r.throughput()*roundTime.Seconds())
	}
	limit = max(limit, e.within(target, r))
	if e.ceiling > 0 {
		e.sinceBusy++
		e.ceiling *= 1 + ceilingGrowth*e.sinceBusy
		limit = min(limit, e.ceiling)
	}
	return limit
}
