package trip

import (
	"cmp"
	"slices"
	"time"

	"dra/agent/internal/choice"
	"dra/agent/internal/clock"
	"dra/agent/internal/intake"
	"dra/agent/internal/roster"
	"dra/internal/wire"
	"dra/routing"
	"dra/slf"
)

// A Worker handles batches of messages on one goroutine. It holds the scratch space that lets it
// do so without allocating. No stage leaves anything in it for another.
type Worker struct {
	router  *Router
	index   *slf.Reader
	chooser *choice.Chooser

	// The batch.
	now     time.Duration  // when it arrived
	dirty   []*roster.Link // written to
	written int            // messages

	// Scratch space.
	request intake.Request
	answer  intake.Answer
	facts   routing.Request
	shown   Exchange
	ruling  ruling
}

// NewWorker returns a worker whose first batch begins now.
func (x *Router) NewWorker() *Worker {
	return &Worker{router: x, index: x.index.NewReader(), chooser: choice.NewChooser(x.roster, &x.Reactor), now: clock.Now()}
}

// Begin starts a batch.
func (w *Worker) Begin(now time.Time) { w.now = clock.At(now) }

// Trim empties the scratch space, which points into the messages so far.
func (w *Worker) Trim() {
	w.request, w.answer, w.facts, w.shown = intake.Request{}, intake.Answer{}, routing.Request{}, Exchange{}
	w.ruling = ruling{}
	w.chooser.Trim()
}

// wrote notes a link to flush at the end of the batch. Flushing one twice does no harm, so looking
// at the latest few is enough.
func (w *Worker) wrote(l *roster.Link) {
	if w.written++; !slices.Contains(w.dirty[max(0, len(w.dirty)-8):], l) {
		w.dirty = append(w.dirty, l)
	}
}

// A batch that is a small part of a busy link's traffic waits to share a write with others. A
// large one goes at once, so that the peer can start on it.
const smallShare = 16 // pending requests for each message of the batch

// flushIfLarge keeps a long run of work from overflowing a link's queue.
func (w *Worker) flushIfLarge() {
	if w.written >= 256 {
		w.Flush()
	}
}

// Flush ends a batch: one write for each link, however many messages it got.
func (w *Worker) Flush() {
	w.index.Release()
	for _, l := range w.dirty {
		if l.Sent.Len() >= smallShare*w.written {
			l.FlushSoon()
		} else {
			l.Flush()
		}
	}
	clear(w.dirty)
	w.dirty, w.written = w.dirty[:0], 0
}

// read takes up a request under the plan in force. The result lasts until the next read.
func (w *Worker) read(from *roster.Link, m wire.Message) *intake.Request {
	p, entry := w.router.Plan(), from.Entry()
	client := entry.Peer
	if entry.Config != p.Config { // a reload has reached only one of the two
		client = cmp.Or(p.Peer(from.Key), client)
	}
	return w.request.Set(p, client, from, m, w.now)
}

// reread takes up a transaction's request, which keeps the priority that it was given on arrival.
func (w *Worker) reread(t *transaction) *intake.Request {
	r := w.read(t.from, t.request)
	r.Priority, r.Urgent = t.priority, t.urgent
	return r
}

// readAnswer returns a result that lasts until the next call.
func (w *Worker) readAnswer(from *roster.Link, m wire.Message) *intake.Answer {
	a := &w.answer
	a.From, a.Server = from, from.Entry()
	a.Scan(m)
	return a
}
