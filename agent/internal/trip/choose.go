package trip

import (
	"cmp"
	"fmt"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/lane"
	"dra/agent/internal/pending"
	"dra/agent/internal/plan"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/hostname"
	"dra/routing"
)

// maxSent bounds the requests that wait for one link's answers. The manual lists it.
var maxSent = pending.Limit{Requests: 1 << 16, Bytes: 32 << 20}

// choose returns the target for an attempt, if there is one. The obstacle is why it passed over one
// that was up.
func (w *Worker) choose(r *request, t *transaction, d *routing.Decision) (_ target, obstacle *refusal.Answer) {
	reports := w.abatement(r)
	if d.Outcome == routing.ToNamedHost {
		if refused := reports.host(r.DestinationHost.Data()); refused != nil {
			return target{}, refused // it may not be moved, so it is throttled
		}
		var to target
		if d.Named != nil {
			to, obstacle = choosePath(r, t, d, r.plan.Member(d.Named), reports)
		} else {
			to, obstacle = w.chooseNamed(r, t, d, reports)
		}
		if to.link != nil || d.Pool == nil {
			return to, obstacle
		}
	}
	to, refused := w.chooseMember(r, t, d, reports)
	return to, graver(obstacle, refused)
}

// chooseNamed finds the way to a Destination-Host that is no member, or else towards it.
func (w *Worker) chooseNamed(r *request, t *transaction, d *routing.Decision, reports *abatement) (target, *refusal.Answer) {
	host := r.DestinationHost.Data()
	if l := pickLink(r, t, w.router.roster.Find(host), nil); l != nil {
		return chooseHop(r, hop{link: l}, l.Entry().Lane, reports)
	}
	if !d.Nearby {
		return target{}, nil
	}
	l := w.router.roster.Towards(r.plan.Directory, host, func(l *roster.Link) bool { return r.mayUse(l) && !t.hasTaken(hop{link: l}) })
	return chooseHop(r, hop{link: l}, nil, reports)
}

// pickLink returns one of a peer's links that the request may take and has not taken, or nil.
func pickLink(r *request, t *transaction, links *roster.Links, p *roster.Path) *roster.Link {
	return links.Pick(func(l *roster.Link) bool { return r.mayUse(l) && !t.hasTaken(hop{l, p}) })
}

// graver returns the obstacle to tell the client of: the last report that throttled, else the first.
func graver(first, next *refusal.Answer) *refusal.Answer {
	if next != nil && next.Result == diam.UnableToComply {
		return next
	}
	return cmp.Or(first, next)
}

// chooseMember returns the first member that can take the request at once, or else the one with the least wait.
func (w *Worker) chooseMember(r *request, t *transaction, d *routing.Decision, reports *abatement) (best target, obstacle *refusal.Answer) {
	var first *plan.Member // at which it would wait
	var least time.Duration
	candidates := w.forProxy(r, t, d)
	for next := candidates.Next(w.random); next != nil; next = candidates.Next(w.random) {
		m := r.plan.Member(next)
		if first != nil && !mayStandIn(r, t, d, m, first, best.lane) {
			continue
		}
		to, refused := choosePath(r, t, d, m, reports)
		to.holdsSession, obstacle = holdsSessions(r, d, m), graver(obstacle, refused)
		switch {
		case to.holdsSession && (to.link != nil || refused != nil || isAwaited(m)), to.link != nil && !to.waits && first == nil:
			return to, obstacle
		case to.link == nil:
		case first == nil:
			best, first, least = to, m, to.lane.Lag(r.priority)
		default:
			if lag := to.lane.Lag(r.priority); !to.waits && lag <= least+equalLag {
				to.diverted = m.Tier > first.Tier
				return to, obstacle
			} else if lag < least {
				best, least = to, lag
			}
		}
	}
	return best, obstacle
}

// mayStandIn reports whether a member may spare a request the wait for the first. One that stands lower
// does so only for a server that is known to be full, and not for one whose pace is still rising.
func mayStandIn(r *request, t *transaction, d *routing.Decision, m, first *plan.Member, waiting *lane.Lane) bool {
	ours, theirs := rank(r, d, m, t.retrying()), rank(r, d, first, t.retrying())
	return ours <= max(theirs, routing.Ready) && (ours == theirs && m.Tier <= first.Tier || waiting.Gate.Read(r.now).Full)
}

// choosePath tries each way to a member, leaving doubtful ones for last.
func choosePath(r *request, t *transaction, d *routing.Decision, m *plan.Member, reports *abatement) (_ target, obstacle *refusal.Answer) {
	if r.hasVisited(m.Host) {
		return target{}, nil
	}
	if d.Outcome != routing.ToNamedHost { // a next hop that sends host reports of its own is a server too
		if refused := reports.member(t, d, m); refused != nil {
			return target{}, refused
		}
	}
	for _, rank := range [...]routing.Rank{routing.Ready, routing.Doubtful} {
		for i, p := range m.Paths {
			if rankPath(r, d, p, t.retrying()) != rank || t.budgeted && !r.urgent && !p.TakesRetries(r.now) {
				continue
			}
			to, refused := chooseHop(r, hop{pickLink(r, t, p.Hop.Links(), p), p}, laneOf(r, d, m, i), reports)
			if obstacle = graver(obstacle, refused); to.link == nil {
				continue
			}
			if d.Outcome == routing.ToSubscriber { // we chose the server, so the request must name it
				to.host, to.realm = m.DestinationHost, r.plan.RealmOf(m)
			}
			return to, obstacle
		}
	}
	return target{}, obstacle
}

// laneOf returns the lane along one of a member's paths.
func laneOf(r *request, d *routing.Decision, m *plan.Member, path int) *lane.Lane {
	if d.Outcome == routing.ToSubscriber || m.Member == d.Named || m.Capped || hostname.Equal(r.DestinationRealm.Data(), r.plan.RealmOf(m)) {
		return m.Lanes[path]
	}
	return m.Lanes[path].ForRealm(r.DestinationRealm.Data())
}

// chooseHop takes a hop, if it has a link with room. Its lane is nil if it needs none.
func chooseHop(r *request, h hop, l *lane.Lane, reports *abatement) (_ target, obstacle *refusal.Answer) {
	if h.link == nil {
		return target{}, nil
	}
	if refused := reports.peer(h); refused != nil {
		return target{}, refused
	}
	if !hasRoom(r, h.link) {
		return target{}, refusal.Congested
	}
	return target{hop: h, lane: l, waits: l != nil && !l.Open(r.kind(), r.now)}, nil
}

func hasRoom(r *request, l *roster.Link) bool {
	return !l.Congested(r.priority) && !l.Sent.Over(maxSent, r.priority)
}

// unreachable is the answer to a request for which nothing is up.
func unreachable(r *request, d *routing.Decision) *refusal.Answer {
	if d.Outcome == routing.ToNamedHost {
		return refusal.Undeliverable(fmt.Sprintf("there is no path to Destination-Host %s for application %d", refusal.Quoted(r.DestinationHost), r.Application()))
	}
	return refusal.Undeliverable(fmt.Sprintf("no member of pool %s is available for application %d", d.Pool.Name, r.Application()))
}
