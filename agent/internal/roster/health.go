package roster

import (
	"sync/atomic"
	"time"
)

const (
	// After this many timeouts or 5012s in a row, new requests go elsewhere if they can, except for one
	// probe each probeGap. Missing answers alone never close a link (RFC 3539 §3.4).
	timeoutsToSteer   = 3
	rejectionsToSteer = 8
	probeGap          = time.Second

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
	rejections  atomic.Int32 // likewise
	nextProbe   atomic.Int64
	debt        atomic.Int32
	lastFailure atomic.Int64
}

// A Verdict is what the end of an attempt says of a host.
type Verdict uint8

// The verdicts. The last three call for a retry.
const (
	None       Verdict = iota
	Good               // any other answer
	Rejected           // its own 5012
	Refused            // its own 3002 or 3004
	Mishandled         // no usable answer, though it does answer
	Unanswered
)

// note takes in how one attempt ended.
func (h *health) note(v Verdict, now time.Duration) {
	if v == None {
		return
	}
	if v <= Refused && h.timeouts.Load() != 0 {
		h.timeouts.Store(0)
	}
	switch {
	case v == Good && h.rejections.Load() != 0:
		h.rejections.Store(0)
	case v == Rejected && !h.Failing():
		h.rejections.Add(1)
		h.sent(now)
	case v == Unanswered && !h.Silent():
		h.timeouts.Add(1)
		h.sent(now)
	}
	if debt := h.debt.Load(); v >= Refused {
		if now-time.Duration(h.lastFailure.Swap(int64(now))) > debtTerm {
			debt = 0
		}
		h.debt.Store(min(debt+failureCost, 2*debtLimit))
	} else if debt > 0 {
		h.debt.Add(-1)
	}
}

// Silent reports whether requests keep timing out.
func (h *health) Silent() bool { return h.timeouts.Load() >= timeoutsToSteer }

// Failing reports whether it keeps answering 5012.
func (h *health) Failing() bool { return h.rejections.Load() >= rejectionsToSteer }

// ProbeDue reports whether it is time to try a silent or failing host again.
func (h *health) ProbeDue(now time.Duration) bool { return int64(now) >= h.nextProbe.Load() }

// sent notes a request, which to such a host counts as its probe.
func (h *health) sent(now time.Duration) {
	if h.Silent() || h.Failing() {
		h.nextProbe.Store(int64(now + probeGap))
	}
}

// TakesRetries reports whether the retry budget has room.
func (h *health) TakesRetries(now time.Duration) bool {
	return h.debt.Load() < debtLimit || now-time.Duration(h.lastFailure.Load()) > debtTerm
}
