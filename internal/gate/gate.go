// Package gate protects a server that reports no overload: a [Gate] finds how much it can take, and
// the rest waits in a [Room]. It does no IO. A time.Duration named now is a reading of any one
// monotonic clock that starts at or after zero.
package gate

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// A Gate lets requests through to one server as fast as that can answer them, so that a backlog stays
// in the caller's [Room], where priority can reorder it. Any number of goroutines may use it, and its
// zero value is ready.
//
// Three things close it. The pace is a multiple of the server's best rate, and bounds the overshoot
// before any feedback. The window bounds what is outstanding at a server that queues. The ceiling is
// the rate above which a server refuses or drops.
type Gate struct {
	opensAt    atomic.Int64 // 0 while it is open
	wantedAt   atomic.Int64 // when it last held a request back
	lag        atomic.Int64
	quietSince atomic.Int64 // from when a lack of answers counts as lag; 0 while none is due

	mu          sync.Mutex
	fixed       bool    // it keeps to the configured rate, and judges nothing itself
	most        float64 // requests a second; 0 for no bound
	outstanding int
	sent        uint32
	nextSend    time.Duration // by the pace
	due         time.Duration // the last answer, or the request that found none outstanding
	lastAnswer  time.Duration
	lastEvent   time.Duration // an answer, or a request that found none outstanding or the window full
	order       order
	window      window
	ceiling     ceiling
}

// A Pass is a request that has gone through a gate. The zero value is none.
type Pass struct {
	sent   time.Duration
	number uint32
	ahead  int32 // the requests outstanding, with this one
	flow   Flow
	urgent bool
	state  passState
}

type passState uint8

const (
	passEnded passState = iota
	passCounted
	passFreed // it has no place among those outstanding, though its answer may yet come
)

// An Outcome is how a request ended.
type Outcome uint8

// The outcomes. Package overload has released the first four.
const (
	Served     Outcome = iota // any answer that is none of the kinds below
	Busy                      // the server's own 3004
	TimedOut                  // no answer in time
	Lost                      // the link failed, which says nothing of the server's load
	Rejected                  // an error other than 3004, which may have cost the server less than a success
	BusyBeyond                // a 3004 from a node behind it
)

const (
	fewRequests = 16                     // outstanding, which a server with no sign of trouble may always have
	minPace     = 250                    // requests a second, likewise
	paceBurst   = 25 * time.Millisecond  // how far sending may run ahead of the pace
	tightBurst  = 10 * time.Millisecond  // and of a ceiling or a configured rate, so that a late timer costs nothing
	probeGap    = 50 * time.Millisecond  // between requests that pass a full window, when no answers come
	wantedFor   = 100 * time.Millisecond // after holding a request back, that requests count as waiting
)

// Configure switches the gate's own judgement on or off, and bounds its requests a second unless that is 0.
func (g *Gate) Configure(adaptive bool, rate uint32) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.fixed, g.most = !adaptive, float64(rate)
	g.opensAt.Store(0)
}

// Wait returns how long the next request has to wait, unless an answer comes sooner, or 0.
func (g *Gate) Wait(now time.Duration) time.Duration {
	wait := time.Duration(g.opensAt.Load()) - now
	if wait <= 0 {
		return 0
	}
	g.wantedAt.Store(int64(now))
	return wait
}

// Apart reports whether a flow fares so much worse than the others that it needs a gate of its own.
func (g *Gate) Apart(f Flow) bool { return g.order.flows[f].apart.Load() }

// Rejoin takes a flow back, so that [Gate.Apart] is false until it fares badly again.
func (g *Gate) Rejoin(f Flow) { g.order.flows[f].apart.Store(false) }

func (g *Gate) wanted(now time.Duration) bool {
	at := time.Duration(g.wantedAt.Load())
	return at != 0 && now < at+wantedFor
}

// Enter counts a request as sent, until [Gate.Leave].
func (g *Gate) Enter(f Flow, urgent bool, now time.Duration) Pass {
	p := Pass{sent: now, flow: f, urgent: urgent}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.outstanding == 0 {
		g.due = now
	}
	if g.outstanding == 0 || g.window.full(g.outstanding) {
		g.lastEvent = max(g.lastEvent, now)
	}
	if rate, burst := g.pace(now); rate > 0 {
		g.nextSend = max(g.nextSend, now-burst) + time.Duration(float64(time.Second)/rate)
	}
	g.count(&p, 1)
	g.sent++
	p.number, p.ahead, p.state = g.sent, int32(g.outstanding), passCounted
	g.settle(now)
	return p
}

func (g *Gate) count(p *Pass, change int) {
	g.outstanding += change
	if !p.urgent {
		g.window.normal += change
	}
}

// pace returns the requests a second that may be sent now, or 0 for any number.
func (g *Gate) pace(now time.Duration) (rate float64, burst time.Duration) {
	if g.most > 0 {
		rate, burst = g.most, tightBurst
	}
	own, ownBurst := g.ceiling.rate, tightBurst
	switch {
	case g.fixed, own == 0 && g.outstanding < fewRequests && !g.ceiling.failing(now):
		return rate, burst
	case own == 0:
		own, ownBurst = g.window.pace(now-g.lastEvent, g.outstanding, g.ceiling.failing(now)), paceBurst
	}
	if rate == 0 || own < rate {
		rate, burst = own, ownBurst
	}
	return rate, burst
}

