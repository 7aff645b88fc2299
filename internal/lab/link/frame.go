package link

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"dra/internal/dictionary"
	"dra/internal/lab/sh"
)

const maxMessage = 1 << 20

// Frame is a whole message, not yet decoded.
type Frame []byte

// FrameHandler is a [Handler] that decodes requests in its own time, or never.
type FrameHandler func(l *Link, request Frame)

// Decode is the [FrameHandler] that passes sound requests to handle, and refuses the rest.
func (handle Handler) Decode(l *Link, request Frame) {
	switch m, err := request.decode(); {
	case err != nil:
		l.end(fmt.Errorf("reading from %s: %w", l.Peer.Host, err))
	case m.DecodeErr != nil:
		l.Send(l.self.Answer(m, sh.InvalidAVPLength,
			sh.ErrorMessage.Text("an AVP has the wrong length"), sh.FailedAVP.Group(firstMalformed(m, request))))
	default:
		handle(l, m)
	}
}

func readMessage(in io.Reader) (*diam.Message, error) {
	_, frame, err := readFrame(in)
	if err != nil {
		return nil, err
	}
	return frame.decode()
}

// readFrame does the framing, since go-diameter would take any version and any length.
func readFrame(in io.Reader) (*diam.Header, Frame, error) {
	raw := make([]byte, diam.HeaderLength)
	if _, err := io.ReadFull(in, raw); err != nil {
		return nil, nil, err
	}
	header, err := diam.DecodeHeader(raw)
	if err != nil {
		return nil, nil, err
	}
	if header.Version != 1 || header.MessageLength%4 != 0 || header.MessageLength > maxMessage {
		return nil, nil, fmt.Errorf("not a Diameter message of at most %d bytes: version %d, length %d",
			maxMessage, header.Version, header.MessageLength)
	}
	raw = append(raw, make([]byte, header.MessageLength-diam.HeaderLength)...)
	if _, err := io.ReadFull(in, raw[diam.HeaderLength:]); err != nil {
		return nil, nil, err
	}
	return header, raw, nil
}

// decode leaves a bad AVP in DecodeErr. go-diameter's own reader would
// find no AVP in an application that it does not know, and refuse a command that has no grammar.
func (f Frame) decode() (*diam.Message, error) {
	header, err := diam.DecodeHeader(f)
	if err != nil {
		return nil, err
	}
	m := diam.NewMessage(0, 0, 0, 0, 0, dictionary.Parser())
	m.Header = header
	for offset := diam.HeaderLength; offset < len(f); {
		a, err := dictionary.DecodeAVP(f[offset:], header.ApplicationID)
		m.DecodeErr = cmp.Or(m.DecodeErr, err)
		if a.Data == nil {
			break
		}
		m.AVP = append(m.AVP, a)
		offset += a.Len()
	}
	return m, nil
}

// firstMalformed returns the header of the AVP that set m.DecodeErr over a zero-filled value, for
// a Failed-AVP (RFC 6733 §7.1.5).
func firstMalformed(m *diam.Message, raw []byte) *diam.AVP {
	application, rest := m.Header.ApplicationID, raw[diam.HeaderLength:]
	for {
		// Past the end there is nothing to decode, which is an error too.
		a, err := dictionary.DecodeAVP(rest, application)
		if err == nil {
			rest = rest[min(a.Len(), len(rest)):]
			continue
		}
		if a.Flags&avp.Vbit != 0 && len(rest) >= 12 { // go-diameter gives up before the Vendor-ID
			a.VendorID = binary.BigEndian.Uint32(rest[8:])
		}
		definition, _ := dictionary.Parser().FindAVPByCode(application, a.Code, a.VendorID)
		return diam.NewAVP(a.Code, a.Flags, a.VendorID, make(datatype.Unknown, leastLength[definition.Data.Type]))
	}
}

var leastLength = map[datatype.TypeID]int{
	datatype.EnumeratedType: 4, datatype.Unsigned32Type: 4, datatype.TimeType: 4,
	datatype.AddressType: 6, datatype.Unsigned64Type: 8,
}
