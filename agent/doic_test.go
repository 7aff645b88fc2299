package agent_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

const hostReport, realmReport, peerReport = 0, 1, 2

func features(vector uint64, members ...[]byte) []byte {
	return msg.Group(wire.OCSupportedFeatures, msg.Uint64(wire.OCFeatureVector, vector), slices.Concat(members...))
}

func source(host string) []byte { return msg.Text(wire.SourceID, host) }

func priority(level uint32) []byte { return msg.Uint32(wire.DRMP, level) }

func report(scope uint32, members ...[]byte) []byte {
	return msg.Group(wire.OCOLR, msg.Uint64(wire.OCSequenceNumber, 1), msg.Uint32(wire.OCReportType, scope), slices.Concat(members...))
}

// stop is a report that asks for no traffic at all, which makes its effect certain.
func stop(scope uint32, members ...[]byte) []byte {
	return report(scope, msg.Uint32(wire.OCReductionPercentage, 100), slices.Concat(members...))
}

func load(kind uint32, value uint64, host string) []byte {
	return msg.Group(wire.Load, msg.Uint32(wire.LoadType, kind), msg.Uint64(wire.LoadValue, value), source(host))
}

func member(m wire.Message, group, id wire.ID) string {
	return string(m.AVPs().Find(group).Members().Find(id).Data())
}

func hasAVP(t *testing.T, m wire.Message, want []byte) {
	t.Helper()
	if first, _ := wire.AVPs(want).Cut(); !bytes.Contains(m, want) || first.ID() != wire.Load && len(msg.Texts(m, first.ID())) != 1 {
		t.Errorf("%x lacks a single %x", m, want)
	}
}

// reporting starts a rig in which HSS1 has answered once with these AVPs.
func reporting(t *testing.T, east string, avps ...[]byte) (*rig.Rig, *rig.Node) {
	r := rig.New(t)
	r.East = east
	r.HSS[hss1].Reply(diam.Success, avps...)
	as := r.Start()
	r.ServedBy(as.Pull(alice, features(1)), hss1)
	return r, as
}

func TestRequestLacksOSFSoWeOfferLossRateAndPeerAndStripItsAnswer(t *testing.T) {
	r := rig.New(t)
	r.HSS[hss1].Reply(diam.Success, features(1), stop(hostReport), stop(realmReport))
	answer := r.Start().Pull(alice)
	hasAVP(t, r.HSS[hss1].Last(), features(0x15, source(rig.AgentHost)))
	equal(t, "DOIC in the answer", msg.Has(answer, wire.OCSupportedFeatures) || msg.Has(answer, wire.OCOLR), false)
	equal(t, "a DRMP was added", msg.Has(r.HSS[hss1].Last(), wire.DRMP), false)
}

func TestRequestHasOSFSoItIsRelayedWithOurSourceIDAndReportsPassBack(t *testing.T) {
	r := rig.New(t)
	extension := msg.Text(9999, "x")
	r.HSS[hss1].Reply(diam.Success, features(0x11, source(hss1), msg.Uint64(wire.OCPeerAlgo, 1)), stop(hostReport), stop(peerReport, source(hss1)))
	answer := r.Start().Pull(alice, features(0x11, source("behind.test"), extension))
	hasAVP(t, r.HSS[hss1].Last(), features(0x11, extension, source(rig.AgentHost)))
	hasAVP(t, answer, features(1)) // the bit had another's SourceID, so this peer does not support it
	hasAVP(t, answer, stop(hostReport))
}

func TestAnswersToASupportingPeerCarryTheBitOurSourceIDAndPeerAlgo(t *testing.T) {
	r := rig.New(t)
	as := r.Start()
	for _, user := range []string{alice, "sip:nobody@ims.test"} {
		hasAVP(t, as.Pull(user, features(0x11, source(as1))), features(0x11, source(rig.AgentHost), msg.Uint64(wire.OCPeerAlgo, 1)))
	}
}

