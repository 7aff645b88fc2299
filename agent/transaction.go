package agent

import (
	"sync"
	"sync/atomic"
	"time"

	"dra/internal/wire"
)

// What the requests between us and one peer may come to, in each direction. The manual lists
// these limits.
const (
	maxPending      = 1 << 16
	maxPendingBytes = 64 << 20
)

// A transaction is a forwarded request that still needs its answer. It has one owner at a time:
// a worker, or the pending table that it waits in.
type transaction struct {
	from    *connection
	request wire.Message // our copy, as the client sent it
	sent    time.Time    // when the current attempt began
}

var transactions = sync.Pool{New: func() any { return new(transaction) }}

// begin starts a transaction for the request in hand.
func (w *worker) begin() *transaction {
	t := transactions.Get().(*transaction)
	t.from, t.request = w.from, append(t.request, w.request.Message...)
	t.from.owed.add(len(t.request))
	return t
}

// end follows the transaction's one answer.
func (t *transaction) end() {
	t.from.owed.remove(len(t.request))
	if cap(t.request) > 4<<10 {
		t.request = nil
	}
	*t = transaction{request: t.request[:0]}
	transactions.Put(t)
}

// owed counts requests and their bytes in one word, so that it takes one atomic step.
type owed struct{ word atomic.Int64 }

func (o *owed) add(size int)    { o.word.Add(1<<40 + int64(size)) }
func (o *owed) remove(size int) { o.word.Add(-1<<40 - int64(size)) }
func (o *owed) count() int      { return int(o.word.Load() >> 40) }

func (o *owed) exceeded() bool {
	word := o.word.Load()
	return word>>40 > maxPending || word&(1<<40-1) > maxPendingBytes
}
