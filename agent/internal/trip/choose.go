package trip

import (
	"cmp"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/pending"
	"dra/agent/internal/plan"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/routing"
)

// maxSent bounds the requests that wait for one link's answers. The manual lists it.
var maxSent = pending.Limit{Requests: 1 << 16, Bytes: 32 << 20}

// choose returns the first target that will take an attempt, if any. The obstacle is why it passed
// over one that was up.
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
			to, obstacle = chooseHop(r, hop{link: w.linkToNamed(r, t, d)}, reports)
		}
		// A route is for when there is no other way to the host, and no way round its limit.
		if to.link != nil || obstacle == refusal.AtLimit || d.Pool == nil {
			return to, obstacle
		}
	}
	to, refused := w.chooseMember(r, t, d, reports)
	return to, graver(obstacle, refused)
}

// linkToNamed returns a link to a Destination-Host that is no member, or else towards it.
func (w *Worker) linkToNamed(r *request, t *transaction, d *routing.Decision) *roster.Link {
	host := r.DestinationHost.Data()
	if l := pickLink(r, t, w.router.roster.Find(host), nil); l != nil || !d.Nearby {
		return l
	}
	return w.router.roster.Towards(r.plan.Directory, host, func(l *roster.Link) bool { return r.mayUse(l) && !t.hasTaken(hop{link: l}) })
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

func (w *Worker) chooseMember(r *request, t *transaction, d *routing.Decision, reports *abatement) (_ target, obstacle *refusal.Answer) {
	candidates := w.forProxy(r, t, d)
	m := candidates.Next(w.random)
	if m != nil && reports != nil && !t.retrying() {
		realm := r.DestinationRealm.Data()
		if d.Outcome == routing.ToSubscriber {
			w.realm = append(w.realm[:0], r.plan.RealmOf(r.plan.Member(m))...)
			realm = w.realm
		}
		if refused := reports.realm(realm); refused != nil {
			return target{}, refused
		}
	}
	for ; m != nil; m = candidates.Next(w.random) {
		to, refused := choosePath(r, t, d, r.plan.Member(m), reports)
		to.holdsSession = holdsSessions(r, d, r.plan.Member(m))
		if obstacle = graver(obstacle, refused); to.link != nil || to.holdsSession && (refused != nil || isAwaited(r.plan.Member(m))) {
			return to, obstacle
		}
	}
	return target{}, obstacle
}

// choosePath tries each way to a member, leaving doubtful ones for last.
func choosePath(r *request, t *transaction, d *routing.Decision, m *plan.Member, reports *abatement) (_ target, obstacle *refusal.Answer) {
	if r.hasVisited(m.Host) {
		return target{}, nil
	}
	if d.Outcome != routing.ToNamedHost { // a next hop that sends host reports of its own is a server too
		if refused := reports.host(m.State.Key); refused != nil {
			return target{}, refused
		}
	}
	for _, rank := range [...]routing.Rank{routing.Ready, routing.Doubtful} {
		for _, p := range m.Paths {
			switch {
			case rankPath(r, d, p, t.retrying()) != rank:
				continue
			case t.retrying() && !t.budgeted: // nothing holds a stranded request back
			case t.retrying() && !p.TakesRetries(r.now):
				continue
			case m.Limited && !p.Limiter.Admit(r.priority, r.now):
				obstacle = graver(obstacle, refusal.AtLimit)
				continue
			}
			to, refused := chooseHop(r, hop{pickLink(r, t, p.Hop.Links(), p), p}, reports)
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

// chooseHop takes a hop, if it has a link with room.
func chooseHop(r *request, h hop, reports *abatement) (_ target, obstacle *refusal.Answer) {
	if h.link == nil {
		return target{}, nil
	}
	if refused := reports.peer(h); refused != nil {
		return target{}, refused
	}
	if h.link.Congested(r.priority) || h.link.Sent.Over(maxSent, r.priority) {
		return target{}, refusal.Congested
	}
	return target{hop: h}, nil
}

// unreachable is the answer to a request for which nothing is up.
func unreachable(r *request, d *routing.Decision) *refusal.Answer {
	if d.Outcome == routing.ToNamedHost {
		return refusal.Undeliverable(fmt.Sprintf("there is no path to Destination-Host %s for application %d", refusal.Quoted(r.DestinationHost), r.Application()))
	}
	return refusal.Undeliverable(fmt.Sprintf("no member of pool %s is available for application %d", d.Pool.Name, r.Application()))
}
