package trip

import (
	"dra/agent/internal/meter"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
)

// send writes a request straight into a link's queue, unless it is refused or the link has closed. The
// transaction then belongs to that link's pending table, and the caller must touch neither it nor the request.
func (w *Worker) send(r *request, t *transaction, to *target) (sent bool, _ *refusal.Answer) {
	l, retrying := to.link, t.retrying()
	d := l.Draft(r.priority)
	d.Bytes = appendRequest(d.Bytes, r, to)
	if length := len(d.Message()); length > r.plan.MaxMessage { // a next hop with the same limit might close its link
		d.Discard()
		return false, refusal.TooLong(length, r.plan.MaxMessage)
	}
	t.to, t.sent, t.probe = *to, r.now, !retrying && to.path != nil && to.path.Silent()
	if to.lane != nil {
		t.pass = to.lane.Gate.Enter(r.kind(), r.urgent, r.now)
	}
	id, ok := l.Sent.Add(t, r.now, t.deadline-r.now)
	if !ok {
		d.Discard()
		t.ended(overload.Lost, roster.None, r.now)
		t.sent = 0
		return false, nil
	}
	d.Message().SetHopByHop(id)
	to.path.Began(r.now)
	d.Send()
	w.wrote(l)
	if l.Meter.Add(meter.RequestsSent); retrying {
		l.Meter.Add(meter.RetriesSent)
	} else if to.diverted {
		l.Meter.Add(meter.RequestsDiverted)
	}
	return true, nil
}

// appendRequest copies a request for the next hop: with a Route-Record added, addressed as the target
// says (TS 29.229 §5.5), and with the AVPs of priority, overload and load as both peers' trust
// allows. Every other AVP keeps its bytes and its place.
func appendRequest(b []byte, r *request, to *target) []byte {
	copier, trust := wire.Copy(r.Message), to.link.Entry().Trust
	for _, mark := range r.Marks {
		switch mark.ID {
		case wire.DestinationHost:
			if to.readdressed() || r.namesAgent() { // the next hop would send it back to us
				b = append(copier.Skip(b, mark), to.host...)
			}
		case wire.DestinationRealm:
			if to.readdressed() {
				b = wire.AppendText(copier.Skip(b, mark), wire.DestinationRealm, to.realm)
			}
		default:
			if !passes(mark, r.Message, r.client.Trust&trust) {
				b = copier.Skip(b, mark)
			}
		}
	}
	b = copier.Rest(b)
	if to.readdressed() && r.DestinationHost == nil {
		b = append(b, to.host...)
	}
	if to.readdressed() && r.DestinationRealm == nil {
		b = wire.AppendText(b, wire.DestinationRealm, to.realm)
	}
	switch {
	case !trust.Has(config.TrustOverload):
	case r.offer == control.NoOffer:
		b = append(b, r.plan.Source.Offer...)
	default:
		b = control.AppendFeatures(b, r.OCSupportedFeatures, r.plan.Source.ID) // RFC 8581 §6.1.1
	}
	return append(b, r.from.RouteRecord...)
}

// passes reports whether an AVP of priority, overload or load crosses the agent unchanged.
func passes(mark wire.Mark, m wire.Message, shared config.Trust) bool {
	switch mark.ID {
	case wire.DRMP:
		return shared.Has(config.TrustDRMP)
	case wire.Load:
		return shared.Has(config.TrustLoad) && control.IsHostLoad(mark.AVP(m))
	case wire.OCOLR:
		return shared.Has(config.TrustOverload) && !m.Is(wire.FlagRequest) && !control.IsPeerReport(mark.AVP(m))
	default: // OC-Supported-Features is written anew for each hop
		return false
	}
}
