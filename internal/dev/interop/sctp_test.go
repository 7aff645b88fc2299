//go:build linux

package interop_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"dra/internal/dev/interop"
	"dra/internal/dev/rig"
	"dra/internal/peer/sctp/sctptest"
)

func TestSCTPWithFreeDiameter(t *testing.T) {
	for name, agentDials := range map[string]bool{"it dials": false, "the agent dials": true} {
		t.Run(name, func(t *testing.T) {
			sctptest.NewNetwork(t) // for two addresses at each end; freeDiameter does not start with loopback alone
			hosts := strings.Join(sctptest.Near, ",")
			n := newNetwork(t, pairing{stack: interop.FreeDiameter})
			n.Listen, n.Settings, n.config.SCTP = "sctp://"+hosts+":0", "timeout: 15s", true
			keys := "origins: [" + rig.AS1 + "]"
			if agentDials {
				n.startRelay()
				n.startAgent(fmt.Sprintf(`%s, connect: "sctp://%s:%d"`, keys, hosts, n.relay.Address.Port()))
			} else {
				n.startAgent(keys)
				_, last, _ := strings.Cut(n.Address(), ",")
				n.config.Dial = []interop.Peer{{Host: rig.AgentHost, Address: netip.MustParseAddrPort(last)}}
				n.startRelay()
			}
			n.Await(relayHost, "OKAY")
			n.awaitAtRelay(rig.AgentHost)
			for _, want := range append([]string{"sctp://"}, sctptest.Near...) {
				if got := n.Peer(relayHost).Address; !strings.Contains(got, want) {
					t.Errorf("the link is to %s, which lacks %s", got, want)
				}
			}

			as := behind(t, n.relay, rig.AS1)
			for range 50 { // sessions, whose answers spread over the streams
				n.ServedBy(as.Pull(rig.Alice), rig.HSS1)
			}
			must(t, n.relay.Stop())
			equal(t, "why the relay went down", n.firstDown(), "peer sent DPR: REBOOTING")
		})
	}
}
