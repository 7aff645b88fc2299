// Package agent is the Diameter routing agent. It takes each request from its peer, admits it,
// routes it, and forwards or answers it. Every request gets exactly one answer.
package agent

import (
	"context"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"

	"dra/internal/config"
	"dra/internal/peer"
	"dra/slf"
)

// An Agent routes Diameter traffic by one configuration file.
type Agent struct {
	log     *zap.Logger
	index   *slf.Index
	node    *peer.Node
	current atomic.Pointer[generation]

	indexFailed atomic.Int64 // the minute in which we last logged that

	// Requests for pool members take no lock: a generation points straight at their hosts.
	mu          sync.RWMutex // taken after a peer's lock, so never held across a call into node
	connections map[*connection]struct{}
	byName      map[string]*connection // the newest of each peer, by lower-case name
}

// Open reads a configuration file, opens the index that it names and binds its listeners.
// Call [Agent.Run] next, which also releases them.
func Open(configPath string, log *zap.Logger) (*Agent, error) {
	c, err := config.Load(configPath)
	if err != nil {
		return nil, err
	}
	a := &Agent{log: log, connections: map[*connection]struct{}{}, byName: map[string]*connection{}}
	if a.index, err = slf.Open(c.Index); err != nil {
		return nil, err
	}
	if a.node, err = peer.Listen(c.Listen, a.connect, log); err != nil {
		a.index.Close()
		return nil, err
	}
	a.current.Store(newGeneration(c, nil))
	for _, warning := range c.Warnings {
		log.Warn("check the configuration", zap.String("warning", warning))
	}
	return a, nil
}

// Run serves until ctx ends, then disconnects its peers and closes the index.
func (a *Agent) Run(ctx context.Context) error {
	g := a.current.Load()
	a.log.Info("serving", zap.String("host", g.Host), zap.Strings("listen", a.Addrs()))
	a.node.Start(g.settings())
	<-ctx.Done()
	a.node.Shutdown()
	a.log.Info("stopped")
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
