package trip

import (
	"dra/agent/internal/choice"
	"dra/agent/internal/intake"
	"dra/agent/internal/meter"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/gate"
	"dra/internal/rules"
	"dra/internal/wire"
	"dra/internal/wire/control"
)

// send writes a request straight into a link's queue, unless it is refused or the link has closed. The
// transaction then belongs to that link's pending table, and the caller must touch neither it nor the request.
func (w *Worker) send(r *intake.Request, t *transaction, to *choice.Target) (sent bool, _ *refusal.Answer) {
	l, retrying := to.Link, t.Retrying()
	d := l.Draft(r.Priority)
	start := len(d.Bytes)
	d.Bytes = appendRequest(d.Bytes, r, to)
	if r.Plan.RuleSet != nil {
		if _, refused := w.ruleOnDraft(rules.Forward, r.Plan, d, t, l); refused != nil {
			d.Discard()
			return false, refused
		}
	}
	if view := l.Entry().View; view != nil {
		d.Bytes = view.Rewrite(d.Bytes, start)
	}
	if length := len(d.Message()); length > r.Plan.MaxMessage { // a next hop with the same limit might close its link
		d.Discard()
		return false, refusal.TooLong(length, r.Plan.MaxMessage)
	}
	t.to, t.sent = *to, r.Now
	t.probe = !retrying && to.Path != nil && to.Path.Silent()
	if to.Lane != nil {
		t.pass = to.Lane.Gate.Enter(to.Flow, r.Urgent, r.Now)
	}
	id, ok := l.Sent.Add(t, r.Now, t.deadline-r.Now)
	if !ok {
		d.Discard()
		t.ended(gate.Lost, roster.None, r.Now)
		t.sent = 0
		return false, nil
	}
	d.Message().SetHopByHop(id)
	to.Path.Began(r.Now)
	d.Send()
	w.wrote(l)
	w.counting.byLink.Add(&l.Meter, meter.RequestsSent)
	if retrying {
		w.counting.byLink.Add(&l.Meter, meter.RetriesSent)
	} else if to.Diverted {
		w.counting.byLink.Add(&l.Meter, meter.RequestsDiverted)
	}
	return true, nil
}

// appendRequest copies a request for the next hop: with a Route-Record added, addressed as the target
// says (TS 29.229 §5.5), and with the AVPs of priority, overload and load as both peers' trust
// allows. Every other AVP keeps its bytes and its place.
func appendRequest(b []byte, r *intake.Request, to *choice.Target) []byte {
	copier, trust := wire.Copy(r.Message), to.Link.Entry().Trust
	for _, mark := range r.Marks {
		switch mark.ID {
		case wire.DestinationHost:
			if to.Readdressed() || r.NamesAgent() { // the next hop would send it back to us
				b = append(copier.Skip(b, mark), to.Host...)
			}
		case wire.DestinationRealm:
			if to.Readdressed() && !r.DestinationRealm.IsWritten(wire.DestinationRealm, to.Realm) {
				b = wire.AppendText(copier.Skip(b, mark), wire.DestinationRealm, to.Realm)
			}
		default:
			if !passes(mark, r.Message, r.Client.Trust&trust) {
				b = copier.Skip(b, mark)
			}
		}
	}
	b = copier.Rest(b)
	if to.Readdressed() && r.DestinationHost == nil {
		b = append(b, to.Host...)
	}
	if to.Readdressed() && r.DestinationRealm == nil {
		b = wire.AppendText(b, wire.DestinationRealm, to.Realm)
	}
	switch {
	case !trust.Has(config.TrustOverload):
	case r.Offer == control.NoOffer:
		b = append(b, r.Plan.Source.Offer...)
	default:
		b = control.AppendFeatures(b, r.OCSupportedFeatures, r.Plan.Source.ID) // RFC 8581 §6.1.1
	}
	return append(b, r.From.RouteRecord...)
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
