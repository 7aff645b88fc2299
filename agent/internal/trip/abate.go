package trip

import (
	"math/rand/v2"

	"dra/agent/internal/refusal"
	"dra/internal/hostname"
	"dra/internal/wire/control"
	"dra/overload"
)

// An abatement applies the DOIC reports in force to the candidates for one attempt. Ask it about a
// candidate's realm, host and peer, in that order. Nil stands for no reports, and refuses nothing.
type abatement struct {
	r       *request
	reactor *overload.Reactor
	random  *rand.Rand

	// The request as each scope in turn sees it, with what the wider ones have cut.
	atRealm, atHost overload.Request
	divertedBy      *refusal.Answer // the last report that turned it away
}

func claimOf(r *request) overload.Request {
	return overload.Request{Application: r.Application(), Priority: r.priority, OriginHost: r.OriginHost.Data(), OriginRealm: r.OriginRealm.Data()}
}

// abatement returns a result that lasts until the next call.
func (w *Worker) abatement(r *request) *abatement {
	if w.router.Reactor.Quiet(r.now) {
		return nil
	}
	w.reports = abatement{r: r, reactor: &w.router.Reactor, random: w.random, atRealm: claimOf(r), atHost: claimOf(r)}
	return &w.reports
}

// realm applies a realm report, which covers requests that name no host. Diverting within the realm
// would not help it, so such a request is throttled (RFC 7683 §4).
func (a *abatement) realm(name []byte) *refusal.Answer {
	switch r := a.r; {
	case r.namesAnother():
	case r.offer == control.NoOffer:
		return a.apply(overload.Realm, name, &a.atRealm, false)
	case r.DestinationHost == nil && hostname.Equal(name, r.DestinationRealm.Data()): // so the client has applied it
		a.reactor.Credit(overload.Realm, name, &a.atRealm, r.now)
	}
	return nil
}

// host applies a host report. Whoever knows the destination abates, and only once: that is the
// client if it has DOIC and named this host itself.
func (a *abatement) host(name []byte) *refusal.Answer {
	if a == nil {
		return nil
	}
	if a.atHost = a.atRealm; a.r.offer != control.NoOffer && a.r.names(name) {
		a.reactor.Credit(overload.Host, name, &a.atHost, a.r.now)
		return nil
	}
	return a.apply(overload.Host, name, &a.atHost, a.divertedBy != nil)
}

// peer applies the next hop's report. Turning from one host to another behind a via brings that via nothing new.
func (a *abatement) peer(h hop) *refusal.Answer {
	if a == nil {
		return nil
	}
	direct, claim := h.path == nil || h.path.Hop == h.path.Member, a.atHost
	return a.apply(overload.Peer, h.link.Key, &claim, a.divertedBy != nil && direct || a.divertedBy == refusal.Throttled[overload.Peer])
}

func (a *abatement) apply(scope overload.Scope, name []byte, claim *overload.Request, diverted bool) *refusal.Answer {
	if claim.Diverted = diverted; !a.reactor.Abates(scope, name, claim, a.r.now, a.random) {
		return nil
	}
	a.divertedBy = refusal.Throttled[scope]
	return a.divertedBy
}
