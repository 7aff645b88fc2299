package peer

import (
	"errors"
	"io"
	"syscall"
)

// maxStreak is how many reads may find data waiting before the scheduler is told of one. Its
// monitor thread is what keeps a reader that never waits from holding on to its core.
const maxStreak = 8

// A tcpReader reads a TCP connection through [readNow].
type tcpReader struct {
	conn   *conn
	once   func(fd uintptr) bool // made once, so that a read allocates nothing
	streak int

	into []byte
	n    int
	err  error
}

func (c *conn) reader() io.Reader {
	if c.transport != TCP {
		return c
	}
	r := &tcpReader{conn: c}
	r.once = func(fd uintptr) bool {
		r.n, r.err = readNow(fd, r.into)
		if errors.Is(r.err, syscall.EAGAIN) {
			r.streak = 0
			return false
		}
		return true
	}
	return r
}

func (r *tcpReader) Read(p []byte) (int, error) {
	if r.streak++; r.streak > maxStreak {
		r.streak = 0
		return r.conn.Read(p)
	}
	r.into = p
	switch err := r.conn.raw.Read(r.once); {
	case err != nil:
		return 0, err
	case r.err != nil:
		return 0, r.err
	case r.n == 0:
		return 0, io.EOF
	default:
		return r.n, nil
	}
}
