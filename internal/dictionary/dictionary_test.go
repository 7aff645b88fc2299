package dictionary

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
	"pgregory.net/rapid"
)

func message(application, command uint32, avps ...*diam.AVP) []byte {
	m := diam.NewMessage(command, diam.ProxiableFlag, application, 1, 2, Parser())
	for _, a := range avps {
		m.AddAVP(a)
	}
	raw, _ := m.Serialize()
	return raw
}

func text(code, vendor uint32, s string) *diam.AVP {
	return diam.NewAVP(code, 0, vendor, datatype.OctetString(s))
}

func number(code, vendor, n uint32) *diam.AVP {
	return diam.NewAVP(code, 0, vendor, datatype.Unsigned32(n))
}

func group(code, vendor uint32, members ...*diam.AVP) *diam.AVP {
	return diam.NewAVP(code, 0, vendor, &diam.GroupedAVP{AVP: members})
}

func sample() []byte {
	return message(Sh, 306,
		text(263, 0, "as1;\x1b[2J"), text(281, 0, "a\u202eb"), number(268, 0, 5001),
		group(297, 0, number(266, 0, Vendor3GPP), number(298, 0, 5001)),
		group(297, 0, number(266, 0, 9), number(298, 0, 5001)),
		group(700, Vendor3GPP, text(701, Vendor3GPP, "\x51\x55\x10\xf0")),
		number(650, Vendor3GPP, 2),
		group(650, 0, number(651, 0, 1), diam.NewAVP(652, 0, 0, datatype.Unsigned64(1<<63))),
		text(702, Vendor3GPP, "<a>\n</a>"), text(703, Vendor3GPP, "\x01"), text(9999, 7, "\x00\x01"))
}

func TestPrintsNamesNumbersAndDamage(t *testing.T) {
	const want = `User-Data-Answer (306, Sh) [P]
  Session-Id: 0x6173313b1b5b324a
  Error-Message: a\u202eb
  Result-Code: 5001 (DIAMETER_AVP_UNSUPPORTED)
  Experimental-Result
    Vendor-Id: 10415
    Experimental-Result-Code: 5001 (DIAMETER_ERROR_USER_UNKNOWN)
  Experimental-Result
    Vendor-Id: 9
    Experimental-Result-Code: 5001
  User-Identity
    MSISDN: 1555010
  Session-Priority: 2 (PRIORITY-2)
  Load
    Load-Type: 1 (PEER)
    Load-Value: 9223372036854775808
  User-Data
    | <a>
    | </a>
  Data-Reference: 0x01 (not a valid Enumerated)
  AVP-9999 (vendor 7): 0x0001
`
	if got := Decode(sample()).String(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestJSONForm(t *testing.T) {
	const want = `{"command":"Command-9-Answer","code":9,"application":77,"flags":"P","hop_by_hop":1,"end_to_end":2,` +
		`"avps":[{"name":"Result-Code","code":268,"flags":"","value":"3001","meaning":"DIAMETER_COMMAND_UNSUPPORTED"}]}`
	if got, _ := json.Marshal(Decode(message(77, 9, number(268, 0, 3001)))); string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestKnowsCxAndS6a(t *testing.T) {
	for want, raw := range map[string][]byte{
		"Server-Assignment-Answer (301, Cx) [P]\n  Server-Assignment-Type: 1 (REGISTRATION)\n": message(Cx, 301, number(614, Vendor3GPP, 1)),
		"Update-Location-Answer (316, S6a) [P]\n  ULA-Flags: 1\n  OC-Maximum-Rate: 5\n":        message(S6a, 316, number(1406, Vendor3GPP, 1), number(670, 0, 5)),
	} {
		if got := Decode(raw).String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestKeepsWhatPrecedesABadLength(t *testing.T) {
	raw := message(Sh, 306, number(268, 0, 2001), text(264, 0, "hss1"))
	raw[39] = 200
	if m := Decode(raw); len(m.AVPs) != 1 || !strings.HasPrefix(m.Error, "AVP 264 at byte 32") {
		t.Errorf("got %+v", m)
	}
}

func TestEveryRuleNamesADefinedAVP(t *testing.T) {
	for _, id := range []uint32{Cx, Sh} {
		app, err := Parser().App(id)
		if err != nil {
			t.Fatal(err)
		}
		var rules []*dict.Rule
		for _, command := range app.Command {
			rules = append(append(rules, command.Request.Rule...), command.Answer.Rule...)
		}
		for _, definition := range app.AVP {
			rules = append(rules, definition.Data.Rule...)
		}
		for _, rule := range rules {
			if _, err := Parser().FindAVP(id, rule.AVP); err != nil {
				t.Errorf("%s: %v", app.Name, err)
			}
		}
	}
}

func TestDamagedBytesPrintSafely(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		raw := sample()
		for range rapid.IntRange(0, 8).Draw(t, "changes") {
			raw[rapid.IntRange(0, len(raw)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "to")
		}
		m := Decode(raw[:len(raw)-rapid.IntRange(0, len(raw)).Draw(t, "cut")])
		if strings.ContainsAny(m.String(), "\x1b\r\x00\u202e") {
			t.Fatalf("unsafe: %q", m)
		}
	})
}

func TestTBCD(t *testing.T) {
	if got := EncodeTBCD("12345"); !bytes.Equal(got, []byte{0x21, 0x43, 0xf5}) {
		t.Errorf("got %x", got)
	}
	for packed, want := range map[string]string{"\x21\x43": "1234", "\xf1": "1", "": "", "\xf1\x32": "", "\x1a": ""} {
		if got, ok := DecodeTBCD([]byte(packed)); got != want || ok != (want != "") {
			t.Errorf("%x: got %q, %v", packed, got, ok)
		}
	}
}
