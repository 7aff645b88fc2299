package sctp_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/peer/sctp"
	"dra/internal/peer/sctp/sctptest"
	"dra/internal/wire"
)

// The tests play a foreign peer with the kernel's own calls, which share no code with the package.
const (
	optInitMessage      = 2
	optDefaultSendParam = 10
	optEvents           = 11
	optReceiveInfo      = 32
)

const patience = 60 * time.Second

var native = binary.NativeEndian

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func listen(t *testing.T, hosts ...string) (_ net.Listener, port int) {
	t.Helper()
	sctptest.Need(t)
	l, err := sctp.Listen(hosts, 0)
	check(t, err)
	t.Cleanup(func() { l.Close() })
	return l, l.Addr().(*sctp.Addr).Port
}

// connect returns both ends of a new association.
func connect(t *testing.T, l net.Listener, hosts ...string) (dialled, accepted net.Conn) {
	t.Helper()
	dialled, err := sctp.Dial(t.Context(), sctptest.IPs(hosts...), l.Addr().(*sctp.Addr).Port)
	check(t, err)
	accepted, err = l.Accept()
	check(t, err)
	for _, c := range []net.Conn{dialled, accepted} {
		check(t, c.SetDeadline(time.Now().Add(patience)))
		t.Cleanup(func() { c.Close() })
	}
	setOption(t, accepted, optReceiveInfo, native.AppendUint32(nil, 1))
	return dialled, accepted
}

func pair(t *testing.T) (ours, theirs net.Conn) {
	t.Helper()
	l, _ := listen(t, "127.0.0.1")
	return connect(t, l, "127.0.0.1")
}

// foreign returns a socket with the kernel's defaults.
func foreign(t *testing.T) *os.File {
	t.Helper()
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, unix.IPPROTO_SCTP)
	check(t, err)
	f := os.NewFile(uintptr(fd), "sctp")
	t.Cleanup(func() { f.Close() })
	check(t, f.SetDeadline(time.Now().Add(patience)))
	return f
}

func rawConn(t *testing.T, c io.Closer) syscall.RawConn {
	t.Helper()
	raw, err := c.(syscall.Conn).SyscallConn()
	check(t, err)
	return raw
}

func control(t *testing.T, c io.Closer, f func(fd int) error) {
	t.Helper()
	var err error
	check(t, rawConn(t, c).Control(func(fd uintptr) { err = f(int(fd)) }))
	check(t, err)
}

func setOption(t *testing.T, c io.Closer, option int, value []byte) {
	t.Helper()
	control(t, c, func(fd int) error { return unix.SetsockoptString(fd, unix.IPPROTO_SCTP, option, string(value)) })
}

// lose makes a socket drop the packet that send causes.
func lose(t *testing.T, c net.Conn, send func()) {
	t.Helper()
	discards := func() string {
		counters, err := os.ReadFile("/proc/net/sctp/snmp")
		check(t, err)
		return regexp.MustCompile(`SctpInPktDiscards\s+\d+`).FindString(string(counters))
	}
	dropAll := &unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET}}
	control(t, c, func(fd int) error {
		return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, dropAll)
	})
	before := discards()
	send()
	rig.Eventually(t, "the packet is dropped", func() bool { return discards() != before })
	control(t, c, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0) })
}

// A delivery is one SCTP message.
type delivery struct {
	wire.Message
	stream   uint16
	protocol uint32
}

func receive(t *testing.T, c io.Closer) (d delivery) {
	t.Helper()
	b, info := make([]byte, 64<<10), make([]byte, 64)
	for flags := 0; flags&unix.MSG_EOR == 0; {
		var n int
		var err error
		check(t, rawConn(t, c).Read(func(fd uintptr) bool {
			n, _, flags, _, err = syscall.Recvmsg(int(fd), b, info, 0)
			return !errors.Is(err, unix.EAGAIN)
		}))
		if n <= 0 {
			t.Fatalf("the association ended: %v", err)
		}
		data := info[unix.SizeofCmsghdr:]
		d = delivery{append(d.Message, b[:n]...), native.Uint16(data), binary.BigEndian.Uint32(data[8:])}
	}
	return d
}

func send(t *testing.T, c net.Conn, d delivery) {
	t.Helper()
	parameters := make([]byte, 32)
	native.PutUint16(parameters, d.stream)
	binary.BigEndian.PutUint32(parameters[8:], d.protocol)
	setOption(t, c, optDefaultSendParam, parameters)
	control(t, c, func(fd int) error { _, err := unix.Write(fd, d.Message); return err })
}

func write(t *testing.T, c net.Conn, b []byte) {
	t.Helper()
	n, err := c.Write(b)
	check(t, err)
	equal(t, "bytes written", n, len(b))
}

// request returns a message of a session, with about size bytes of data.
func request(session, size int) wire.Message {
	return msg.New(wire.AppSh, wire.UserData, msg.Text(wire.SessionID, fmt.Sprint("as.test;1;", session)),
		msg.Text(wire.ErrorMessage, strings.Repeat("0123456", size/7)))
}

// background runs f, and returns a function that waits for its result.
func background(f func() error) (wait func() error) {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return func() error {
		select {
		case err := <-done:
			return err
		case <-time.After(patience):
			return errors.New("still blocked")
		}
	}
}
