package trip

import (
	"cmp"
	"slices"
	"time"

	"dra/agent/internal/choice"
	"dra/agent/internal/clock"
	"dra/agent/internal/intake"
	"dra/agent/internal/lane"
	"dra/agent/internal/pending"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/wire"
	"dra/routing"
	"dra/slf"
)

// A Worker handles batches of messages on one goroutine. It holds the scratch space that lets it
// do so without allocating, and what it has yet to commit. No stage leaves anything in it for another.
type Worker struct {
	router   *Router
	index    *slf.Reader
	chooser  *choice.Chooser
	counting counting

	// The batch.
	now     time.Duration  // when it arrived
	dirty   []*roster.Link // written to
	written int            // messages

	// Held back until [Worker.commit], like the counts, since each atomic step is slow.
	served lane.Successes
	paid   pending.Removal // requests that their links are no longer owed

	// Scratch space.
	spare    []*transaction
	arrived  []intake.Request
	answered []pending.Request
	request  intake.Request
	answer   intake.Answer
	facts    routing.Request
	shown    Exchange
	ruling   ruling
}

// newWorker returns a worker whose first batch begins now.
func (x *Router) newWorker() *Worker {
	return &Worker{
		router: x, index: x.index.NewReader(), chooser: choice.NewChooser(x.roster, &x.Reactor),
		counting: counting{shard: x.Commands.Shard()}, now: clock.Now(),
	}
}

// Begin returns a worker for a batch that has arrived, until [Worker.End]. Links share their workers, so
// that a quiet one costs no scratch space, and finds some that is in the processor's cache.
func (x *Router) Begin(now time.Time) *Worker {
	w, _ := x.workers.Get().(*Worker)
	if w == nil {
		w = x.newWorker()
	}
	w.now = clock.At(now)
	return w
}

// End flushes the batch, and gives the worker back.
func (w *Worker) End() {
	w.flush()
	w.router.workers.Put(w)
}

// wrote notes a link to flush at the end of the batch. Flushing one twice does no harm, so looking
// at the latest few is enough.
func (w *Worker) wrote(l *roster.Link) {
	w.written++
	if !slices.Contains(w.dirty[max(0, len(w.dirty)-8):], l) {
		w.dirty = append(w.dirty, l)
	}
}

// A batch that is a small part of a busy link's traffic waits to share a write with others. A
// large one goes at once, so that the peer can start on it.
const smallShare = 16 // pending requests for each message of the batch

// flushIfLarge keeps a long run of work from overflowing a link's queue.
func (w *Worker) flushIfLarge() {
	if w.written >= 256 {
		w.flush()
	}
}

// commit tells the other goroutines what this one has done.
func (w *Worker) commit() {
	w.served.Commit(w.now)
	w.counting.byLink.Commit()
	w.counting.byCommand.Commit()
	w.paid.Commit()
}

// flush ends a batch: one write for each link, however many messages it got.
func (w *Worker) flush() {
	w.index.Release()
	w.commit()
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

// readAhead takes up some requests, and tells the index what they will ask it. The result lasts
// until the next call.
func (w *Worker) readAhead(from *roster.Link, run []wire.Message) []intake.Request {
	w.arrived = w.arrived[:0]
	for _, m := range run {
		w.arrived = slices.Grow(w.arrived, 1)[:len(w.arrived)+1]
		r := w.read(&w.arrived[len(w.arrived)-1], from, m)
		if len(run) > 1 && len(r.Subscriber) > 0 && (!r.NamesAnother() || r.Client.NamedHost == config.Verify) {
			w.index.Expect(r.Subscriber[0].Source, r.Subscriber[0].Value)
		}
	}
	return w.arrived
}

// read takes up a request under the plan in force.
func (w *Worker) read(into *intake.Request, from *roster.Link, m wire.Message) *intake.Request {
	p, entry := w.router.Plan(), from.Entry()
	client := entry.Peer
	if entry.Config != p.Config { // a reload has reached only one of the two
		client = cmp.Or(p.Peer(from.Key), client)
	}
	return into.Set(p, client, from, m, w.now)
}

// reread takes up a transaction's request, which keeps the priority that it was given on arrival.
// The result lasts until the next call.
func (w *Worker) reread(t *transaction) *intake.Request {
	r := w.read(&w.request, t.from, t.request)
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
