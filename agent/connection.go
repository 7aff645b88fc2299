package agent

import (
	"cmp"
	"strings"
	"sync/atomic"
	"time"

	"dra/agent/internal/clock"
	"dra/agent/internal/pending"
	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/peer"
	"dra/internal/peer/fsm"
	"dra/internal/wire"
	"dra/overload"
)

// A connection is the agent's side of one link. Any peer may both send requests and answer them.
type connection struct {
	agent                  *Agent
	link                   *peer.Link
	name                   string // the peer's, in lower case
	key                    []byte // the name again, for looking up
	routeRecord            []byte // encoded, with the peer's name (RFC 6733 §6.1.9)
	policy                 atomic.Pointer[policy]
	okay, retiring, closed atomic.Bool

	pending  pending.Table // requests that we sent it
	owed     pending.Count // requests that it sent us
	label    string        // in metrics; guarded by agent.mu, like banked
	banked   tally
	counters counters
	window   window
	rate     overload.Bucket
	worker   *worker // the link's reader owns it
}

// A policy is what one generation says of one peer.
type policy struct {
	*config.Peer
	generation *generation
	host       *host // nil unless the peer is a pool member or a via
}

// connect is called for each new link.
func (a *Agent) connect(link *peer.Link) peer.Session {
	c := &connection{
		agent: a, link: link, name: strings.ToLower(link.Remote.Host),
		routeRecord: wire.AppendText(nil, wire.RouteRecord, link.Remote.Host),
		worker:      a.newWorker(),
	}
	c.key = []byte(c.name)
	c.window.start()
	c.pending.Init(func(expired []pending.Request) { c.abandon(expired, timedOut) })
	a.mu.Lock()
	defer a.mu.Unlock()
	a.connections[c], a.byName[c.name] = struct{}{}, c
	g := a.current.Load()
	if c.adopt(g); g == a.next.Load() { // or else the reload will
		c.review(g)
	}
	return c
}

// adopt puts the connection under a generation's rules. The caller holds agent.mu.
func (c *connection) adopt(g *generation) {
	// While a reload connects its new peers, only the next generation knows them.
	next := c.agent.next.Load()
	entry := cmp.Or(g.Peer(c.key), next.Peer(c.key))
	if old := c.policy.Load(); entry == nil && old != nil {
		entry = old.Peer
	} else if entry == nil { // removed while it was connecting
		entry = &config.Peer{Host: "removed"}
	}
	h := g.hosts[c.name]
	label := entry.Host
	if h != nil || next.hosts[c.name] != nil {
		label = c.name
	}
	if label != c.label && c.label != "" {
		c.bank()
	}
	c.label = label
	c.policy.Store(&policy{Peer: entry, generation: g, host: h})
}

// unbanked returns what has been counted under the present label. The caller holds agent.mu.
func (c *connection) unbanked() tally {
	t := c.counters.read()
	t.subtract(&c.banked)
	return t
}

// bank leaves the counts so far with the present label. The caller holds agent.mu.
func (c *connection) bank() {
	t := c.unbanked()
	if c.banked.add(&t); c.agent.past[c.label] != nil {
		t.add(c.agent.past[c.label])
	}
	c.agent.past[c.label] = &t
}

func (c *connection) usable() bool { return c.okay.Load() && !c.retiring.Load() }

// publishTo tells the peer's host whether this connection can carry requests. The caller holds agent.mu.
func (c *connection) publishTo(h *host) {
	switch {
	case h == nil:
	case c.usable():
		h.realm.Store(&c.link.Remote.Realm)
		h.missed.Store(true)
		h.connection.Store(c)
	default:
		h.connection.CompareAndSwap(c, nil)
	}
}

// connectionTo returns the usable connection to any peer, or nil.
func (a *Agent) connectionTo(name []byte) *connection {
	a.mu.RLock()
	defer a.mu.RUnlock()
	if c, ok := hostname.Find(a.byName, name); ok && c.usable() {
		return c
	}
	return nil
}

// SetHealth implements [peer.Session].
func (c *connection) SetHealth(h fsm.Health) {
	c.agent.mu.Lock()
	c.okay.Store(h == fsm.Okay)
	c.publishTo(c.policy.Load().host)
	c.agent.mu.Unlock()
	if h == fsm.Suspect { // RFC 3539 §3.4.1
		c.abandon(c.pending.TakeAll(), linkLost)
	}
}

// Begin implements [peer.Session].
func (c *connection) Begin(now time.Time, lag time.Duration) {
	c.worker.now = clock.At(now)
	c.agent.monitor.note(lag)
}

// Receive implements [peer.Session].
func (c *connection) Receive(m wire.Message) {
	if m.Is(wire.FlagRequest) {
		c.worker.handleRequest(c, m)
	} else {
		c.worker.handleAnswer(c, m)
	}
}

// Unanswered implements [peer.Session].
func (c *connection) Unanswered() int { return c.owed.Len() + c.pending.Len() }

// Flush implements [peer.Session].
func (c *connection) Flush() { c.worker.flush() }

// Close implements [peer.Session].
func (c *connection) Close() {
	c.closed.Store(true)
	c.abandon(c.pending.Close(), linkLost)
	a := c.agent
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.connections, c)
	c.bank()
	if a.byName[c.name] == c {
		delete(a.byName, c.name)
	}
}

// abandon gives up waiting for this peer's answers to some requests.
func (c *connection) abandon(lost []pending.Request, why failure) {
	if len(lost) == 0 {
		return
	}
	w := c.agent.newWorker()
	w.now = clock.Now()
	for i, t := range lost {
		if w.handleFailure(t.(*transaction), why); i%256 == 255 { // before the next link's queue overflows
			w.flush()
		}
	}
	w.flush()
}