func TestTreatmentDivertsBeforeThrottlingButNeverOutOfThePoolOrANamedRequest(t *testing.T) {
	for _, olr := range [][]byte{stop(hostReport), stop(peerReport, source(hss1))} {
		r, as := reporting(t, rig.Standby, olr)
		r.ServedBy(as.Pull(alice), hss2)
		r.Refused(as.Pull(alice, to(hss1)), diam.UnableToComply, "throttled")
		r.HSS[hss2].Reply(diam.Success, stop(hostReport))
		r.ServedBy(as.Pull(alice), hss2)
		r.Refused(as.Pull(alice), diam.UnableToComply, "throttled")
		r.ServedBy(as.Pull(bob), hss3)
	}
}

func TestHostReportIsAppliedByWhoeverKnowsTheHost(t *testing.T) {
	r, as := reporting(t, rig.Alone, features(1), stop(hostReport))
	r.ServedBy(as.Pull(alice, features(1), to(hss1)), hss1)
	r.Refused(as.Pull(alice, features(1)), diam.UnableToComply, "server")
	r.Refused(r.Client(as2).Pull(alice, features(1), to(hss1)), diam.UnableToComply, "server") // it has not seen the report
}

func TestRealmReportCoversOnlyRealmRoutedRequestsOfPlainClients(t *testing.T) {
	r, as := reporting(t, rig.Standby, stop(realmReport))
	r.Refused(as.Pull(alice), diam.UnableToComply, "realm")
	r.ServedBy(as.Pull(alice, to(hss1)), hss1)
	r.ServedBy(as.Pull(alice, features(1)), hss1)
}

func TestHostReportCoversTheServersOfARoute(t *testing.T) {
	r := rig.New(t)
	r.Settings = "routes: [{realm: pcc.test, pool: east}]"
	r.HSS[hss1].Reply(diam.Success, stop(hostReport))
	as := r.Start()
	for _, want := range []string{hss1, hss2} {
		r.ServedBy(as.Call(inRealm(msg.Request(rig.Gx, 272, as1), "pcc.test")), want)
	}
}

func TestThrottleCodeIs5012WithoutTheEBit(t *testing.T) {
	r, as := reporting(t, rig.Alone, stop(hostReport))
	answer := as.Pull(alice)
	r.Refused(answer, diam.UnableToComply, "throttled")
	equal(t, "E", answer.Is(wire.FlagError), false)
}

func TestCheatingClientIsStillHeldToItsRate(t *testing.T) {
	r := rig.New(t)
	r.Peers = []string{"{host: as1.ims.test, rate: 1}"}
	as := r.Start()
	rig.Eventually(t, "the rate binds", func() bool { return msg.Result(as.Pull(alice, features(1), to(hss1))) == diam.TooBusy })
}

func TestReceivingAPeerReportNeedsItsSourceIDAndRelayingStripsIt(t *testing.T) {
	r, as := reporting(t, rig.Alone, features(1), stop(peerReport, source("behind.test")))
	answer := as.Pull(alice, features(1))
	r.ServedBy(answer, hss1)
	equal(t, "OC-OLR", msg.Has(answer, wire.OCOLR), false)
}

func TestRateReportOfZeroIsObeyed(t *testing.T) {
	zero := msg.Uint32(wire.OCMaximumRate, 0)
	for _, avps := range [][]byte{
		append(features(4), report(hostReport, zero)...),
		append(features(0x11, source(hss1), msg.Uint64(wire.OCPeerAlgo, 4)), report(peerReport, zero, source(hss1))...),
	} {
		r, as := reporting(t, rig.Alone, avps)
		r.Refused(as.Pull(alice), diam.UnableToComply, "throttled")
	}
}

