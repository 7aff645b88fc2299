package dictionary

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"regexp"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"dra/internal/hostname"
	"dra/internal/wire"
)

// octetForms are the OctetStrings that do not hold text.
var octetForms = map[wire.ID]func(string) ([]byte, error){
	wire.MSISDN:                        encodeMSISDN,
	Vendor3GPP<<32 | avp.VisitedPLMNID: EncodePLMN,
	avp.FramedIPAddress:                encodeIP,
}

var (
	integer = regexp.MustCompile(`^(-?\d+|0x[[:xdigit:]]+)$`)
	e164    = regexp.MustCompile(`^\+?\d{1,15}$`)
)

// Encode turns a written value into the AVP's data. hex:0a0b gives the bytes themselves, whatever
// the type. Outside the dictionary, an integer that was not in quotes is a 32-bit number, and
// anything else is text.
func (t Attribute) Encode(text string, quoted bool) ([]byte, error) {
	if digits, ok := strings.CutPrefix(text, "hex:"); ok {
		data, err := hex.DecodeString(digits)
		if err != nil {
			return nil, fmt.Errorf("%q needs pairs of hexadecimal digits, such as hex:0a0b", text)
		}
		return data, nil
	}
	if encode := octetForms[t.ID]; encode != nil {
		return encode(text)
	}
	if t.definition == nil {
		return encodeUntyped(text, quoted)
	}
	switch t.definition.Data.Type {
	case datatype.Unsigned32Type:
		return encodeInteger(text, 4, 0, math.MaxUint32)
	case datatype.Unsigned64Type:
		return encodeInteger(text, 8, 0, math.MaxUint64)
	case datatype.Integer32Type:
		return encodeInteger(text, 4, math.MinInt32, math.MaxInt32)
	case datatype.Integer64Type:
		return encodeInteger(text, 8, math.MinInt64, math.MaxInt64)
	case datatype.EnumeratedType:
		n, err := t.Enumerated(text)
		return datatype.Enumerated(n).Serialize(), err
	case datatype.AddressType:
		ip, err := encodeIP(text)
		return datatype.Address(ip).Serialize(), err
	case datatype.TimeType:
		return encodeTime(text)
	case datatype.GroupedType:
		return nil, fmt.Errorf("a group cannot be %q; indent its members below it", text)
	case datatype.OctetStringType:
		if digits, ok := strings.CutPrefix(text, "0x"); ok && !quoted { // as we print it
			return nil, fmt.Errorf("write hex:%s for bytes, or put quotes round text", digits)
		}
		return []byte(text), nil
	default:
		return []byte(text), nil
	}
}

// IsText reports whether [Attribute.Encode] takes a written value for text.
func (t Attribute) IsText(text string, quoted bool) bool {
	switch {
	case strings.HasPrefix(text, "hex:"), octetForms[t.ID] != nil:
		return false
	case t.definition == nil:
		return quoted || !integer.MatchString(text)
	default:
		return t.Bits() == 0 && !t.is(datatype.AddressType, datatype.TimeType, datatype.GroupedType)
	}
}

// Check finds fault with data that a peer could not read as this AVP's.
func (t Attribute) Check(application uint32, data []byte) error {
	if t.is(datatype.DiameterIdentityType) && (!hostname.Valid(string(data)) || bytes.ContainsAny(data, "*?")) {
		return fmt.Errorf("%.80q is not a name; write one such as ims.test, with no spaces or wildcards", data)
	}
	if _, err := DecodeAVP(wire.AppendText(nil, t.ID, data), application); t.definition != nil && (err != nil || t.Bits() != 0 && t.Bits() != 8*len(data)) {
		return fmt.Errorf("these bytes are not a valid %s; write the value itself", t.definition.Data.TypeName)
	}
	return nil
}

func encodeUntyped(text string, quoted bool) ([]byte, error) {
	if quoted || !integer.MatchString(text) {
		return []byte(text), nil
	}
	data, err := encodeInteger(text, 4, math.MinInt32, math.MaxUint32)
	if leadingZero := len(text) > 1 && text[0] == '0' && text[1] != 'x'; err != nil || leadingZero {
		return nil, fmt.Errorf("%s is not a plain 32-bit number; put quotes round text, or write bytes as hex:0a0b", text)
	}
	return data, nil
}

// encodeInteger reads decimal, even after a zero, or 0x and hexadecimal.
func encodeInteger(text string, size int, least int64, most uint64) ([]byte, error) {
	base := 10
	digits, isHex := strings.CutPrefix(text, "0x")
	if isHex {
		base = 16
	}
	var bits uint64
	switch n, ok := new(big.Int).SetString(digits, base); {
	case ok && n.IsUint64() && n.Uint64() <= most:
		bits = n.Uint64()
	case ok && n.IsInt64() && n.Sign() < 0 && n.Int64() >= least:
		bits = uint64(n.Int64())
	default:
		return nil, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
	}
	return binary.BigEndian.AppendUint64(nil, bits)[8-size:], nil
}

// Enumerated reads the name or number of a value, for an AVP that the dictionary has as Enumerated.
func (t Attribute) Enumerated(text string) (int32, error) {
	if integer.MatchString(text) {
		data, err := encodeInteger(text, 4, math.MinInt32, math.MaxInt32)
		if err != nil {
			return 0, err
		}
		return int32(binary.BigEndian.Uint32(data)), nil
	}
	var names []string
	for _, item := range t.definition.Data.Enum {
		if strings.EqualFold(item.Name, text) {
			return item.Code, nil
		}
		names = append(names, item.Name)
	}
	return 0, unknown("value", text, names, "write a number or a name: "+strings.Join(names, ", "))
}

func encodeTime(text string) ([]byte, error) {
	at, err := time.Parse(time.RFC3339, text)
	if err != nil || at.Year() < 1969 || at.Year() > 2103 { // what 32 bits can hold (RFC 6733 §4.3.1)
		return nil, fmt.Errorf("%q is not a time from 1969 to 2103, such as 2030-01-31T12:00:00Z", text)
	}
	return datatype.Time(at).Serialize(), nil
}

func encodeIP(text string) ([]byte, error) {
	ip, err := netip.ParseAddr(text)
	if err != nil {
		return nil, fmt.Errorf("%q is not an IP address", text)
	}
	return ip.AsSlice(), nil
}

func encodeMSISDN(text string) ([]byte, error) {
	if !e164.MatchString(text) {
		return nil, fmt.Errorf("%q is not a number of 1 to 15 digits", text)
	}
	return EncodeTBCD(strings.TrimPrefix(text, "+")), nil
}
