package agent

import (
	"time"

	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
)

// The bits of OC-Feature-Vector.
const (
	featureLoss = uint64(overload.Loss)
	featureRate = uint64(overload.Rate)
	featurePeer = 0x10 // RFC 8581 §7.1.1
)

// An offer is the overload control that a client announced in one request.
type offer uint8

const (
	noOffer   offer = iota // or it is not trusted with DOIC; we react on its behalf (RFC 7683 §5.1.3)
	doicOffer              // host and realm reports
	peerOffer              // and peer reports, from us
)

// readOffer looks at the request in hand. The peer bit counts only with the sender's own name:
// otherwise it has come through an agent that does not know it (RFC 8581 §6.1.2).
func (w *worker) readOffer() offer {
	features := w.request.OCSupportedFeatures
	switch {
	case features == nil || !w.policy.Trust.Has(config.TrustOverload):
		return noOffer
	case featureVector(features)&featurePeer != 0 && w.from.isSource(features):
		return peerOffer
	default:
		return doicOffer
	}
}

func featureVector(features wire.AVP) uint64 {
	if vector, _ := features.Members().Find(wire.OCFeatureVector).Uint64(); vector != 0 {
		return vector
	}
	return featureLoss // RFC 7683 §7.2
}

// isSource reports whether a group's SourceID is this connection's peer.
func (c *connection) isSource(group wire.AVP) bool {
	return hostname.Equal(group.Members().Find(wire.SourceID).Data(), c.name)
}

// appendFeatures copies an OC-Supported-Features, which may be absent, without what concerns only
// the hop that it came over. Given ours, the members that say the same of us, it sets the peer bit.
func appendFeatures(b []byte, features wire.AVP, ours []byte) []byte {
	vector := featureVector(features) &^ featurePeer
	if vector == 0 {
		vector = featureLoss
	}
	if ours != nil {
		vector |= featurePeer
	}
	b, group := wire.OpenGroup(b, wire.OCSupportedFeatures)
	b = wire.AppendUint64(b, wire.OCFeatureVector, vector)
	for a := range features.Members().All() {
		if id := a.ID(); id != wire.OCFeatureVector && id != wire.SourceID && id != wire.OCPeerAlgo {
			b = wire.AppendAVP(b, a)
		}
	}
	return wire.CloseGroup(append(b, ours...), group)
}

// readReport decodes an OC-OLR, given the OC-Supported-Features beside it.
func readReport(olr, features wire.AVP) (r overload.Report, ok bool) {
	const defaultValidity, maxValidity = 30, 86400 // RFC 7683 §7.5
	members := olr.Members()
	sequence, hasSequence := members.Find(wire.OCSequenceNumber).Uint64()
	scope, hasScope := members.Find(wire.OCReportType).Uint32()
	if !hasSequence || !hasScope || scope > uint32(overload.Peer) || len(members.Malformed()) > 0 {
		return r, false
	}
	validity, hasValidity := members.Find(wire.OCValidityDuration).Uint32()
	if !hasValidity || validity > maxValidity {
		validity = defaultValidity
	}
	r = overload.Report{Scope: overload.Scope(scope), Sequence: sequence, Validity: time.Duration(validity) * time.Second}

	chosen := featureVector(features)
	if r.Scope == overload.Peer {
		chosen, _ = features.Members().Find(wire.OCPeerAlgo).Uint64()
	}
	percentage, hasPercentage := members.Find(wire.OCReductionPercentage).Uint32()
	rate, hasRate := members.Find(wire.OCMaximumRate).Uint32()
	// A server should choose one algorithm. Where it names both or neither, the report shows which.
	if only := chosen & (featureLoss | featureRate); only == featureRate || hasRate && (only != featureLoss || features == nil) {
		r.Algorithm, r.Amount = overload.Rate, rate
		return r, hasRate || validity == 0
	}
	r.Algorithm, r.Amount = overload.Loss, percentage
	return r, hasPercentage && percentage <= 100 || validity == 0 // §7.7
}

// appendReport encodes our own peer report.
func appendReport(b []byte, r overload.Report, sourceID []byte) []byte {
	b, group := wire.OpenGroup(b, wire.OCOLR)
	b = wire.AppendUint64(b, wire.OCSequenceNumber, r.Sequence)
	b = wire.AppendUint32(b, wire.OCReportType, uint32(r.Scope))
	b = wire.AppendUint32(b, wire.OCReductionPercentage, r.Amount)
	b = wire.AppendUint32(b, wire.OCValidityDuration, uint32(r.Validity/time.Second))
	return wire.CloseGroup(append(b, sourceID...), group)
}

// observeReport acts on an OC-OLR of the answer in hand, if the peer is answerable for its
// subject (RFC 7683 §10.1).
func (w *worker) observeReport(t *transaction, from *connection, olr wire.AVP) {
	report, ok := readReport(olr, w.answer.OCSupportedFeatures)
	if !ok {
		return
	}
	// The request in hand is needed only here, and only while a server is overloaded.
	w.take(t.from, t.request)
	host, realm, leg := w.answer.OriginHost.Data(), w.answer.OriginRealm.Data(), t.path.leg
	var name []byte
	switch report.Scope {
	case overload.Host:
		name, ok = host, hostname.Equal(host, from.name) || leg != nil && hostname.Equal(host, leg.member.name) ||
			!t.readdressed && w.answeredByDestination() || hostname.MatchAny(from.policy.Load().Origins, host)
	case overload.Realm: // only servers and next hops speak for a realm, and never a client
		name, ok = realm, leg != nil && (hostname.Equal(realm, from.link.Remote.Realm) || w.wasSentTo(t, realm))
	case overload.Peer:
		name, ok = from.key, from.isSource(olr) // RFC 8581 §6.2.3
	}
	if ok {
		w.agent.reactor.Observe(report, name, w.newClaim(), w.now)
	}
}

// wasSentTo reports whether the current attempt had this Destination-Realm.
func (w *worker) wasSentTo(t *transaction, realm []byte) bool {
	if t.readdressed {
		return hostname.Equal(realm, t.realm)
	}
	return hostname.Equal(realm, w.request.DestinationRealm.Data())
}
