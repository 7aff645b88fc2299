// Package link is one Diameter connection of a lab node, over TCP. It exchanges capabilities,
// answers DWR and DPR, and matches answers to requests. It sends no DWR and does not reconnect.
package link

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/sh"
)

const (
	maxPending     = 4096     // requests that await an answer
	maxQueued      = 16384    // messages that await the writer
	maxQueuedBytes = 16 << 20 // and their size
	writeTimeout   = 10 * time.Second
	closeTimeout   = time.Second // for the other half of a DPR and DPA
)

// Handler is given each application request, in order, on the link's reader. It answers with
// [Link.Send], at once or later.
type Handler func(l *Link, request *diam.Message)

// Link is an open connection. Its methods are safe for concurrent use.
type Link struct {
	Peer sh.Node // from its CER or CEA

	self   sh.Node
	conn   net.Conn
	queue  chan []byte
	life   context.Context // its cause is why the link ended
	cancel context.CancelCauseFunc
	loops  sync.WaitGroup

	mu       sync.Mutex // guards the rest
	queued   int        // bytes
	hopByHop uint32
	pending  map[uint32]chan *diam.Message
}

func start(conn net.Conn, self, peer sh.Node, handle FrameHandler) *Link {
	l := &Link{
		Peer: peer, self: self, conn: conn, queue: make(chan []byte, maxQueued),
		hopByHop: rand.Uint32(), pending: map[uint32]chan *diam.Message{},
	}
	l.life, l.cancel = context.WithCancelCause(context.Background())
	l.loops.Go(func() { l.end(l.read(handle)) })
	l.loops.Go(func() { l.end(l.write()) })
	return l
}

// Done is closed when the link has ended.
func (l *Link) Done() <-chan struct{} { return l.life.Done() }

// Err says why the link ended, and is nil while it is up.
func (l *Link) Err() error { return context.Cause(l.life) }

func (l *Link) end(cause error) {
	l.cancel(cause)
	_ = l.conn.Close()
}

// Close sends a DPR, waits briefly for the DPA, and closes the connection (RFC 6733 §5.4).
// A [Handler] must not call it.
func (l *Link) Close() {
	const rebooting = 0 // the one Disconnect-Cause that lets the peer connect again
	if call, err := l.Start(l.self.BaseRequest(diam.DisconnectPeer, sh.DisconnectCause.Enum(rebooting))); err == nil {
		_, _ = call.Wait(context.Background(), closeTimeout)
	}
	l.end(net.ErrClosed)
	l.loops.Wait()
}

// Send queues a message, and never blocks. A message that cannot be queued ends the link.
func (l *Link) Send(m *diam.Message) {
	raw, err := m.Serialize()
	if err != nil {
		l.end(err)
		return
	}
	if l.account(len(raw)) <= maxQueuedBytes {
		select {
		case l.queue <- raw:
			return
		default:
		}
	}
	l.end(fmt.Errorf("%s is not reading what we send", l.Peer.Host))
}

func (l *Link) account(bytes int) (queued int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queued += bytes
	return l.queued
}

// Call is a request that has been sent.
type Call struct {
	link     *Link
	hopByHop uint32
	answer   chan *diam.Message
}

// Start sends a request under a new hop-by-hop identifier. The caller must wait on the call.
func (l *Link) Start(request *diam.Message) (*Call, error) {
	if err := l.Err(); err != nil {
		return nil, err
	}
	l.mu.Lock()
	if len(l.pending) >= maxPending {
		l.mu.Unlock()
		return nil, fmt.Errorf("%s has left %d requests unanswered", l.Peer.Host, maxPending)
	}
	l.hopByHop++
	call := &Call{l, l.hopByHop, make(chan *diam.Message, 1)}
	l.pending[call.hopByHop] = call.answer
	l.mu.Unlock()

	request.Header.HopByHopID = call.hopByHop
	l.Send(request)
	return call, nil
}

// Wait returns the answer, unless the time runs out or the link or ctx ends first.
func (c *Call) Wait(ctx context.Context, timeout time.Duration) (*diam.Message, error) {
	defer c.link.take(c.hopByHop)
	select {
	case answer := <-c.answer:
		return answer, nil
	case <-c.link.Done():
		if len(c.answer) > 0 { // it came just before the end
			return <-c.answer, nil
		}
		return nil, c.link.Err()
	case <-time.After(timeout):
		return nil, fmt.Errorf("no answer from %s within %v", c.link.Peer.Host, timeout)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (l *Link) take(hopByHop uint32) chan *diam.Message {
	l.mu.Lock()
	defer l.mu.Unlock()
	answer := l.pending[hopByHop]
	delete(l.pending, hopByHop)
	return answer
}

func (l *Link) read(handle FrameHandler) error {
	in := bufio.NewReader(l.conn)
	leaving := false
	for {
		header, frame, err := readFrame(in)
		switch {
		case err != nil && (leaving || errors.Is(err, io.EOF)):
			return fmt.Errorf("%s closed the connection", l.Peer.Host)
		case err != nil:
			return fmt.Errorf("reading from %s: %w", l.Peer.Host, err)
		case header.CommandFlags&diam.RequestFlag == 0:
			answer, err := frame.decode()
			if err != nil {
				return fmt.Errorf("reading from %s: %w", l.Peer.Host, err)
			}
			if waiting := l.take(header.HopByHopID); waiting != nil {
				waiting <- answer
			}
		case header.CommandCode == diam.DeviceWatchdog && header.ApplicationID == 0:
			Handler(acknowledge).Decode(l, frame)
		case header.CommandCode == diam.DisconnectPeer && header.ApplicationID == 0:
			Handler(acknowledge).Decode(l, frame)
			leaving = true // whoever receives the DPA closes (RFC 6733 §5.4)
			_ = l.conn.SetReadDeadline(time.Now().Add(closeTimeout))
		default:
			handle(l, frame)
		}
	}
}

func acknowledge(l *Link, request *diam.Message) { l.Send(l.self.Answer(request, sh.Success)) }

func (l *Link) write() error {
	out := bufio.NewWriter(l.conn)
	for {
		select {
		case <-l.Done():
			return l.Err()
		case raw := <-l.queue:
			l.account(-len(raw))
			_ = l.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
			_, err := out.Write(raw)
			if err == nil && len(l.queue) == 0 {
				err = out.Flush()
			}
			if err != nil {
				return fmt.Errorf("writing to %s: %w", l.Peer.Host, err)
			}
		}
	}
}
