package load

import (
	"net"
	"sync"
	"syscall"

	"dra/internal/wire"
)

const (
	maxMessage = 1 << 20
	maxBacklog = 4 << 20 // bytes that a peer has not taken, beyond which nothing more is queued
	readSize   = 32 << 10
)

// An inbox cuts a stream into messages.
type inbox struct {
	buffer []byte
	unread []byte // within buffer
}

// fill reads once, which ends the life of every message returned so far.
func (in *inbox) fill(conn net.Conn) error {
	if len(in.unread) == len(in.buffer) {
		in.buffer = make([]byte, max(readSize, 2*len(in.buffer)))
	}
	kept := copy(in.buffer, in.unread)
	n, err := conn.Read(in.buffer[kept:])
	in.unread = in.buffer[:kept+n]
	return err
}

// next returns nil when no whole message has arrived.
func (in *inbox) next() (wire.Message, error) {
	length, err := wire.Frame(in.unread, maxMessage)
	if length == 0 || length > len(in.unread) {
		return nil, err
	}
	m := in.unread[:length]
	in.unread = in.unread[length:]
	return m, nil
}

// An outbox writes without ever blocking its caller, so that a peer which stops reading holds up
// neither the schedule nor the reading of its answers. It leaves errors for the reader to meet.
type outbox struct {
	mu       *sync.Mutex // the connection's; it guards the rest
	conn     *net.TCPConn
	raw      syscall.RawConn
	try      func(fd uintptr) bool // made once, because a closure allocates
	queued   []byte
	draining bool
}

func newOutbox(conn *net.TCPConn, mu *sync.Mutex) (*outbox, error) {
	raw, err := conn.SyscallConn()
	o := &outbox{mu: mu, conn: conn, raw: raw}
	o.try = func(fd uintptr) bool {
		if n, _ := syscall.Write(int(fd), o.queued); n > 0 {
			o.queued = o.queued[:copy(o.queued, o.queued[n:])]
		}
		return true
	}
	return o, err
}

func (o *outbox) full() bool { return len(o.queued) > maxBacklog }

// flush writes what the socket takes at once, and leaves the rest to a goroutine.
func (o *outbox) flush() {
	if o.draining || len(o.queued) == 0 {
		return
	}
	if err := o.raw.Write(o.try); err == nil && len(o.queued) > 0 {
		o.draining = true
		go o.drain()
	}
}

func (o *outbox) drain() {
	var (
		batch []byte
		err   error
	)
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queued) > 0 && err == nil {
		batch, o.queued = o.queued, batch[:0]
		o.mu.Unlock()
		_, err = o.conn.Write(batch)
		o.mu.Lock()
	}
	o.draining = false
}
