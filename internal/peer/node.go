// Package peer keeps Diameter connections: it listens and dials, exchanges capabilities, runs the
// watchdog and disconnects. Every other message goes to a [Session], in batches.
package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"dra/internal/memory"
	"dra/internal/peer/fsm"
	"dra/internal/wire"
)

// Settings describe the local node and its peers.
type Settings struct {
	Host, Realm string
	Watchdog    time.Duration // Tw
	Reconnect   time.Duration // Tc
	MaxMessage  int
	Linger      time.Duration // how long after our DPR a link may stay open for the answers that it is owed
	TLS         *Credentials
	Dial        map[string]Address                        // by host, in lower case
	Profile     func(host string) (_ Profile, known bool) // only known hosts may connect
}

// MaxRun is how many messages a [Session] is shown at once.
const MaxRun = 32

// A Session is the user of one link.
type Session interface {
	// Begin starts a batch of messages. Lag is how long the link has had more for us than we read.
	Begin(now time.Time, lag time.Duration)
	// Receive handles up to [MaxRun] of them in order. One that was over the limit is
	// [wire.Message.Skimmed]. The bytes are only lent. It must not block.
	Receive(run []wire.Message)
	// Flush ends a batch of messages.
	Flush()
	// Close follows the last message. These four are called by the link's reader alone.
	Close()
	// Unanswered returns how many requests, in either direction, still need an answer.
	Unanswered() int
	// SetHealth says when the link may be given requests, which is while it is OKAY.
	SetHealth(fsm.Health)
}

// An Observer hears what becomes of connections. It must neither block nor call the node.
type Observer interface {
	Changed(Change)
	// Refused tells of a connection that a peer dialled. Without a CER, it has no host and no result.
	Refused(host string, from net.Addr, result uint32, cause error)
}

var errTooMany = errors.New("the agent has too many connections")

// A Node is our end of all connections.
type Node struct {
	log      *zap.Logger
	open     func(*Link) Session
	observer Observer
	budget   *memory.Budget
	settings atomic.Pointer[Settings]
	stateID  uint32 // Origin-State-Id, fixed until restart: some peers reset the link when it changes
	endToEnd atomic.Uint32

	listeners        []listener
	stopping         context.Context // done once we take no more connections
	stop             context.CancelFunc
	links, strangers atomic.Int32
	running          sync.WaitGroup

	seating  sync.Mutex         // taken before mu
	mu       sync.Mutex         // taken before a peer's lock
	peers    map[string][]*peer // each host's slots
	absent   map[string]Status  // why each named peer that we do not dial last left or was refused
	departed []Status           // why the latest of the others left, the oldest first
}

type listener struct {
	net.Listener
	address Address
}

// Listen binds the addresses, and returns a node that waits for [Node.Start]. It will call open
// for each link, before the link carries any message.
func Listen(addresses []Address, open func(*Link) Session, observer Observer, budget *memory.Budget, log *zap.Logger) (*Node, error) {
	now := uint32(time.Now().Unix())
	n := &Node{log: log, open: open, observer: observer, budget: budget, stateID: now, peers: map[string][]*peer{}, absent: map[string]Status{}}
	n.endToEnd.Store(now<<20 | rand.Uint32()>>12) // RFC 6733 §3
	n.stopping, n.stop = context.WithCancel(context.Background())
	for _, a := range addresses {
		l, err := listen(a)
		if err != nil {
			n.StopListening()
			if op, ok := errors.AsType[*net.OpError](err); ok {
				err = op.Err // without the address again
			}
			return nil, fmt.Errorf("cannot listen on %s: %w", a, err)
		}
		_, a.Port = endpoint(l.Addr())
		n.listeners = append(n.listeners, listener{l, a})
	}
	return n, nil
}

// Addresses returns where the node listens, with the ports that the system chose for any 0.
func (n *Node) Addresses() (addresses []Address) {
	for _, l := range n.listeners {
		addresses = append(addresses, l.address)
	}
	return addresses
}

// Start begins to accept and to dial.
func (n *Node) Start(s Settings) {
	n.Configure(s)
	n.running.Go(n.evict)
	for _, l := range n.listeners {
		n.running.Go(func() { n.accept(l) })
	}
}

// Configure replaces the settings. It ends no link: see [Link.Disconnect].
func (n *Node) Configure(s Settings) {
	n.mu.Lock()
	n.settings.Store(&s)
	maps.DeleteFunc(n.absent, func(host string, _ Status) bool { return !n.isNamed(host) })
	n.departed = slices.DeleteFunc(n.departed, func(s Status) bool { return !n.isKnown(s.Host) })
	for host := range s.Dial {
		profile, _ := s.Profile(host)
		for number := range profile.Connections {
			n.slot(host, number)
		}
	}
	n.mu.Unlock()
	for _, p := range n.all() {
		p.handle(p.configure)
	}
}

// StopListening closes the listeners and ends dialling. Open links go on.
func (n *Node) StopListening() {
	n.stop()
	for _, l := range n.listeners {
		l.Close()
	}
	for _, p := range n.all() {
		p.handle(p.configure)
	}
}

// Shutdown sends DPR on every link that has had none, and returns when all have closed.
func (n *Node) Shutdown() {
	n.StopListening()
	for _, p := range n.all() {
		p.handle(func(now time.Time) []fsm.Action { return p.stop(now, fsm.Rebooting) })
	}
	n.running.Wait()
}

func (n *Node) isNamed(host string) bool {
	profile, _ := n.settings.Load().Profile(host)
	return profile.Named
}

func (n *Node) isKnown(host string) bool {
	_, known := n.settings.Load().Profile(host)
	return known
}

func (n *Node) accept(l listener) {
	for {
		c, err := l.Accept()
		switch {
		case n.stopping.Err() != nil:
			if err == nil {
				c.Close()
			}
			return
		case err != nil: // out of descriptors, most likely, which passes
			n.log.Error("cannot accept a connection", zap.Stringer("listen", l.address), zap.Error(err))
			time.Sleep(100 * time.Millisecond)
		case n.strangers.Load() >= maxStrangers || n.strangers.Load()+n.links.Load() >= maxConnections:
			n.observer.Refused("", c.RemoteAddr(), 0, errTooMany)
			c.Close()
		default:
			n.strangers.Add(1)
			n.running.Go(func() {
				defer n.strangers.Add(-1)
				if c, err := n.accepted(c, l.address.Transport); err == nil {
					n.greet(c)
				}
			})
		}
	}
}

// greet waits for a stranger's CER, and hands the connection to the peer that it names.
func (n *Node) greet(c *conn) {
	disarm := context.AfterFunc(n.stopping, func() { c.Close() })
	_ = c.SetDeadline(time.Now().Add(exchangeTime))
	cer, err := readExchange(c, true)
	disarm()
	if err != nil {
		portCheck := errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) // load balancers end theirs with a reset
		if !portCheck && n.stopping.Err() == nil {
			n.observer.Refused("", c.RemoteAddr(), 0, err)
		}
		c.Close()
		return
	}
	responder := &candidate{conn: c, cer: cer}
	if refused := n.admit(responder); refused != nil {
		if host := strings.ToLower(responder.remote.Host); n.isNamed(host) {
			n.mu.Lock()
			n.absent[host] = Status{Host: host, Health: fsm.Down, Reason: "refused: " + refused.cause, Since: time.Now()}
			n.mu.Unlock()
		}
		n.refuse(responder, refused)
		return
	}
	n.seat(responder)
}
