package hss

import (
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

	queueSeconds  = 30 // of work: far beyond any client's timeout, as in an HSS that a storm can collapse
	maxQueueBytes = 1 << 30
)

// Capacity is how fast an HSS works, and what it tells its peers about that.
type Capacity struct {
	Rate int  // requests a second, up to [MaxCapacity]; 0 for no limit and no reports
	DOIC bool // send host overload reports (RFC 7683)
	Load bool // send HOST load reports (RFC 8583)
}

// job is a waiting request. It is decoded only when served, which keeps a long queue small.
type job struct {
	via     *link.Link
	request link.Frame
	due     time.Time
}

// queue serves requests at a fixed rate, in their order of arrival whatever their priority.
type queue struct {
	Capacity
	jobs chan job

	mu         sync.Mutex // guards the rest, and sending on jobs
	bytes      int
	busyUntil  time.Time
	controller controller
}

func newQueue(c Capacity) *queue {
	return &queue{
		Capacity: c, jobs: make(chan job, c.Rate*queueSeconds),
		controller: controller{capacity: float64(c.Rate), reports: c.DOIC},
	}
}

// add books a request the next free turn, or reports that the queue is full. Turns follow a
// timetable, so the rate holds even when a turn is shorter than any sleep.
func (q *queue) add(via *link.Link, request link.Frame) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	now := time.Now()
	q.controller.arrive(now, len(q.jobs))
	if len(q.jobs) == cap(q.jobs) || q.bytes+len(request) > maxQueueBytes {
		return false
	}
	if q.busyUntil.Before(now) {
		q.busyUntil = now
	}
	q.busyUntil = q.busyUntil.Add(time.Second / time.Duration(q.Rate))
	q.bytes += len(request)
	q.jobs <- job{via, request, q.busyUntil}
	return true
}

// run serves each request as its turn ends, even if its sender has given up.
func (q *queue) run(ctx context.Context, serve link.FrameHandler) {
	for {
		select {
		case <-ctx.Done():
			return
		case j := <-q.jobs:
			if !sleepUntil(ctx, j.due) {
				return
			}
			q.mu.Lock()
			q.bytes -= len(j.request)
			q.mu.Unlock()
			serve(j.via, j.request)
		}
	}
}

func sleepUntil(ctx context.Context, due time.Time) bool {
	if wait := time.Until(due); wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return ctx.Err() == nil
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
