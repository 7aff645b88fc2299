package sctp

import (
	"context"
	"errors"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

const backlog = 4096 // net.core.somaxconn caps it

type listener struct{ endpoint }

func listen(local *Addr) (net.Listener, error) {
	packed, err := local.pack()
	if err != nil {
		return nil, err
	}
	s, err := open(local)
	if err != nil {
		return nil, err
	}
	l := new(listener)
	if err := l.inspect(s, func(fd uintptr) error { return l.bind(fd, packed) }); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *listener) bind(fd uintptr, packed []byte) (err error) {
	// A restarted agent must not wait for its old associations to finish closing.
	if err := l.socket.SetsockoptInt(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1); err != nil {
		return err
	}
	if err := unix.SetsockoptString(int(fd), unix.IPPROTO_SCTP, optBind, string(packed)); err != nil {
		return os.NewSyscallError("bind", err)
	}
	if err := l.socket.Listen(backlog); err != nil {
		return err
	}
	l.local, err = addresses(fd, optLocalAddresses, 0)
	return err
}

func (l *listener) Addr() net.Addr { return l.local }

// Accept passes over associations that ended while they waited.
func (l *listener) Accept() (net.Conn, error) {
	for {
		s, _, err := l.socket.Accept(context.Background(), 0)
		var c net.Conn
		if err == nil {
			c, err = newConn(s)
		}
		if err == nil {
			return c, nil
		}
		if !errors.Is(err, errGone) && !errors.Is(err, unix.ECONNABORTED) {
			return nil, l.failed("accept", l.local, err)
		}
	}
}
