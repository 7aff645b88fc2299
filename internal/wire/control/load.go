package control

import "dra/internal/wire"

// The values of Load-Type (RFC 8583 §7.2). Its "peer" is not the same number as DOIC's.
const (
	HostLoad = 0
	PeerLoad = 1
)

// IsHostLoad reports whether a Load AVP goes end to end. Any other stops at the next node (RFC 8583 §6.2).
func IsHostLoad(load wire.AVP) bool {
	kind, ok := load.Members().Find(wire.LoadType).Uint32()
	return !ok || kind == HostLoad
}

// ReadLoad decodes a Load AVP. The source is nil if it names none.
func ReadLoad(load wire.AVP) (kind uint32, value uint64, source []byte, ok bool) {
	value, hasValue := load.Members().Find(wire.LoadValue).Uint64()
	kind, hasKind := load.Members().Find(wire.LoadType).Uint32()
	return kind, value, load.Members().Find(wire.SourceID).Data(), hasValue && hasKind
}

// AppendLoad encodes the host's PEER load.
func (s *Source) AppendLoad(b []byte, value uint64) []byte {
	b, group := wire.OpenGroup(b, wire.Load)
	b = wire.AppendUint32(b, wire.LoadType, PeerLoad)
	b = wire.AppendUint64(b, wire.LoadValue, value)
	return wire.CloseGroup(append(b, s.ID...), group)
}
