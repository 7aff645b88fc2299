package dictionary

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/app"
)

func TestNamesTheOtherInterfaces(t *testing.T) {
	identities := []*diam.AVP{
		group(3102, Vendor3GPP, text(701, Vendor3GPP, "\x51\x55\x10\x00"), text(3111, Vendor3GPP, "m@iot.test")),
		group(443, 0, number(450, 0, 1), text(444, 0, "00101")),
	}
	const body = ` [P]
  User-Identifier
    MSISDN: 15550100
    External-Identifier: m@iot.test
  Subscription-Id
    Subscription-Id-Type: 1 (END_USER_IMSI)
    Subscription-Id-Data: 00101
`
	for _, c := range []struct{ application, request, want string }{
		{"swx", "MAR", "Multimedia-Auth-Answer (303, SWx)"},
		{"swx", "ppr", "Push-Profile-Answer (305, SWx)"},
		{"zh", "303", "Multimedia-Auth-Answer (303, Zh)"},
		{"s6c", "SRR", "Send-Routing-Info-for-SM-Answer (8388647, S6c)"},
		{"slh", "RIR", "LCS-Routing-Info-Answer (8388622, SLh)"},
		{"s6t", "RIR", "Reporting-Information-Answer (8388719, S6t)"},
		{"S6m", "Subscriber-Information-Request", "Subscriber-Information-Answer (8388641, S6m)"},
		{"77", "Credit-Control", "Credit-Control-Answer (272, application 77)"},
	} {
		id, _ := ParseApplication(c.application)
		command, err := ParseCommand(id, c.request)
		if got := Decode(message(id, command, identities...)).String(); err != nil || got != c.want+body {
			t.Errorf("%s %s: got %s (%v)", c.application, c.request, got, err)
		}
	}
}

func TestNamesEveryCommandInTheTableOfApplications(t *testing.T) {
	for _, row := range app.Table {
		for _, command := range slices.Concat(row.FromHSS, row.EitherWay) {
			if name := CommandName(message(row.ID, command)); strings.HasPrefix(name, "Command-") {
				t.Errorf("%s has no name for %d", row.Name, command)
			}
		}
	}
}

func TestTheApplicationSettlesASharedName(t *testing.T) {
	for application, want := range map[uint32]uint32{Cx: 606, Sh: 702} {
		if got, err := ParseAttribute(application, "user-data"); err != nil || got.ID.Code() != want || got.Flags != 0xc0 {
			t.Errorf("got %+v, %v; want %d", got, err, want)
		}
	}
}

func TestValuesTakeTheDictionarysType(t *testing.T) {
	for written, want := range map[string]string{
		`User-Name=001`:                        "303031",
		`1=hex:00ff`:                           "00ff",
		`ULR-Flags=010`:                        "0000000a",
		`ULR-Flags="0x22"`:                     "00000022",
		`10415:1032=eutran`:                    "000003ec",
		`RAT-Type=1004`:                        "000003ec",
		`OC-Feature-Vector=0xffffffffffffffff`: "ffffffffffffffff",
		`Exponent=-2`:                          "fffffffe",
		`MSISDN=+1555010`:                      "515510f0",
		`Visited-PLMN-Id=901-70`:               "09f107",
		`Visited-PLMN-Id=310410`:               "130014",
		`Host-IP-Address=192.0.2.1`:            "0001c0000201",
		`Host-IP-Address=::1`:                  "000200000000000000000000000000000001",
		`Framed-IP-Address=192.0.2.1`:          "c0000201",
		`Event-Timestamp=1970-01-01T00:00:00Z`: "83aa7e80",
		`9:9=7`:                                "00000007",
		`9:9=-1`:                               "ffffffff",
		`9:9="7"`:                              "37",
		`9:9=a`:                                "61",
		`9:9=007`:                              "put quotes round text",
		`9:9=15550100000`:                      "put quotes round text",
		`9:9=hex:abc`:                          "pairs of hexadecimal digits",
		`ULR-Flags=-1`:                         "from 0 to 4294967295",
		`ULR-Flags=4294967296`:                 "from 0 to 4294967295",
		`RAT-Type=EUTRN`:                       "did you mean EUTRAN?",
		`Auth-Session-State=none`:              "STATE_MAINTAINED, NO_STATE_MAINTAINED",
		`SC-Address=0x0a0b`:                    "write hex:0a0b",
		`MSISDN=555-0100`:                      "1 to 15 digits",
		`Visited-PLMN-Id=1-1`:                  "write MCC-MNC",
		`Host-IP-Address=hss1`:                 "not an IP address",
		`Event-Timestamp=2200-01-01T00:00:00Z`: "from 1969 to 2103",
		`User-Identity=sip:alice@ims.test`:     "indent its members",
	} {
		name, value, _ := strings.Cut(written, "=")
		attribute, err := ParseAttribute(S6a, name)
		if err != nil {
			t.Fatal(err)
		}
		data, err := attribute.Encode(strings.Trim(value, `"`), value[0] == '"')
		if err == nil && hex.EncodeToString(data) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %x, %v; want %s", written, data, err, want)
		}
	}
}
