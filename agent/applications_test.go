package agent_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent"
	"dra/internal/app"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

const (
	swx, s6c, slh, zh, s6m, s6t = 16777265, 16777312, 16777291, 16777221, 16777310, 16777345

	eastIMSI, westIMSI, strangeIMSI = "001010000000001", "001010000000002", "001019999999999"
	eastTBCD, westTBCD              = "\x51\x55\x10\x10", "\x51\x55\x10\x20" // +15550101 and +15550102
)

func userName(name string) []byte { return msg.Text(wire.UserName, name) }

func identifier(members ...[]byte) []byte { return msg.Group(wire.UserIdentifier, members...) }

// everyApplication returns a rig whose HSSs offer all applications, and hold users of every kind.
func everyApplication(t *testing.T) *rig.Rig {
	r := rig.New(t)
	r.Subscribers += fmt.Sprintf("imsi:%s,east\nimsi:%s,west\n+15550101,east\n+15550102,west\next:meter@iot.test,west\nsip:room!.*!@ims.test,west\n", eastIMSI, westIMSI)
	for _, n := range r.HSS {
		n.Applications = []uint32{wire.AppRelay}
	}
	return r
}

func clientOf(r *rig.Rig, host string, application uint32) *rig.Node {
	n := r.Dial(host)
	n.Applications = []uint32{application}
	r.ServedBy(n.CER(), rig.AgentHost)
	return n
}

func TestEachInterfaceIsResolvedBySubscriber(t *testing.T) {
	inGroup := func(imsi string) []byte { return identifier(userName(imsi)) }
	for _, c := range []struct {
		name                 string
		id, command, fromHSS uint32
		user                 func(imsi string) []byte
		unknown              uint32
	}{
		{"swx", swx, 303, 304, userName, 5001},
		{"s6c", s6c, 8388647, 8388648, userName, 5001},
		{"slh", slh, 8388622, 0, userName, 5001},
		{"zh", zh, 303, 0, userName, 5401},
		{"s6m", s6m, 8388641, 0, inGroup, 5001},
		{"s6t", s6t, 8388718, 8388719, inGroup, 5001},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := everyApplication(t)
			r.Peers = []string{"{host: as2.ims.test, mode: redirect}"}
			r.Serve()
			proxied, redirected := clientOf(r, as1, c.id), clientOf(r, as2, c.id)
			ask := func(n *rig.Node, imsi string) wire.Message {
				return n.Call(msg.Request(c.id, c.command, n.Host, c.user(imsi)))
			}
			stream := startTrace(t, r, agent.TraceFilter{Identity: "imsi:" + westIMSI})
			r.ServedBy(ask(proxied, eastIMSI), hss1)
			r.ServedBy(ask(proxied, westIMSI), hss3)
			equal(t, "Destination-Host", msg.First(r.HSS[hss3].Last(), wire.DestinationHost), hss3)
			equal(t, "the traced identity", nextExchange(t, stream).Identity, westIMSI)
			equal(t, "the redirect is to west", strings.HasPrefix(msg.First(ask(redirected, westIMSI), wire.RedirectHost), "aaa://"+hss3), true)
			r.Refused(ask(proxied, strangeIMSI), wire.Experimental|wire.Result(c.unknown), "not in the index")
			r.Refused(proxied.Call(msg.Request(c.id, c.command, as1)), diam.MissingAVP, "needs an identity")

			e, err := r.Agent.Explain("imsi:"+westIMSI, "", c.id)
			equal(t, "explained", fmt.Sprint(e.Pool, e.Action, err), "westproxy<nil>")

			if c.fromHSS != 0 {
				back := msg.Request(c.id, c.fromHSS, hss3, c.user(westIMSI))
				r.ServedBy(r.HSS[hss3].Call(msg.With(back, msg.Text(wire.DestinationHost, as1))), as1)
				r.Refused(r.HSS[hss3].Call(back), diam.MissingAVP, "Destination-Host")
			}

			r.HSS[hss1].Reply(diam.TooBusy)
			r.ServedBy(ask(proxied, eastIMSI), hss2)
			r.HSS[hss3].Reply(diam.Success, stop(hostReport))
			r.ServedBy(ask(proxied, westIMSI), hss3)
			r.Refused(ask(proxied, westIMSI), diam.UnableToComply, "throttled")
			r.ServedBy(clientOf(r, "as3.ims.test", wire.AppSh).Pull(bob), hss3) // a report binds one application
		})
	}
}

func TestIdentitiesAreTriedInTheApplicationsOrder(t *testing.T) {
	r := everyApplication(t)
	r.Serve()
	as := clientOf(r, as1, wire.AppRelay)
	number, public := msg.Text(wire.MSISDN, westTBCD), func(uri string) []byte { return msg.Text(wire.PublicIdentity, uri) }
	for i, c := range []struct {
		application uint32
		avps        [][]byte
		want        string
	}{
		{s6c, [][]byte{userName(eastIMSI), number}, hss3},
		{s6c, [][]byte{identifier(number)}, hss3},
		{slh, [][]byte{number, userName(eastIMSI)}, hss1},
		{slh, [][]byte{userName(strangeIMSI), number}, hss3},
		{zh, [][]byte{public(bob)}, hss3},
		{swx, [][]byte{userName("0" + westIMSI + "@nai.epc.mnc001.mcc001.3gppnetwork.org")}, hss3},
		{s6t, [][]byte{identifier(msg.Text(wire.ExternalIdentifier, "meter@iot.test"))}, hss3},
		{wire.AppCx, [][]byte{public("sip:nobody@ims.test"), public(bob)}, hss3},
		{wire.AppCx, [][]byte{public("sip:elsewhere@ims.test"), msg.Text(wire.WildcardedPublicIdentity, "sip:room!.*!@ims.test")}, hss3},
		{wire.AppCx, [][]byte{public("tel:" + eastIMSI)}, hss1},                        // an IMSI out of place counts,
		{wire.AppCx, [][]byte{public("tel:" + eastIMSI), userName(westIMSI)}, hss3},    // but less than one in its place
		{wire.AppCx, [][]byte{public("tel:" + eastIMSI), userName(strangeIMSI)}, hss1}, // that has an entry
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			answer := as.Call(msg.Request(c.application, 301, as1, c.avps...))
			equal(t, "the answer's origin", msg.First(answer, wire.OriginHost), c.want)
		})
	}
}

