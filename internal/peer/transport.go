package peer

import (
	"context"
	"net"
	"net/netip"
	"syscall"
)

// A conn is a connection of any transport.
type conn struct {
	net.Conn
	transport Transport
	raw       syscall.RawConn // the socket
}

func newConn(c net.Conn, transport Transport) (*conn, error) {
	raw, err := c.(syscall.Conn).SyscallConn()
	if err != nil {
		c.Close()
		return nil, err
	}
	return &conn{c, transport, raw}, nil
}

func listen(a Address) (net.Listener, error) { return net.Listen("tcp", a.HostPort()) }

func dial(ctx context.Context, a Address) (*conn, error) {
	c, err := new(net.Dialer).DialContext(ctx, "tcp", a.HostPort())
	if err != nil {
		return nil, err
	}
	return newConn(c, a.Transport)
}

// endpoint returns the IP addresses and the port of one end of a connection.
func endpoint(a net.Addr) ([]netip.Addr, int) {
	tcp := a.(*net.TCPAddr).AddrPort()
	return []netip.Addr{tcp.Addr().Unmap().WithZone("")}, int(tcp.Port())
}
