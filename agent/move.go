package agent

import (
	"sync"

	"dra/agent/internal/clock"
	"dra/routing"
)

// A peer may have only one connection (RFC 6733 §2.1), so one whose address changes is out of reach
// between its old link and its new. Requests with nowhere else to go wait here meanwhile. They
// still count as owed, which bounds them.
type waitingRoom struct {
	mu      sync.Mutex
	moves   int
	waiting []*transaction
}

func (r *waitingRoom) open() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.moves++
}

func (r *waitingRoom) isOpen() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.moves > 0
}

// hold takes a transaction over, if any peer is moving. It turns away one from a retiring link,
// whose move would wait for that very answer.
func (r *waitingRoom) hold(t *transaction) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.moves == 0 || t.from.retiring.Load() {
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

// finishMove waits for a peer's new link, and routes the requests that waited for it.
func (a *Agent) finishMove(name []byte) {
	clock.Await(min(a.current.Load().Timeout, connectWait), func() bool { return a.connectionTo(name) != nil })
	w := a.newWorker()
	w.now = clock.Now()
	for _, t := range a.room.close() {
		w.take(t.from, t.request)
		w.dispatch(t)
	}
	w.flush()
}

// dispatch gives a transaction a first attempt, under the rules that are in force now.
func (w *worker) dispatch(t *transaction) {
	d := w.decide()
	if refused := w.refusalOf(&d); refused != nil {
		w.giveUp(t, refused)
	} else if !w.forward(t, &d) {
		w.notForwarded(t, &d)
	}
}

// notForwarded refuses a request that no candidate took, unless a reload is the reason.
func (w *worker) notForwarded(t *transaction, d *routing.Decision) {
	switch {
	case w.policy != w.from.policy.Load():
		w.take(t.from, t.request)
		w.dispatch(t)
	case w.obstacle == nil && w.agent.room.hold(t):
	default:
		w.giveUp(t, w.whyNotForwarded(d))
	}
}
