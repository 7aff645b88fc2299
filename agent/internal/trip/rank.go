package trip

import (
	"slices"
	"time"

	"dra/agent/internal/lane"
	"dra/agent/internal/plan"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/hostname"
	"dra/overload"
	"dra/routing"
)

// mayUse reports whether a link may be the next hop: its peer has the application (RFC 6733 §5.3),
// and the request has not been there (§6.1.7).
func (r *request) mayUse(l *roster.Link) bool {
	return l.Name != r.from.Name && l.Remote.Supports(r.Application()) && !r.hasVisited(l.Name)
}

// rankPath says how well a path can serve. Only the first attempt of a request that is not urgent may be
// spent on probing one that has been failing.
func rankPath(r *request, d *routing.Decision, p *roster.Path, retrying bool) routing.Rank {
	switch {
	case !p.Hop.Links().Any(r.mayUse):
		return routing.Down
	case p.Drained() && d.Outcome != routing.ToNamedHost:
		return routing.Down
	case p.Hop != p.Member && p.Hop.Drained.Load(): // a named host has to be reached, by another via if it has one
		return routing.Doubtful
	case (p.Silent() || p.Failing()) && (retrying || r.urgent || !p.ProbeDue(r.now)):
		return routing.Doubtful
	default:
		return routing.Ready
	}
}

// rank says how well a member of the decision's pool can serve.
func rank(r *request, d *routing.Decision, m *plan.Member, retrying bool) routing.Rank {
	if !m.Serves(r.Application()) {
		return routing.Down
	}
	best := routing.Down
	for _, p := range m.Paths {
		best = min(best, rankPath(r, d, p, retrying))
	}
	if (best == routing.Doubtful || best == routing.Down && isAwaited(m)) && holdsSessions(r, d, m) {
		best = routing.Ready
	}
	if best == routing.Ready && m.Member == d.Named {
		return routing.Preferred
	}
	return best
}

// isAwaited reports whether a member is only between two links.
func isAwaited(m *plan.Member) bool { return m.State.Awaited.Load() > 0 && !m.State.Drained.Load() }

// holdsSessions reports whether a member would be the server of the request's session, and not just
// a hop on the way. No other could take its place, however slow it is.
func holdsSessions(r *request, d *routing.Decision, m *plan.Member) bool {
	return r.session() != nil && (d.Outcome == routing.ToSubscriber || hostname.Equal(r.DestinationRealm.Data(), r.plan.RealmOf(m)))
}

// redirects reports whether the client should be redirected. One that already names a member which
// can serve is not: it would only come back with the same request. Nor is one for whom the list
// would be empty.
func redirects(r *request, d *routing.Decision) bool {
	return d.Outcome == routing.ToSubscriber && r.client.Mode == config.Redirect &&
		slices.ContainsFunc(d.Pool.Members, func(m routing.Member) bool { return r.plan.Member(&m).Serves(r.Application()) }) &&
		(d.Named == nil || rank(r, d, r.plan.Member(d.Named), false) != routing.Preferred)
}

// forProxy returns the pool's members that can serve. The result lasts until the next such call.
func (w *Worker) forProxy(r *request, t *transaction, d *routing.Decision) *routing.Candidates {
	w.candidates.Reset()
	w.candidates.KeepSession(r.session())
	w.standings = w.standings[:0]
	for i := range d.Pool.Members {
		m := r.plan.Member(&d.Pool.Members[i])
		s := standing{member: m, rank: rank(r, d, m, t.retrying())}
		switch {
		case s.rank == routing.Down || !t.mayTake(m):
			continue
		case holdsSessions(r, d, m):
		case t.hasTried(m.State): // another path to it is the last resort
			s.rank = routing.Doubtful
		case len(d.Pool.Members) > 1 && r.session() == nil:
			s.lag = lagOf(r, d, m)
		}
		w.standings = append(w.standings, s)
	}
	for _, s := range w.standings {
		if s.rank == routing.Ready && s.lag > equalLag && slices.ContainsFunc(w.standings, s.lagsBehind) {
			s.rank = routing.Doubtful
		}
		w.candidates.Add(s.member.Member, s.rank, s.member.State.Load(d.Outcome == routing.ToSubscriber, r.now))
	}
	return &w.candidates
}

// Members whose lag differs by no more than this share by weight and load.
const equalLag = 50 * time.Millisecond

type standing struct {
	member *plan.Member
	rank   routing.Rank
	lag    time.Duration
}

func (s standing) lagsBehind(other standing) bool {
	return other.rank == s.rank && other.member.Tier == s.member.Tier && s.lag > other.lag+equalLag
}

// lagOf goes by the first of a member's paths that is up.
func lagOf(r *request, d *routing.Decision, m *plan.Member) time.Duration {
	i := 0
	for i < len(m.Paths)-1 && m.Paths[i].Hop.Links() == nil {
		i++
	}
	return laneOf(r, d, m, i).Lag(r.priority)
}

// forRedirect returns all of the pool's members that serve the application.
func (w *Worker) forRedirect(r *request, d *routing.Decision) *routing.Candidates {
	w.candidates.Reset()
	w.candidates.KeepSession(r.session())
	for i := range d.Pool.Members {
		m := r.plan.Member(&d.Pool.Members[i])
		if !m.Serves(r.Application()) {
			continue
		}
		rank := rank(r, d, m, false)
		if rank == routing.Down && !m.State.Expected() && !m.State.Drained.Load() { // the client may well reach it
			rank = routing.Ready
		}
		if rank < routing.Doubtful && !holdsSessions(r, d, m) && overloaded(r, m, &w.router.Reactor) {
			rank = routing.Doubtful
		}
		w.candidates.Add(m.Member, rank, m.State.Load(true, r.now))
	}
	return &w.candidates
}

// overloaded reports whether a member should go later in a redirect.
func overloaded(r *request, m *plan.Member, x *overload.Reactor) bool {
	if slices.ContainsFunc(m.Lanes, func(l *lane.Lane) bool { return l.Storming(r.now) }) {
		return true
	}
	if x.Quiet(r.now) {
		return false
	}
	claim := claimOf(r)
	return x.Overloaded(overload.Host, m.State.Key, &claim, r.now) || x.Overloaded(overload.Peer, m.State.Key, &claim, r.now)
}
