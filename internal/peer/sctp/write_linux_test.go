package sctp_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"golang.org/x/sys/unix"

	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// streamsUsed writes a watchdog and two rounds of 200 sessions at once, and checks how each arrives.
func streamsUsed(t *testing.T, ours net.Conn, theirs io.Closer) (streams []uint16) {
	t.Helper()
	messages := []wire.Message{msg.New(wire.AppBase, diam.DeviceWatchdog)}
	for i := range 400 {
		messages = append(messages, request(i%200, i))
	}
	written := background(func() error { _, err := ours.Write(slices.Concat(messages...)); return err })
	sessions := map[string]delivery{"": {stream: 0}}
	for range messages {
		d := receive(t, theirs)
		equal(t, "the SCTP message", d.Message, messages[d.HopByHop()-messages[0].HopByHop()])
		equal(t, "payload protocol id", d.protocol, 46)
		session := msg.First(d.Message, wire.SessionID)
		if before, seen := sessions[session]; seen {
			equal(t, "the stream of session "+session, d.stream, before.stream)
			equal(t, "in order", before.Message == nil || before.HopByHop() < d.HopByHop(), true)
		}
		sessions[session], streams = d, append(streams, d.stream)
	}
	check(t, written())
	slices.Sort(streams)
	return slices.Compact(streams)
}

func TestSessionsSpreadOverStreamsWithProtocol46(t *testing.T) {
	ours, theirs := pair(t)
	equal(t, "streams", streamsUsed(t, ours, theirs), []uint16{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
}

func TestOnlyGrantedStreamsAreUsed(t *testing.T) {
	l, port := listen(t, "127.0.0.1")
	for _, want := range [][]uint16{{0}, {0, 1}, {0, 1, 2}} {
		theirs := foreign(t)
		limits := make([]byte, 8)
		native.PutUint16(limits[2:], uint16(len(want)))
		setOption(t, theirs, optInitMessage, limits)
		setOption(t, theirs, optReceiveInfo, native.AppendUint32(nil, 1))
		control(t, theirs, func(fd int) error {
			wantError(t, "connecting", unix.Connect(fd, &unix.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}), unix.EINPROGRESS)
			return nil
		})
		ours, err := l.Accept()
		check(t, err)
		equal(t, "streams", streamsUsed(t, ours, theirs), want)
		ours.Close()
	}
}

// arrivalAfterLoss writes two messages, and loses the first one's packet.
func arrivalAfterLoss(t *testing.T, lost, next wire.Message) []wire.Message {
	t.Helper()
	ours, theirs := pair(t)
	lose(t, theirs, func() { write(t, ours, lost) })
	write(t, ours, next)
	return []wire.Message{receive(t, theirs).Message, receive(t, theirs).Message}
}

func TestWhatMayOvertakeALostPacket(t *testing.T) {
	answer := func(m wire.Message) wire.Message { return msg.Answer(m, "hss.test", diam.Success) }
	cer, dpr := msg.New(wire.AppBase, diam.CapabilitiesExchange), msg.New(wire.AppBase, diam.DisconnectPeer)
	for name, c := range map[string]struct {
		lost, next wire.Message
		overtakes  bool
	}{
		"another session does": {request(1, 0), request(2, 0), true},
		"a watchdog does":      {request(1, 0), msg.New(wire.AppBase, diam.DeviceWatchdog), true},
		"its session does not": {request(1, 0), request(1, 0), false},
		"nothing passes a CEA": {answer(cer), request(1, 0), false},
		"a DPR passes nothing": {answer(request(1, 0)), dpr, false},
		"a DPA passes nothing": {answer(request(1, 0)), answer(dpr), false},
	} {
		t.Run(name, func(t *testing.T) {
			want := []wire.Message{c.lost, c.next}
			if c.overtakes {
				slices.Reverse(want)
			}
			equal(t, "arrival", arrivalAfterLoss(t, c.lost, c.next), want)
		})
	}
}

func TestWriteStopsAtAPartialMessage(t *testing.T) {
	ours, _ := pair(t)
	m := request(1, 0)
	for _, tail := range []wire.Message{m[:2], m[:24], wire.Message("GET / HTTP/1.1\r\n")} {
		if n, err := ours.Write(slices.Concat(m, tail)); n != len(m) || err == nil {
			t.Errorf("with the tail %x: got %d and %v, want %d and an error", tail, n, err, len(m))
		}
	}
}

func sendBuffer(t *testing.T, c net.Conn) (size int) {
	t.Helper()
	control(t, c, func(fd int) (err error) {
		size, err = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
		return err
	})
	return size
}

func TestAMessageLargerThanTheSendBufferGoesWhole(t *testing.T) {
	ours, theirs := pair(t)
	usual := sendBuffer(t, ours)
	m := request(1, 15<<20)
	if unix.Geteuid() != 0 {
		m = request(1, usual+4096) // within the default net.core.wmem_max
	}
	written := background(func() error { _, err := ours.Write(m); return err })
	if got := receive(t, theirs).Message; !bytes.Equal(got, m) {
		t.Errorf("got an SCTP message of %d bytes, which is not the %d sent", len(got), len(m))
	}
	check(t, written())
	equal(t, "the send buffer afterwards", sendBuffer(t, ours), usual)
}

func TestWithoutPrivilegeALargeMessageStillArrivesUnmixed(t *testing.T) {
	ours, theirs := pair(t)
	want := slices.Concat(request(1, 100), request(2, 15<<20), request(3, 100))
	written := background(func() error {
		runtime.LockOSThread() // capabilities are the thread's, and it ends with this goroutine
		var none [2]unix.CapUserData
		if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
			return err
		}
		_, err := ours.Write(want)
		return err
	})
	got := make([]byte, len(want))
	_, err := io.ReadFull(theirs, got)
	check(t, err)
	check(t, written())
	equal(t, "the same bytes", bytes.Equal(got, want), true)
}

// packetsSent counts those of the whole machine.
func packetsSent(t *testing.T) (n int) {
	t.Helper()
	counters, err := os.ReadFile("/proc/net/sctp/snmp")
	check(t, err)
	_, after, _ := strings.Cut(string(counters), "SctpOutSCTPPacks")
	_, err = fmt.Sscan(after, &n)
	check(t, err)
	return n
}

func TestMessagesOfOneWriteSharePacketsAndNoneIsLeftBehind(t *testing.T) {
	ours, theirs := pair(t)
	var small []wire.Message
	for i := range 40 {
		small = append(small, request(i, 100))
	}
	for _, last := range []wire.Message{request(0, 100), request(0, 150_000), msg.New(wire.AppBase, diam.DisconnectPeer)} {
		before := packetsSent(t)
		written := background(func() error { _, err := ours.Write(append(slices.Concat(small...), last...)); return err })
		for range len(small) + 1 {
			receive(t, theirs)
		}
		check(t, written())
		if packets := packetsSent(t) - before; packets > len(small)/2 {
			t.Errorf("%d messages took %d packets", len(small)+1, packets)
		}
	}
}

// Small messages can fill the send buffer and still be too few for one of loopback's packets.
func TestAFullSendBufferIsNeverHeldBack(t *testing.T) {
	ours, theirs := pair(t)
	const writes, each = 200, 20
	batch := bytes.Repeat(request(1, 0), each)
	written := background(func() (err error) {
		for i := 0; i < writes && err == nil; i++ {
			_, err = ours.Write(batch)
		}
		return err
	})
	awaitBlocked(t, "(*conn).send")
	for range writes * each {
		receive(t, theirs)
	}
	check(t, written())
}
