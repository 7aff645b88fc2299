package peer

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// dribble hands out a stream a few bytes at a time.
type dribble struct {
	io.Reader
	step int
}

func (d dribble) Read(p []byte) (int, error) { return d.Reader.Read(p[:min(len(p), d.step)]) }

// FuzzInbox checks that framing is the same however the reads fall.
func FuzzInbox(f *testing.F) {
	big := msg.UDR("as1", "sip:a@b", msg.Text(9999, strings.Repeat("x", 3*minInbox)))
	f.Add([]byte(slices.Concat(msg.UDR("as1", "sip:a@b"), big, big[:30])), uint16(1000))
	f.Add([]byte("\x01\x00\x00\x14................\x01\x00\x00\x00"), uint16(0))
	f.Fuzz(func(t *testing.T, stream []byte, step uint16) {
		const limit = 1 << 14
		rest, in, r := stream, newInbox(), dribble{bytes.NewReader(stream), 1 + int(step)}
		var broken error
		for broken == nil && in.fill(r) == nil {
			var m wire.Message
			for m, broken = in.next(limit); m != nil; m, broken = in.next(limit) {
				if !bytes.HasPrefix(rest, m) || wire.Length(m) != len(m) {
					t.Fatalf("got %x at %x", m, rest)
				}
				rest = rest[len(m):]
			}
		}
		length, err := wire.Frame(rest, limit)
		if (err == nil) != (broken == nil) || length > 0 && length <= len(rest) || len(in.buf) > max(2*len(stream), minInbox)*2 {
			t.Fatalf("stopped at %x with %v and a buffer of %d", rest, broken, len(in.buf))
		}
	})
}

// FuzzCapabilities checks that no CER makes the decoder panic, or yields a name unfit for a log.
func FuzzCapabilities(f *testing.F) {
	f.Add(msg.Capabilities("as1.ims.test", wire.AppSh))
	f.Fuzz(func(t *testing.T, body []byte) {
		avps, refused := decode(msg.New(wire.AppBase, 257, body[:len(body)&^3]))
		if refused != nil {
			return
		}
		if c, refused := readCapabilities(avps); refused == nil && (c.Host == "" || strings.ContainsAny(c.Host+c.Realm, " \n\x1b")) {
			t.Fatalf("accepted %+v", c)
		}
	})
}

// stalled returns a queue whose peer reads only when the test does.
func stalled(t *testing.T) (*queue, net.Conn) {
	ours, theirs := net.Pipe()
	q := new(queue)
	q.init(&conn{Conn: ours})
	go q.write()
	t.Cleanup(func() { _ = q.close(nil) })
	return q, theirs
}

func TestUrgentMessagesLeaveACongestedLinkFirst(t *testing.T) {
	q, far := stalled(t)
	var sent []wire.Message
	for i, lane := range []int{11, last, 11, 16, 3, 11, first} {
		sent = append(sent, msg.New(wire.AppSh, uint32(i)))
		q.put(lane, sent[i])
		q.flush()
	}
	want := slices.Concat(sent[0], sent[6], sent[4], sent[2], sent[5], sent[3], sent[1])
	got := make([]byte, len(want))
	if _, err := io.ReadFull(far, got); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%v\n got %x\nwant %x", err, got, want)
	}
}

func TestUnreadAnswersPauseThePeerAndAtLastCloseIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, _ := stalled(t)
		request := msg.New(wire.AppSh, 306, make([]byte, 1<<20))
		answer := msg.Answer(request, "hss", 2001, make([]byte, 1<<20))
		for range 8 {
			q.put(5, request)
		}
		q.awaitRoom() // unread requests must not stop us reading their answers
		for range 8 {
			q.put(5, answer)
		}
		resumed := make(chan bool, 1)
		go func() { q.awaitRoom(); resumed <- true }()
		if synctest.Wait(); len(resumed) > 0 {
			t.Error("the reader was not held back")
		}
		for range maxBacklog >> 20 {
			q.put(5, answer)
		}
		if <-resumed; !errors.Is(q.failure(), errBacklog) {
			t.Errorf("the link ended with %v", q.failure())
		}
	})
}

func TestAddresses(t *testing.T) {
	for text, uri := range map[string]string{
		"tcp://:3868":                      "aaa://h:3868;transport=tcp",
		"tls://hss.test:5868":              "aaas://h:5868;transport=tcp",
		"sctp://192.0.2.1,[2001:db8::1]:1": "aaa://h:1;transport=sctp",
	} {
		if a, err := ParseAddress(text); err != nil || a.String() != text || a.URI("h") != uri {
			t.Errorf("%s: got %s, %s, %v", text, a, a.URI("h"), err)
		}
	}
}

func TestBuffersGrownByABacklogAreGivenBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, far := stalled(t)
		go io.Copy(io.Discard, far) //nolint:errcheck // it ends with the queue
		held := func(size int) int {
			q.put(5, msg.New(wire.AppSh, 306, make([]byte, size)))
			q.flush()
			synctest.Wait()
			return cap(q.lanes[5].buf) + cap(q.batch)
		}
		if busy := held(4 << 20); busy < 4<<20 {
			t.Errorf("a busy link holds only %d bytes", busy)
		}
		time.Sleep(2 * keepTime)
		if calm := held(0); calm != 0 {
			t.Errorf("a calm link holds %d bytes", calm)
		}
	})
}
