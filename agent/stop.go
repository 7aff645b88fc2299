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
	owed := 0
	for _, l := range a.roster.Links() {
		owed += l.Received.Len()
	}
	a.log.Info("stopping", zap.Int("in_flight", owed))

	for turn := range servers + 1 {
		due := slices.DeleteFunc(a.roster.Links(), func(l *roster.Link) bool { return roleOf(l) > turn })
		dismiss(slices.Clone(due))
		clock.Await(time.Hour, func() bool { // package peer bounds this
			due = slices.DeleteFunc(due, (*roster.Link).Closed)
			return len(due) == 0
		})
	}
	a.node.Shutdown()
}

// A role says when a link is sent away: before those that it may need.
type role int

const (
	clients role = iota
	both         // such as a PCRF, which asks an OCS
	servers
)

// roleOf goes by the traffic where the configuration leaves it open, as it does for another agent.
func roleOf(l *roster.Link) role {
	received, sent := l.Meter.Count(meter.RequestsReceived), l.Meter.Count(meter.RequestsSent)
	switch entry := l.Entry(); {
	case entry.Member == nil && (received > 0 || sent == 0), entry.Origins != nil && received > sent:
		return clients
	case received > sent/4: // a server has few requests of its own
		return both
	default:
		return servers
	}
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
