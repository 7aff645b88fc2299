package interop_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

const shUserData wire.ID = wire.Vendor3GPP<<32 | 702

// document is longer than one TLS record, and needs padding.
var document = "<Sh-Data>" + strings.Repeat("<!-- -->", 3000) + "</Sh-Data>"

// AS, relay, agent, HSS.
func TestShWithTheRelayOnTheClientsSide(t *testing.T) {
	each(t, slices.Concat(overTCP, overTLS), func(t *testing.T, n *network) {
		n.East = "[{host: " + relayHost + "}]" // the way back to the AS; Bob is in the west
		n.Settings += "routes: [{realm: ims.test, app: sh, pool: east}]"
		n.connect("origins: [" + rig.AS1 + "]")
		as, hss := behind(t, n.relay, rig.AS1), n.HSS[rig.HSS3]

		n.carriesSh(as, hss, rig.Bob)
		equal(t, "the last Route-Record at the HSS", last(msg.Texts(hss.Last(), wire.RouteRecord)), relayHost)
		equal(t, "the first Route-Record at the AS", msg.First(as.Last(), wire.RouteRecord), hss.Host)

		n.Refused(as.Pull("sip:nobody@ims.test"), wire.UserUnknown, "not in the index")
		n.Refused(as.Pull(rig.Bob, msg.Text(wire.DestinationHost, "gone.test")), diam.UnableToDeliver, "gone.test")
		n.Refused(behind(t, n.relay, rig.AS2).Pull(rig.Bob), diam.AuthorizationRejected, rig.AS2)
	})
}

// AS, agent, relay, HSS.
func TestShWithTheRelayOnTheHSSsSide(t *testing.T) {
	each(t, slices.Concat(overTCP, overTLS), func(t *testing.T, n *network) {
		n.East = "[{host: " + farHSS + ", via: [" + relayHost + "]}]"
		as := n.HSS[rig.HSS2] // in no pool now, so it can be a client even when the agent listens for TLS alone
		n.connect("origins: [" + farHSS + "]")
		hss := behind(t, n.relay, farHSS)

		n.carriesSh(as, hss, rig.Alice)
		equal(t, "the first Route-Record at the HSS", msg.First(hss.Last(), wire.RouteRecord), as.Host)
		equal(t, "the last Route-Record at the AS", last(msg.Texts(as.Last(), wire.RouteRecord)), relayHost)
	})
}

// carriesSh runs each procedure of Sh from end to end.
func (n *network) carriesSh(as, hss *rig.Node, user string) {
	t, data := n.t, msg.Text(shUserData, document)
	hss.Reply(diam.Success, data)
	for _, command := range []uint32{wire.UserData, wire.ProfileUpdate, wire.SubscribeNotifications} {
		request := msg.Request(wire.AppSh, command, as.Host, msg.User(user), msg.Uint32(wire.DataReference, 0), data)
		answer := as.Call(request)
		n.ServedBy(answer, hss.Host)
		equal(t, "the answer's User-Data is intact", msg.First(answer, shUserData) == document, true)
		equal(t, "Destination-Host at the HSS", msg.Texts(hss.Last(), wire.DestinationHost), []string{hss.Host})
		arrivedIntact(t, hss.Last(), request)
	}
	pnr := msg.Request(wire.AppSh, wire.PushNotification, hss.Host, msg.Text(wire.DestinationHost, as.Host), msg.User(user), data)
	n.ServedBy(hss.Call(pnr), as.Host)
	arrivedIntact(t, as.Last(), pnr)
}

func arrivedIntact(t *testing.T, got, sent wire.Message) {
	t.Helper()
	equal(t, "the command", got.Command(), sent.Command())
	equal(t, "the end-to-end identifier", got.EndToEnd(), sent.EndToEnd())
	equal(t, "the number of Route-Records", len(msg.Texts(got, wire.RouteRecord)), 2)
	for a := range sent.AVPs().All() {
		if !slices.Equal(got.AVPs().Find(a.ID()), a) {
			t.Errorf("AVP %d of command %d changed on its way", a.ID().Code(), sent.Command())
		}
	}
}

func last(texts []string) string {
	if len(texts) == 0 {
		return ""
	}
	return texts[len(texts)-1]
}
