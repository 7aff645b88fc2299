package agent

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"dra/agent/internal/clock"
	"dra/agent/internal/plan"
	"dra/agent/internal/roster"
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
	old := a.router.Plan()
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
	if err := c.CheckCertificate(old.Config); err != nil {
		return Reloaded{}, fmt.Errorf("%s: %w", c.Path, err)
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
		a.swap(old, plan.New(roster.NewDirectory(c, old.Directory)))
		result.Warnings = append(result.Warnings, a.troubleSince(old)...)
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
func (a *Agent) swap(old, next *plan.Plan) {
	a.roster.Prepare(next.Directory)
	if a.serving.Load() {
		a.node.Configure(next.Peering)
		clock.Await(connectWait, func() bool {
			return !slices.ContainsFunc(a.node.Peers(), func(s peer.Status) bool {
				_, dialledBefore := old.Peering.Dial[s.Host]
				return !dialledBefore && s.Health == fsm.Initial
			})
		})
	}
	a.roster.Switch()
	a.index.SetNumbering(next.Numbering)
	a.router.SetPlan(next)
	for _, l := range a.roster.Links() {
		a.review(l, next.Directory)
	}
}

// troubleSince names what a reload has left out of reach, once moved peers have had their chance.
func (a *Agent) troubleSince(old *plan.Plan) (warnings []string) {
	clock.Await(connectWait, func() bool { return !a.router.Holding() })
	peers, dial := a.peerStates(), a.router.Plan().Peering.Dial
	for _, host := range slices.Sorted(maps.Keys(dial)) {
		if p := peers[host]; dial[host].String() != old.Peering.Dial[host].String() && p.State != string(fsm.Okay) {
			warnings = append(warnings, fmt.Sprintf("peer %s is not up: %s", host, p.Reason))
		}
	}
	for _, pool := range a.Status().Pools {
		if pool.Entries > 0 && !slices.ContainsFunc(pool.Members, func(m MemberStatus) bool { return m.Available || m.Standing == "unknown" }) {
			warnings = append(warnings, fmt.Sprintf("pool %s has no member that is up", pool.Name))
		}
	}
	return warnings
}

// review retires a link that a directory would not have opened.
func (a *Agent) review(l *roster.Link, d *roster.Directory) {
	why := l.Review(&d.Peering)
	if why == nil {
		return
	}
	a.roster.Retire(l, func() {
		a.log.Info("disconnecting a peer once it is idle", zap.String("peer", l.Name), zap.Error(why))
		if !errors.Is(why, peer.ErrMoved) {
			a.retiring.Go(func() { a.disconnect(l) })
			return
		}
		release := a.router.Hold()
		a.retiring.Go(func() {
			defer release()
			a.disconnect(l)
			clock.Await(min(d.Timeout, connectWait), func() bool { return a.roster.Find(l.Key) != nil })
		})
	})
}

// disconnect sends DPR once a link's requests have their answers.
func (a *Agent) disconnect(l *roster.Link) {
	clock.Await(time.Hour, func() bool { return l.Unanswered() == 0 || l.Closed() })
	cause := fsm.Rebooting
	if a.router.Plan().Peer(l.Key) == nil {
		cause = fsm.DoNotWantToTalkToYou
	}
	l.Disconnect(cause)
}
