package interop

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
)

// A relay binds its port a while after we choose it. These lie below the range from which the
// system hands out ports, so no other socket is given one meanwhile.
const firstPort, ports = 20000, 10000

var (
	portOffset = rand.Uint32N(ports) // keeps two processes apart
	portsTried atomic.Uint32
)

func freeAddress() (_ netip.AddrPort, err error) {
	for range 100 {
		port := firstPort + (portOffset+portsTried.Add(1))%ports
		address := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(port))
		var l net.Listener
		if l, err = net.Listen("tcp", address.String()); err == nil {
			return address, l.Close()
		}
	}
	return netip.AddrPort{}, fmt.Errorf("no free port: %w", err)
}
