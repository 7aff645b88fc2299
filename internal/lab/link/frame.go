package link

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"dra/internal/dictionary"
)

const maxMessage = 1 << 20

// readMessage fails only when the stream cannot be framed; bad AVPs are left in DecodeErr.
// go-diameter would take any version and any length, so the framing is done here.
func readMessage(in io.Reader) (*diam.Message, []byte, error) {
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
	m, err := diam.ReadMessage(bytes.NewReader(raw), dictionary.Parser())
	if err != nil && (m == nil || m.DecodeErr == nil) {
		return nil, nil, err
	}
	return m, raw, nil
}

// firstMalformed returns the header of the AVP that set m.DecodeErr over a zero-filled value, for
// a Failed-AVP (RFC 6733 §7.1.5).
func firstMalformed(m *diam.Message, raw []byte) *diam.AVP {
	application, rest := m.Header.ApplicationID, raw[diam.HeaderLength:]
	for {
		// Past the end there is nothing to decode, which is an error too.
		a, err := diam.DecodeAVP(rest, application, dictionary.Parser())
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
