package agent

import (
	"slices"
	"sync"
	"time"

	"dra/agent/internal/pending"
	"dra/internal/wire"
	"dra/overload"
)

// Limits on unanswered requests, which the manual lists. A client's are the wider, so that one
// stuck HSS cannot use them up.
var (
	maxPending = pending.Limit{Requests: 1 << 16, Bytes: 32 << 20}  // sent to one peer
	maxOwed    = pending.Limit{Requests: 1 << 18, Bytes: 128 << 20} // received from one peer
)

// A transaction is a forwarded request that still needs its answer. It has one owner at a time:
// a worker, or the pending table that it waits in.
type transaction struct {
	from     *connection
	request  wire.Message // our copy, as the client sent it but for the T bit
	flags    wire.Flags   // as it sent them
	received time.Duration
	priority overload.Priority
	offer    offer

	// The current attempt.
	path        path
	sent        time.Duration
	readdressed bool   // we set its Destination-Host
	realm       string // and this Destination-Realm
	probe       bool   // of a silent host, so its failure is not held against the request
	budgeted    bool   // it needs room in a retry budget

	// The earlier ones.
	tried                        []path
	retries, stranded, redirects int
	lastAnswer                   wire.Message // ready for the client
	lastResult                   wire.Result
	lastPriority                 overload.Priority
	redirection                  redirection
}

func (t *transaction) hasTaken(p path) bool { return slices.Contains(t.tried, p) }

func (t *transaction) hasTried(member *host) bool {
	return slices.ContainsFunc(t.tried, func(p path) bool { return p.leg != nil && p.leg.member == member })
}

var transactions = sync.Pool{New: func() any { return new(transaction) }}

// begin starts a transaction for the request in hand.
func (w *worker) begin() *transaction {
	t := transactions.Get().(*transaction)
	t.from, t.request = w.from, append(t.request, w.request.Message...)
	t.flags, t.received, t.priority, t.offer = w.request.Flags(), w.now, w.priority, w.offer
	t.from.owed.Add(len(t.request))
	return t
}

// end follows the transaction's one answer.
func (t *transaction) end() {
	t.from.owed.Remove(len(t.request))
	if cap(t.request) > 4<<10 {
		t.request = nil
	}
	*t = transaction{request: t.request[:0]}
	transactions.Put(t)
}

// Message implements [pending.Request].
func (t *transaction) Message() wire.Message { return t.request }
