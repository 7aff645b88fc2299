package agent

import (
	"math/rand/v2"
	"slices"
	"time"

	"dra/internal/wire"
	"dra/overload"
	"dra/routing"
	"dra/slf"
)

// A worker handles batches of messages on one goroutine. It holds the scratch space that lets
// it do so without allocating, and shares none of it.
type worker struct {
	agent   *Agent
	index   *slf.Reader
	random  *rand.Rand
	now     time.Duration // when the batch arrived
	dirty   []*connection // written to in this batch
	written int           // messages

	// The request in hand.
	from       *connection
	policy     *policy
	generation *generation
	request    wire.Request
	priority   overload.Priority
	offer      offer
	facts      routing.Request
	candidates routing.Candidates
	obstacle   *refusal // why a candidate that was up did not take it
	retrying   bool
	abating    bool // some overload report is in force
	claim      overload.Request
	names      []string // scratch, like the next
	scratch    []byte

	answer wire.Answer
}

func (a *Agent) newWorker() *worker {
	return &worker{agent: a, index: a.index.NewReader(), random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))}
}

// take makes a request the one in hand.
func (w *worker) take(from *connection, m wire.Message) {
	w.from, w.policy = from, from.policy.Load()
	w.generation, w.retrying = w.policy.generation, false
	w.request.Scan(m)
	w.priority, w.offer = w.readPriority(), w.readOffer()
}

// wrote notes a connection to flush at the end of the batch. Flushing one twice does no harm, so
// looking at the latest few is enough.
func (w *worker) wrote(c *connection) {
	if w.written++; !slices.Contains(w.dirty[max(0, len(w.dirty)-8):], c) {
		w.dirty = append(w.dirty, c)
	}
}

// A batch that is a small part of a busy link's traffic waits to share a write with others. A
// large one goes at once, so that the peer can start on it.
const (
	busyLink   = 128 // pending requests
	smallShare = 16  // times the batch
)

// flush ends a batch: one write for each link, however many messages it got.
func (w *worker) flush() {
	w.index.Release()
	for _, c := range w.dirty {
		if c.pending.Len() >= max(busyLink, smallShare*w.written) {
			c.link.FlushSoon()
		} else {
			c.link.Flush()
		}
	}
	clear(w.dirty)
	w.dirty, w.written = w.dirty[:0], 0
}
