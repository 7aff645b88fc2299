package trace

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"dra/internal/app"
	"dra/internal/dev/rig/msg"
	"dra/internal/dictionary"
	"dra/internal/wire"
)

const key = "KKKKKKKKKKKKKKKK"

func withLength(avp []byte, length byte) []byte {
	avp[7] = length
	return avp
}

func TestHideFindsSecretsWhereverTheyAre(t *testing.T) {
	secret := func(id wire.ID) []byte { return msg.Text(id, key) }
	item := func(members ...[]byte) []byte { return msg.Group(tgpp|612, members...) }
	deep := secret(tgpp | 1450)
	for range 1000 {
		deep = msg.Group(wire.FailedAVP, deep)
	}
	for name, c := range map[string]struct {
		application uint32
		body        []byte
		shows       string
	}{
		"Cx AKA":            {wire.AppCx, item(msg.Text(tgpp|608, "AKA"), secret(tgpp|609), secret(tgpp|610), secret(tgpp|625), secret(tgpp|626)), "Scheme: AKA"},
		"Cx digest":         {wire.AppCx, item(msg.Group(tgpp|635, msg.Text(104, "ims.test"), secret(121))), "Digest-HA1: (hidden)"},
		"a vendor's member": {wire.AppCx, item(secret(99<<32 | 1)), "AVP-1 (vendor 99): (hidden)"},
		"SWx":               {app.Named("swx").ID, item(secret(tgpp | 625)), "Confidentiality-Key: (hidden)"},
		"Zh":                {app.Named("zh").ID, append(item(secret(tgpp|626)), secret(tgpp|400)...), "Integrity-Key: (hidden)"},
		"Zh settings":       {app.Named("zh").ID, secret(tgpp | 400), "GBA-UserSecSettings: (hidden)"},
		"a mobility key":    {app.Named("swx").ID, secret(tgpp | 1506), "MIP-FA-RK: (hidden)"},
		"S6a vector":        {wire.AppS6a, msg.Group(tgpp|1413, msg.Group(tgpp|1414, msg.Uint32(tgpp|1419, 7), secret(tgpp|1450))), "Item-Number: 7"},
		"S6a resync":        {wire.AppS6a, msg.Group(tgpp|1408, secret(tgpp|1411)), "-Info: (hidden)"},
		"Failed-AVP":        {wire.AppCx, msg.Group(wire.FailedAVP, item(secret(tgpp|610))), "SIP-Authorization: (hidden)"},
		"a vendor's group":  {wire.AppSh, msg.Group(99<<32|1, secret(121)), "(partly hidden)"},
		"deep nesting":      {wire.AppS6a, deep, "hidden)"},
		"after a bad AVP":   {wire.AppCx, append(withLength(msg.Text(wire.UserName, "abcd"), 3), secret(tgpp|625)...), "malformed: AVP 1 "},
		"in a bad group":    {wire.AppCx, msg.Group(wire.FailedAVP, withLength(msg.Text(wire.UserName, "abcd"), 3), secret(tgpp|625)), "hidden)"},
		"swallowed":         {wire.AppCx, append(withLength(msg.Text(wire.ErrorMessage, "abcd"), 40), secret(tgpp|625)...), "hidden)"},
		"cut short":         {wire.AppCx, withLength(secret(tgpp|625), 16), "malformed"},
		"quoted as a fault": {wire.AppCx, msg.Group(wire.FailedAVP, wire.Offender(wire.AVPs(key))), "AVP-0"},
	} {
		t.Run(name, func(t *testing.T) {
			m := msg.New(c.application, 303, c.body)
			before := dictionary.Decode(slices.Clone(m))
			if !Hide(m) || bytes.Contains(m[wire.HeaderLength:], []byte("KK")) {
				t.Errorf("not hidden: %q", m)
			}
			after := dictionary.Decode(m)
			if !strings.Contains(after.String(), c.shows) || (after.Error == "") != (before.Error == "") {
				t.Errorf("got %.2000s\nwant %s, and as well-formed as before", after, c.shows)
			}
		})
	}
}

func TestHideLeavesOtherMessagesAlone(t *testing.T) {
	m := msg.UDR("as1.ims.test", "sip:alice@ims.test", msg.Uint32(wire.DRMP, 2), msg.Uint64(wire.OCSequenceNumber, 121<<32))
	if before := slices.Clone(m); Hide(m) || !bytes.Equal(m, before) {
		t.Errorf("got %x, want %x", m, before)
	}
}

func FuzzHideKeepsTheTopLevelAVPs(f *testing.F) {
	f.Add(msg.Group(tgpp|612, msg.Text(tgpp|625, key)))
	f.Add(msg.Group(wire.FailedAVP, wire.Offender(wire.AVPs(key))))
	f.Fuzz(func(t *testing.T, body []byte) {
		m := msg.New(wire.AppCx, 303, body)
		before := len(slices.Collect(m.AVPs().All()))
		Hide(m)
		if after := len(slices.Collect(m.AVPs().All())); after != before {
			t.Errorf("got %d AVPs, want %d", after, before)
		}
	})
}
