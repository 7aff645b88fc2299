package wire

// maxSkimmed bounds what a [Skimmer] keeps.
const maxSkimmed = 4 << 10

// A Skimmer passes over a message that is too long to hold, as its bytes arrive. It keeps the header,
// and the AVPs that an answer has to repeat (RFC 6733 §6.2) or that say who sent it.
type Skimmer struct {
	kept Message
	left int // bytes of the message
	skip int // bytes of the present AVP
}

// Busy reports whether it is in the middle of a message.
func (s *Skimmer) Busy() bool { return s.kept != nil }

// Skim uses up as much of a stream as it can. At the message's end it returns what it has kept, whose
// header still has the whole length.
func (s *Skimmer) Skim(stream []byte) (used int, kept Message) {
	if !s.Busy() {
		if len(stream) < HeaderLength {
			return 0, nil
		}
		s.kept, s.left, used = append(s.kept, stream[:HeaderLength]...), Length(stream)-HeaderLength, HeaderLength
	}
	for s.left > 0 {
		rest := stream[used:]
		if len(rest) == 0 || s.skip == 0 && !s.start(rest) {
			return used, nil
		}
		n := min(s.skip, len(rest))
		used, s.skip, s.left = used+n, s.skip-n, s.left-n
	}
	kept, s.kept = s.kept, nil
	return used, kept
}

// start takes up the AVP at the head of a stream, unless too little of it has arrived.
func (s *Skimmer) start(stream []byte) bool {
	const header = 8
	if s.left >= header && len(stream) < header {
		return false
	}
	size := 0
	if s.left >= header {
		size = (Length(stream[4:]) + 3) &^ 3
	}
	if size < header || size > s.left { // malformed, so nothing more can be found
		s.skip = s.left
		return true
	}
	id := ID(be.Uint32(stream))
	if (id == SessionID || id == ProxyInfo || id == OriginHost) && stream[4]&vendorBit == 0 && len(s.kept)+size <= maxSkimmed {
		if len(stream) < size {
			return false
		}
		s.kept = append(s.kept, stream[:size]...)
	}
	s.skip = size
	return true
}

// Skimmed reports whether the message is only what a [Skimmer] has kept.
func (m Message) Skimmed() bool { return Length(m) != len(m) }
