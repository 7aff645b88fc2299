package trip

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/choice"
	"dra/agent/internal/intake"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/gate"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
)

// observe learns what an answer says of its sender.
func (w *Worker) observe(a *intake.Answer, t *transaction) {
	outcome, verdict := gate.Served, roster.Good
	if a.Result.IsError() {
		outcome = gate.Rejected
	}
	switch {
	case a.Result != diam.TooBusy && a.Result != diam.UnableToDeliver && a.Result != diam.UnableToComply:
	case !isOwn(a, t): // which says nothing of the next hop's other servers (RFC 6733 §7.1.3)
		if a.Result == diam.TooBusy {
			outcome = gate.BusyBeyond
		}
	case a.Result == diam.UnableToComply:
		verdict = roster.Rejected
	case a.Result == diam.TooBusy:
		outcome, verdict = gate.Busy, roster.Refused
	default:
		verdict = roster.Refused
	}
	w.counting.byLink.AddLatency(&a.From.Meter, w.now-t.sent)
	if outcome == gate.Served && t.to.Lane != nil {
		w.served.Add(t.to.Lane, &t.pass, w.now)
		t.to.Path.Ended(verdict, w.now)
	} else {
		w.served.Commit(w.now) // first, since a gate weighs a refusal against the successes before it
		t.ended(outcome, verdict, w.now)
	}
	var reported [overload.Peer + 1]bool
	for _, mark := range a.Marks {
		switch {
		case mark.ID == wire.OCOLR && a.Server.Trust.Has(config.TrustOverload):
			if report, ok := control.ReadReport(mark.AVP(a.Message), a.OCSupportedFeatures); ok {
				w.observeReport(a, t, report, mark.AVP(a.Message))
				reported[report.Scope] = true
			}
		case mark.ID == wire.Load && a.Server.Trust.Has(config.TrustLoad):
			observeLoad(a, t.to.Path, mark.AVP(a.Message), w.now)
		}
	}
	if w.router.Reactor.Remembers(w.now) {
		claim := w.reread(t).Claim()
		for scope, name := range [...][]byte{overload.Host: a.OriginHost.Data(), overload.Realm: a.OriginRealm.Data(), overload.Peer: a.From.Key} {
			if !reported[scope] {
				w.router.Reactor.Absent(overload.Scope(scope), name, &claim)
			}
		}
	}
}

// isOwn reports whether an answer was made by the member that was asked, or by the peer in front of it.
func isOwn(a *intake.Answer, t *transaction) bool {
	host, p := a.OriginHost.Data(), t.to.Path
	return hostname.Equal(host, a.From.Name) || p != nil && (hostname.Equal(host, p.Member.Name) || p.Hop == p.Member && t.to.Readdressed())
}

// observeReport acts on an OC-OLR, if the request was sent towards its subject (RFC 7683 §10.1).
func (w *Worker) observeReport(a *intake.Answer, t *transaction, report overload.Report, olr wire.AVP) {
	r := w.reread(t) // needed only while a server is overloaded
	realm := a.OriginRealm.Data()
	var name []byte
	var ok bool
	switch report.Scope {
	case overload.Host:
		name = a.OriginHost.Data()
		ok = w.wasSentToHost(r, &t.to, a, name)
	case overload.Realm: // only servers and next hops speak for a realm, and never a client
		name, ok = realm, t.to.Path != nil && (hostname.Equal(realm, a.From.Remote.Realm) || wasSentToRealm(r, &t.to, realm))
	case overload.Peer:
		name, ok = a.From.Key, control.IsSource(olr, a.From.Name) // RFC 8581 §6.2.3
	}
	if claim := r.Claim(); ok {
		w.router.Reactor.Observe(report, name, &claim, w.now)
	}
}

func (w *Worker) wasSentToHost(r *intake.Request, to *choice.Target, a *intake.Answer, host []byte) bool {
	switch {
	case hostname.Equal(host, a.From.Name), to.Path != nil && hostname.Equal(host, to.Path.Member.Name):
		return true
	case to.Readdressed():
		return false
	case r.NamesAnother():
		return r.Names(host)
	default: // the next hop chose, among the hosts that are behind it and not ours
		return hostname.MatchAny(a.Server.Origins, host) && !w.router.roster.IsKnown(r.Plan.Directory, host)
	}
}

func wasSentToRealm(r *intake.Request, to *choice.Target, realm []byte) bool {
	if to.Readdressed() {
		return hostname.Equal(realm, to.Realm)
	}
	return hostname.Equal(realm, r.DestinationRealm.Data())
}

// observeRelayed notes which reports an answer takes to its client, which will then apply them.
func (w *Worker) observeRelayed(t *transaction, relayed wire.Message) {
	if t.offer == control.NoOffer || w.router.Reactor.Quiet(w.now) {
		return
	}
	claim, avps := w.reread(t).Claim(), relayed.AVPs()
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
func observeLoad(a *intake.Answer, path *roster.Path, load wire.AVP, now time.Duration) {
	switch kind, value, source, ok := control.ReadLoad(load); {
	case !ok || path == nil:
	case kind == control.PeerLoad && hostname.Equal(source, a.From.Name):
		path.Hop.PeerLoad.Report(value, now)
	case kind == control.HostLoad && (hostname.Equal(source, path.Member.Name) || source == nil && hostname.Equal(a.OriginHost.Data(), path.Member.Name)):
		path.Member.HostLoad.Report(value, now)
	}
}
