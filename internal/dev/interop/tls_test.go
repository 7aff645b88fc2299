package interop_test

import (
	"fmt"
	"strings"
	"testing"

	"dra/internal/dev/interop"
	"dra/internal/dev/rig"
)

func TestFreeDiameterWithEachKindOfKey(t *testing.T) {
	for name, p := range map[string]pairing{
		"ECDSA and TLS 1.2": {maxVersion: "1.2"},
		"ECDSA and TLS 1.3": {},
		"RSA and TLS 1.2":   {rsa: true, maxVersion: "1.2"},
		"RSA and TLS 1.3":   {rsa: true},
	} {
		t.Run(name, func(t *testing.T) {
			p.stack, p.tls = interop.FreeDiameter, true
			dialled := p
			dialled.agentDials = true
			pairings := []pairing{dialled, p}
			if p.rsa && p.maxVersion == "" {
				pairings = pairings[:1] // the tests below have the other
			}
			each(t, pairings, pullThroughTheRelay)
		})
	}
}

func pullThroughTheRelay(t *testing.T, n *network) {
	n.connect("origins: [" + rig.AS1 + "]")
	n.ServedBy(behind(t, n.relay, rig.AS1).Pull(rig.Alice), rig.HSS1)
}

var withRSA = pairing{stack: interop.FreeDiameter, tls: true, rsa: true}

func TestTheLogNamesTheCureForGnuTLSWithRSA(t *testing.T) {
	n := newNetwork(t, withRSA)
	n.startAgent("")
	n.config.Dial = []interop.Peer{{Host: rig.AgentHost, Address: n.agentAddress(), TLS: true}}
	n.startRelay()
	rig.Eventually(t, "the log names the cure", func() bool {
		return strings.Contains(fmt.Sprint(n.Logs.FilterMessage("connection refused").All()), `max_version: "1.2"`)
	})

	n.Settings = strings.Replace(n.Settings, `"1.3"`, `"1.2"`, 1)
	n.Configure()
	_, err := n.Agent.Reload(false)
	must(t, err)
	n.Await(relayHost, "OKAY")
}
