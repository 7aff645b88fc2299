package interop_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"dra/internal/dev/rig"
)

// Any message restarts a watchdog, so only the side with the shorter Tw ever sends a DWR.

func TestRelayAnswersOurWatchdog(t *testing.T) {
	each(t, slices.Concat(overTCP, overTLS), func(t *testing.T, n *network) {
		n.Settings += "watchdog: 1s"
		n.config.Trace = n.tls
		n.connect("")
		n.awaitExchanges(2, rig.AgentHost, diam.DeviceWatchdog) // a second shows that we took the first DWA
		equal(t, "the relay's state", n.Peer(relayHost).State, "OKAY")
	})
}

func TestWeAnswerTheRelaysWatchdog(t *testing.T) {
	each(t, slices.Concat(overTCP, overTLS), func(t *testing.T, n *network) {
		n.config.Watchdog, n.config.Trace = 6*time.Second, n.tls
		n.connect("origins: [" + rig.AS1 + "]")
		n.awaitExchanges(1, relayHost, diam.DeviceWatchdog)
		n.ServedBy(behind(t, n.relay, rig.AS1).Pull(rig.Alice), rig.HSS1)
	})
}

func TestRelayAnswersOurDPR(t *testing.T) {
	each(t, slices.Concat(overTCP, overTLS), func(t *testing.T, n *network) {
		n.config.Trace = n.tls
		n.connect("")
		n.Stop()
		n.awaitExchanges(1, rig.AgentHost, diam.DisconnectPeer)
		equal(t, "why the relay went down", n.firstDown(), "we sent DPR")
	})
}

func TestWeAnswerTheRelaysDPR(t *testing.T) {
	each(t, slices.Concat(overTCP, overTLS), func(t *testing.T, n *network) {
		n.config.Trace = n.tls
		n.connect("")
		must(t, n.relay.Stop())
		n.awaitExchanges(1, relayHost, diam.DisconnectPeer)
		equal(t, "why the relay went down", n.firstDown(), "peer sent DPR: REBOOTING")
	})
}

// awaitExchanges waits until a host's base requests have had a number of successful answers. A tap
// cannot read TLS, so there freeDiameter's own trace is the witness.
func (n *network) awaitExchanges(count int, host string, command uint32) {
	n.t.Helper()
	if !n.tls {
		n.tap.await(count, host, command)
		return
	}
	direction := map[string]string{rig.AgentHost: "SND to", relayHost: "RCV from"}[host]
	name := map[uint32]string{diam.DeviceWatchdog: "Device-Watchdog-Answer", diam.DisconnectPeer: "Disconnect-Peer-Answer"}[command]
	line := regexp.MustCompile(strings.Join([]string{direction, rig.AgentHost, name, "DIAMETER_SUCCESS"}, ".*"))
	rig.Eventually(n.t, "the trace shows "+line.String(), func() bool { return len(line.FindAllString(n.relay.Log(), -1)) >= count })
}

// firstDown returns the reason that the agent logged on losing the relay. Its status would not do:
// it forgets a peer that it does not dial, and redials one that it does.
func (n *network) firstDown() string {
	n.t.Helper()
	down := func() []observer.LoggedEntry {
		return n.Logs.FilterMessage("peer is DOWN").FilterField(zap.String("peer", relayHost)).All()
	}
	rig.Eventually(n.t, "the agent logs the relay as down", func() bool { return len(down()) > 0 })
	reason, _ := down()[0].ContextMap()["reason"].(string)
	return reason
}
