package interop_test

import (
	"bufio"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// A tap stands in a TCP link and notes what passes. Neither end shows its base protocol otherwise.
type tap struct {
	t       *testing.T
	address netip.AddrPort

	mu     sync.Mutex
	passed []wire.Message
}

// newTap passes connections on to a target. Each lasts until one of its ends closes.
func newTap(t *testing.T, target netip.AddrPort) *tap {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { l.Close() })
	p := &tap{t: t, address: netip.MustParseAddrPort(l.Addr().String())}
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			far, err := net.Dial("tcp", target.String())
			if err != nil {
				near.Close()
				continue
			}
			go p.pass(near, far)
			go p.pass(far, near)
		}
	}()
	return p
}

func (p *tap) pass(from, to net.Conn) {
	defer to.Close()
	for r := bufio.NewReader(from); ; {
		m, err := rig.ReadMessage(r)
		if err != nil {
			return
		}
		p.mu.Lock()
		p.passed = append(p.passed, m)
		p.mu.Unlock()
		_, _ = to.Write(m) // the other direction's read sees a failure
	}
}

// exchanges returns a host's requests with a command, as far as they have met with success.
func (p *tap) exchanges(host string, command uint32) (requests []wire.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, request := range p.passed {
		succeeds := func(m wire.Message) bool {
			return m.Flags() == 0 && m.Command() == command && m.HopByHop() == request.HopByHop() && msg.Result(m) == diam.Success
		}
		if request.Is(wire.FlagRequest) && request.Command() == command && msg.First(request, wire.OriginHost) == host && slices.ContainsFunc(p.passed, succeeds) {
			requests = append(requests, request)
		}
	}
	return requests
}

// await waits for a number of [tap.exchanges].
func (p *tap) await(count int, host string, command uint32) {
	p.t.Helper()
	rig.Eventually(p.t, fmt.Sprintf("command %d from %s has succeeded %d times", command, host, count), func() bool {
		return len(p.exchanges(host, command)) >= count
	})
}
