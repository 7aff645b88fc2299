package peer

import (
	"io"

	"dra/internal/wire"
)

// The read buffer starts small, since most clients are quiet, and doubles while reads fill it.
const (
	minInbox = 4 << 10
	maxInbox = 256 << 10 // unless one message needs more
)

// An inbox cuts a stream into messages, in place.
type inbox struct {
	buf        []byte
	start, end int // buf[start:end] is unread
	fullReads  int // in a row
}

func newInbox() *inbox { return &inbox{buf: make([]byte, minInbox)} }

// fill reads once. It ends the life of the messages that next has returned.
func (in *inbox) fill(r io.Reader) error {
	unread, size := in.buf[in.start:in.end], len(in.buf)
	switch {
	case len(unread) == size, in.end == size && size < maxInbox:
		// Growing by what has arrived, a peer cannot make us allocate with a header alone.
		in.buf = make([]byte, 2*size)
	case len(unread) == 0 && size > maxInbox:
		in.buf = make([]byte, maxInbox)
	}
	if in.start > 0 || len(in.buf) != size {
		in.start, in.end = 0, copy(in.buf, unread)
	}
	n, err := r.Read(in.buf[in.end:])
	if in.end, in.fullReads = in.end+n, in.fullReads+1; in.end < len(in.buf) {
		in.fullReads = 0
	}
	if n > 0 {
		return nil // an error that came with data comes again
	}
	return err
}

// backlogged reports whether the last two reads both left more waiting.
func (in *inbox) backlogged() bool { return in.fullReads > 1 }

// next returns the next whole message, or nil.
func (in *inbox) next(limit int) (wire.Message, error) {
	length, err := wire.Frame(in.buf[in.start:in.end], limit)
	if length == 0 || length > in.end-in.start {
		return nil, err
	}
	in.start += length
	return in.buf[in.start-length : in.start : in.start], nil
}
