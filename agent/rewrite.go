package agent

import (
	"dra/internal/config"
	"dra/internal/wire"
	"dra/overload"
)

// appendRequest copies the request in hand for the next hop: with a Route-Record added, addressed
// to named if that is set (TS 29.229 §5.5), and with the AVPs of priority, overload and load as
// both peers' trust allows. Every other AVP keeps its bytes and its place.
func (w *worker) appendRequest(b []byte, to *policy, named *target) []byte {
	r, g, copier := &w.request, w.generation, wire.Copy(w.request.Message)
	shared := w.policy.Trust & to.Trust
	for _, mark := range r.Marks {
		switch mark.ID {
		case wire.DestinationHost:
			if named != nil {
				b = append(copier.Skip(b, mark), named.destinationHost...)
			}
		case wire.DestinationRealm:
			if named != nil {
				b = wire.AppendText(copier.Skip(b, mark), wire.DestinationRealm, g.realm(named))
			}
		default:
			if !passes(mark, r.Message, shared) {
				b = copier.Skip(b, mark)
			}
		}
	}
	b = copier.Rest(b)
	if named != nil && r.DestinationHost == nil {
		b = append(b, named.destinationHost...)
	}
	if named != nil && r.DestinationRealm == nil {
		b = wire.AppendText(b, wire.DestinationRealm, g.realm(named))
	}
	switch {
	case !to.Trust.Has(config.TrustOverload):
	case w.offer == noOffer:
		b = append(b, g.ownOffer...)
	default:
		b = appendFeatures(b, r.OCSupportedFeatures, g.sourceID) // RFC 8581 §6.1.1
	}
	return append(b, w.from.routeRecord...)
}

// passes reports whether an AVP of priority, overload or load crosses the agent unchanged.
func passes(mark wire.Mark, m wire.Message, shared config.Trust) bool {
	switch mark.ID {
	case wire.DRMP:
		return shared.Has(config.TrustDRMP)
	case wire.Load:
		return shared.Has(config.TrustLoad) && isHostLoad(mark.AVP(m))
	case wire.OCOLR: // a peer report stops here (RFC 8581 §6.2.5)
		scope, _ := mark.AVP(m).Members().Find(wire.OCReportType).Uint32()
		return shared.Has(config.TrustOverload) && !m.Is(wire.FlagRequest) && scope != uint32(overload.Peer)
	default: // OC-Supported-Features is written anew for each hop
		return false
	}
}

// appendAnswer copies the answer in hand as its client should get it.
func (w *worker) appendAnswer(b []byte, t *transaction, from *policy) []byte {
	a, copier, start := &w.answer, wire.Copy(w.answer.Message), len(b)
	client := t.from.policy.Load()
	shared := from.Trust & client.Trust
	if t.offer == noOffer { // no overload AVP may answer a request that had none (RFC 7683 §5.1.2)
		shared &^= config.TrustOverload
	}
	for _, mark := range a.Marks {
		if !passes(mark, a.Message, shared) {
			b = copier.Skip(b, mark)
		}
	}
	b = copier.Rest(b)
	wire.Message(b[start:]).SetHopByHop(t.request.HopByHop())
	var features wire.AVP
	if shared.Has(config.TrustOverload) {
		features = a.OCSupportedFeatures
	}
	return w.appendOwnState(b, client, t.offer, features)
}

// appendOwnState ends any answer with our load, and with the overload AVPs that its client is due.
func (w *worker) appendOwnState(b []byte, client *policy, offer offer, features wire.AVP) []byte {
	own := w.agent.monitor.state.Load()
	if offer == peerOffer {
		b = append(appendFeatures(b, features, client.generation.ownPeerAlgo), own.reportAVP...)
	} else if features != nil {
		b = appendFeatures(b, features, nil)
	}
	if client.Trust.Has(config.TrustLoad) {
		b = append(b, own.loadAVP...)
	}
	return b
}
