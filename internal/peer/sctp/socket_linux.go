package sctp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"syscall"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// The timers, in milliseconds. With those of RFC 9260 §16, a request would time out before its
// first retransmission.
const (
	rtoMin     = 300 // above the 200 for which a peer may delay its SACK
	rtoInitial = 500
	rtoMax     = 1000
	heartbeat  = 1000

	pathRetransmits        = 2 // though data leaves a path at its first timeout (RFC 7829)
	associationRetransmits = 10
	initRetransmits        = 8
)

const (
	outStreams   = 16   // that we ask for
	maxInStreams = 1024 // that we grant: each costs kernel memory

	// Only loopback allows more. There, one chunk would fill the peer's window and wait for a delayed SACK.
	maxSegment = 9000
)

var errNoModule = fmt.Errorf(`%w in this kernel: load it with "modprobe sctp" (for a container, on its host), or use tcp:// or tls://`, ErrUnavailable)

// open returns a tuned socket that suits the addresses. What a listener accepts inherits the tuning.
func open(a *Addr) (*socket.Conn, error) {
	family := unix.AF_INET
	if slices.ContainsFunc(a.IPs, netip.Addr.Is6) {
		family = unix.AF_INET6
	}
	s, err := socket.Socket(family, unix.SOCK_STREAM, unix.IPPROTO_SCTP, network, nil)
	if errors.Is(err, unix.EPROTONOSUPPORT) || errors.Is(err, unix.ESOCKTNOSUPPORT) {
		return nil, errNoModule
	} else if err != nil {
		return nil, err
	}
	if err = tune(s); err == nil && family == unix.AF_INET6 {
		err = s.SetsockoptInt(unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func tune(s *socket.Conn) error {
	on, off, path := int32(1), int32(0), pathParameters{heartbeat: heartbeat}
	binary.NativeEndian.PutUint32(path.flags[:], enableHeartbeat)
	for _, option := range []struct {
		name  string
		code  int
		value []byte
	}{
		{"SCTP_NODELAY", optNoDelay, bytesOf(&on)},
		{"SCTP_FRAGMENT_INTERLEAVE", optInterleave, bytesOf(&off)},
		{"SCTP_MAXSEG", optMaxSegment, bytesOf(&associationValue{value: maxSegment})},
		{"SCTP_INITMSG", optInit, bytesOf(&initParameters{outStreams, maxInStreams, initRetransmits, rtoMax})},
		{"SCTP_RTOINFO", optRTO, bytesOf(&rtoInfo{initial: rtoInitial, max: rtoMax, min: rtoMin})},
		{"SCTP_ASSOCINFO", optAssociation, bytesOf(&associationParameters{maxRetransmits: associationRetransmits})},
		{"SCTP_PEER_ADDR_PARAMS", optPath, bytesOf(&path)},
		{"SCTP_PEER_ADDR_THLDS", optPathThresholds, bytesOf(&pathThresholds{failed: pathRetransmits, potentiallyFailed: 0})},
	} {
		if err := s.SetsockoptBytes(unix.IPPROTO_SCTP, option.code, option.value); err != nil {
			return fmt.Errorf("%s: %w", option.name, err)
		}
	}
	return nil
}

// An endpoint is what a listener and a connection have in common.
type endpoint struct {
	socket *socket.Conn
	raw    syscall.RawConn
	local  *Addr
	closed atomic.Bool
}

// inspect takes over a socket, and lets f ask the kernel about it. If that fails, it closes the socket.
func (e *endpoint) inspect(s *socket.Conn, f func(fd uintptr) error) (err error) {
	e.socket = s
	if e.raw, err = s.SyscallConn(); err == nil {
		_ = e.raw.Control(func(fd uintptr) { err = f(fd) }) // nobody else can have closed it yet
	}
	if err != nil {
		s.Close()
	}
	return err
}

// Close wakes whoever waits on the socket. The kernel goes on delivering what was written.
func (e *endpoint) Close() error {
	e.closed.Store(true)
	return e.socket.Close()
}

// failed words an error as package net does.
func (e *endpoint) failed(op string, a *Addr, err error) error {
	if e.closed.Load() {
		err = net.ErrClosed
	}
	return &net.OpError{Op: op, Net: network, Addr: a, Err: err}
}
