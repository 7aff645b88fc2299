// Package interop runs other people's Diameter stacks as relays on loopback, to test the agent
// against them and to measure it beside them. Its tests also put the agent's messages to tshark.
package interop

import (
	"net/netip"
	"time"
)

// A Stack is an implementation of Diameter: [FreeDiameter] or [OTP].
type Stack interface {
	// Name is a short word for tables and the names of tests.
	Name() string
	// Check returns an error that says what to install, unless the stack can run here.
	Check() error

	// prepare writes the relay's files, and returns its command line.
	prepare(r *Relay) ([]string, error)
	// opened is a regular expression for what the relay prints once it can use a peer.
	opened(host string) string
}

// Config describes a relay. It admits any host of its realm. A request goes to its
// Destination-Host if that is a peer, and otherwise to NextHop.
//
// Unless Trace is set, a relay logs nothing for a message and decodes no more than it must.
type Config struct {
	Host, Realm string
	NextHop     string
	Dial        []Peer
	Watchdog    time.Duration // Tw in whole seconds, at least 6; the default is 30

	TLS   *Credentials // to listen with TLS too, and to dial with it; freeDiameter only
	SCTP  bool         // to listen with SCTP too, at the same address, and to dial with it; freeDiameter only
	Trace bool         // print every message; freeDiameter only

	Dir    string   // an existing folder, for the relay's files and its log
	Prefix []string // a command that execs the rest of its arguments, such as taskset -c 0
}

// A Peer is a host that a relay dials.
type Peer struct {
	Host    string
	Address netip.AddrPort // IPv4
	TLS     bool
}