// settle publishes when the next request may go.
func (g *Gate) settle(now time.Duration) {
	var at time.Duration
	if g.nextSend > now {
		if rate, _ := g.pace(now); rate > 0 {
			at = g.nextSend
		}
	}
	if !g.fixed && g.window.full(g.outstanding) { // if all of those were dropped, only a later answer can show it
		at = max(at, g.lastEvent+g.window.base+probeGap+time.Duration(2/max(g.window.peak, 4)*float64(time.Second)))
	}
	publish(&g.opensAt, at)
	var lag, quiet time.Duration // a server that has lost its traffic must be able to get it back
	if g.outstanding > 0 {
		lag, quiet = g.window.lag(), (g.due + 2*g.window.latency() + nearby).Truncate(1<<24) // which seldom changes
	}
	publish(&g.lag, lag)
	publish(&g.quietSince, quiet)
}

func publish(to *atomic.Int64, d time.Duration) {
	if to.Load() != int64(d) {
		to.Store(int64(d))
	}
}

// Leave reports how a request ended. The result says whether the server has answered much later ones.
func (g *Gate) Leave(p *Pass, o Outcome, now time.Duration) (overtaken bool) {
	if p.state == passEnded {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	counted := g.end(p)
	switch {
	case o == Served, o == Rejected:
		g.served(p, o, counted, now)
	case !counted, o == Lost:
	case o == BusyBeyond:
		g.order.flows[p.flow].apart.Store(true)
		g.served(p, Rejected, counted, now)
	case o == Busy:
		g.order.refused(p)
		g.failed(p, now)
	case g.order.overtaken(p):
		g.failed(p, now)
	case g.order.stranded(p):
		g.order.strike(p.flow)
	case now-g.lastAnswer > longQueue:
		g.window.silenced()
	}
	g.settle(now)
	return g.order.newest-p.sent > minOvertaking
}

// Served is [Gate.Leave] for several requests that were [Served].
func (g *Gate) Served(passes []Pass, now time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for i := range passes {
		if p := &passes[i]; p.state != passEnded {
			g.served(p, Served, g.end(p), now)
		}
	}
	g.settle(now)
}

// end reports whether a request still had its place among those outstanding.
func (g *Gate) end(p *Pass) (counted bool) {
	if counted = p.state == passCounted; counted {
		g.count(p, -1)
	}
	p.state = passEnded
	return counted
}

func (g *Gate) served(p *Pass, o Outcome, counted bool, now time.Duration) {
	stranded := g.order.stranded(p)
	g.order.served(p, now)
	if stranded { // its latency is no news of the others
		return
	}
	g.lastEvent, g.lastAnswer, g.due = max(g.lastEvent, now), now, now
	c := ordinary
	if p.urgent {
		c = toUrgent
	} else if o == Rejected {
		c = anError
	}
	g.window.served(p, c, g.outstanding, now)
	if p.number != 0 && !counted { // it was only slow
		g.ceiling = ceiling{}
	} else if counted && g.ceiling.rate > 0 {
		g.ceiling.served(p, g.window.best, now)
	}
}

func (g *Gate) failed(p *Pass, now time.Duration) {
	wanted := g.wanted(now)
	if g.fixed || wanted && g.window.overflowed(p) {
		return
	}
	if pause := g.ceiling.failed(p, wanted, now); pause > 0 {
		g.nextSend = max(g.nextSend, now) + pause
	}
}

// Dropped reports whether later requests have long overtaken this one, and if so frees its place.
// Ask about each outstanding request from time to time, while others wait.
func (g *Gate) Dropped(p *Pass, now time.Duration) bool {
	if p.state != passCounted || now < p.sent+minOvertaking {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	overtaken := g.order.overtaken(p)
	if !overtaken && !g.order.stranded(p) {
		return false
	}
	p.state = passFreed
	g.count(p, -1)
	if overtaken {
		g.failed(p, now)
	} else {
		g.order.strike(p.flow)
	}
	g.settle(now)
	return overtaken
}

// Lag returns how much longer than it should the server takes to answer, for choosing among several.
func (g *Gate) Lag(now time.Duration) time.Duration {
	lag := time.Duration(g.lag.Load())
	if since := time.Duration(g.quietSince.Load()); since != 0 && now > since {
		lag += now - since
	}
	return lag
}

// A Reading is what a gate knows of its server.
type Reading struct {
	Rate    float64       // the answers a second that can be expected while requests wait
	Full    bool          // the server is known to manage no more than Rate
	Resting bool          // the server has just failed, and is being sent less than its ceiling
	Latency time.Duration // of an answer
	Silence time.Duration // since the last answer
	Window  int           // the most requests that may be outstanding; 0 for any number
}

// Read returns the present reading.
func (g *Gate) Read(now time.Duration) Reading {
	g.mu.Lock()
	defer g.mu.Unlock()
	r := Reading{Rate: max(g.window.best, minPace), Latency: g.window.latency(), Silence: now - g.lastAnswer}
	if !g.fixed {
		r.Window, r.Resting = int(math.Ceil(g.window.size)), g.ceiling.rate > 0 && !g.ceiling.raised
		r.Full = g.window.queueing() || g.ceiling.proven(now)
		if r.Full {
			r.Rate = max(g.window.peak, 1)
		}
	}
	if g.most > 0 && (g.fixed || g.most <= r.Rate) {
		r.Rate, r.Full = g.most, true
	}
	return r
}
