package wire_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
	"pgregory.net/rapid"

	"dra/internal/wire"
)

// These properties hold package wire to go-diameter's codec. A failure prints its seed, which
// -rapid.seed replays.

func drawAVP(t *rapid.T, depth int) *diam.AVP {
	code := rapid.SampledFrom([]uint32{avp.SessionID, avp.DestinationHost, avp.DestinationRealm, avp.RouteRecord, 650, 601, 99999}).Draw(t, "code")
	vendor := rapid.SampledFrom([]uint32{0, 0, wire.Vendor3GPP, 4242}).Draw(t, "vendor")
	flags := rapid.SampledFrom([]uint8{0, avp.Mbit, avp.Mbit | avp.Pbit}).Draw(t, "flags")
	if depth > 0 && rapid.IntRange(0, 4).Draw(t, "kind") == 0 {
		return diam.NewAVP(avp.ProxyInfo, flags, vendor, &diam.GroupedAVP{AVP: drawAVPs(t, depth-1)})
	}
	return diam.NewAVP(code, flags, vendor, datatype.OctetString(rapid.SliceOfN(rapid.Byte(), 0, 21).Draw(t, "data")))
}

func drawAVPs(t *rapid.T, depth int) []*diam.AVP {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) *diam.AVP { return drawAVP(t, depth) }), 0, 8).Draw(t, "avps")
}

func drawHeader(t *rapid.T) diam.Header {
	return diam.Header{
		Version: 1, CommandFlags: rapid.Uint8().Draw(t, "flags"), CommandCode: rapid.Uint32Max(1<<24-1).Draw(t, "command"),
		ApplicationID: rapid.Uint32().Draw(t, "application"), HopByHopID: rapid.Uint32().Draw(t, "hop"), EndToEndID: rapid.Uint32().Draw(t, "end"),
	}
}

func encode(t rapid.TB, h diam.Header, avps []*diam.AVP) wire.Message {
	m := diam.NewRequest(0, 0, dict.Default)
	h.MessageLength, m.Header = diam.HeaderLength, &h
	for _, a := range avps {
		m.AddAVP(a)
	}
	b, err := m.Serialize()
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func idOf(a *diam.AVP) wire.ID { return wire.ID(a.VendorID)<<32 | wire.ID(a.Code) }

func sameTree(got wire.AVPs, want []*diam.AVP) bool {
	return len(got.Malformed()) == 0 && slices.EqualFunc(slices.Collect(got.All()), want, func(g wire.AVP, w *diam.AVP) bool {
		group, grouped := w.Data.(*diam.GroupedAVP)
		return g.ID() == idOf(w) && bytes.Equal(g.Data(), w.Data.Serialize()) && (!grouped || sameTree(g.Members(), group.AVP))
	})
}

func TestWalkReadsWhatGoDiameterWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, avps := drawHeader(t), drawAVPs(t, 2)
		m := encode(t, h, avps)
		if length, err := wire.Frame(m, 1<<20); length != len(m) || err != nil {
			t.Fatalf("Frame = %d, %v; want %d", length, err, len(m))
		}
		got := diam.Header{
			Version: 1, CommandFlags: uint8(m.Flags()), CommandCode: m.Command(),
			ApplicationID: m.Application(), HopByHopID: m.HopByHop(), EndToEndID: m.EndToEnd(),
		}
		if got != h || !sameTree(m.AVPs(), avps) {
			t.Fatalf("read %v, %x", got, m)
		}
	})
}

func TestEditsEqualReencoding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, avps, host := drawHeader(t), drawAVPs(t, 2), rapid.StringN(0, 9, 9).Draw(t, "host")
		var want []*diam.AVP
		for _, a := range avps {
			switch idOf(a) {
			case wire.DestinationHost:
				want = append(want, diam.NewAVP(avp.DestinationHost, avp.Mbit, 0, datatype.DiameterIdentity(host)))
			case wire.Load:
			default:
				want = append(want, a)
			}
		}
		want = append(want, diam.NewAVP(avp.RouteRecord, avp.Mbit, 0, datatype.DiameterIdentity(host)))

		var r wire.Request
		r.Scan(encode(t, h, avps))
		var got wire.Message
		copier := wire.Copy(r.Message)
		for _, mark := range r.Marks {
			switch mark.AVP(r.Message).ID() {
			case wire.DestinationHost:
				got = wire.AppendText(copier.Skip(got, mark), wire.DestinationHost, host)
			case wire.Load:
				got = copier.Skip(got, mark)
			default:
			}
		}
		got = wire.AppendText(copier.Rest(got), wire.RouteRecord, host)
		if got.Seal(); !bytes.Equal(got, encode(t, h, want)) {
			t.Fatalf("got  %x\nwant %x", got, encode(t, h, want))
		}
	})
}

func TestAppendWritesWhatGoDiameterWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, code, big, text := drawHeader(t), rapid.Uint32().Draw(t, "code"), rapid.Uint64().Draw(t, "big"), rapid.String().Draw(t, "text")
		got := wire.Message(wire.AppendAnswerHeader(nil, encode(t, h, nil), wire.FlagError))
		got = wire.AppendResult(got, wire.Experimental|wire.Result(code))
		got = wire.AppendText(got, wire.ErrorMessage, text)
		got = wire.AppendText(got, wire.PublicIdentity, text)
		got = wire.AppendUint64(got, wire.LoadValue, big)
		got.Seal()

		h.CommandFlags = h.CommandFlags&diam.ProxiableFlag | diam.ErrorFlag
		want := encode(t, h, []*diam.AVP{
			diam.NewAVP(avp.ExperimentalResult, avp.Mbit, 0, &diam.GroupedAVP{AVP: []*diam.AVP{
				diam.NewAVP(avp.VendorID, avp.Mbit, 0, datatype.Unsigned32(wire.Vendor3GPP)),
				diam.NewAVP(avp.ExperimentalResultCode, avp.Mbit, 0, datatype.Unsigned32(code)),
			}}),
			diam.NewAVP(avp.ErrorMessage, 0, 0, datatype.UTF8String(text)),
			diam.NewAVP(601, avp.Mbit, wire.Vendor3GPP, datatype.UTF8String(text)),
			diam.NewAVP(652, 0, 0, datatype.Unsigned64(big)),
		})
		var answer wire.Answer
		if answer.Scan(got); !bytes.Equal(got, want) || answer.Result != wire.Experimental|wire.Result(code) {
			t.Fatalf("result %#x\ngot  %x\nwant %x", answer.Result, got, want)
		}
	})
}

func TestBothCodecsRejectTheSameLengths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := diam.NewAVP(99999, 0, rapid.SampledFrom([]uint32{0, 7}).Draw(t, "vendor"), datatype.OctetString("0123456789ab"))
		body := encode(t, diam.Header{}, []*diam.AVP{a}).AVPs()
		body[7] = rapid.ByteRange(0, 40).Draw(t, "length")
		_, err := diam.DecodeAVP(body, 0, dict.Default)
		if first, _ := body.Cut(); (first == nil) != (err != nil) {
			t.Fatalf("wire cut %x; go-diameter said %v", first, err)
		}
	})
}
