package interop_test

import (
	"fmt"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// A specimen is one kind of message that the agent originates.
type specimen struct {
	name   string
	obtain scene
	want   fields // beyond the usual
}

// A scene starts a new rig, and returns a message that its agent sent.
type scene func(*testing.T, *rig.Rig) wire.Message

var specimens = []specimen{
	{"CER", sentToHSS("", diam.CapabilitiesExchange), with(request(257), capabilities, everyApplication)},
	{"CEA", answerToCER(rig.AS1, wire.AppSh), with(answer(257, 2001), capabilities)},
	{"CEA 3010 unknown peer", answerToCER("stranger.test", wire.AppSh), answer(257, 3010)},
	{"CEA 4003 election lost", lostElection, answer(257, 4003)},
	{"CEA 5004 bad name", answerToCER("as 1.ims.test", wire.AppSh), with(answer(257, 5004), fields{"diameter.Origin-Host": "dra.ims.test,as 1.ims.test"})},
	{"CEA 5005 no name", answerToCER("", wire.AppSh), with(answer(257, 5005), emptyFailedAVP)},
	{"CEA 5010 no common application", answerToCER(rig.AS1, 77), answer(257, 5010)},
	{"CEA 5012 already connected", answerToCER(rig.HSS1, wire.AppSh), answer(257, 5012)},
	{"CEA 5014 bad length", answerToCER(rig.AS1, wire.AppSh, overlong()), with(answer(257, 5014), emptyFailedAVP)},
	{"CEA 5017 no common security", answerToCER(rig.AS1, wire.AppSh, msg.Uint32(avp.InbandSecurityID, 1)), answer(257, 5017)},

	{"DWR", sentToHSS("watchdog: 500ms", diam.DeviceWatchdog), request(280)},
	{"DWA", answerTo(base(diam.DeviceWatchdog)), answer(280, 2001)},
	{"DWA 5014 bad length", answerTo(base(diam.DeviceWatchdog, overlong())), with(answer(280, 5014), emptyFailedAVP)},
	{"DPR", farewell, with(request(282), fields{"diameter.Disconnect-Cause": "0"})},
	{"DPA", answerTo(base(diam.DisconnectPeer, msg.Uint32(avp.DisconnectCause, 0))), answer(282, 2001)},
	{"DPA 5014 bad length", answerTo(base(diam.DisconnectPeer, overlong())), with(answer(282, 5014), emptyFailedAVP)},

	{"redirect", redirect("0s"), with(answer(306, 3006), redirection("", ""))},
	{"redirect with caching", redirect("90s"), with(answer(306, 3006), redirection("6", "90"))},

	{"3001 not proxiable", answerTo(flagged(0)), with(answer(306, 3001), fields{"diameter.flags": "0x20"})},
	{"3002 no such host", answerTo(udr(msg.Text(wire.DestinationHost, "gone.test"))), answer(306, 3002)},
	{"3003 no such realm", answerTo(msg.With(msg.Without(udr(), wire.DestinationRealm), msg.Text(wire.DestinationRealm, "other.test"))), answer(306, 3003)},
	{"3004 over the peer's rate", overRate, with(answer(306, 3004), fields{"diameter.Error-Message": "this peer is over its configured rate"})},
	{"3005 loop", answerTo(udr(msg.Text(wire.RouteRecord, rig.AgentHost))), answer(306, 3005)},
	{"3007 no such application", answerTo(msg.Request(rig.Gx, 272, rig.AS1)), answer(272, 3007)},
	{"3008 E bit in a request", answerTo(flagged(wire.FlagProxiable | wire.FlagError)), answer(306, 3008)},
	{"5003 another's origin", answerTo(msg.UDR(rig.AS2, rig.Alice)), answer(306, 5003)},
	{"5005 no identity in Sh", answerTo(msg.Without(udr(), wire.UserIdentity)), with(answer(306, 5005), emptyFailedAVP)},
	{"5005 no identity in Cx", answerTo(msg.Request(wire.AppCx, 300, rig.AS1)), with(answer(300, 5005), emptyFailedAVP)},
	{"5005 no identity in S6a", answerTo(msg.Request(wire.AppS6a, 318, rig.AS1)), with(answer(318, 5005), emptyFailedAVP)},
	{"5009 two realms", answerTo(udr(msg.Text(wire.DestinationRealm, "other.test"))), with(answer(306, 5009), fields{"diameter.Destination-Realm": "other.test"})},
	{"5012 throttled", throttled, with(answer(306, 5012), fields{"diameter.Error-Message": "throttled: the server has reported overload"})},
	{"5014 bad length", answerTo(udr(overlong())), with(answer(306, 5014), emptyFailedAVP)},

	{"5001 unknown user", answerTo(msg.UDR(rig.AS1, "sip:nobody@ims.test", proxyInfo)), with(experimental(306, 5001), fields{"diameter.Proxy-Host": "edge.test"})},
	{"5102 may not pull", denial(wire.UserData), experimental(306, 5102)},
	{"5103 may not update", denial(wire.ProfileUpdate), experimental(307, 5103)},
	{"5104 may not subscribe", denial(wire.SubscribeNotifications), experimental(308, 5104)},

	{"our overload features and load", answerTo(msg.UDR(rig.AS1, "sip:nobody@ims.test", peerReportOffer)), with(experimental(306, 5001), fields{
		"diameter.OC-Feature-Vector": "17", "diameter.OC-Peer-Algo": "1", "diameter.Load-Type": "1",
		"diameter.SourceID": rig.AgentHost + "," + rig.AgentHost,
	})},

	{"rewritten request", rewritten, with(request(306), fields{
		"diameter.Origin-Host": rig.AS1, "diameter.Public-Identity": rig.Alice, "diameter.Route-Record": rig.AS1,
		"diameter.Destination-Host": rig.HSS1, "diameter.Destination-Realm": "east.test",
	})},
}

var (
	capabilities = fields{
		"diameter.Product-Name": "dra", "diameter.Host-IP-Address.IPv4": "127.0.0.1",
		"diameter.Auth-Application-Id": "16777217,16777216,16777251",
	}

	everyApplication = fields{"diameter.Auth-Application-Id": "16777217,16777216,16777251,16777265,16777312,16777291,16777221,16777310,16777345"}

	// Failed-AVP holds the shortest value of the AVP's type (RFC 6733 §7.1.5). For a string or a
	// group that is nothing, which tshark remarks on without calling it malformed.
	emptyFailedAVP = fields{remarks: "Data is empty"}
)

// header gives the flags as one byte, since tshark's way of printing a single bit varies by version.
func header(command int, flags wire.Flags) fields {
	if command != diam.CapabilitiesExchange && command != diam.DeviceWatchdog && command != diam.DisconnectPeer {
		flags |= wire.FlagProxiable
	}
	return fields{"diameter.cmd.code": fmt.Sprint(command), "diameter.flags": fmt.Sprintf("0x%02x", uint8(flags))}
}

func request(command int) fields { return header(command, wire.FlagRequest) }

func answer(command, result int) fields {
	var flags wire.Flags
	if result/1000 == 3 {
		flags = wire.FlagError
	}
	return with(header(command, flags), fields{"diameter.Result-Code": fmt.Sprint(result)})
}

func experimental(command, result int) fields {
	return with(header(command, 0), fields{"diameter.Experimental-Result-Code": fmt.Sprint(result)})
}

func redirection(usage, seconds string) fields {
	return fields{
		"diameter.Redirect-Host":       "aaa://a.test:3868;transport=sctp,aaa://b.test:3868",
		"diameter.Redirect-Host-Usage": usage, "diameter.Redirect-Max-Cache-Time": seconds,
	}
}