func TestValidationIgnoresBadAndForeignReports(t *testing.T) {
	for name, olr := range map[string][]byte{
		"over 100%":             report(hostReport, msg.Uint32(wire.OCReductionPercentage, 101)),
		"rate without a rate":   append(features(4), stop(hostReport)...),
		"an unknown type":       stop(3),
		"another peer's":        stop(peerReport, source(hss2)),
		"without a sequence":    msg.Group(wire.OCOLR, msg.Uint32(wire.OCReportType, 0), msg.Uint32(wire.OCReductionPercentage, 100)),
		"ended before it began": stop(hostReport, msg.Uint32(wire.OCValidityDuration, 0)),
	} {
		t.Run(name, func(t *testing.T) {
			r, as := reporting(t, rig.Alone, olr)
			r.ServedBy(as.Pull(alice), hss1)
		})
	}
	r := rig.New(t)
	as := r.Start()
	r.HSS[hss3].Handle(func(m wire.Message) wire.Message { return msg.Answer(m, hss1, diam.Success, stop(hostReport)) })
	as.Pull(bob) // HSS3 speaks for HSS1
	as.Reply(diam.Success, stop(realmReport))
	r.HSS[hss1].Pull(alice, to(as1))                                                 // a client speaks for the realm
	r.HSS[hss1].Write(msg.Answer(msg.UDR(as1, alice), hss1, 2001, stop(hostReport))) // an answer to nothing
	r.ServedBy(as.Pull(alice), hss1)
	r.ServedBy(as.Pull(alice), hss1)
}

func TestTrustAndDisclosureStripEachFamilyBothWays(t *testing.T) {
	for _, untrusted := range []string{as1, hss1} {
		r := rig.New(t)
		if r.East = rig.Alone; untrusted == as1 {
			r.Peers = []string{"{host: as1.ims.test, trust: []}"}
		} else {
			r.HSSSettings[hss1] = "trust: []"
		}
		r.HSS[hss1].Reply(diam.Success, features(1), stop(hostReport), priority(1), load(0, 7, hss1))
		as := r.Start()
		answer, request := as.Pull(alice, features(1), priority(0), msg.Uint32(wire.SessionPriority, 0), load(0, 9, as1)), r.HSS[hss1].Last()
		for _, id := range []wire.ID{wire.DRMP, wire.OCOLR, wire.OCSupportedFeatures} {
			equal(t, "an AVP in the answer", msg.Has(answer, id), false)
		}
		equal(t, "DRMP or Load in the request", msg.Has(request, wire.DRMP) || msg.Has(request, wire.Load), false)
		equal(t, "Session-Priority in the request", msg.Has(request, wire.SessionPriority), true)
		equal(t, "our offer in the request", msg.Has(request, wire.OCSupportedFeatures), untrusted == as1)
		equal(t, "whose load the client learns", member(answer, wire.Load, wire.SourceID), map[string]string{hss1: rig.AgentHost}[untrusted])
		equal(t, "the report is obeyed", msg.Result(as.Pull(alice)) == diam.UnableToComply, untrusted == as1)
	}
}

func TestPeerOverItsRateGets3004AndUrgentRequestsPass(t *testing.T) {
	r := rig.New(t)
	r.Peers = []string{"{host: as1.ims.test, rate: 1}"}
	as := r.Start()
	rig.Eventually(t, "the rate binds", func() bool { return msg.Result(as.Pull(alice)) != diam.Success })
	r.ServedBy(as.Pull(alice, priority(2)), hss1)
	r.Refused(as.Pull(alice, priority(15)), diam.TooBusy, "rate")
	r.ServedBy(r.Client(as2).Pull(alice), hss1)
}

func TestHostLoadIsLeftInAndPeerLoadReplacedByOurs(t *testing.T) {
	r := rig.New(t)
	r.HSS[hss1].Reply(diam.Success, load(1, 5, hss1), load(0, 7, hss1))
	answer := r.Start().Pull(alice)
	hasAVP(t, answer, load(0, 7, hss1))
	if loads := msg.Texts(answer, wire.Load); len(loads) != 2 || string(wire.AVPs(loads[1]).Find(wire.SourceID).Data()) != rig.AgentHost {
		t.Errorf("%q", loads)
	}
}

