package trace

import (
	"encoding/binary"

	"dra/internal/dictionary"
	"dra/internal/wire"
)

// maxDepth bounds the walk. Deeper groups are searched as plain bytes.
const maxDepth = 16

// An AVP's header (RFC 6733 §4.1).
const (
	shortHeader  = 8
	vendorHeader = 12
	vendorBit    = 0x80
	reservedBits = 0x1f
)

// Hide overwrites the authentication material in a message with [dictionary.Filler], and reports
// whether it found any. No length changes, so the message is as well-formed as it was.
func Hide(m wire.Message) bool {
	var h hider
	h.walk(m.AVPs(), 0, false)
	return h.hid
}

type hider struct{ hid bool }

// walk needs no dictionary: whatever reads as a run of AVPs is taken for a group, so a vector is
// found in Failed-AVP and in a vendor's own group alike.
func (h *hider) walk(run wire.AVPs, depth int, inSecret bool) {
	for a := range run.All() {
		kind, data := secrecies[a.ID()], a.Data()
		isSecret := kind == secretGroup || inSecret && kind != harmless
		switch {
		case kind == secretValue:
			h.fill(data)
		case a.ID() == wire.FailedAVP && isStrayHeader(data):
			clear(data[:4])
			clear(data[shortHeader:])
			h.hid = true
		case depth < maxDepth && (kind == secretGroup || len(a.Members().Malformed()) == 0):
			h.walk(a.Members(), depth+1, isSecret)
		case isSecret:
			h.fill(data)
		default:
			h.search(data)
		}
	}
	// Nothing tells what follows a wrong length. The header at fault is worth keeping.
	rest := run.Malformed()
	_, size := headerAt(rest)
	h.fill(rest[size:])
}

// search hides all that follows a secret's header in bytes that do not read as AVPs: a damaged
// group, or a value whose length has swallowed its neighbours.
func (h *hider) search(data []byte) {
	for i := range data {
		if id, size := headerAt(data[i:]); size > 0 && secrecies[id] >= secretValue {
			h.fill(data[i+size:])
			return
		}
	}
}

func (h *hider) fill(data []byte) {
	for len(data) > 0 {
		data, h.hid = data[copy(data, dictionary.Filler):], true
	}
}

// headerAt reads an AVP header whatever length it claims. The size is 0 for bytes that are unlikely
// to be one, as when a length that is too short points into the middle of a key.
func headerAt(b []byte) (id wire.ID, size int) {
	switch {
	case len(b) < shortHeader, binary.BigEndian.Uint16(b) != 0, b[4]&reservedBits != 0:
		return 0, 0
	case b[4]&vendorBit == 0:
		return wire.AVP(b).ID(), shortHeader
	case len(b) < vendorHeader:
		return 0, 0
	default:
		return wire.AVP(b).ID(), vendorHeader
	}
}

// isStrayHeader recognises such bytes when an answer quotes them as the offending AVP.
func isStrayHeader(failed wire.AVPs) bool {
	a, rest := failed.Cut()
	_, size := headerAt(a)
	return a != nil && len(a.Data()) == 0 && len(rest) == 0 && size == 0
}
