package sctp

import (
	"context"
	"errors"
	"net"

	"golang.org/x/sys/unix"
)

func dial(ctx context.Context, remote *Addr) (net.Conn, error) {
	packed, err := remote.pack()
	if err != nil {
		return nil, err
	}
	s, err := open(remote)
	if err != nil {
		return nil, err
	}
	started := false
	err = s.WriteFunc(ctx, "connect", func(fd int) error {
		if started {
			return outcome(fd)
		}
		started = true
		return unix.SetsockoptString(fd, unix.IPPROTO_SCTP, optConnect, string(packed))
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return newConn(s)
}

// outcome returns how a handshake ended, or EINPROGRESS: the poller can wake us early.
func outcome(fd int) error {
	events := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN | unix.POLLOUT}}
	ready, err := unix.Poll(events, 0)
	for errors.Is(err, unix.EINTR) {
		ready, err = unix.Poll(events, 0)
	}
	if err != nil {
		return err
	}
	if ready == 0 {
		return unix.EINPROGRESS
	}
	errno, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
	if errno != 0 {
		return unix.Errno(errno)
	}
	return err
}
