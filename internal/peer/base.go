package peer

import (
	"bytes"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"

	"dra/internal/wire"
)

// A refusal is an error that the peer is told about.
type refusal struct {
	result uint32
	cause  string
	failed *diam.AVP // for Failed-AVP, where the result needs one
}

func (r *refusal) Error() string { return r.cause }

func mandatory(code uint32, value datatype.Type) *diam.AVP {
	return diam.NewAVP(code, avp.Mbit, 0, value)
}

func group(code uint32, members ...*diam.AVP) *diam.AVP {
	return mandatory(code, &diam.GroupedAVP{AVP: members})
}

// newRequest encodes a request of the base protocol.
func (n *Node) newRequest(command uint32, avps ...*diam.AVP) wire.Message {
	m := diam.NewRequest(command, wire.AppBase, dict.Default)
	m.Header.EndToEndID = n.endToEnd.Add(1)
	return encode(m, n.origin(), avps)
}

// newAnswer encodes the answer to a request of the base protocol: success, unless it is refused.
func (n *Node) newAnswer(request wire.Message, refused *refusal, avps ...*diam.AVP) wire.Message {
	m := diam.NewMessage(request.Command(), uint8(request.Flags()&wire.FlagProxiable), wire.AppBase, 0, 0, dict.Default)
	m.Header.HopByHopID, m.Header.EndToEndID = request.HopByHop(), request.EndToEnd() // NewMessage replaces a 0
	result := uint32(diam.Success)
	if refused != nil {
		result = refused.result
		avps = append(avps, diam.NewAVP(avp.ErrorMessage, 0, 0, datatype.UTF8String(refused.cause)))
		if refused.failed != nil {
			avps = append(avps, group(avp.FailedAVP, refused.failed))
		}
	}
	if wire.Result(result).IsProtocolError() {
		m.Header.CommandFlags |= diam.ErrorFlag
	}
	return encode(m, []*diam.AVP{mandatory(avp.ResultCode, datatype.Unsigned32(result))}, n.origin(), avps)
}

func (n *Node) origin() []*diam.AVP {
	s := n.settings.Load()
	return []*diam.AVP{
		mandatory(avp.OriginHost, datatype.DiameterIdentity(s.Host)),
		mandatory(avp.OriginRealm, datatype.DiameterIdentity(s.Realm)),
	}
}

func (n *Node) originState() *diam.AVP {
	return mandatory(avp.OriginStateID, datatype.Unsigned32(n.stateID))
}

func encode(m *diam.Message, avps ...[]*diam.AVP) wire.Message {
	for _, a := range slices.Concat(avps...) {
		m.AddAVP(a)
	}
	b, err := m.Serialize()
	if err != nil {
		panic(err) // only an AVP without data fails, and we build none
	}
	return b
}

// decode returns the AVPs of a base protocol message. It keeps going past a value that does not
// fit its type, such as an odd Host-IP-Address, which then reads as absent.
func decode(m wire.Message) ([]*diam.AVP, *refusal) {
	if refused := checkLengths(m); refused != nil {
		return nil, refused
	}
	decoded, err := diam.ReadMessage(bytes.NewReader(m), dict.Default)
	if decoded == nil || err != nil && decoded.DecodeErr == nil {
		return nil, &refusal{result: diam.UnableToComply, cause: "the message cannot be decoded"}
	}
	return decoded.AVP, nil
}

func checkLengths(m wire.Message) *refusal {
	bad := m.AVPs().Malformed()
	if len(bad) == 0 {
		return nil
	}
	offender := wire.Offender(bad)
	failed := diam.NewAVP(offender.ID().Code(), offender[4], offender.ID().Vendor(), datatype.OctetString(""))
	return &refusal{diam.InvalidAVPLenght, "an AVP's length is wrong", failed}
}

// values returns the values of the IETF AVPs with this code.
func values[T datatype.Type](avps []*diam.AVP, code uint32) (found []T) {
	for _, a := range avps {
		if v, ok := a.Data.(T); ok && a.Code == code && a.VendorID == 0 {
			found = append(found, v)
		}
	}
	return found
}

// value returns the first of [values], or the zero value.
func value[T datatype.Type](avps []*diam.AVP, code uint32) (first T) {
	if found := values[T](avps, code); len(found) > 0 {
		return found[0]
	}
	return first
}
