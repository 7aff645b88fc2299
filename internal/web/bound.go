package web

import (
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

// What the listener's clients, who are strangers, can cost us. The manual lists these limits.
const (
	maxConnections = 128
	maxHeader      = 64 << 10
	readTime       = 10 * time.Second // for a whole request
	writeTime      = 30 * time.Second // for its answer to be made and taken
	idleTime       = 2 * time.Minute  // longer than the usual time between scrapes
)

// Bound limits a server's connections, and each wait for a client.
func Bound(s *http.Server) {
	s.ReadTimeout, s.WriteTimeout, s.IdleTimeout, s.MaxHeaderBytes = readTime, writeTime, idleTime, maxHeader
	s.ConnState = MakeRoom(maxConnections)
}

// MakeRoom returns a hook for [http.Server.ConnState] that keeps at most limit connections.
func MakeRoom(limit int) func(net.Conn, http.ConnState) { return (&crowd{limit: limit}).track }

// A crowd makes room for a new connection by closing the stalest. If it turned the new one away,
// stalled clients would fail the health checks, and get a sound agent restarted.
type crowd struct {
	limit int
	mu    sync.Mutex
	conns []net.Conn // by when each last changed state
}

func (c *crowd) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.conns, conn); i >= 0 {
		c.conns = slices.Delete(c.conns, i, i+1)
	} else if state != http.StateNew {
		return // we have closed it
	}
	if state == http.StateClosed {
		return
	}
	if c.conns = append(c.conns, conn); len(c.conns) > c.limit {
		c.conns[0].Close()
		c.conns = slices.Delete(c.conns, 0, 1)
	}
}
