package sctp

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

var errGone = errors.New("the peer closed the association at once")

// A conn is one association. Its addresses are those that it started with.
type conn struct {
	endpoint
	remote  *Addr
	streams uint16 // that the peer granted us

	reading sync.Mutex
	ended   error // the kernel reports a failure only once

	writing  sync.Mutex
	afterCEA bool // the last message written was one
}

func newConn(s *socket.Conn) (net.Conn, error) {
	c := new(conn)
	if err := c.inspect(s, c.describe); errors.Is(err, unix.EINVAL) {
		return nil, errGone
	} else if err != nil {
		return nil, err
	}
	return c, nil
}

func (c *conn) describe(fd uintptr) (err error) {
	var s status
	if err := getOption(fd, unix.IPPROTO_SCTP, optStatus, bytesOf(&s)); err != nil {
		return err
	}
	c.streams = s.outStreams
	if c.local, err = addresses(fd, optLocalAddresses, s.association); err != nil {
		return err
	}
	c.remote, err = addresses(fd, optPeerAddresses, s.association)
	return err
}

func (c *conn) LocalAddr() net.Addr                   { return c.local }
func (c *conn) RemoteAddr() net.Addr                  { return c.remote }
func (c *conn) SyscallConn() (syscall.RawConn, error) { return c.raw, nil }
func (c *conn) SetDeadline(t time.Time) error         { return c.socket.SetDeadline(t) }
func (c *conn) SetReadDeadline(t time.Time) error     { return c.socket.SetReadDeadline(t) }
func (c *conn) SetWriteDeadline(t time.Time) error    { return c.socket.SetWriteDeadline(t) }

// Read returns as much as is waiting and fits, whatever its stream and payload protocol id. The
// kernel finishes one message before it starts the next, since fragment interleave is off.
func (c *conn) Read(b []byte) (n int, _ error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	err := c.raw.Read(func(fd uintptr) (done bool) {
		for n < len(b) && c.ended == nil {
			size, _, flags, _, err := syscall.Recvmsg(int(fd), b[n:], nil, 0)
			switch {
			case errors.Is(err, unix.EAGAIN):
				return n > 0
			case err != nil:
				c.ended = c.failed("read", c.remote, os.NewSyscallError("recvmsg", err))
			case size == 0:
				c.ended = io.EOF
			case flags&isNotification == 0:
				n += size
			}
		}
		return true
	})
	switch {
	case err != nil:
		return 0, c.failed("read", c.remote, err)
	case n > 0:
		return n, nil
	default:
		return 0, c.ended
	}
}
