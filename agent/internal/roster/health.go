package roster

import (
	"sync/atomic"
	"time"

	"dra/overload"
)

const (
	// After this many timeouts in a row, new requests go elsewhere if they can, except for one
	// probe each probeGap. Missing answers alone never close a link (RFC 3539 §3.4).
	timeoutsToSteer = 3
	probeGap        = time.Second

	// The retry budget. A failure adds to a host's debt and a success pays 1 off, so the debt
	// grows while more than one request in six fails. Past the limit, the host gets no retries.
	failureCost = 5
	debtLimit   = 20 * failureCost
	debtTerm    = time.Second // without a failure, after which the debt is forgotten
)

// health is how a host has been answering. While all is well it is only read, so connections on
// different cores do not contend for it. A lost update costs one count, and no more.
//
// The budget belongs to the host that would take a retry, and not to the one that failed. So all of
// a silent HSS's requests can move to a healthy one, while a pool that is failing as a whole gets
// next to no retries.
type health struct {
	timeouts    atomic.Int32 // in a row
	nextProbe   atomic.Int64
	debt        atomic.Int32
	lastFailure atomic.Int64
}

// note takes in how one attempt ended.
func (h *health) note(outcome overload.Outcome, failed bool, now time.Duration) {
	switch {
	case outcome == overload.Lost:
	case outcome != overload.TimedOut:
		if h.timeouts.Load() != 0 {
			h.timeouts.Store(0)
		}
	case !h.Silent():
		h.timeouts.Add(1)
		h.sent(now)
	}
	if debt := h.debt.Load(); failed {
		if now-time.Duration(h.lastFailure.Swap(int64(now))) > debtTerm {
			debt = 0
		}
		h.debt.Store(min(debt+failureCost, 2*debtLimit))
	} else if debt > 0 && outcome == overload.Served {
		h.debt.Add(-1)
	}
}

// Silent reports whether requests keep timing out.
func (h *health) Silent() bool { return h.timeouts.Load() >= timeoutsToSteer }

// ProbeDue reports whether it is time to try a silent host again.
func (h *health) ProbeDue(now time.Duration) bool { return int64(now) >= h.nextProbe.Load() }

// sent notes a request, which to a silent host counts as its probe.
func (h *health) sent(now time.Duration) {
	if h.Silent() {
		h.nextProbe.Store(int64(now + probeGap))
	}
}

// TakesRetries reports whether the retry budget has room.
func (h *health) TakesRetries(now time.Duration) bool {
	return h.debt.Load() < debtLimit || now-time.Duration(h.lastFailure.Load()) > debtTerm
}
