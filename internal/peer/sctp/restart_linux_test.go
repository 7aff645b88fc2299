package sctp_test

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"dra/internal/peer/sctp"

	"golang.org/x/sys/unix"
)

const (
	optPathParameters = 9
	heartbeatOff      = 2
)

// connectFrom dials from a port of loopback, or for 0 from any, and takes this many streams.
func connectFrom(t *testing.T, from, to int, streams uint16) *os.File {
	t.Helper()
	f, loopback := foreign(t), [4]byte{127, 0, 0, 1}
	setOption(t, f, optInitMessage, native.AppendUint32(native.AppendUint16(native.AppendUint16(nil, streams), streams), 0))
	control(t, f, func(fd int) error {
		abort := &unix.Linger{Onoff: 1} // on closing
		return errors.Join(unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, abort), unix.SetNonblock(fd, false),
			unix.Bind(fd, &unix.SockaddrInet4{Addr: loopback, Port: from}), unix.Connect(fd, &unix.SockaddrInet4{Addr: loopback, Port: to}))
	})
	return f
}

func TestARestartEndsTheConnection(t *testing.T) {
	for name, reader := range map[string]func(io.Reader) io.Reader{"in large reads": iotest.HalfReader, "byte by byte": iotest.OneByteReader} {
		t.Run(name, func(t *testing.T) {
			l, port := listen(t, "127.0.0.1")
			old := connectFrom(t, 0, port, 16)
			ours, err := l.Accept()
			check(t, err)
			defer ours.Close()
			check(t, ours.SetDeadline(time.Now().Add(patience)))
			path := make([]byte, 152)
			native.PutUint32(path[146:], heartbeatOff) // or we might find the peer gone before it is back
			setOption(t, ours, optPathParameters, path)
			before := request(1, 0)
			_, err = old.Write(before)
			check(t, err)
			first := make([]byte, 1)
			_, err = ours.Read(first)
			check(t, err)

			lose(t, ours, func() { old.Close() })
			_, err = connectFrom(t, ours.RemoteAddr().(*sctp.Addr).Port, port, 2).Write(request(2, 0))
			check(t, err)
			rest, err := io.ReadAll(reader(ours))
			equal(t, "what came before the restart", append(first, rest...), []byte(before))
			if err == nil || !strings.Contains(err.Error(), "restarted") {
				t.Errorf("the connection ended with %v", err)
			}
		})
	}
}
