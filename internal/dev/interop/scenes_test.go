package interop_test

import (
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

var proxyInfo = msg.Group(wire.ProxyInfo, msg.Text(avp.ProxyHost, "edge.test"), msg.Text(avp.ProxyState, "7"))

func udr(avps ...[]byte) wire.Message { return msg.UDR(rig.AS1, rig.Alice, avps...) }

func flagged(flags wire.Flags) wire.Message {
	m := udr()
	m.SetFlags(wire.FlagRequest | flags)
	return m
}

func base(command uint32, avps ...[]byte) wire.Message {
	return msg.With(msg.New(wire.AppBase, command, msg.Origin(rig.AS1)), avps...)
}

func cer(host string, application uint32) wire.Message {
	return msg.New(wire.AppBase, diam.CapabilitiesExchange, msg.Capabilities(host, application))
}

// overlong is an AVP whose length runs past the end of its message.
func overlong() []byte {
	a := msg.Text(wire.UserName, "tail")
	a[7] = 200
	return a
}

func answerTo(request wire.Message) scene {
	return func(_ *testing.T, r *rig.Rig) wire.Message { return r.Start().Call(request) }
}

func answerToCER(host string, application uint32, avps ...[]byte) scene {
	return func(_ *testing.T, r *rig.Rig) wire.Message {
		r.Serve()
		return r.Dial(host).Call(msg.With(cer(host, application), avps...))
	}
}

func sentToHSS(settings string, command uint32) scene {
	return func(t *testing.T, r *rig.Rig) wire.Message {
		r.Settings = settings
		r.Serve()
		return first(t, r.HSS[rig.HSS1], command)
	}
}

func first(t *testing.T, n *rig.Node, command uint32) wire.Message {
	t.Helper()
	rig.Eventually(t, n.Host+" has the request", func() bool { return len(n.Received(command)) > 0 })
	return n.Received(command)[0]
}

func farewell(t *testing.T, r *rig.Rig) wire.Message {
	as := r.Start()
	r.Stop()
	return first(t, as, diam.DisconnectPeer)
}

func redirect(cache string) scene {
	return func(_ *testing.T, r *rig.Rig) wire.Message {
		r.Settings = "mode: redirect\nredirect_cache: " + cache
		r.East = `[{host: a.test, uri: "aaa://a.test:3868;transport=sctp"}, {host: b.test, tier: 1}]`
		return r.Start().Pull(rig.Alice)
	}
}

func denial(command uint32) scene {
	return func(_ *testing.T, r *rig.Rig) wire.Message {
		r.Peers = []string{"{host: as1.ims.test, permissions: {pull: [10]}}"}
		return r.Start().Call(msg.Request(wire.AppSh, command, rig.AS1, msg.User(rig.Alice), msg.Uint32(wire.DataReference, 0)))
	}
}

func rewritten(_ *testing.T, r *rig.Rig) wire.Message {
	r.East = "[{host: hss1.ims.test, realm: east.test}]"
	r.ServedBy(r.Start().Pull(rig.Alice), rig.HSS1)
	return r.HSS[rig.HSS1].Last()
}

// lostElection has a peer with a greater name dial in while the agent waits for its CEA.
func lostElection(t *testing.T, r *rig.Rig) wire.Message {
	const host = "zulu.ims.test"
	listening, dialling := rig.NewNode(t, host), rig.NewNode(t, host)
	listening.Silent.Store(true)
	listening.Listen()
	r.Peers = []string{`{host: ` + host + `, connect: "tcp://` + listening.Address + `"}`}
	r.Serve()
	ours := first(t, listening, diam.CapabilitiesExchange)

	// The refusal of one of two CERs is the only sign that the other stands for election.
	for range 2 {
		dialling.Attach(dial(t, r.Address()))
		dialling.Write(cer(host, wire.AppSh))
	}
	r.Refused(dialling.Next(), diam.UnableToComply, "already connecting")

	listening.Silent.Store(false)
	cea := msg.Without(msg.Answer(ours, host, diam.Success), wire.OriginHost, wire.OriginRealm)
	listening.Write(msg.With(cea, msg.Capabilities(host, wire.AppSh)))
	return dialling.Next()
}

// peerReportOffer announces the loss algorithm and peer reports (RFC 8581 §6.1.1).
var peerReportOffer = msg.Group(wire.OCSupportedFeatures, msg.Uint64(wire.OCFeatureVector, 0x11), msg.Text(wire.SourceID, rig.AS1))

// overRate pulls until the client has used up its burst.
func overRate(t *testing.T, r *rig.Rig) (answer wire.Message) {
	r.Peers = []string{"{host: as1.ims.test, rate: 1}"}
	as := r.Start()
	rig.Eventually(t, "a request is refused", func() bool {
		answer = as.Pull(rig.Alice)
		return msg.Result(answer) != diam.Success
	})
	return answer
}

// throttled has a pool's only member ask for no traffic at all.
func throttled(_ *testing.T, r *rig.Rig) wire.Message {
	const hostReport = 0
	r.East = rig.Alone
	r.HSS[rig.HSS1].Reply(diam.Success, msg.Group(wire.OCOLR,
		msg.Uint64(wire.OCSequenceNumber, 1), msg.Uint32(wire.OCReportType, hostReport), msg.Uint32(wire.OCReductionPercentage, 100)))
	as := r.Start()
	r.ServedBy(as.Pull(rig.Alice), rig.HSS1)
	return as.Pull(rig.Alice)
}
