package trace

import (
	"testing"

	"dra/internal/app"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

func TestShowsTheIdentityThatTheApplicationTriesFirst(t *testing.T) {
	const imsi, alice, gx = "001010000000001", "sip:alice@ims.test", 16777238
	name, number := msg.Text(wire.UserName, imsi), msg.Text(wire.MSISDN, "\x51\x55\x10\x00")
	public, external := msg.Text(wire.PublicIdentity, alice), msg.Text(wire.ExternalIdentifier, "meter7@iot.test")
	subscription := func(kind uint32, data string) []byte {
		return msg.Group(443, msg.Uint32(450, kind), msg.Text(444, data))
	}
	in := func(name string, avps ...[]byte) wire.Message { return msg.New(app.Named(name).ID, 1, avps...) }
	for i, c := range []struct {
		request wire.Message
		want    string
	}{
		{in("sh", name, msg.Group(wire.UserIdentity, number, public)), alice},
		{in("sh", name, msg.Group(wire.UserIdentity, number)), "+15550100"},
		{in("cx", name, public), alice},
		{in("cx", msg.Text(wire.WildcardedPublicIdentity, "sip:!.*!@ims.test")), "sip:!.*!@ims.test"},
		{in("swx", subscription(0, "15550100"), name), imsi},
		{in("s6c", name, number), "+15550100"},
		{in("s6c", name, msg.Text(wire.MSISDN, "\xff")), imsi},
		{in("slh", number, name), imsi},
		{in("zh", public, name), imsi},
		{in("s6m", msg.Group(wire.UserIdentifier, external, number)), "+15550100"},
		{in("s6t", msg.Group(wire.UserIdentifier, external)), "meter7@iot.test"},
		{in("s6t", msg.Text(wire.UserIdentifier, "damaged")), ""},
		{msg.New(gx, 272, subscription(9, "x"), subscription(0, "15550100"), subscription(1, imsi)), imsi},
		{msg.New(gx, 272, subscription(2, alice), subscription(0, "tel:15550100")), "tel:15550100"},
	} {
		if got := identityOf(c.request); got != c.want {
			t.Errorf("case %d: got %q, want %q", i, got, c.want)
		}
	}
}
