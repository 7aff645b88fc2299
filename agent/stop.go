package agent

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"dra/agent/internal/clock"
	"dra/agent/internal/meter"
	"dra/agent/internal/roster"
	"dra/internal/peer/fsm"
)

// lullWait is how long a client's DPR waits for a moment with nothing in flight. Some clients close
// the link as soon as they have it, and lose the answers still to come.
const lullWait = 3 * time.Second

// stop sends the clients away before the servers, and serves whatever arrives meanwhile. Refusing
// would not do: some clients pass a 3004 on to the user, though they have another agent.
func (a *Agent) stop() {
	a.node.StopListening()
	a.stopping.Store(true)
	links, owed := a.roster.Links(), 0
	for _, l := range links {
		owed += l.Received.Len()
	}
	a.log.Info("stopping", zap.Int("in_flight", owed))

	clients := slices.DeleteFunc(links, func(l *roster.Link) bool { return !isClient(l) })
	dismiss(slices.Clone(clients))
	clock.Await(time.Hour, func() bool { // package peer bounds this
		clients = slices.DeleteFunc(clients, (*roster.Link).Closed)
		return len(clients) == 0
	})
	dismiss(a.roster.Links())
	a.node.Shutdown()
}

// isClient goes by the traffic where the configuration leaves it open, as it does for another agent.
func isClient(l *roster.Link) bool {
	received, sent := l.Meter.Count(meter.RequestsReceived), l.Meter.Count(meter.RequestsSent)
	if entry := l.Entry(); entry.Member != nil {
		return entry.Origins != nil && received > sent
	}
	return received > 0 || sent == 0
}

// dismiss sends each link its DPR.
func dismiss(links []*roster.Link) {
	clock.Await(lullWait, func() bool {
		links = slices.DeleteFunc(links, func(l *roster.Link) bool {
			lull := l.Unanswered() == 0 || l.Closed()
			if lull {
				l.Disconnect(fsm.Rebooting)
			}
			return lull
		})
		return len(links) == 0
	})
	for _, l := range links {
		l.Disconnect(fsm.Rebooting)
	}
}
