package agent_test

import (
	"context"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/zap"

	"dra/internal/daemon"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
	"dra/slf"
)

const (
	homeRealm, partnerRealm       = "epc.mnc001.mcc001.3gppnetwork.org", "epc.mnc070.mcc999.3gppnetwork.org"
	ourIMSI, theirIMSI, thirdIMSI = "001010000000001", "999700000000001", "999710000000001"
	air, clr, rsr, nor            = 318, 317, 322, 323
)

// runExample runs a file of configs on loopback, with these replacements, and with these servers at its
// ports from 3869 on. It returns a way to connect a client.
func runExample(t *testing.T, name string, replacements []string, servers ...*rig.Node) func(host string) *rig.Node {
	text, err := os.ReadFile("../configs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	replacements = append(replacements, "127.0.0.1:3868", "127.0.0.1:0")
	for i, n := range servers {
		n.Listen()
		replacements = append(replacements, []string{"127.0.0.1:3869", "127.0.0.1:3870"}[i], n.Address)
	}
	r := rig.New(t)
	a, err := daemon.Open(r.File(name, strings.NewReplacer(replacements...).Replace(string(text))), zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- a.Run(ctx) }()
	t.Cleanup(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	pool := map[bool]string{true: "home", false: "east"}[strings.Contains(string(text), "home:")]
	if _, err := a.Index().Import(ctx, strings.NewReader("imsi:"+ourIMSI+","+pool+"\n"), slf.ImportOptions{Name: "subscribers.csv", Pools: []string{pool}}); err != nil {
		t.Fatal(err)
	}
	r.Agent = a.Agent
	for _, n := range servers {
		r.Await(n.Host, "OKAY")
	}
	return func(host string) *rig.Node {
		c, err := net.Dial("tcp", r.Address())
		if err != nil {
			t.Fatal(err)
		}
		n := rig.NewNode(t, host)
		n.Attach(c)
		equal(t, host+"'s CEA", msg.Result(n.CER()), diam.Success)
		r.Await(host, "OKAY")
		return n
	}
}

// s6a builds a request to our realm, from a host in the realm that its name ends with.
func s6a(command uint32, host string, avps ...[]byte) wire.Message {
	_, realm, _ := strings.Cut(host, ".")
	return msg.With(msg.New(wire.AppS6a, command, msg.Text(wire.SessionID, host+";1"), msg.Text(wire.OriginHost, host),
		msg.Text(wire.OriginRealm, realm), msg.Text(wire.DestinationRealm, homeRealm)), avps...)
}

func TestPartnerExampleLetsThroughOnlyWhatItLists(t *testing.T) {
	const itsMME, itsHSS, ourMME, third = "mme1." + partnerRealm, "hss1." + partnerRealm, "mme1." + homeRealm, "edge.third.test"
	hss := rig.NewNode(t, "hss1."+homeRealm)
	connect := runExample(t, "partner.yaml", []string{"192.0.2.0/28", "127.0.0.0/8", "\npeers:\n", "\npeers:\n  - {host: " + third + "}\n"}, hss)
	edge := connect("edge.partner.test")
	connect(ourMME)
	connect(third)
	ours, theirs := userName(ourIMSI), userName(theirIMSI)
	userID := func(digits string) []byte { return msg.Text(wire.Vendor3GPP<<32|1444, digits) }
	for _, c := range []struct {
		what    string
		request wire.Message
		server  string // empty if a rule must refuse it
	}{
		{"an AIR", s6a(air, itsMME, ours), hss.Host},
		{"an AIR that names the HSS", s6a(air, itsMME, ours, to(hss.Host)), hss.Host},
		{"a CLR", s6a(clr, itsHSS, theirs, to(ourMME)), ourMME},
		{"a reset", s6a(rsr, itsHSS, to(ourMME), userID("999701"), userID("999702")), ourMME},
		{"a reset of ours", s6a(rsr, itsHSS, to(ourMME), userID("99970"), userID("00101")), ""},
		{"a reset of all that it serves", s6a(rsr, itsHSS, to(ourMME)), ourMME},
		{"a reset of a third network's", s6a(rsr, itsHSS, to(ourMME), userID("99971")), ""},
		{"another command", s6a(324, itsMME, ours), ""},
		{"no User-Name", s6a(air, itsMME, to(hss.Host)), ""},
		{"no Origin-Realm", msg.Without(s6a(air, itsMME, ours), wire.OriginRealm), ""},
		{"no Destination-Realm", msg.Without(s6a(air, itsMME, ours), wire.DestinationRealm), ""},
		{"a second Origin-Realm", s6a(air, itsMME, ours, msg.Text(wire.OriginRealm, homeRealm)), ""},
		{"a second User-Name in an AIR", s6a(air, itsMME, userName(thirdIMSI), ours, to(hss.Host)), ""},
		{"a CLR for ours too", s6a(clr, itsHSS, ours, theirs, to(ourMME)), ""},
		{"a CLR for a third network's visitor too", s6a(clr, itsHSS, userName(thirdIMSI), theirs, to(ourMME)), ""},
		{"a third network's host in our realm", s6a(air, itsMME, ours, to(third)), ""},
	} {
		a := edge.Call(c.request)
		origin, cause := msg.First(a, wire.OriginHost), msg.First(a, wire.ErrorMessage)
		if c.server != "" && origin != c.server || c.server == "" && !strings.HasPrefix(cause, "refused by rule partner-") {
			t.Errorf("%s: got %d from %s %s", c.what, msg.Result(a).Code(), origin, cause)
		}
	}
}

func TestRoamingExampleSendsVisitorsHome(t *testing.T) {
	hss, ipx := rig.NewNode(t, "hss1."+homeRealm), rig.NewNode(t, "edge.ipx.test")
	mme := runExample(t, "roaming.yaml", nil, hss, ipx)("mme1." + homeRealm)
	equal(t, "our subscriber's server", msg.First(mme.Call(s6a(air, mme.Host, userName(ourIMSI))), wire.OriginHost), hss.Host)
	for _, c := range []struct{ imsi, named, realm, host string }{
		{theirIMSI, "", partnerRealm, ""},
		{theirIMSI, hss.Host, partnerRealm, ""},
		{theirIMSI, "hss1." + partnerRealm, partnerRealm, "hss1." + partnerRealm},
		{thirdIMSI, "dra." + homeRealm, "epc.mnc071.mcc999.3gppnetwork.org", ""},
	} {
		request := s6a(air, mme.Host, userName(c.imsi))
		if c.named != "" {
			request = msg.With(request, to(c.named))
		}
		equal(t, "a visitor's next hop", msg.First(mme.Call(request), wire.OriginHost), ipx.Host)
		equal(t, "its destination", []string{msg.First(ipx.Last(), wire.DestinationRealm), msg.First(ipx.Last(), wire.DestinationHost)}, []string{c.realm, c.host})
	}
	equal(t, "a CLR's server", msg.First(ipx.Call(s6a(clr, "hss1."+partnerRealm, userName(theirIMSI), to(mme.Host))), wire.OriginHost), mme.Host)
}

// Only an urgent request is sent again to a pool's one member after a 3004.
func TestEmergencyExampleMakesMarkedRequestsUrgent(t *testing.T) {
	hss := rig.NewNode(t, hss1)
	hss.Reply(diam.TooBusy)
	mme := runExample(t, "emergency.yaml", nil, hss)("mme1.ims.test")
	for marker := range uint32(2) {
		before := len(hss.Received(nor))
		mme.Call(msg.Request(wire.AppS6a, nor, mme.Host, userName(ourIMSI), msg.Uint32(wire.Vendor3GPP<<32|1538, marker)))
		equal(t, "attempts", len(hss.Received(nor))-before, 1+int(marker))
		equal(t, "DRMP", msg.Has(hss.Last(), wire.DRMP), marker == 1)
	}
}
