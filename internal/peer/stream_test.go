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
	"dra/internal/memory"
	"dra/internal/wire"
	"dra/overload"
)

// dribble hands out a stream a few bytes at a time.
type dribble struct {
	io.Reader
	step int
}

func (d dribble) Read(p []byte) (int, error) { return d.Reader.Read(p[:min(len(p), d.step)]) }

// skimmed is what should be kept of a message that is over the limit.
func skimmed(m wire.Message) wire.Message {
	kept := slices.Clone(m[:wire.HeaderLength])
	for rest := []byte(m.AVPs()); len(rest) >= 8; {
		size := (wire.Length(rest[4:]) + 3) &^ 3
		if size < 8 || size > len(rest) {
			break
		}
		if a := wire.AVP(rest[:size]); a[4] < 0x80 && slices.Contains([]wire.ID{wire.SessionID, wire.OriginHost, wire.ProxyInfo}, a.ID()) && len(kept)+size <= 4<<10 {
			kept = append(kept, a...)
		}
		rest = rest[size:]
	}
	return kept
}

// FuzzInbox checks that framing is the same however the reads fall.
func FuzzInbox(f *testing.F) {
	big := msg.UDR("as1", "sip:a@b", msg.Text(9999, strings.Repeat("x", 3*minInbox)))
	f.Add([]byte(slices.Concat(msg.UDR("as1", "sip:a@b"), big, big[:30])), uint16(1000))
	f.Add([]byte("\x01\x00\x00\x14................\x01\x00\x00\x00"), uint16(0))
	for _, step := range []uint16{0, 6, 5000} {
		f.Add([]byte(slices.Concat(msg.With(big, msg.Text(9999, string(big)), msg.Text(wire.ProxyInfo, "last")), big)), step)
	}
	f.Fuzz(func(t *testing.T, stream []byte, step uint16) {
		const limit = 1 << 14
		rest, in, r := stream, &inbox{budget: memory.NewBudget(int64(step) << 8)}, dribble{bytes.NewReader(stream), 1 + int(step)}
		var broken error
		for in.tidy(); broken == nil && in.fill(r) == nil; in.tidy() {
			var m wire.Message
			for m, broken = in.next(limit); m != nil; m, broken = in.next(limit) {
				whole := wire.Message(rest[:wire.Length(rest)])
				if len(whole) > limit {
					whole = skimmed(whole)
				}
				if !bytes.Equal(m, whole) {
					t.Fatalf("got %x, want %x", m, whole)
				}
				rest = rest[wire.Length(rest):]
			}
		}
		length, err := wire.Frame(rest, wire.MaxLength)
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
	q := new(queue)
	return q, stall(t, q)
}

func stall(t *testing.T, q *queue) net.Conn {
	ours, theirs := net.Pipe()
	q.init(&conn{Conn: ours}, memory.NewBudget(1<<30))
	go q.write()
	t.Cleanup(func() { _ = q.close(nil) })
	return theirs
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

func TestLinkIsCongestedFromItsLimitUntilThePeerReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l Link
		far := stall(t, &l.out)
		request, sent := msg.New(wire.AppSh, 306, make([]byte, 1000)), int64(0)
		for ; !l.Congested(overload.Lowest); sent += int64(len(request)) {
			l.send(5, request)
		}
		if limit := overload.Lowest.Share(maxRequestBacklog); sent < limit || sent > limit+backlogStep || l.Congested(0) {
			t.Errorf("congested at %d bytes, want %d, and only for the low priorities", sent, limit)
		}
		if _, err := io.CopyN(io.Discard, far, sent); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		if backlog, _ := l.out.unsent(); backlog != 0 || l.Congested(overload.Lowest) {
			t.Errorf("%d bytes are left of a backlog that has been read", backlog)
		}
	})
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
		if busy := held(4 << 20); busy < 4<<20 || q.budget.Used() != int64(busy) {
			t.Errorf("a busy link holds only %d bytes", busy)
		}
		time.Sleep(2 * keepTime)
		if calm := held(0); calm != 0 || q.budget.Used() != 0 {
			t.Errorf("a calm link holds %d bytes", calm)
		}
	})
}
