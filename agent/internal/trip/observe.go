package trip

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
)

// observe learns what an answer says of its sender.
func (w *Worker) observe(a *answer, t *transaction) {
	outcome, verdict := overload.Served, roster.Good
	if a.Result.IsError() {
		outcome = overload.Rejected
	}
	switch {
	case a.Result != diam.TooBusy && a.Result != diam.UnableToDeliver && a.Result != diam.UnableToComply:
	case !isOwn(a, t): // which says nothing of the next hop's other servers (RFC 6733 §7.1.3)
	case a.Result == diam.UnableToComply:
		verdict = roster.Rejected
	case a.Result == diam.TooBusy:
		outcome, verdict = overload.Busy, roster.Refused
	default:
		verdict = roster.Refused
	}
	a.from.Meter.AddLatency(w.now - t.sent)
	t.ended(outcome, verdict, w.now)
	var reported [overload.Peer + 1]bool
	for _, mark := range a.Marks {
		switch {
		case mark.ID == wire.OCOLR && a.server.Trust.Has(config.TrustOverload):
			if report, ok := control.ReadReport(mark.AVP(a.Message), a.OCSupportedFeatures); ok {
				w.observeReport(a, t, report, mark.AVP(a.Message))
				reported[report.Scope] = true
			}
		case mark.ID == wire.Load && a.server.Trust.Has(config.TrustLoad):
			observeLoad(a, t.to.path, mark.AVP(a.Message), w.now)
		}
	}
	if w.router.Reactor.Remembers(w.now) {
		claim := claimOf(w.read(t.from, t.request))
		for scope, name := range [...][]byte{overload.Host: a.OriginHost.Data(), overload.Realm: a.OriginRealm.Data(), overload.Peer: a.from.Key} {
			if !reported[scope] {
				w.router.Reactor.Absent(overload.Scope(scope), name, &claim)
			}
		}
	}
}

// isOwn reports whether an answer was made by the member that was asked, or by the peer in front of it.
func isOwn(a *answer, t *transaction) bool {
	host, p := a.OriginHost.Data(), t.to.path
	return hostname.Equal(host, a.from.Name) || p != nil && (hostname.Equal(host, p.Member.Name) || p.Hop == p.Member && t.to.readdressed())
}

// observeReport acts on an OC-OLR, if the request was sent towards its subject (RFC 7683 §10.1).
func (w *Worker) observeReport(a *answer, t *transaction, report overload.Report, olr wire.AVP) {
	r := w.read(t.from, t.request) // needed only while a server is overloaded
	realm := a.OriginRealm.Data()
	var name []byte
	var ok bool
	switch report.Scope {
	case overload.Host:
		name = a.OriginHost.Data()
		ok = w.wasSentToHost(r, &t.to, a, name)
	case overload.Realm: // only servers and next hops speak for a realm, and never a client
		name, ok = realm, t.to.path != nil && (hostname.Equal(realm, a.from.Remote.Realm) || wasSentToRealm(r, &t.to, realm))
	case overload.Peer:
		name, ok = a.from.Key, control.IsSource(olr, a.from.Name) // RFC 8581 §6.2.3
	}
	if claim := claimOf(r); ok {
		w.router.Reactor.Observe(report, name, &claim, w.now)
	}
}

func (w *Worker) wasSentToHost(r *request, to *target, a *answer, host []byte) bool {
	switch {
	case hostname.Equal(host, a.from.Name), to.path != nil && hostname.Equal(host, to.path.Member.Name):
		return true
	case to.readdressed():
		return false
	case r.namesAnother():
		return r.names(host)
	default: // the next hop chose, among the hosts that are behind it and not ours
		return hostname.MatchAny(a.server.Origins, host) && !w.router.roster.IsKnown(r.plan.Directory, host)
	}
}

func wasSentToRealm(r *request, to *target, realm []byte) bool {
	if to.readdressed() {
		return hostname.Equal(realm, to.realm)
	}
	return hostname.Equal(realm, r.DestinationRealm.Data())
}

// observeRelayed notes which reports an answer takes to its client, which will then apply them.
func (w *Worker) observeRelayed(t *transaction, relayed wire.Message) {
	if t.offer == control.NoOffer || w.router.Reactor.Quiet(w.now) {
		return
	}
	claim, avps := claimOf(w.read(t.from, t.request)), relayed.AVPs()
	for a := range avps.All() {
		if a.ID() != wire.OCOLR {
			continue
		}
		if report, ok := control.ReadReport(a, avps.Find(wire.OCSupportedFeatures)); ok && report.Scope != overload.Peer {
			subject := [...]wire.ID{overload.Host: wire.OriginHost, overload.Realm: wire.OriginRealm}[report.Scope]
			w.router.Reactor.Tell(report.Scope, avps.Find(subject).Data(), &claim, w.now)
		}
	}
}

// observeLoad stores a Load AVP, if it is about the path that the request took.
func observeLoad(a *answer, path *roster.Path, load wire.AVP, now time.Duration) {
	switch kind, value, source, ok := control.ReadLoad(load); {
	case !ok || path == nil:
	case kind == control.PeerLoad && hostname.Equal(source, a.from.Name):
		path.Hop.PeerLoad.Report(value, now)
	case kind == control.HostLoad && (hostname.Equal(source, path.Member.Name) || source == nil && hostname.Equal(a.OriginHost.Data(), path.Member.Name)):
		path.Member.HostLoad.Report(value, now)
	}
}
