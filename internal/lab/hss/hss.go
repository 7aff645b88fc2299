// Package hss is an HSS for labs. It serves the Sh procedures of TS 29.328 §6.1 from a small
// subscriber file, lets any peer connect, and keeps changes in memory only.
package hss

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/zap"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

const (
	maxConnections = 1024
	cerTimeout     = 10 * time.Second
	pnaTimeout     = 10 * time.Second
)

// HSS is one lab HSS.
type HSS struct {
	self  sh.Node
	log   *zap.Logger
	tasks sync.WaitGroup

	mu          sync.Mutex // held for the whole of a request, so none sees another half done
	subscribers *Subscribers
	latest      map[string]*link.Link // each peer's newest connection, by lower-case name
}

// New returns an HSS that owns subscribers. It logs each request at debug level.
func New(self sh.Node, subscribers *Subscribers, log *zap.Logger) *HSS {
	return &HSS{self: self, log: log, subscribers: subscribers, latest: map[string]*link.Link{}}
}

// Serve accepts peers until ctx ends, then sends each a DPR. It closes the listener.
func (h *HSS) Serve(ctx context.Context, listener net.Listener) error {
	defer h.tasks.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	h.tasks.Go(func() {
		<-ctx.Done()
		_ = listener.Close()
	})
	slots := make(chan struct{}, maxConnections)
	for {
		conn, err := listener.Accept()
		if err != nil {
			if ctx.Err() != nil {
				return nil
			}
			return fmt.Errorf("accepting a connection: %w", err)
		}
		select {
		case slots <- struct{}{}:
			h.tasks.Go(func() {
				h.attend(ctx, conn)
				<-slots
			})
		default:
			h.log.Warn("too many connections", zap.Stringer("from", conn.RemoteAddr()))
			_ = conn.Close()
		}
	}
}

// attend owns one connection from its CER to its end.
func (h *HSS) attend(ctx context.Context, conn net.Conn) {
	greeting, cancel := context.WithTimeout(ctx, cerTimeout)
	l, err := link.Accept(greeting, conn, h.self, h.serve)
	cancel()
	if err != nil {
		h.log.Warn("peer refused", zap.Error(err))
		return
	}
	name := strings.ToLower(l.Peer.Host)
	h.mu.Lock()
	h.latest[name] = l
	h.mu.Unlock()
	h.log.Info("peer connected", zap.String("peer", l.Peer.Host), zap.Stringer("from", conn.RemoteAddr()))

	select {
	case <-l.Done():
	case <-ctx.Done():
	}
	l.Close()

	h.mu.Lock()
	if h.latest[name] == l {
		delete(h.latest, name)
	}
	h.mu.Unlock()
	h.log.Info("peer disconnected", zap.String("peer", l.Peer.Host), zap.NamedError("reason", l.Err()))
}

// serve is the one way in for requests from every connection. Sending never blocks, so it is done
// under the lock, which keeps notifications in the order of their changes.
func (h *HSS) serve(via *link.Link, m *diam.Message) {
	h.mu.Lock()
	defer h.mu.Unlock()
	answer, notifications := h.answer(m, via, time.Now())
	via.Send(answer)
	if entry := h.log.Check(zap.DebugLevel, "request"); entry != nil {
		user, _ := sh.UserOf(m)
		entry.Write(zap.Uint32("command", m.Header.CommandCode), zap.String("origin", sh.OriginOf(m).Host),
			zap.Stringer("user", user), zap.Stringer("result", sh.ResultOf(answer)))
	}
	for _, n := range notifications {
		h.push(n)
	}
}

// push sends a PNR the way its subscription came, or over that peer's new connection if it has
// reconnected. The caller holds h.mu.
func (h *HSS) push(n notification) {
	via := n.via
	if again := h.latest[strings.ToLower(via.Peer.Host)]; via.Err() != nil && again != nil {
		via = again
	}
	failed := func(err error) { h.log.Warn("notification failed", zap.String("as", n.as.Host), zap.Error(err)) }
	call, err := via.Start(n.request(h.self))
	if err != nil {
		failed(err)
		return
	}
	h.tasks.Go(func() { // the link bounds its calls, and ends them when it closes
		answer, err := call.Wait(context.Background(), pnaTimeout)
		if err == nil {
			h.notified(n, answer)
			err = sh.Err(answer)
		}
		if err != nil {
			failed(err)
		}
	})
}
