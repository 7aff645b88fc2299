package main

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig/msg"
	"dra/internal/pcap"
	"dra/internal/wire"
)

func TestExampleRulesDoWhatTheySay(t *testing.T) {
	const (
		mme, edge, home = "mme1.epc.mnc001.mcc001.3gppnetwork.org", "edge.partner.test", "epc.mnc070.mcc999.3gppnetwork.org"
		ours, theirs    = ", User-Name: 001010000000001", ", User-Name: 999700000000001"
		partner, none   = "Origin-Realm: " + home + ", app: s6a, command: ", "no rule applies"
	)
	for _, c := range []struct{ file, from, request, want string }{
		{"roaming", mme, "app: s6a, command: AIR" + theirs, "→ " + home},
		{"roaming", mme, "app: s6a, command: ULR, Destination-Host: hss1.epc.mnc001.mcc001.3gppnetwork.org" + theirs, "3gppnetwork.org → (absent)"},
		{"roaming", mme, "app: s6a, command: AIR" + ours, none},
		{"roaming", "edge.ipx.test", "app: s6a, command: CLR" + theirs, none},
		{"emergency", "icscf.ims.test", "app: cx, command: UAR, UAR-Flags: 3", "priority 1"},
		{"emergency", "icscf.ims.test", "app: cx, command: UAR, UAR-Flags: 2", none},
		{"emergency", "aaa.ims.test", "app: swx, command: SAR, Emergency-Services: 1", "DRMP: (absent) → 1"},
		{"partner", edge, partner + "ULR" + ours, none},
		{"partner", edge, partner + "CLR" + theirs, none},
		{"partner", mme, "app: s6a, command: AIR" + theirs, none},
		{"partner", edge, "app: s6a, command: AIR" + ours, "partner-realms, at request: refused with 5003"},
		{"partner", edge, partner + "AIR, Destination-Realm: third.test" + ours, "partner-realms"},
		{"partner", edge, partner + "324" + ours, "partner-commands"},
		{"partner", edge, partner + "AIR" + theirs, "partner-mme-imsis"},
		{"partner", edge, partner + "IDR" + ours, "partner-hss-imsis"},
		{"partner", edge, partner + "CLR, User-Name: [001010000000001, 999700000000001]", "partner-one-imsi"},
	} {
		s := shell{t, "../../configs/" + c.file + ".yaml", "{" + c.request + "}"}
		if out := s.prints(c.want, "rules", "try", "-", "--from", c.from); strings.Contains(out, "warning") {
			t.Error(out)
		}
	}
}

func TestTryPairsACapturesAnswersWithTheirRequests(t *testing.T) {
	var file bytes.Buffer
	w, _ := pcap.NewWriter(&file)
	client, server := netip.MustParseAddrPort("192.0.2.1:1"), netip.MustParseAddrPort("192.0.2.2:2")
	request := msg.UDR("far.test", "sip:a@b")
	_ = w.WriteMessage(time.Now(), client, server, msg.New(wire.AppBase, diam.CapabilitiesExchange, msg.Origin("edge.test")))
	_ = w.WriteMessage(time.Now(), client, server, request)
	_ = w.WriteMessage(time.Now(), server, client, msg.Answer(request, "hss1.test", diam.Success, msg.Text(wire.Vendor3GPP<<32|1450, "the secret key")))
	s := shell{t, filepath.Join(t.TempDir(), "dra.yaml"), file.String()}
	if err := os.WriteFile(s.config, []byte(`{host: dra, realm: test, listen: "tcp://:0", rules: [{name: out, at: forward, if: {to: "hss*"}, refuse: 5003},
  {name: back, at: answer, if: {from: "edge*", to: "hss*"}, set: {Error-Message: fine}}]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if out := s.prints("packet 3: User-Data-Answer, client edge.test, next hop hss1.test\n  rule back", "rules", "try", "-"); strings.Contains(out, "secret key") || !strings.Contains(out, "name it with --to") {
		t.Error(out)
	}
	var first triedMessage
	out := s.prints("2 messages: 2 matched a rule, 1 refused", "rules", "try", "-", "--json", "--to", "hss2.test")
	if err := json.NewDecoder(strings.NewReader(out)).Decode(&first); err != nil || first.After != nil || first.Rules[0].Refused != 5003 {
		t.Error(out, err)
	}
	s.stdin = s.stdin[:file.Len()-10]
	s.fails("cut short or damaged after packet 2", "rules", "try", "-")
}
