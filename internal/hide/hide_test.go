package hide

import (
	"bytes"
	"strings"
	"testing"

	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

var view = View{Names: NewNames([]string{"hss1.ims.test", "hss11.ims.test", "hlr", "edge.test"}), Alias: "all.ims.test", Realms: []string{"ims.test"}, Peer: "edge.test"}

func rewritten(m wire.Message) wire.Message {
	m = view.Rewrite(append([]byte("before"), m...), len("before"))[len("before"):]
	m.Seal()
	return m
}

func TestNamesAreReplacedWhereverTheyStand(t *testing.T) {
	for text, want := range map[string]string{
		"HSS11.ims.test and hss1.ims.test": "all.ims.test and all.ims.test",
		"aaa://hlr:3868":                   "aaa://all.ims.test:3868",
		"hlr2 is chlr, as edge.test knows": "hlr2 is chlr, as edge.test knows",
		"hlr":                              "all.ims.test",
	} {
		nested := func(s string) wire.Message {
			return msg.With(make(wire.Message, wire.HeaderLength), msg.Text(7, "x"), msg.Group(8, msg.Group(wire.UserIdentity, msg.Text(9, s), msg.Text(0x41414141, "y"))))
		}
		if got := rewritten(nested(text)); !bytes.Equal(got, nested(want)) {
			t.Errorf("%s: got %q", text, got)
		}
	}
}

func TestTwoHostsSessionsStayApart(t *testing.T) {
	of := func(id string) string {
		return msg.First(rewritten(msg.New(wire.AppSh, 309, msg.Text(wire.SessionID, id))), wire.SessionID)
	}
	if one, other := of("hss1.ims.test;1;2"), of("hss11.ims.test;1;2"); one == other || !strings.HasPrefix(one, "all.ims.test;1;2;") || one != of("hss1.ims.test;1;2") {
		t.Errorf("%s and %s", one, other)
	}
}

func TestRewritingDoesNotAllocate(t *testing.T) {
	m, room := msg.UDR("hss1.ims.test", "sip:a@b"), make([]byte, 0, 4096)
	if n := testing.AllocsPerRun(100, func() { Restore(view.Rewrite(append(room, m...), 0), 0, m) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzRewrite(f *testing.F) {
	f.Add([]byte(msg.UDR("hss1.ims.test", "sip:a@hlr", msg.Group(wire.ProxyInfo, msg.Text(280, "HSS1.ims.test"))).AVPs()))
	f.Add(msg.Text(1, strings.Repeat("hlr ", 20_000)))
	f.Fuzz(func(t *testing.T, body []byte) {
		m := rewritten(msg.New(wire.AppSh, 309, body[:len(body)&^3]))
		if len(m.AVPs().Malformed()) > 0 || len(m) > 2*len(body)+maxGrowth+wire.HeaderLength {
			t.Fatalf("%d bytes: %x", len(m), m)
		}
		for a := range m.AVPs().All() {
			if bytes.Contains(bytes.ToLower(a.Data()), []byte("hss1.ims.test")) {
				t.Fatalf("%q", a)
			}
		}
	})
}
