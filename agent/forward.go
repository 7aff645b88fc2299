package agent

import (
	"cmp"
	"fmt"

	"dra/overload"
	"dra/routing"
)

// forward sends the request in hand to the first candidate that takes it. After that the
// transaction belongs to that connection's pending table, and the caller must not touch it.
func (w *worker) forward(t *transaction, d *routing.Decision) bool {
	if w.obstacle, w.abating = nil, !w.agent.reactor.Quiet(w.now); w.abating {
		w.newClaim()
	}
	if d.Outcome == routing.ToNamedHost {
		if w.abating && w.hostAbates(w.request.DestinationHost.Data(), &w.claim) {
			return false // it may not be moved, so it is throttled
		}
		// A route is for when there is no other way to the host, and no way round its limit.
		if sent := w.toNamedHost(t, d); sent || w.obstacle == atLimit {
			return sent
		}
	}
	return d.Pool != nil && w.toPool(t, d)
}

// whyNotForwarded follows a failed forward.
func (w *worker) whyNotForwarded(d *routing.Decision) *refusal {
	switch application := w.request.Application(); {
	case w.obstacle != nil:
		return w.obstacle
	case d.Outcome == routing.ToNamedHost:
		return undeliverable(fmt.Sprintf("there is no path to Destination-Host %s for application %d", quoted(w.request.DestinationHost), application))
	default:
		return undeliverable(fmt.Sprintf("no member of pool %s is available for application %d", d.Pool.Name, application))
	}
}

func (w *worker) toNamedHost(t *transaction, d *routing.Decision) bool {
	if d.Named != nil {
		return w.toTarget(t, w.generation.target(d.Named), false)
	}
	return w.send(t, path{connection: w.agent.connectionTo(w.request.DestinationHost.Data())}, nil, w.claim)
}

func (w *worker) toPool(t *transaction, d *routing.Decision) bool {
	g, resolved := w.generation, d.Outcome == routing.ToSubscriber
	w.candidates.Reset()
	for i := range d.Pool.Members {
		to := g.target(&d.Pool.Members[i])
		if rank := w.rank(to, d); rank != routing.Down {
			if t.hasTried(to.host) { // another path to it is the last resort
				rank = routing.Doubtful
			}
			w.candidates.Add(to.Member, rank, to.host.load(resolved, w.now))
		}
	}
	m := w.candidates.Next(w.random)
	if m != nil && w.abating && w.realmAbates(d, g.target(m)) {
		return false
	}
	for ; m != nil; m = w.candidates.Next(w.random) {
		if w.toTarget(t, g.target(m), resolved) {
			return true
		}
	}
	return false
}

// rank says how well a member of the decision's pool can serve.
func (w *worker) rank(to *target, d *routing.Decision) routing.Rank {
	rank := routing.Down
	for _, l := range to.legs {
		switch {
		case l.hop.connection.Load() == nil:
		case w.shuns(l):
			rank = routing.Doubtful
		case to.Member == d.Named:
			return routing.Preferred
		default:
			return routing.Ready
		}
	}
	return rank
}

// shuns reports whether to avoid a leg. Only a request's first attempt may be spent on a probe.
func (w *worker) shuns(l *leg) bool { return l.silent() && (w.retrying || !l.probeDue(w.now)) }

// toTarget tries each way to a member, leaving shunned ones for last. With readdress, we chose the
// member as the server, and make the request name it.
func (w *worker) toTarget(t *transaction, to *target, readdress bool) bool {
	if w.hasVisited(to.Host) {
		return false
	}
	claim := w.claim
	var named *target
	if readdress {
		if named = to; w.abating && w.hostAbates(to.host.key, &claim) {
			return false
		}
	}
	for _, shunned := range [...]bool{false, true} {
		for _, l := range to.legs {
			c := l.hop.connection.Load()
			if c != nil && w.shuns(l) == shunned && w.hasRoom(t, l, to.limited) && w.send(t, path{c, l}, named, claim) {
				return true
			}
		}
	}
	return false
}

// hasRoom applies the retry budget and the adaptive limit. Neither holds a stranded request back.
func (w *worker) hasRoom(t *transaction, l *leg, limited bool) bool {
	switch {
	case w.retrying && !t.budgeted:
		return true
	case w.retrying && !l.takesRetries(w.now):
		return false
	case limited && !l.limiter.Admit(w.priority, w.now):
		w.obstacle = cmp.Or(w.obstacle, atLimit)
		return false
	default:
		return true
	}
}

// mayUse reports whether a connection may be the next hop: its peer has the application
// (RFC 6733 §5.3), and the request has not been there (§6.1.7).
func (w *worker) mayUse(c *connection) bool {
	return c != nil && c.name != w.from.name && c.link.Remote.Supports(w.request.Application()) && !w.hasVisited(c.name)
}

// send writes the request straight into a link's queue, and leaves it pending there.
func (w *worker) send(t *transaction, via path, named *target, claim overload.Request) bool {
	c := via.connection
	if !w.mayUse(c) || t.hasTaken(via) {
		return false
	}
	if claim.Diverted = w.claim.Diverted; w.abating && w.abates(overload.Peer, c.key, &claim) {
		return false
	}
	if c.link.Congested(w.priority) || c.pending.load.over(w.priority, maxPending, maxPendingBytes) {
		w.obstacle = cmp.Or(w.obstacle, congested)
		return false
	}
	if t.path, t.sent, t.readdressed = via, w.now, named != nil; named != nil {
		t.realm = w.generation.realm(named)
	}
	t.probe = !w.retrying && via.leg != nil && via.leg.silent()
	d := c.link.Draft(w.priority)
	d.Bytes = w.appendRequest(d.Bytes, c.policy.Load(), named)
	id, ok := c.pending.add(t, w.now, w.generation.Timeout)
	if !ok {
		d.Discard()
		return false
	}
	d.Message().SetHopByHop(id)
	via.began(w.now)
	d.Send()
	w.wrote(c.link)
	return true
}
