package agent

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"dra/internal/config"
	"dra/internal/peer"
	"dra/internal/peer/fsm"
)

// connectWait is how long a reload gives new peers to connect before it sends them traffic.
const connectWait = 2 * time.Second

// A Reloaded is the result of a reload.
type Reloaded struct {
	Changes  []Change `json:"changes"`
	Warnings []string `json:"warnings"`
}

// A Change is one setting that differs from the running configuration.
type Change struct {
	Key  string `json:"key"`  // its path, such as pools/east/hss1.ims.test/weight
	From string `json:"from"` // empty if the file did not have it
	To   string `json:"to"`   // empty if it has it no longer
}

// Reload reads the configuration file again and, if all of it is good, swaps it in at once. Peers
// that it no longer admits finish their requests and are disconnected; all others stay connected.
func (a *Agent) Reload(dryRun bool) (Reloaded, error) {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	result, err := a.reload(dryRun)
	if dryRun {
		return result, err
	}
	if a.reloadFailed.Store(err != nil); err != nil {
		a.log.Error("reload refused; nothing changed", zap.Error(err))
		return result, err
	}
	a.reloads.Add(1)
	a.log.Info("reloaded", zap.Reflect("changes", result.Changes), zap.Strings("warnings", result.Warnings))
	return result, nil
}

func (a *Agent) reload(dryRun bool) (Reloaded, error) {
	old := a.current.Load()
	c, err := config.Load(old.Path)
	if err != nil {
		return Reloaded{}, err
	}
	restart := c.NeedsRestart(old.Config)
	if !sameAddresses(c.Listen, old.Listen) && !sameAddresses(c.Listen, a.node.Addresses()) {
		restart = append(restart, "listen")
	}
	if len(restart) > 0 {
		return Reloaded{}, fmt.Errorf("%s: changing %s needs a restart; put it back to reload the rest", c.Path, strings.Join(restart, " and "))
	}
	removed := slices.DeleteFunc(old.PoolNames(), func(name string) bool { return slices.Contains(c.PoolNames(), name) })
	if !dryRun {
		defer a.leases.reopen()
		if !a.leases.close(removed) {
			return Reloaded{}, fmt.Errorf("pool %s cannot be removed while an import or restore is under way; reload when it is done", strings.Join(removed, " and "))
		}
	}
	if err := a.checkUnused(removed); err != nil {
		return Reloaded{}, fmt.Errorf("%s: %w", c.Path, err)
	}
	result := Reloaded{Changes: []Change{}, Warnings: append([]string{}, c.Warnings...)}
	for _, change := range c.Diff(old.Config) {
		result.Changes = append(result.Changes, Change(change))
	}
	if !dryRun {
		a.swap(old, newGeneration(c, old))
	}
	return result, nil
}

func sameAddresses(a, b []peer.Address) bool {
	sorted := func(addresses []peer.Address) (texts []string) {
		for _, address := range addresses {
			texts = append(texts, address.String())
		}
		slices.Sort(texts)
		return texts
	}
	return slices.Equal(sorted(a), sorted(b))
}

func (a *Agent) checkUnused(pools []string) error {
	stats, err := a.index.Stats()
	for _, pool := range pools {
		if count := stats.Pools[pool]; count > 0 {
			return fmt.Errorf("pool %s is gone from the file, but the index still uses it (entries: %d); move or delete them first", pool, count)
		}
	}
	return err
}

// swap makes before it breaks: new peers are connected first, then traffic moves, and then the
// peers that are no longer wanted go.
func (a *Agent) swap(old, next *generation) {
	a.next.Store(next)
	if a.serving.Load() {
		a.node.Configure(next.peering)
		await(connectWait, func() bool {
			return !slices.ContainsFunc(a.node.Peers(), func(s peer.Status) bool {
				_, dialledBefore := old.peering.Dial[s.Host]
				return !dialledBefore && s.Health == fsm.Initial
			})
		})
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	a.current.Store(next)
	for c := range a.connections {
		c.adopt(next)
	}
}

// retire takes a link out of use, and disconnects it once its requests have their answers. The
// caller holds agent.mu.
func (c *connection) retire(why error) {
	if c.retiring.Swap(true) {
		return
	}
	a := c.agent
	a.log.Info("disconnecting a peer once it is idle", zap.String("peer", c.name), zap.Error(why))
	a.retiring.Go(func() {
		await(time.Hour, func() bool { return c.Unanswered() == 0 || c.closed.Load() })
		cause := fsm.Rebooting
		if a.current.Load().Peer(c.key) == nil {
			cause = fsm.DoNotWantToTalkToYou
		}
		c.link.Disconnect(cause)
	})
}

// await polls a condition that the fast path should not pay to signal, and reports whether it came.
func await(limit time.Duration, holds func() bool) bool {
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
