package sctp_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"golang.org/x/sys/unix"

	"dra/internal/dev/rig/msg"
	"dra/internal/peer/sctp"
	"dra/internal/peer/sctp/sctptest"
	"dra/internal/wire"
)

func sorted(a net.Addr) string {
	return fmt.Sprint(slices.SortedFunc(slices.Values(a.(*sctp.Addr).IPs), netip.Addr.Compare))
}

func TestAddressesAreWholeAndOutliveClose(t *testing.T) {
	l, port := listen(t, "127.0.0.1", "127.0.0.2", "::1")
	dialled, accepted := connect(t, l, "::1")
	l.Close()
	dialled.Close()
	accepted.Close()
	for _, a := range []net.Addr{l.Addr(), accepted.LocalAddr(), dialled.RemoteAddr()} {
		equal(t, "the listener's addresses", sorted(a), "[127.0.0.1 127.0.0.2 ::1]")
		equal(t, "its port", a.(*sctp.Addr).Port, port)
	}
	equal(t, "the dialler's addresses", sorted(accepted.RemoteAddr()), sorted(dialled.LocalAddr()))
	equal(t, "its port", accepted.RemoteAddr().(*sctp.Addr).Port, dialled.LocalAddr().(*sctp.Addr).Port)
}

func TestKindsOfHost(t *testing.T) {
	for _, hosts := range [][2]string{{"", "127.0.0.1"}, {"", "::1"}, {"0.0.0.0", "127.0.0.1"}, {"localhost", "127.0.0.1"}} {
		l, _ := listen(t, hosts[0])
		dialled, accepted := connect(t, l, hosts[1])
		m := request(1, 0)
		write(t, dialled, m)
		equal(t, fmt.Sprintf("a message over %q", hosts), receive(t, accepted).Message, m)
		if slices.ContainsFunc(accepted.LocalAddr().(*sctp.Addr).IPs, netip.Addr.IsUnspecified) {
			t.Errorf("over %q, the local address is %s", hosts, accepted.LocalAddr())
		}
	}
}

func TestAPortIsTakenUntilItsListenerCloses(t *testing.T) {
	l, port := listen(t, "127.0.0.1")
	connect(t, l, "127.0.0.1")
	_, err := sctp.Listen([]string{"127.0.0.1"}, port)
	wantError(t, "a second listener", err, unix.EADDRINUSE)
	l.Close()
	l, err = sctp.Listen([]string{"127.0.0.1"}, port)
	check(t, err)
	l.Close()
}

func TestDialPassesAnAddressThatRefuses(t *testing.T) {
	l, port := listen(t, "127.0.0.2")
	dialled, _ := connect(t, l, "127.0.0.3", "127.0.0.2")
	equal(t, "the peer", sorted(dialled.RemoteAddr()), "[127.0.0.2]")
	_, err := sctp.Dial(t.Context(), sctptest.IPs("127.0.0.3", "127.0.0.4"), port)
	wantError(t, "when all refuse", err, unix.ECONNREFUSED)
}

// dialAround dials a listener's address with an unusable one before it, and then after it.
func dialAround(t *testing.T, unusable string) {
	t.Helper()
	l, _ := listen(t, "")
	for _, hosts := range [][]string{{unusable, "127.0.0.1"}, {"127.0.0.1", unusable}} {
		dialled, accepted := connect(t, l, hosts...)
		m := request(1, 0)
		write(t, dialled, m)
		equal(t, fmt.Sprintf("a message over %q", hosts), receive(t, accepted).Message, m)
	}
}

func TestDialPassesALinkLocalAddressWithoutItsInterface(t *testing.T) {
	dialAround(t, "fe80::1")
	dialAround(t, "fe80::1%gone0")
}

func TestWithoutIPv6DialUsesIPv4(t *testing.T) {
	if fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM, 0); err == nil {
		unix.Close(fd)
		t.Skip("this kernel has IPv6; .ci/sctp boots one without")
	}
	dialAround(t, "::1")
	_, err := sctp.Dial(t.Context(), sctptest.IPs("::1"), 3868)
	wantError(t, "with no other address", err, unix.EAFNOSUPPORT)
}

func TestDialPassesAnAddressThatIsSilent(t *testing.T) {
	network := sctptest.NewNetwork(t)
	var l net.Listener
	var port int
	network.AtFar(func() { l, port = listen(t, sctptest.Far...) })
	network.Cut(0)
	start := time.Now()
	dialled, accepted := connect(t, l, sctptest.Far...)
	m := request(1, 0)
	write(t, dialled, m)
	equal(t, "the first message", receive(t, accepted).Message, m)
	if took := time.Since(start); took > 3*time.Second {
		t.Errorf("it took %v", took)
	}

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := sctp.Dial(ctx, sctptest.IPs(sctptest.Far[:1]...), port)
	wantError(t, "with no other address", err, context.DeadlineExceeded)
}

