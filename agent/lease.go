package agent

import (
	"slices"
	"sync"
	"time"

	"dra/agent/internal/clock"
)

// leaseWait covers single changes, and not imports.
const leaseWait = 2 * time.Second

// leases keep a reload from removing a pool that a change to the index is about to use.
type leases struct {
	mu      sync.Mutex
	held    map[*[]string]struct{}
	closing []string
}

// HoldPools returns the names of the pools, and keeps a reload from removing any until release is
// called. Hold them while changing the index, so that no entry is left without its pool.
func (a *Agent) HoldPools() (names []string, release func()) {
	l := &a.leases
	l.mu.Lock()
	defer l.mu.Unlock()
	held := slices.DeleteFunc(a.router.Plan().PoolNames(), func(name string) bool { return slices.Contains(l.closing, name) })
	l.held[&held] = struct{}{}
	return slices.Clone(held), func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.held, &held)
	}
}

// close stops lending some pools, and reports whether those who hold them let go in time.
func (l *leases) close(pools []string) bool {
	return clock.Await(leaseWait, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.closing = pools
		for held := range l.held {
			if slices.ContainsFunc(*held, func(name string) bool { return slices.Contains(pools, name) }) {
				return false
			}
		}
		return true
	})
}

func (l *leases) reopen() { l.close(nil) }
