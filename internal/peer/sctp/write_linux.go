package sctp

import (
	"cmp"
	"errors"
	"hash/crc32"
	"os"
	"slices"
	"syscall"

	"github.com/fiorix/go-diameter/v4/diam"
	"golang.org/x/sys/unix"

	"dra/internal/wire"
)

const protocolDiameter = 46 // the payload protocol id (RFC 6733 §2.1.1)

var errPartial = errors.New("the bytes end inside a Diameter message")

// Write sends each of the whole Diameter messages in b as an SCTP message. It returns the length
// of those that went.
func (c *conn) Write(b []byte) (n int, _ error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	for room := 0; n < len(b); {
		length, err := wire.Frame(b[n:], 1<<24)
		if length == 0 || length > len(b)-n {
			return n, c.failed("write", c.remote, cmp.Or(err, errPartial))
		}
		m, next := wire.Message(b[n:n+length]), follower(b[n+length:])
		// A message that is held back to share a packet must never be what the next one waits for.
		need := footprint(length) + footprint(next)
		if next > 0 && room < need {
			room = c.room()
		}
		more := next > 0 && room >= need && m.Application() != wire.AppBase
		room -= footprint(length)
		if err := c.writeMessage(m, more); err != nil {
			return n, c.failed("write", c.remote, err)
		}
		n += length
	}
	return n, nil
}

// footprint is at least what a message takes of the send buffer, with the kernel's bookkeeping.
func footprint(length int) int { return 2*length + 1024 }

// follower returns the length of the next message, if it is whole and will not wait for an acknowledgement.
func follower(rest []byte) int {
	length, _ := wire.Frame(rest, 1<<24)
	if length == 0 || length > len(rest) || wire.Message(rest).Application() == wire.AppBase {
		return 0
	}
	return length
}

// room returns how much of the send buffer is free, or 0 if it cannot tell.
func (c *conn) room() int {
	var memory [unix.SK_MEMINFO_VARS]uint32
	_ = c.raw.Control(func(fd uintptr) { _ = getOption(fd, unix.SOL_SOCKET, unix.SO_MEMINFO, bytesOf(&memory)) })
	return int(memory[unix.SK_MEMINFO_SNDBUF]) - int(memory[unix.SK_MEMINFO_WMEM_QUEUED])
}

// writeMessage avoids the two races of RFC 6733 §2.1.1. Streams keep no order among themselves, so
// after a lost packet, a request could reach a peer before our CEA, or a DPR before our last answers.
func (c *conn) writeMessage(m wire.Message, more bool) error {
	base := m.Application() == wire.AppBase
	if c.afterCEA || base && m.Command() == diam.DisconnectPeer {
		if err := c.drain(); err != nil {
			return err
		}
	}
	var flags uint16
	if c.afterCEA = base && m.Command() == diam.CapabilitiesExchange && !m.Is(wire.FlagRequest); c.afterCEA {
		flags = sackImmediately
	}
	stream := c.streamFor(m)
	err := c.send(m, stream, flags, more)
	if errors.Is(err, unix.EMSGSIZE) {
		return c.sendLarge(m, stream)
	}
	return err
}

// streamFor keeps each session on one stream, and so in order. Stream 0 is for what has no
// session, so that a watchdog never waits for the retransmission of a request.
func (c *conn) streamFor(m wire.Message) uint16 {
	session := m.AVPs().Find(wire.SessionID)
	if session == nil || c.streams == 1 {
		return 0
	}
	return 1 + uint16(crc32.ChecksumIEEE(session.Data())%uint32(c.streams-1))
}

// send waits for room, and queues one SCTP message. The kernel takes all of it or none. If more
// is to come, it sends only full packets.
func (c *conn) send(b []byte, stream, flags uint16, more bool) (err error) {
	options := unix.MSG_NOSIGNAL
	if more {
		options |= unix.MSG_MORE
	}
	control := sendControl{stream: stream, flags: flags, protocol: [4]byte{3: protocolDiameter}}
	control.Level, control.Type = unix.IPPROTO_SCTP, controlSendInfo
	control.SetLen(len(bytesOf(&control)))
	interrupted := c.raw.Write(func(fd uintptr) (done bool) {
		_, err = syscall.SendmsgN(int(fd), b, bytesOf(&control), nil, options)
		return !errors.Is(err, unix.EAGAIN)
	})
	if interrupted != nil {
		return interrupted
	}
	return os.NewSyscallError("sendmsg", err)
}

// sendLarge sends a message that is larger than the send buffer, which Linux refuses to do. The
// buffer grows for this message alone, so that a stuck peer costs no more for it afterwards.
func (c *conn) sendLarge(m wire.Message, stream uint16) error {
	usual, err := c.socket.WriteBuffer()
	if err != nil {
		return err
	}
	if err := c.socket.SetWriteBuffer(len(m)); err != nil {
		return err
	}
	defer func() { _ = c.socket.SetWriteBuffer(usual / 2) }() // the kernel doubles what it is given
	granted, err := c.socket.WriteBuffer()
	if err != nil {
		return err
	}
	if granted >= len(m) {
		return c.send(m, stream, 0, false)
	}
	// Without CAP_NET_ADMIN, net.core.wmem_max caps the buffer. What is left is to send pieces, with
	// nothing else in flight to come between them.
	if err := c.drain(); err != nil {
		return err
	}
	for piece := range slices.Chunk(m, granted) {
		if err := c.send(piece, stream, sackImmediately, false); err != nil {
			return err
		}
	}
	return c.drain()
}

// drain waits until the peer has acknowledged all that was sent. The kernel wakes the poller as it
// frees each chunk, so unlike SCTP_SENDER_DRY_EVENT, this needs nobody to be reading.
func (c *conn) drain() (err error) {
	interrupted := c.raw.Write(func(fd uintptr) (done bool) {
		var memory [unix.SK_MEMINFO_VARS]uint32
		err = getOption(fd, unix.SOL_SOCKET, unix.SO_MEMINFO, bytesOf(&memory))
		return err != nil || memory[unix.SK_MEMINFO_WMEM_QUEUED] == 0
	})
	return cmp.Or(interrupted, err)
}
