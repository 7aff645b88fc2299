package trip

import (
	"sync"

	"dra/agent/internal/pending"
	"dra/agent/internal/refusal"
)

// maxReceived bounds one link's unanswered requests. It is wider than maxSent, so that one stuck HSS
// cannot use it up. The manual lists it.
var maxReceived = pending.Limit{Requests: 1 << 18, Bytes: 128 << 20}

// admitToWait says whether we may owe a link one more answer. It comes after the request is counted,
// so that whoever waits for the link to fall idle cannot miss it.
func (x *Router) admitToWait(r *request) *refusal.Answer {
	switch {
	case x.Stopping.Load():
		return refusal.ShuttingDown
	case r.from.Retiring():
		return refusal.BeingDisconnected
	case r.from.Received.Over(maxReceived, r.priority):
		return refusal.OwesTooMuch
	default:
		return nil
	}
}

// A peer may have only one connection (RFC 6733 §2.1), so one whose address changes is out of reach
// between its old link and its new. Requests with nowhere else to go wait here meanwhile. They
// still count towards maxReceived.
type waitingRoom struct {
	mu      sync.Mutex
	moves   int
	waiting []*transaction
}

// Hold has requests that can go nowhere wait for a peer that is moving. Release routes them again.
func (x *Router) Hold() (release func()) {
	x.room.open()
	return func() {
		w := x.NewWorker()
		for _, t := range x.room.close() {
			w.redispatch(t)
		}
		w.Flush()
	}
}

// Holding reports whether any peer is moving.
func (x *Router) Holding() bool {
	x.room.mu.Lock()
	defer x.room.mu.Unlock()
	return x.room.moves > 0
}

func (r *waitingRoom) open() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.moves++
}

// hold takes a transaction over, if any peer is moving. It turns away one from a retiring link,
// whose move would wait for that very answer.
func (r *waitingRoom) hold(t *transaction) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.moves == 0 || t.from.Retiring() {
		return false
	}
	r.waiting = append(r.waiting, t)
	return true
}

func (r *waitingRoom) close() (waiting []*transaction) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.moves--
	waiting, r.waiting = r.waiting, nil
	return waiting
}
