package trip

import (
	"sync"
	"time"

	"dra/agent/internal/choice"
	"dra/agent/internal/intake"
	"dra/agent/internal/learn"
	"dra/agent/internal/roster"
	"dra/internal/gate"
	"dra/internal/rules"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
)

// A transaction is a forwarded request that still needs its answer. It has one owner at a time:
// a worker, a lane, a lobby, or a link's pending table.
type transaction struct {
	from     *roster.Link
	request  wire.Message // our copy, as the request rules left it but for the T bit
	command  command      // this and hopByHop spare an answer the wait for the copy's header
	hopByHop uint32
	flags    wire.Flags // as the client sent them
	received time.Duration
	priority overload.Priority
	urgent   bool
	offer    control.Offer
	trail    *rules.Trail // while somebody traces

	// The current attempt.
	to       choice.Target
	deadline time.Duration // 0 until it has a target
	joined   circumstances // when it began to wait
	sent     time.Duration
	pass     gate.Pass
	probe    bool // of a silent host, so its failure is not held against the request

	// Its search, while there is one.
	search *learn.Search
	asking int      // the first of the attempts at the present pool
	asked  []string // the pools, once it is over

	// The earlier attempts.
	choice.History
	retries, stranded int
	lobbies           int          // that it has waited in
	lastAnswer        wire.Message // ready for the client
	lastServer        *roster.Link
	lastResult        wire.Result
	lastPriority      overload.Priority
	pool              string // the subscriber's, if the last attempt was resolved
	redirection       redirection
}

// Message implements [pending.Request].
func (t *transaction) Message() wire.Message { return t.request }

// ended tells the lane and the path how the current attempt came out.
func (t *transaction) ended(o gate.Outcome, v roster.Verdict, now time.Duration) {
	if t.to.Lane != nil && t.to.Lane.Leave(&t.pass, o, now) && v == roster.Unanswered {
		v = roster.Mishandled
	}
	t.to.Path.Ended(v, now)
}

// maxSpare bounds the ended transactions that a worker keeps for its next requests. Others are shared.
const maxSpare = 256

var transactions = sync.Pool{New: func() any { return new(transaction) }}

func (w *Worker) open(r *intake.Request) (t *transaction) {
	if last := len(w.spare) - 1; last >= 0 {
		t, w.spare = w.spare[last], w.spare[:last]
	} else {
		t = transactions.Get().(*transaction)
	}
	t.from, t.request, t.trail = r.From, append(t.request, r.Message...), r.Trail
	t.command, t.hopByHop = commandOf(r.Message), r.HopByHop()
	t.flags, t.received, t.priority, t.urgent, t.offer = r.Flags(), r.Now, r.Priority, r.Urgent, r.Offer
	t.from.Received.Add(len(t.request))
	return t
}

// close follows a transaction's one answer.
func (w *Worker) close(t *transaction) {
	w.paid.Add(&t.from.Received, len(t.request)+cap(t.lastAnswer))
	buffer := t.request[:0]
	if *t = (transaction{}); cap(buffer) <= 4<<10 {
		t.request = buffer
	}
	if len(w.spare) < maxSpare {
		w.spare = append(w.spare, t)
	} else {
		transactions.Put(t)
	}
}
