package trip

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/meter"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
)

// observe learns what an answer says of its sender.
func (w *Worker) observe(a *answer, t *transaction) {
	outcome := overload.Served
	if a.Result == diam.TooBusy {
		outcome = overload.Busy
	}
	a.from.Meter.AddLatency(w.now - t.sent)
	t.to.path.Ended(outcome, a.Result == diam.TooBusy || a.Result == diam.UnableToDeliver, t.sent, w.now, a.server.Config.Timeout)
	for _, mark := range a.Marks {
		switch {
		case mark.ID == wire.OCOLR && a.server.Trust.Has(config.TrustOverload):
			w.observeReport(a, t, mark.AVP(a.Message))
		case mark.ID == wire.Load && a.server.Trust.Has(config.TrustLoad):
			observeLoad(a, t.to.path, mark.AVP(a.Message), w.now)
		}
	}
}

func observeLate(from *roster.Link, now time.Duration) {
	from.Meter.Add(meter.LateAnswers)
	if h := from.Entry().Member; h != nil {
		h.AnsweredLate(now)
	}
}

// observeReport acts on an OC-OLR, if the peer is answerable for its subject (RFC 7683 §10.1).
func (w *Worker) observeReport(a *answer, t *transaction, olr wire.AVP) {
	report, ok := control.ReadReport(olr, a.OCSupportedFeatures)
	if !ok {
		return
	}
	r := w.read(t.from, t.request) // needed only while a server is overloaded
	host, realm, path := a.OriginHost.Data(), a.OriginRealm.Data(), t.to.path
	var name []byte
	switch report.Scope {
	case overload.Host:
		name, ok = host, hostname.Equal(host, a.from.Name) || path != nil && hostname.Equal(host, path.Member.Name) ||
			!t.to.readdressed() && r.names(host) || hostname.MatchAny(a.server.Origins, host)
	case overload.Realm: // only servers and next hops speak for a realm, and never a client
		name, ok = realm, path != nil && (hostname.Equal(realm, a.from.Remote.Realm) || wasSentTo(r, t.to, realm))
	case overload.Peer:
		name, ok = a.from.Key, control.IsSource(olr, a.from.Name) // RFC 8581 §6.2.3
	}
	if claim := claimOf(r); ok {
		w.router.Reactor.Observe(report, name, &claim, w.now)
	}
}

// wasSentTo reports whether an attempt had this Destination-Realm.
func wasSentTo(r *request, to target, realm []byte) bool {
	if to.readdressed() {
		return hostname.Equal(realm, to.realm)
	}
	return hostname.Equal(realm, r.DestinationRealm.Data())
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
