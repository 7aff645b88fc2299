package agent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"dra/agent/internal/clock"
	"dra/agent/internal/roster"
	"dra/internal/peer"
	"dra/internal/peer/fsm"
)

// connectWait is how long a reload, or a request, waits for a peer that is being dialled.
const connectWait = 2 * time.Second

// moveRetry is the longest wait between tries of an address that a link should move to.
const moveRetry = 5 * time.Second

// review retires a link that a directory would not have opened. If that is for its address, the link
// stays until the new one takes connections, and the result delivers a warning or "" after the first try.
func (a *Agent) review(l *roster.Link, d *roster.Directory) (verdict <-chan string) {
	why := l.Review(&d.Peering)
	if !errors.Is(why, peer.ErrMoved) {
		if why != nil {
			a.dismissWhenIdle(l, why)
		}
		return nil
	}
	tried := make(chan string, 1)
	a.retiring.Go(func() { a.move(l, d, why, tried) })
	return tried
}

func (a *Agent) dismissWhenIdle(l *roster.Link, why error) {
	a.retire(l, why, func() { a.retiring.Go(func() { a.disconnect(l) }) })
}

func (a *Agent) retire(l *roster.Link, why error, start func()) {
	a.roster.Retire(l, func() {
		a.log.Info("disconnecting a peer once it is idle", zap.String("peer", l.Name), zap.Error(why))
		start()
	})
}

// move tries a link's new address until it answers, or a later reload has taken the matter over.
func (a *Agent) move(l *roster.Link, d *roster.Directory, why error, tried chan<- string) {
	over := func() bool { return l.Closed() || a.stopping.Load() || a.router.Plan().Directory != d }
	try := func() error {
		ctx, cancel := context.WithTimeout(context.Background(), connectWait)
		defer cancel()
		return l.TryAddress(ctx, &d.Peering)
	}
	err := try()
	if err != nil {
		tried <- fmt.Sprintf("peer %s keeps its old link, since %s takes no connection: %v", l.Name, d.Peering.Dial[l.Name], err)
	}
	for ; err != nil; err = try() {
		if clock.AwaitEvery(50*time.Millisecond, min(d.Reconnect, moveRetry), over) {
			return
		}
	}
	if !over() {
		a.retire(l, why, func() {
			a.awaitPeer(l.Name, func() {
				a.disconnect(l)
				a.node.Redial(l.Name)
			})
		})
	}
	close(tried)
}

// redial calls back a member that has left, because a request needs it.
func (a *Agent) redial(name string, wait bool) {
	switch _, dialled := a.router.Plan().Peering.Dial[name]; {
	case dialled && wait:
		a.awaitPeer(name, func() { a.node.Redial(name) })
	case dialled:
		a.retiring.Go(func() { a.node.Redial(name) })
	}
}

// awaitPeer has the requests that need a peer wait, while dial runs and briefly after that.
func (a *Agent) awaitPeer(name string, dial func()) {
	release := a.router.Hold(name)
	a.retiring.Go(func() {
		defer release()
		dial()
		clock.Await(min(a.router.Plan().Timeout, connectWait), func() bool { return !a.node.Connecting(name) })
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
