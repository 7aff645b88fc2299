// Package sctp carries Diameter over the kernel's SCTP (RFC 6733 §2.1), behind package net's
// interfaces. Sockets are one-to-one and run on Go's poller, so deadlines and Close work as for TCP.
//
// Reading gives a stream of bytes in which messages never interleave. Writing takes whole Diameter
// messages, and chooses an SCTP stream for each. A connection is also a [syscall.Conn], and every
// address is an [*Addr].
package sctp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"syscall"
)

// ErrUnavailable is in the error of [Listen] and [Dial] on a system without SCTP.
var ErrUnavailable = errors.New("SCTP is not available")

// Listen binds all the hosts' addresses to one socket. A host is a name, an IP address, or "" for
// every interface. Port 0 lets the system choose.
func Listen(hosts []string, port int) (net.Listener, error) {
	ips, err := resolve(hosts)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	local := &Addr{ips, port}
	l, err := listen(local)
	if slices.Equal(hosts, []string{""}) && errors.Is(err, syscall.EAFNOSUPPORT) { // IPv6 is turned off
		l, err = listen(&Addr{[]netip.Addr{netip.IPv4Unspecified()}, port})
	}
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Addr: local, Err: err}
	}
	return l, nil
}

// Dial opens one association to a peer that has all these addresses. One that works is enough.
func Dial(ctx context.Context, ips []netip.Addr, port int) (net.Conn, error) {
	// The kernel refuses a whole list for one address that it cannot use, as when IPv6 is turned off.
	if usable := slices.DeleteFunc(slices.Clone(ips), unroutable); len(usable) > 0 {
		ips = usable
	}
	// It moves on from an address that is silent, but gives up at one that refuses.
	for rest := ips; ; rest = rest[1:] {
		c, err := dial(ctx, &Addr{rest, port})
		if err == nil {
			return c, nil
		}
		if _, refused := errors.AsType[syscall.Errno](err); !refused || errors.Is(err, syscall.ETIMEDOUT) || len(rest) == 1 {
			return nil, &net.OpError{Op: "dial", Net: network, Addr: &Addr{ips, port}, Err: err}
		}
	}
}

// unroutable reports whether this host has no way to send to an address. Connecting a UDP socket sends nothing.
func unroutable(ip netip.Addr) bool {
	const anyPort = 9
	c, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, anyPort)))
	if err == nil {
		c.Close()
	}
	return err != nil
}
