package agent

import (
	"slices"
	"time"

	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
	"dra/routing"
)

// rateBurst is how far a client's lowest priority may run ahead of its configured rate. The default
// priority may run 450 ms ahead, and the highest 950 ms.
const rateBurst = 200 * time.Millisecond

// readPriority looks at the request in hand. DRMP outranks Session-Priority (TS 29.328 annex I).
func (w *worker) readPriority() overload.Priority {
	r, g := &w.request, w.generation
	if w.policy.Trust.Has(config.TrustDRMP) {
		if p, ok := drmp(r.DRMP); ok {
			return p
		}
		if level, ok := r.SessionPriority.Uint32(); ok && level < uint32(len(g.SessionPriority)) {
			return g.SessionPriority[level]
		}
	}
	return g.Priority(w.policy.Peer, r.Application(), r.Command())
}

// answerPriority is that of the answer in hand, else that of its request (RFC 7944 §8).
func (w *worker) answerPriority(t *transaction, server *policy) overload.Priority {
	if own, ok := drmp(w.answer.DRMP); ok && server.Trust.Has(config.TrustDRMP) {
		return own
	}
	return t.priority
}

func drmp(a wire.AVP) (overload.Priority, bool) {
	value, ok := a.Uint32()
	return overload.Priority(value), ok && value <= uint32(overload.Lowest)
}

// withinRate counts the request in hand against its peer's rate.
func (w *worker) withinRate() bool {
	return w.policy.Rate == 0 || w.from.rate.Admit(w.policy.Rate, rateBurst, w.priority, w.now)
}

// newClaim describes the request in hand to the reactor.
func (w *worker) newClaim() *overload.Request {
	r := &w.request
	w.claim = overload.Request{Application: r.Application(), Priority: w.priority, OriginHost: r.OriginHost.Data(), OriginRealm: r.OriginRealm.Data()}
	return &w.claim
}

// realmAbates applies a realm report, which covers requests that name no host. Diverting within
// the realm would not help it, so such a request is throttled (RFC 7683 §4).
func (w *worker) realmAbates(d *routing.Decision, first *target) bool {
	r := &w.request
	if w.retrying || r.DestinationHost != nil && !hostname.Equal(r.DestinationHost.Data(), w.generation.Host) {
		return false
	}
	realm := r.DestinationRealm.Data()
	if d.Outcome == routing.ToSubscriber {
		w.scratch = append(w.scratch[:0], w.generation.realm(first)...)
		realm = w.scratch
	}
	if w.offer == noOffer {
		return w.abates(overload.Realm, realm, &w.claim)
	}
	if r.DestinationHost == nil && hostname.Equal(realm, r.DestinationRealm.Data()) { // so the client has applied it
		w.agent.reactor.Credit(overload.Realm, realm, &w.claim, w.now)
	}
	return false
}

// hostAbates applies a host report. Whoever knows the destination abates, and only once: that is
// the client if it has DOIC and named this host itself.
func (w *worker) hostAbates(name []byte, claim *overload.Request) bool {
	if w.offer != noOffer && hostname.Equal(w.request.DestinationHost.Data(), name) {
		w.agent.reactor.Credit(overload.Host, name, claim, w.now)
		return false
	}
	return w.abates(overload.Host, name, claim)
}

// abates asks the reactor. Any further candidate then gets the request as diverted traffic.
func (w *worker) abates(scope overload.Scope, name []byte, claim *overload.Request) bool {
	if !w.agent.reactor.Abates(scope, name, claim, w.now, w.random) {
		return false
	}
	w.claim.Diverted, w.obstacle = true, throttled[scope]
	return true
}

// overloaded reports whether a member should go later in a redirect.
func (w *worker) overloaded(to *target) bool {
	x := &w.agent.reactor
	return slices.ContainsFunc(to.legs, func(l *leg) bool { return l.limiter.Shedding(w.now) }) || !x.Quiet(w.now) &&
		(x.Overloaded(overload.Host, to.host.key, w.newClaim(), w.now) || x.Overloaded(overload.Peer, to.host.key, &w.claim, w.now))
}
