package agent

import (
	"dra/internal/hostname"
	"dra/internal/wire"
)

// The values of Load-Type (RFC 8583 §7.2). Its "peer" is not the same number as DOIC's.
const (
	hostLoad = 0
	peerLoad = 1
)

// isHostLoad reports whether a Load AVP goes end to end. Any other stops here (RFC 8583 §6.2).
func isHostLoad(load wire.AVP) bool {
	kind, ok := load.Members().Find(wire.LoadType).Uint32()
	return !ok || kind == hostLoad
}

// observeLoad stores a Load AVP of the answer in hand, if it is about the path that the request took.
func (w *worker) observeLoad(t *transaction, from *connection, load wire.AVP) {
	value, hasValue := load.Members().Find(wire.LoadValue).Uint64()
	kind, hasKind := load.Members().Find(wire.LoadType).Uint32()
	source := load.Members().Find(wire.SourceID)
	if source == nil {
		source = w.answer.OriginHost
	}
	switch p := t.path.leg; {
	case !hasValue || !hasKind || p == nil:
	case kind == hostLoad && hostname.Equal(source.Data(), p.member.name):
		p.member.hostLoad.Report(value, w.now)
	case kind == peerLoad && from.isSource(load):
		p.hop.peerLoad.Report(value, w.now)
	}
}

func appendLoad(b []byte, value uint64, sourceID []byte) []byte {
	b, group := wire.OpenGroup(b, wire.Load)
	b = wire.AppendUint32(b, wire.LoadType, peerLoad)
	b = wire.AppendUint64(b, wire.LoadValue, value)
	return wire.CloseGroup(append(b, sourceID...), group)
}
