package agent

import (
	"sync/atomic"
	"time"

	"dra/loadctl"
	"dra/overload"
)

// A host is what we know of a pool member or a via. It outlives connections and generations.
type host struct {
	name       string
	key        []byte                     // the name again, for looking up
	connection atomic.Pointer[connection] // while it is OKAY
	realm      atomic.Pointer[string]     // from its last capabilities exchange
	missed     atomic.Bool                // we dial it, need it or have had it, so no connection means down
	lateUntil  atomic.Int64               // a second after its last late answer
	drained    atomic.Bool

	hostLoad, peerLoad loadctl.Gauge

	direct leg
	vias   map[*host]*leg // only newGeneration uses it
}

// A leg is one way to a host. Each is judged by itself, since a timeout does not say whether the
// host or the peer in front of it is to blame.
type leg struct {
	member, hop *host // the same unless it goes via another peer
	health
	limiter overload.Limiter
}

// A trouble is the worst that is wrong with a leg.
type trouble uint8

const (
	legFine trouble = iota
	legSilent
	legDrained
	legDown
)

func (l *leg) trouble() trouble {
	switch {
	case l.hop.connection.Load() == nil:
		return legDown
	case l.drained():
		return legDrained
	case l.silent():
		return legSilent
	default:
		return legFine
	}
}

func (l *leg) drained() bool { return l.member.drained.Load() || l.hop.drained.Load() }

func newHost(name string) *host {
	h := &host{name: name, key: []byte(name), vias: map[*host]*leg{}}
	h.direct.member, h.direct.hop = h, h
	return h
}

func (h *host) via(hop *host) *leg {
	if h.vias[hop] == nil {
		h.vias[hop] = &leg{member: h, hop: hop}
	}
	return h.vias[hop]
}

func (h *host) knownDown() bool { return h.missed.Load() || h.drained.Load() }

// load returns the host's load as a server, or else as a next hop (RFC 8583 §6.2).
func (h *host) load(asServer bool, now time.Duration) loadctl.Value {
	if asServer {
		return h.hostLoad.Value(now)
	}
	return h.peerLoad.Value(now)
}

// A path is the way that one attempt takes.
type path struct {
	connection *connection
	leg        *leg // nil for a peer in no pool
}

func (p path) began(now time.Duration) {
	if p.leg != nil {
		p.leg.limiter.Sent()
		p.leg.sent(now)
	}
}

// ended follows each began. An attempt has failed if it calls for a retry that is not free.
func (p path) ended(outcome overload.Outcome, failed bool, sent, now, timeout time.Duration) {
	if p.leg != nil {
		if outcome == overload.TimedOut && int64(now) < p.leg.hop.lateUntil.Load() {
			p.leg.limiter.Late()
		}
		p.leg.limiter.Done(outcome, now-sent, timeout, now)
		p.leg.note(outcome, failed, now)
	}
}
