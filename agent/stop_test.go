package agent_test

import (
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

func awaitDPR(t *testing.T, n *rig.Node) {
	t.Helper()
	rig.Eventually(t, n.Host+" has a DPR", func() bool { return len(n.Received(diam.DisconnectPeer)) > 0 })
}

func TestStoppingServesEachClientUntilItHasGone(t *testing.T) {
	r := rig.New(t)
	r.Settings = "timeout: 1m"
	r.HSS[hss1].Handle(rig.Ignore)
	as, idle := r.Start(), r.Client(as2)
	as.Write(msg.UDR(as1, alice))
	held := r.HSS[hss1].Last()
	go r.Stop()
	awaitDPR(t, idle)
	r.ServedBy(as.Pull(bob), hss3)

	awaitDPR(t, as) // though there was never a lull; it has sent its DPA
	r.ServedBy(as.Pull(bob), hss3)
	equal(t, "DPRs to servers so far", len(r.HSS[hss3].Received(diam.DisconnectPeer)), 0)
	r.HSS[hss1].Write(msg.Answer(held, hss1, diam.Success))
	r.ServedBy(as.Next(), hss1)
	r.Stop()
	for _, n := range []*rig.Node{as, idle, r.HSS[hss1], r.HSS[hss3]} {
		equal(t, "DPRs", len(n.Received(diam.DisconnectPeer)), 1)
	}
}

func TestStoppingEndsThoughAClientIgnoresItsDPR(t *testing.T) {
	r := rig.New(t)
	r.Settings, r.East = "timeout: 200ms", rig.Alone
	r.HSS[hss1].Handle(rig.Ignore)
	as := r.Start()
	as.Silent.Store(true)
	go r.Stop()
	rig.Eventually(t, "its link is closed", func() bool {
		as.Write(msg.UDR(as1, alice))
		return as.Closed.Load() > 0
	})
	r.Stop()
	equal(t, "DPRs", len(as.Received(diam.DisconnectPeer)), 1)
}

func TestStoppingKeepsServersForAnAgentThatIsAlsoAMember(t *testing.T) {
	r := rig.New(t)
	r.HSSSettings[hss3] = "origins: ['*.far.test']"
	r.Serve()
	edge, request := r.HSS[hss3], func() wire.Message { return msg.UDR("as.far.test", alice) }
	r.ServedBy(edge.Call(request()), hss1)
	edge.Silent.Store(true) // so it sends no DPA
	go r.Stop()
	awaitDPR(t, edge)
	r.ServedBy(edge.Call(request()), hss1)
}

func TestStoppingKeepsServersForAMemberThatAsksThem(t *testing.T) {
	r := rig.New(t)
	r.Serve()
	member := r.HSS[hss3]
	r.ServedBy(member.Pull(alice), hss1)
	member.Silent.Store(true) // so it sends no DPA
	go r.Stop()
	awaitDPR(t, member)
	r.ServedBy(member.Pull(alice), hss1)
}
