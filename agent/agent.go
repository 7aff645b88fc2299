// Package agent is the Diameter routing agent. It takes each request from its peer, admits it,
// routes it, and forwards or answers it. Every request gets exactly one answer.
package agent

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"dra/agent/internal/clock"
	"dra/internal/config"
	"dra/internal/peer"
	"dra/loadctl"
	"dra/overload"
	"dra/slf"
)

// An Agent routes Diameter traffic by one configuration file.
type Agent struct {
	log     *zap.Logger
	index   *slf.Index
	node    *peer.Node
	current atomic.Pointer[generation]
	reactor overload.Reactor
	monitor monitor

	tracers atomic.Pointer[[]*Tracer] // nil while there is none

	started                       time.Time
	serving, draining, incomplete atomic.Bool
	indexFailed                   atomic.Int64 // the minute in which we last logged that

	reloading    sync.Mutex                 // taken before any other lock
	next         atomic.Pointer[generation] // current, except while a reload connects its new peers
	room         waitingRoom
	leases       leases
	retiring     sync.WaitGroup
	reloads      atomic.Uint64
	reloadFailed atomic.Bool

	windows sync.Mutex // guards window, and each connection's; taken before mu
	window  window

	// Requests for pool members take no lock: a generation points straight at their hosts.
	mu          sync.RWMutex // taken after a peer's lock, so never held across a call into node
	connections map[*connection]struct{}
	byName      map[string]*connection // the newest of each peer, by lower-case name
	past        map[string]*tally      // of closed connections, by label
}

// Open reads a configuration file, opens the index that it names and binds its listeners.
func Open(configPath string, log *zap.Logger) (*Agent, error) {
	c, err := config.Load(configPath)
	if err != nil {
		return nil, err
	}
	a := &Agent{log: log, connections: map[*connection]struct{}{}, byName: map[string]*connection{}, past: map[string]*tally{}}
	a.started, a.leases.held = time.Now(), map[*[]string]struct{}{}
	if a.index, err = slf.Open(c.Index); err != nil {
		return nil, err
	}
	if a.node, err = peer.Listen(c.Listen, a.connect, log); err != nil {
		a.index.Close()
		return nil, err
	}
	a.current.Store(newGeneration(c, nil))
	a.next.Store(a.current.Load())
	a.window.start()
	a.monitor.wake = make(chan struct{}, 1)
	a.publishCondition(loadctl.Idle, overload.Report{}, false)
	for _, warning := range c.Warnings {
		log.Warn("check the configuration", zap.String("warning", warning))
	}
	return a, nil
}

// Serve carries traffic until ctx ends. It then finishes the requests in flight, answers new ones
// with 3004, and sends each peer a DPR. It may be called once.
func (a *Agent) Serve(ctx context.Context) {
	a.reloading.Lock()
	g := a.current.Load()
	a.log.Info("serving", zap.String("host", g.Host), zap.Strings("listen", a.Addrs()))
	a.node.Start(g.peering)
	a.serving.Store(true)
	a.reloading.Unlock()

	a.watch(ctx)
	a.node.StopListening()
	a.draining.Store(true)
	a.log.Info("stopping", zap.Int("in_flight", a.inFlight()))
	clock.Await(time.Hour, func() bool { return a.inFlight() == 0 }) // every attempt has a timeout
	a.node.Shutdown()
	a.reloading.Lock()
	defer a.reloading.Unlock()
	a.retiring.Wait()
	a.log.Info("stopped")
}

// inFlight counts the requests that connected peers still need answers to.
func (a *Agent) inFlight() (count int) {
	for _, c := range a.allConnections() {
		count += c.owed.Len()
	}
	return count
}

func (a *Agent) allConnections() []*connection {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return slices.Collect(maps.Keys(a.connections))
}

// Close releases the listeners and the index, once Serve has returned or instead of it.
func (a *Agent) Close() error {
	a.node.StopListening()
	return a.index.Close()
}

// Addrs returns where the agent listens, such as tcp://127.0.0.1:3868.
func (a *Agent) Addrs() (addrs []string) {
	for _, address := range a.node.Addresses() {
		addrs = append(addrs, address.String())
	}
	return addrs
}

// Index returns the subscriber index. Changes to it are in force at once.
func (a *Agent) Index() *slf.Index { return a.index }

// SetIncomplete says whether the index is still waiting for its first whole table. Meanwhile the
// agent is not ready, and does not take a subscriber that it lacks for one of the default pool.
func (a *Agent) SetIncomplete(incomplete bool) { a.incomplete.Store(incomplete) }
