package trip

import (
	"slices"
	"strings"
	"sync"
	"time"

	"dra/agent/internal/lane"
	"dra/agent/internal/plan"
	"dra/agent/internal/roster"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
)

// A transaction is a forwarded request that still needs its answer. It has one owner at a time:
// a worker, a lane, a lobby, or a link's pending table.
type transaction struct {
	from     *roster.Link
	request  wire.Message // our copy, as the client sent it but for the T bit
	flags    wire.Flags   // as it sent them
	received time.Duration
	priority overload.Priority
	urgent   bool
	offer    control.Offer

	// The current attempt.
	to       target
	deadline time.Duration // 0 until it has a target
	plan     *plan.Plan    // under which it began to wait
	doubtful bool          // as its path was then
	sent     time.Duration
	pass     overload.Pass
	probe    bool // of a silent host, so its failure is not held against the request
	budgeted bool // it needs room in a retry budget

	// The earlier ones.
	tried             []attempt
	only              *roster.Host // the one member that may be tried again, since it holds the session; nil for any
	retries, stranded int
	again             bool         // it may take a hop once more
	lobbies           int          // that it has waited in
	lastAnswer        wire.Message // ready for the client
	lastResult        wire.Result
	lastPriority      overload.Priority
	redirection       redirection
}

// A hop is the way that one attempt takes.
type hop struct {
	link *roster.Link
	path *roster.Path // nil for a peer in no pool
}

// An attempt is a hop that has been tried.
type attempt struct {
	hop
	end ending
}

// An ending is how an attempt came out.
type ending uint8

const (
	answered ending = iota
	unsent          // its time ran out in the lane
	leftWith        // an answer from a peer that has sent DPR, and may come back
	unanswered
)

// A target is where one attempt goes. Its link is nil for nowhere.
type target struct {
	hop
	host  []byte // the Destination-Host that we set, encoded; nil to leave the destination as it is
	realm string // and the Destination-Realm

	lane         *lane.Lane // nil if it needs none
	waits        bool       // in that
	diverted     bool       // from an overloaded member
	holdsSession bool
}

func (t *target) readdressed() bool { return t.host != nil }

// Message implements [pending.Request].
func (t *transaction) Message() wire.Message { return t.request }

func (t *transaction) retrying() bool { return len(t.tried) > 0 }

// hasTaken reports whether a hop is spent. A peer's other links are too, once it has answered, or has
// failed to on two of them.
func (t *transaction) hasTaken(h hop) bool {
	if t.again {
		return false
	}
	failed := false
	for _, a := range t.tried {
		if a.path == h.path && a.link.Name == h.link.Name {
			if a.link == h.link || a.end <= unsent || failed {
				return true
			}
			failed = true
		}
	}
	return false
}

func (t *transaction) hasTried(member *roster.Host) bool {
	return slices.ContainsFunc(t.tried, func(a attempt) bool { return a.path != nil && a.path.Member == member })
}

// mayHaveActed reports whether a host has had the request, and has not answered.
func (t *transaction) mayHaveActed(host string) bool {
	return slices.ContainsFunc(t.tried, func(a attempt) bool {
		return a.end == unanswered && (strings.EqualFold(a.link.Name, host) || a.path != nil && strings.EqualFold(a.path.Member.Name, host))
	})
}

func (t *transaction) mayTake(m *plan.Member) bool { return t.only == nil || t.only == m.State }

// ended tells the lane and the path how the current attempt came out.
func (t *transaction) ended(o overload.Outcome, v roster.Verdict, now time.Duration) {
	if t.to.lane != nil && t.to.lane.Leave(&t.pass, o, now) && v == roster.Unanswered {
		v = roster.Mishandled
	}
	t.to.path.Ended(v, now)
}

var transactions = sync.Pool{New: func() any { return new(transaction) }}

func begin(r *request) *transaction {
	t := transactions.Get().(*transaction)
	t.from, t.request = r.from, append(t.request, r.Message...)
	t.flags, t.received, t.priority, t.urgent, t.offer = r.Flags(), r.now, r.priority, r.urgent, r.offer
	t.from.Received.Add(len(t.request))
	return t
}

// end follows the transaction's one answer.
func (t *transaction) end() {
	t.from.Received.Remove(len(t.request) + cap(t.lastAnswer))
	if cap(t.request) > 4<<10 {
		t.request = nil
	}
	*t = transaction{request: t.request[:0]}
	transactions.Put(t)
}
