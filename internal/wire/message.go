// Package wire reads Diameter messages where they lie and writes them by appending, so that a
// forwarded message is never decoded into a tree and costs no allocation.
package wire

import (
	"encoding/binary"
	"fmt"
)

var be = binary.BigEndian

// The sizes of a message's header, and of the longest message that it can describe (RFC 6733 §3).
const (
	HeaderLength = 20
	MaxLength    = 1<<24 - 1
)

// Flags are the command flags of a header.
type Flags uint8

// The command flags (RFC 6733 §3).
const (
	FlagRequest       Flags = 0x80
	FlagProxiable     Flags = 0x40
	FlagError         Flags = 0x20
	FlagRetransmitted Flags = 0x10
)

// A Message is the bytes of one whole message, as [Frame] delimits it.
type Message []byte

// Frame returns the length of the message that starts the stream, which may not all have arrived,
// or 0 when it is too early to tell. After an error the stream is beyond repair (RFC 6733 §2.1).
func Frame(stream []byte, limit int) (int, error) {
	if len(stream) < 4 {
		return 0, nil
	}
	switch length := int(be.Uint32(stream) & 0xffffff); {
	case stream[0] != 1:
		return 0, fmt.Errorf("not Diameter version 1: a message starts with % x", stream[:4])
	case length < HeaderLength || length%4 != 0:
		return 0, fmt.Errorf("a message has the impossible length %d", length)
	case length > limit:
		return 0, fmt.Errorf("a message of %d bytes is over the limit of %d", length, limit)
	default:
		return length, nil
	}
}

// Length is the length in the header of the message that starts b.
func Length(b []byte) int { return int(be.Uint32(b) & 0xffffff) }

// Flags returns the command flags.
func (m Message) Flags() Flags { return Flags(m[4]) }

// Is reports whether a flag is set.
func (m Message) Is(f Flags) bool { return m.Flags()&f != 0 }

// Command returns the command code.
func (m Message) Command() uint32 { return be.Uint32(m[4:]) & 0xffffff }

// Application returns the header's application id.
func (m Message) Application() uint32 { return be.Uint32(m[8:]) }

// HopByHop returns the identifier that pairs a request with its answer on one connection.
func (m Message) HopByHop() uint32 { return be.Uint32(m[12:]) }

// EndToEnd returns the identifier that the request's originator chose.
func (m Message) EndToEnd() uint32 { return be.Uint32(m[16:]) }

// AVPs returns the message's body.
func (m Message) AVPs() AVPs { return AVPs(m[HeaderLength:]) }

// SetFlags replaces the command flags.
func (m Message) SetFlags(f Flags) { m[4] = byte(f) }

// SetHopByHop replaces the hop-by-hop identifier.
func (m Message) SetHopByHop(id uint32) { be.PutUint32(m[12:], id) }

// Seal writes the length of a message that has been built by appending.
func (m Message) Seal() { be.PutUint32(m, 1<<24|uint32(len(m))&0xffffff) }
