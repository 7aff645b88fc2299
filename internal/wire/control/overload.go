// Package control reads and writes the AVPs of overload (RFC 7683, 8581, 8582), load (RFC 8583)
// and priority (RFC 7944).
package control

import (
	"time"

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

// DRMP returns the priority in an AVP, if it is present and on the scale.
func DRMP(a wire.AVP) (overload.Priority, bool) {
	value, ok := a.Uint32()
	return overload.Priority(value), ok && value <= uint32(overload.Lowest)
}

// An Offer is the overload control that a client announced in one request.
type Offer uint8

// The offers.
const (
	NoOffer   Offer = iota // so we react on its behalf (RFC 7683 §5.1.3)
	DOICOffer              // host and realm reports
	PeerOffer              // and peer reports, from us
)

// ReadOffer decodes an OC-Supported-Features, which may be absent. The peer bit counts only with the
// sender's own name: otherwise it has come through an agent that does not know it (RFC 8581 §6.1.2).
func ReadOffer(features wire.AVP, sender string) Offer {
	switch {
	case features == nil:
		return NoOffer
	case featureVector(features)&featurePeer != 0 && IsSource(features, sender):
		return PeerOffer
	default:
		return DOICOffer
	}
}

func featureVector(features wire.AVP) uint64 {
	if vector, _ := features.Members().Find(wire.OCFeatureVector).Uint64(); vector != 0 {
		return vector
	}
	return featureLoss // RFC 7683 §7.2
}

// IsSource reports whether a group's SourceID is this host.
func IsSource(group wire.AVP, host string) bool {
	return hostname.Equal(group.Members().Find(wire.SourceID).Data(), host)
}

// A Source is one host's own part in these AVPs, encoded ahead of traffic.
type Source struct {
	ID       []byte // its SourceID, which is its member of a request's OC-Supported-Features
	Reporter []byte // its members of an answer's
	Offer    []byte // the whole OC-Supported-Features of requests for which it reacts
}

// NewSource returns a host's part.
func NewSource(host string) Source {
	id := func(b []byte) []byte { return wire.AppendText(b, wire.SourceID, host) }
	offer := id(wire.AppendUint64(nil, wire.OCFeatureVector, featureLoss|featureRate|featurePeer))
	return Source{id(nil), wire.AppendUint64(id(nil), wire.OCPeerAlgo, featureLoss), wire.AppendText(nil, wire.OCSupportedFeatures, offer)}
}

// AppendFeatures copies an OC-Supported-Features, which may be absent, without what concerns only
// the hop that it came over. Given ours, the members that say the same of us, it sets the peer bit.
func AppendFeatures(b []byte, features wire.AVP, ours []byte) []byte {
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

// IsPeerReport reports whether an OC-OLR stops at the next node (RFC 8581 §6.2.5).
func IsPeerReport(olr wire.AVP) bool {
	scope, _ := olr.Members().Find(wire.OCReportType).Uint32()
	return scope == uint32(overload.Peer)
}

// ReadReport decodes an OC-OLR, given the OC-Supported-Features beside it.
func ReadReport(olr, features wire.AVP) (r overload.Report, ok bool) {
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

// AppendReport encodes the host's own peer report.
func (s *Source) AppendReport(b []byte, r overload.Report) []byte {
	b, group := wire.OpenGroup(b, wire.OCOLR)
	b = wire.AppendUint64(b, wire.OCSequenceNumber, r.Sequence)
	b = wire.AppendUint32(b, wire.OCReportType, uint32(r.Scope))
	b = wire.AppendUint32(b, wire.OCReductionPercentage, r.Amount)
	b = wire.AppendUint32(b, wire.OCValidityDuration, uint32(r.Validity/time.Second))
	return wire.CloseGroup(append(b, s.ID...), group)
}
