package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"dra/internal/peer/fsm"
	"dra/internal/wire"
)

// A Link is an open connection to a peer. It has one goroutine that reads and one that writes.
type Link struct {
	Remote Capabilities

	peer    *peer
	conn    *conn
	profile Profile
	dialled string // the address, if we dialled
	session Session
	in      inbox
	out     queue

	opened  time.Time
	heard   atomic.Int64 // when the last message came, as time since opened
	leaving atomic.Bool  // it has sent DPR
	server  atomic.Bool  // as its latest profile says
	suspect atomic.Bool  // the watchdog wants to know of the next message at once

	// Guarded by peer.mu.
	health    fsm.Health
	started   bool
	dismissed bool // we have sent DPR
}

func newLink(p *peer, c *candidate) *Link {
	_ = c.SetDeadline(time.Time{}) // on a closed connection, the reader finds out
	l := &Link{Remote: c.remote, peer: p, conn: c.conn, profile: c.profile, dialled: c.dialled, opened: time.Now()}
	l.server.Store(c.profile.Server)
	l.in.budget = p.node.budget
	l.out.init(c.conn, p.node.budget)
	if c.cer != nil {
		l.out.put(first, l.cea(c.cer))
	}
	l.session = p.node.open(l)
	return l
}

func (l *Link) cea(cer wire.Message) wire.Message {
	return l.peer.node.newAnswer(cer, nil, l.peer.node.capabilities(l.conn, l.profile, &l.Remote)...)
}

func (l *Link) start() {
	if l.started {
		return
	}
	l.started = true
	n := l.peer.node
	n.links.Add(1)
	n.running.Go(l.out.write)
	n.running.Go(func() {
		defer n.links.Add(-1)
		err := l.out.close(l.read())
		l.in.close()
		if errors.Is(err, io.EOF) {
			err = errors.New("closed by the peer")
		}
		l.report(func(now time.Time) []fsm.Action {
			if l.peer.machine.State() != fsm.Closing {
				l.peer.failure = err
			}
			return l.peer.machine.LinkLost(now)
		})
		l.session.Close()
	})
	l.out.flush()
}

// report gives the peer's machine an event, unless it has already given this link up.
func (l *Link) report(event func(now time.Time) []fsm.Action) {
	l.peer.handle(func(now time.Time) []fsm.Action {
		if l.peer.link != l {
			return nil
		}
		return event(now)
	})
}

func (l *Link) setHealth(h fsm.Health) {
	if h != l.health {
		l.health = h
		l.suspect.Store(h == fsm.Suspect)
		l.session.SetHealth(h)
	}
}

func (l *Link) lastHeard() time.Time { return l.opened.Add(time.Duration(l.heard.Load())) }

// Endpoints returns our end of the link and the peer's, each by its first address.
func (l *Link) Endpoints() (local, remote netip.AddrPort) {
	first := func(a net.Addr) netip.AddrPort {
		ips, port := endpoint(a)
		return netip.AddrPortFrom(ips[0], uint16(port))
	}
	return first(l.conn.LocalAddr()), first(l.conn.RemoteAddr())
}

// ErrMoved is matched by the verdict on a link to an address that its peer has left.
var ErrMoved = errors.New("it has moved")

// IsSurplus reports whether we dialled the link, and have enough others.
func (l *Link) IsSurplus(s *Settings) bool {
	profile, _ := s.Profile(l.peer.host)
	before := slices.DeleteFunc(l.peer.node.slots(l.peer.host), func(p *peer) bool { return p.number >= l.peer.number || p.status().Health != fsm.Okay })
	return l.dialled != "" && profile.Connections > 0 && len(before) >= profile.Connections
}

// Review applies new settings to the link, and returns why they would not have opened it, if so.
func (l *Link) Review(s *Settings) error {
	profile, known := s.Profile(l.peer.host)
	if !known {
		return errors.New("it is no longer among the peers")
	}
	l.conn.setDSCP(profile.DSCP)
	l.server.Store(profile.Server)
	if l.dialled == "" {
		return profile.allows(l.conn, l.Remote.Host)
	}
	if address, dials := s.Dial[l.peer.host]; dials && address.String() != l.dialled {
		return fmt.Errorf("%w to %s", ErrMoved, address)
	}
	return nil
}

// TryAddress returns why the address that the settings have for the link's peer takes no connection, if so.
func (l *Link) TryAddress(ctx context.Context, s *Settings) error {
	c, err := l.peer.dialler.dial(ctx, s, l.peer.host, s.Dial[l.peer.host])
	if err != nil {
		return err
	}
	defer c.Close()
	if secure, ok := c.Conn.(*tlsConn); ok { // which shows whether it is the right host
		return secure.HandshakeContext(ctx)
	}
	return nil
}

// Leaving reports whether the peer has sent DPR.
func (l *Link) Leaving() bool { return l.leaving.Load() }

// Disconnect sends DPR. The link closes once that is answered or overdue, and it is owed nothing.
func (l *Link) Disconnect(cause fsm.Cause) {
	l.report(func(now time.Time) []fsm.Action { return l.peer.stop(now, cause) })
}

func (l *Link) send(lane int, m wire.Message) {
	l.out.put(lane, m)
	l.out.flush()
}

// close ends the connection. After our DPR the peer may have sent more, which is served first.
func (l *Link) close(linger time.Duration) {
	if !l.dismissed {
		linger = 0
	}
	l.whenSettled(linger, func() { _ = l.out.close(nil) })
}

// whenSettled calls then once all requests have their answers and those have left, or after a time.
func (l *Link) whenSettled(limit time.Duration, then func()) {
	settled := func() bool {
		owed := l.session.Unanswered() // first, since an answer is queued before it is counted off
		backlog, _ := l.out.unsent()
		return owed == 0 && backlog == 0 || l.out.failure() != nil
	}
	if limit == 0 || settled() {
		then()
		return
	}
	l.peer.node.running.Go(func() {
		for deadline := time.Now().Add(limit); !settled() && time.Now().Before(deadline); {
			time.Sleep(2 * time.Millisecond)
		}
		then()
	})
}