func TestReadTakesAllThatWaitsOnAnyStreamWithAnyProtocol(t *testing.T) {
	ours, theirs := pair(t)
	const senderDry = 9 // subscribing to it queues a notification at once
	setOption(t, ours, optEvents, []byte{senderDry: 1})
	var want []byte
	for i, protocol := range []uint32{0, 46, 1234} {
		m := request(i, 0)
		send(t, theirs, delivery{m, uint16(7 * i), protocol})
		want = append(want, m...)
	}
	// A DPR leaves only when the rest has been acknowledged.
	dpr := msg.New(wire.AppBase, diam.DisconnectPeer)
	write(t, theirs, dpr)
	got := make([]byte, len(want))
	_, err := io.ReadFull(ours, got[:4])
	check(t, err)
	n, err := ours.Read(got[4:])
	check(t, err)
	equal(t, "what one read brings", got[:4+n], want)

	theirs.Close()
	got, err = io.ReadAll(ours)
	check(t, err)
	equal(t, "what is left before the end", got, dpr)
}

func TestReadReportsAnAbortAfterTheData(t *testing.T) {
	ours, theirs := pair(t)
	m := request(1, 0)
	write(t, theirs, m)
	control(t, theirs, func(fd int) error {
		return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	})
	theirs.Close()
	got, err := io.ReadAll(ours)
	equal(t, "the data", got, m)
	wantError(t, "reading", err, unix.ECONNRESET)
	if _, err := ours.Write(m); err == nil {
		t.Error("a write succeeded")
	}
}

// awaitBlocked returns once a goroutine waits on the poller inside each of these methods.
func awaitBlocked(t *testing.T, methods ...string) {
	t.Helper()
	stacks := make([]byte, 1<<20)
	for deadline := time.Now().Add(patience); len(methods) > 0; runtime.Gosched() {
		for stack := range bytes.SplitSeq(stacks[:runtime.Stack(stacks, true)], []byte("\n\n")) {
			methods = slices.DeleteFunc(methods, func(method string) bool {
				return bytes.Contains(stack, []byte("[IO wait")) && bytes.Contains(stack, []byte("sctp."+method))
			})
		}
		if time.Now().After(deadline) {
			t.Fatalf("nothing blocks in %v", methods)
		}
	}
}

// flood writes until that fails.
func flood(c net.Conn) (err error) {
	for m := request(1, 8<<10); err == nil; {
		_, err = c.Write(m)
	}
	return err
}

func TestDeadlinesAgainstAPeerThatHasStoppedReading(t *testing.T) {
	ours, theirs := pair(t)
	soon := func() { check(t, ours.SetDeadline(time.Now().Add(500*time.Millisecond))) }
	soon()
	_, err := ours.Read(make([]byte, 1))
	wantError(t, "reading", err, os.ErrDeadlineExceeded)
	if e, ok := errors.AsType[net.Error](err); !ok || !e.Timeout() {
		t.Errorf("%v is no timeout", err)
	}
	soon()
	wantError(t, "writing", flood(ours), os.ErrDeadlineExceeded)
	soon()
	_, err = ours.Write(msg.New(wire.AppBase, diam.DisconnectPeer))
	wantError(t, "writing a DPR", err, os.ErrDeadlineExceeded)

	check(t, ours.SetDeadline(time.Time{}))
	last := request(1, 0)
	written := background(func() error { _, err := ours.Write(last); return err })
	for d := receive(t, theirs); !bytes.Equal(d.Message, last); d = receive(t, theirs) {
		equal(t, "the length of a message", len(d.Message), wire.Length(d.Message))
	}
	check(t, written())
}

func TestCloseWakesEveryCallAgainstAPeerThatHasStoppedReading(t *testing.T) {
	l, _ := listen(t, "127.0.0.1")
	ours, _ := connect(t, l, "127.0.0.1")
	check(t, ours.SetDeadline(time.Time{}))
	calls := map[string]func() error{
		"Accept": background(func() error { _, err := l.Accept(); return err }),
		"Read":   background(func() error { _, err := ours.Read(make([]byte, 1)); return err }),
		"Write":  background(func() error { return flood(ours) }),
	}
	awaitBlocked(t, "(*listener).Accept", "(*conn).Read", "(*conn).Write")
	start := time.Now()
	check(t, ours.Close())
	check(t, l.Close())
	for name, wait := range calls {
		wantError(t, name, wait(), net.ErrClosed)
	}
	if took := time.Since(start); took > time.Second {
		t.Errorf("closing took %v", took)
	}
}

func TestAcceptPassesAnAssociationThatHasEnded(t *testing.T) {
	l, port := listen(t, "127.0.0.1")
	gone, err := sctp.Dial(t.Context(), sctptest.IPs("127.0.0.1"), port)
	check(t, err)
	gone.Close()
	dialled, accepted := connect(t, l, "127.0.0.1")
	equal(t, "the port accepted", accepted.RemoteAddr().(*sctp.Addr).Port, dialled.LocalAddr().(*sctp.Addr).Port)
}