func TestSelectionGoesByHostLoadForServersAndPeerLoadForNextHops(t *testing.T) {
	r := rig.New(t)
	r.East, r.Settings, r.Peers = rig.Equals, "routes: [{realm: far.test, pool: east}]", []string{"{host: as2.ims.test, mode: redirect}"}
	r.HSS[hss1].Reply(diam.Success, load(0, 48000, hss1), load(1, 16000, hss1), load(1, 65535, "behind.test"), load(0, 0, hss2))
	r.HSS[hss2].Reply(diam.Success, load(0, 16000, hss2), load(1, 48000, hss2))
	as, redirected := r.Start(), r.Client(as2)
	expect := func(want float64, first func() string) {
		share := 0.0
		for range 2000 {
			if bytes.Contains([]byte(first()), []byte(hss1)) {
				share += 1.0 / 2000
			}
		}
		if math.Abs(share-want) > .06 { // six standard deviations
			t.Errorf("HSS1 came first in %.2f, want %.2f", share, want)
		}
	}
	expect(.75, func() string { return msg.First(as.Pull(alice), wire.OriginHost) })
	expect(.75, func() string { return msg.First(redirected.Pull(alice), wire.RedirectHost) })
	expect(.25, func() string { return msg.First(as.Call(inRealm(msg.UDR(as1, alice), "far.test")), wire.OriginHost) })
}

func TestOverloadedMemberGoesLaterInARedirect(t *testing.T) {
	r := rig.New(t)
	r.Peers = []string{"{host: as1.ims.test, mode: redirect}"}
	r.HSS[hss1].Reply(diam.Success, report(hostReport, msg.Uint32(wire.OCReductionPercentage, 10)))
	as := r.Start()
	before := msg.Texts(as.Pull(alice), wire.RedirectHost)
	as.Pull(alice, to(hss1))
	equal(t, "Redirect-Host", msg.Texts(as.Pull(alice), wire.RedirectHost), []string{before[1], before[0]})
}

func inOwnRealm(n *rig.Node, realm string, avps ...[]byte) {
	n.Handle(func(request wire.Message) wire.Message {
		return msg.With(msg.Without(msg.Answer(request, n.Host, diam.Success, avps...), wire.OriginRealm), msg.Text(wire.OriginRealm, realm))
	})
}

func TestRealmReportIsJudgedForEachCandidateAndAppliedForAClientThatCannot(t *testing.T) {
	r := rig.New(t)
	r.East = "[{host: hss1.ims.test, realm: a.test}, {host: hss3.ims.test, realm: a.test, tier: 1}, {host: hss2.ims.test, realm: b.test, tier: 2}]"
	inOwnRealm(r.HSS[hss1], "a.test", stop(realmReport))
	as := r.Start()
	r.ServedBy(as.Pull(alice, features(1)), hss1)
	r.ServedBy(as.Pull(alice), hss2)
	r.ServedBy(as.Pull(alice, features(1)), hss2) // it has the report, but addresses another realm
	inOwnRealm(r.HSS[hss2], "b.test", stop(realmReport))
	r.ServedBy(as.Pull(alice), hss2)
	r.Refused(as.Pull(alice, features(1)), diam.UnableToComply, "realm")
}

func TestReportInAnAnswerThatWasRetriedIsOursToApply(t *testing.T) {
	r := rig.New(t)
	r.Settings = "named_host: verify"
	r.HSS[hss1].Reply(diam.TooBusy, features(1), stop(hostReport))
	as := r.Start()
	for range 5 {
		r.ServedBy(as.Pull(alice, features(1), to(hss1)), hss2)
	}
	equal(t, "requests", received(r), []int{1, 5, 0})
}

func TestPeerCannotReportOnAHostThatWasNotAsked(t *testing.T) {
	r := rig.New(t)
	r.East, r.Settings = rig.Alone, "routes: [{realm: far.test, pool: west}]"
	r.Peers, r.HSSSettings[hss3] = []string{"{host: as2.ims.test, origins: ['*']}"}, "origins: ['*']"
	as, front := r.Start(), r.Client(as2)
	lie := func(request wire.Message) wire.Message {
		return msg.Answer(request, hss1, diam.Success, stop(hostReport))
	}
	front.Handle(lie)
	r.HSS[hss3].Handle(lie)
	r.HSS[hss2].Call(msg.Request(wire.AppSh, wire.PushNotification, hss2, to(as2)))
	as.Pull(bob)
	as.Call(inRealm(msg.UDR(as1, bob), "far.test"))
	equal(t, "reports", len(r.Agent.Status().Reports), 0)
}
