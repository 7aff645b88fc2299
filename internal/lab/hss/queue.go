package hss

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

const (
	// MaxCapacity keeps the queue's memory within reason.
	MaxCapacity = 100_000

	// MaxQueue is far beyond any client's timeout, as in an HSS that a storm can collapse.
	MaxQueue = 30 * time.Second

	policedBurst = 100 * time.Millisecond // of work
	thrashAbove  = 100 * time.Millisecond // of work in the queue
)

// Capacity is how fast an HSS works, how it behaves when offered more, and what it tells its peers.
type Capacity struct {
	Rate int  // requests a second, up to [MaxCapacity]; 0 for no limit, when only Delay applies
	DOIC bool // send host overload reports (RFC 7683)
	Load bool // send HOST load reports (RFC 8583)

	Queue  time.Duration // of work that the queue holds; [MaxQueue] if 0
	Police bool          // serve at once up to Rate, and turn away the rest
	Drop   bool          // turn requests away in silence, rather than with 3004
	Thrash bool          // work more slowly as the queue grows

	Pause, PauseEvery time.Duration // no work is done for the last Pause of each PauseEvery
	Delay             time.Duration // before a request arrives
}

// queue serves requests in their order of arrival, whatever their priority.
type queue struct {
	Capacity
	line
	started   time.Time
	busyUntil time.Time // owned by run

	mu         sync.Mutex // guards the rest
	spentUntil time.Time  // how far ahead the policed rate is used up
	controller controller
}

func newQueue(c Capacity) *queue {
	places := max(1, int64(c.Rate)*int64(cmp.Or(c.Queue, MaxQueue))/int64(time.Second))
	return &queue{
		Capacity: c, line: line{jobs: make(chan job, places)}, started: time.Now(),
		controller: controller{capacity: float64(c.Rate), reports: c.DOIC},
	}
}

func (q *queue) turn() time.Duration { return time.Second / time.Duration(q.Rate) }

// add queues a request, or reports that it must be turned away.
func (q *queue) add(via *link.Link, request link.Frame) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	now := time.Now()
	q.controller.arrive(now, len(q.jobs))
	if q.Police {
		if q.spentUntil.Sub(now) >= policedBurst {
			return false
		}
		q.spentUntil = later(q.spentUntil, now).Add(q.turn())
	}
	return q.push(via, request)
}

// run serves each request as its turn ends.
func (q *queue) run(ctx context.Context, serve link.FrameHandler) { q.release(ctx, q.book, serve) }

// book returns the end of the next turn. Turns follow a timetable, so the rate holds even when
// a turn is shorter than any sleep.
func (q *queue) book(arrived time.Time) time.Time {
	due := later(q.busyUntil, arrived).Add(q.effort())
	if q.Pause > 0 {
		if left := q.PauseEvery - due.Sub(q.started)%q.PauseEvery; left <= q.Pause {
			due = due.Add(left)
		}
	}
	q.busyUntil = due
	return due
}

// effort is how long the next request takes.
func (q *queue) effort() time.Duration {
	switch turn := q.turn(); {
	case q.Police:
		return 0
	case q.Thrash:
		excess := max(0, time.Duration(len(q.jobs))*turn-thrashAbove)
		return time.Duration(float64(turn) * (1 + excess.Seconds()))
	default:
		return turn
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// report adds the queue's present state to an answer from host.
func (q *queue) report(host string, request, answer *diam.Message) {
	q.mu.Lock()
	now := time.Now()
	q.controller.advance(now, len(q.jobs))
	report, reporting := q.controller.current(now)
	load := q.controller.loadValue()
	q.mu.Unlock()

	// Every offer includes the loss algorithm, and without one no DOIC AVP is sent (RFC 7683 §5.1).
	if q.DOIC && sh.AVPs(request.AVP).Has(sh.OCSupportedFeatures) {
		answer.AddAVP(sh.LossFeature())
		if reporting {
			answer.AddAVP(report.AVP())
		}
	}
	if q.Load {
		answer.AddAVP(sh.HostLoad(host, load))
	}
}
