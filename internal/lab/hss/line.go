package hss

import (
	"context"
	"sync/atomic"
	"time"

	"dra/internal/lab/link"
)

const maxLineBytes = 1 << 30

// job is a waiting request. It is decoded only when served, which keeps a long line small.
type job struct {
	via     *link.Link
	request link.Frame
	arrived time.Time
}

// line holds requests in their order of arrival.
type line struct {
	jobs  chan job
	bytes atomic.Int64
}

// push adds a request, or reports that the line is full.
func (l *line) push(via *link.Link, request link.Frame) bool {
	if l.bytes.Add(int64(len(request))) <= maxLineBytes {
		select {
		case l.jobs <- job{via, request, time.Now()}:
			return true
		default:
		}
	}
	l.bytes.Add(-int64(len(request)))
	return false
}

// release hands on each request when it is due, even if its sender has given up.
func (l *line) release(ctx context.Context, due func(arrived time.Time) time.Time, next link.FrameHandler) {
	for {
		select {
		case <-ctx.Done():
			return
		case j := <-l.jobs:
			if !sleepUntil(ctx, due(j.arrived)) {
				return
			}
			l.bytes.Add(-int64(len(j.request)))
			next(j.via, j.request)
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