func TestMalformedGroupWithAnIdentityGets5014(t *testing.T) {
	r := everyApplication(t)
	r.Settings = ownGx
	r.Serve()
	as, broken := clientOf(r, as1, wire.AppRelay), userName(eastIMSI)
	broken[7] = 99
	for application, group := range map[uint32]wire.ID{wire.AppSh: wire.UserIdentity, s6m: wire.UserIdentifier, s6c: wire.UserIdentifier, rig.Gx: wire.SubscriptionID} {
		answer := as.Call(msg.Request(application, 1, as1, userName(eastIMSI), msg.Group(group, broken)))
		r.Refused(answer, diam.InvalidAVPLenght, "AVP 1 ")
		equal(t, "Failed-AVP", msg.Has(answer, wire.FailedAVP), true)
	}
	// What we have no need to read is the server's business.
	r.ServedBy(as.Call(msg.Request(swx, 303, as1, userName(eastIMSI), msg.Group(wire.SubscriptionID, broken))), hss1)
}

func TestRouteKeepsAnInterfaceUnlessItIsListed(t *testing.T) {
	r := everyApplication(t)
	r.Settings = "routes: [{realm: '*', pool: west}]\napplications: [slh]"
	r.Serve()
	as := clientOf(r, as1, wire.AppRelay)
	for application, want := range map[uint32]string{swx: hss3, slh: hss1, wire.AppS6a: hss1} {
		r.ServedBy(as.Call(msg.Request(application, 303, as1, userName(eastIMSI))), want)
	}
}

func TestMembersServeTheirOwnApplications(t *testing.T) {
	r := everyApplication(t)
	r.East, r.Peers = "[{host: hss1.ims.test, apps: [sh, cx]}, {host: hss2.ims.test}]", []string{"{host: as2.ims.test, mode: redirect}"}
	r.HSS[hss2].Applications = []uint32{wire.AppS6a}
	r.Serve()
	proxied, redirected := clientOf(r, as1, wire.AppRelay), r.Client(as2)
	attach := func(n *rig.Node) wire.Message {
		return n.Call(msg.Request(wire.AppS6a, 318, n.Host, userName(eastIMSI)))
	}
	for range 20 {
		r.ServedBy(proxied.Pull(alice), hss1)
		r.ServedBy(attach(proxied), hss2)
	}
	for want, answer := range map[string]wire.Message{hss1: redirected.Pull(alice), hss2: attach(redirected)} {
		if hosts := msg.Texts(answer, wire.RedirectHost); len(hosts) != 1 || !strings.Contains(hosts[0], want) {
			t.Errorf("redirected to %v, and not to %s alone", hosts, want)
		}
	}
	r.Refused(proxied.Call(msg.Request(swx, 303, as1, userName(eastIMSI))), diam.UnableToDeliver, "application 16777265")
}

func TestApplicationIsOneRow(t *testing.T) {
	const made, up = 16777999, 5999
	builtIn := app.Table
	t.Cleanup(func() { app.Table = builtIn })
	app.Table = append(slices.Clip(builtIn),
		app.Application{Name: "s99", ID: made, Identities: []app.Identity{app.MSISDN}, FromHSS: []uint32{2}, UserUnknown: wire.Experimental | up})

	r := everyApplication(t)
	r.Peers = []string{"{host: as1.ims.test, apps: [s99]}"}
	r.Serve()
	equal(t, "our CER offers it", slices.Contains(advertised(r.HSS[hss1].Received(diam.CapabilitiesExchange)[0]), made), true)
	as := clientOf(r, as1, made)
	r.ServedBy(as.Call(msg.Request(made, 1, as1, msg.Text(wire.MSISDN, eastTBCD))), hss1)
	r.ServedBy(as.Call(msg.Request(made, 1, as1, msg.Text(wire.MSISDN, westTBCD))), hss3)
	r.Refused(as.Call(msg.Request(made, 1, as1, msg.Text(wire.MSISDN, "\x99\x99"))), wire.Experimental|up, "not in the index")
	r.Refused(r.HSS[hss1].Call(msg.Request(made, 2, hss1, msg.Text(wire.MSISDN, eastTBCD))), diam.MissingAVP, "Destination-Host")
	e, err := r.Agent.Explain("+15550102", as1, made)
	equal(t, "explained", fmt.Sprint(e.Pool, err), "west<nil>")
}

func TestMembersOwnLinkDoesNotLimitItsVia(t *testing.T) {
	r := rig.New(t)
	r.East, r.HSS[hss1].Applications = "[{host: hss1.ims.test, via: [hss2.ims.test]}]", []uint32{wire.AppCx}
	r.ServedBy(r.Start().Pull(alice), hss2)
}
