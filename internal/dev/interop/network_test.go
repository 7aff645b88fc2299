package interop_test

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/interop"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/certs"
	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/tool"
)

const (
	relayHost = "relay.ims.test"
	farHSS    = "far.ims.test"
	patience  = 30 * time.Second
)

// A pairing is one way for a stack and the agent to connect.
type pairing struct {
	stack      interop.Stack
	agentDials bool
	tls        bool
	rsa        bool   // certificates, and not ECDSA
	maxVersion string // of TLS, at the agent
}

var (
	overTCP = []pairing{
		{stack: interop.FreeDiameter}, {stack: interop.FreeDiameter, agentDials: true},
		{stack: interop.OTP}, {stack: interop.OTP, agentDials: true},
	}
	overTLS = []pairing{{stack: interop.FreeDiameter, tls: true}, {stack: interop.FreeDiameter, agentDials: true, tls: true}}
)

func (p pairing) transport() string {
	if p.tls {
		return "tls"
	}
	return "tcp"
}

func (p pairing) String() string {
	if p.agentDials {
		return fmt.Sprintf("agent dials %s over %s", p.stack.Name(), p.transport())
	}
	return fmt.Sprintf("%s dials agent over %s", p.stack.Name(), p.transport())
}

// A network is a rig and a relay. A test adjusts the two, then calls [network.connect].
type network struct {
	pairing
	*rig.Rig
	config interop.Config

	t     *testing.T
	relay *interop.Relay
	tap   *tap // on the link between them, unless that has TLS
}

// each runs a test for all pairings at once. They mostly wait, which t.Parallel would ration by core.
func each(t *testing.T, pairings []pairing, test func(*testing.T, *network)) {
	var running sync.WaitGroup
	for _, p := range pairings {
		running.Go(func() { t.Run(p.String(), func(t *testing.T) { test(t, newNetwork(t, p)) }) })
	}
	running.Wait()
}

func newNetwork(t *testing.T, p pairing) *network {
	tool.Require(t, p.stack.Check())
	n := &network{pairing: p, Rig: rig.New(t), t: t}
	n.config = interop.Config{Host: relayHost, Realm: msg.Realm, NextHop: rig.AgentHost, Dir: t.TempDir()}
	if p.tls {
		authority := certs.NewAuthority()
		if p.rsa {
			authority = certs.NewRSAAuthority()
		}
		theirs, err := interop.WriteCredentials(n.Dir, authority, relayHost)
		must(t, err)
		ours, err := interop.WriteCredentials(n.Dir, authority, rig.AgentHost)
		must(t, err)
		n.config.TLS = theirs
		n.Settings = fmt.Sprintf("tls: {cert: %q, key: %q, ca: %q, max_version: %q}\n", ours.Cert, ours.Key, ours.CA, cmp.Or(p.maxVersion, "1.3"))
	}
	return n
}

// connect starts the listening side and then the dialling one, and waits until each has the other
// open. The keys go into the agent's entry for the relay.
func (n *network) connect(keys string) {
	n.t.Helper()
	dialler := relayHost
	if n.agentDials {
		dialler = rig.AgentHost
		n.startRelay()
		address := n.relay.TLSAddress
		if !n.tls {
			address = n.tapped(n.relay.Address)
		}
		n.startAgent(fmt.Sprintf(`connect: "%s://%s", %s`, n.transport(), address, keys))
	} else {
		n.startAgent(keys)
		address := n.agentAddress()
		if !n.tls {
			address = n.tapped(address)
		}
		n.config.Dial = append(n.config.Dial, interop.Peer{Host: rig.AgentHost, Address: address, TLS: n.tls})
		n.startRelay()
	}
	n.Await(relayHost, "OKAY")
	n.awaitAtRelay(rig.AgentHost)
	if !n.tls {
		n.tap.await(1, dialler, diam.CapabilitiesExchange)
	}
}

func (n *network) tapped(target netip.AddrPort) netip.AddrPort {
	n.tap = newTap(n.t, target)
	return n.tap.address
}

func (n *network) startAgent(keys string) {
	n.Peers = append(n.Peers, fmt.Sprintf("{host: %s, %s}", relayHost, keys))
	if n.tls {
		n.Listen = "tls://127.0.0.1:0"
	}
	n.Serve()
}

func (n *network) agentAddress() netip.AddrPort { return netip.MustParseAddrPort(n.Address()) }

func (n *network) startRelay() { n.relay = start(n.t, n.stack, n.config) }

func (n *network) awaitAtRelay(host string) { awaitPeer(n.t, n.relay, host) }

// start runs a relay until the test ends, and shows its log if the test fails.
func start(t *testing.T, stack interop.Stack, c interop.Config) *interop.Relay {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	relay, err := interop.Start(ctx, stack, c)
	must(t, err)
	t.Cleanup(func() {
		if err := relay.Stop(); err != nil {
			t.Errorf("stopping %s: %v", stack.Name(), err)
		}
		if t.Failed() {
			t.Logf("%s printed:\n%s", stack.Name(), relay.Log())
		}
	})
	return relay
}

func awaitPeer(t *testing.T, relay *interop.Relay, host string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	must(t, relay.AwaitPeer(ctx, host))
}

// behind connects a new node to a relay.
func behind(t *testing.T, relay *interop.Relay, host string) *rig.Node {
	t.Helper()
	node := rig.NewNode(t, host)
	node.Attach(dial(t, relay.Address.String()))
	equal(t, "the result in the relay's CEA", msg.Result(node.CER()), diam.Success)
	awaitPeer(t, relay, host)
	return node
}

func dial(t *testing.T, address string) net.Conn {
	t.Helper()
	c, err := net.Dial("tcp", address)
	must(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
