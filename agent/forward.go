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
		return w.toTarget(t, w.generation.target(d.Named), d)
	}
	return w.send(t, path{connection: w.agent.connectionTo(w.request.DestinationHost.Data())}, nil, w.claim)
}

// listForProxy makes candidates of the pool's members that can serve.
func (w *worker) listForProxy(t *transaction, d *routing.Decision) {
	w.candidates.Reset()
	for i := range d.Pool.Members {
		to := w.generation.target(&d.Pool.Members[i])
		if rank := w.rank(to, d); rank != routing.Down {
			if t.hasTried(to.host) { // another path to it is the last resort
				rank = routing.Doubtful
			}
			w.candidates.Add(to.Member, rank, to.host.load(d.Outcome == routing.ToSubscriber, w.now))
		}
	}
}

func (w *worker) toPool(t *transaction, d *routing.Decision) bool {
	g := w.generation
	w.listForProxy(t, d)
	m := w.candidates.Next(w.random)
	if m != nil && w.abating && w.realmAbates(d, g.target(m)) {
		return false
	}
	for ; m != nil; m = w.candidates.Next(w.random) {
		if w.toTarget(t, g.target(m), d) {
			return true
		}
	}
	return false
}

// rank says how well a member of the decision's pool can serve.
func (w *worker) rank(to *target, d *routing.Decision) routing.Rank {
	best := routing.Down
	for _, l := range to.legs {
		best = min(best, w.rankLeg(l, d))
	}
	if best == routing.Ready && to.Member == d.Named {
		return routing.Preferred
	}
	return best
}

func (w *worker) rankLeg(l *leg, d *routing.Decision) routing.Rank {
	switch {
	case !w.mayUse(l.hop.connection.Load()):
		return routing.Down
	case l.drained() && d.Outcome != routing.ToNamedHost:
		return routing.Down
	case l.hop != l.member && l.hop.drained.Load(): // a named host has to be reached, by another via if it has one
		return routing.Doubtful
	case l.silent() && (w.retrying || !l.probeDue(w.now)): // only a first attempt may be spent on a probe
		return routing.Doubtful
	default:
		return routing.Ready
	}
}

// toTarget tries each way to a member, leaving doubtful ones for last.
func (w *worker) toTarget(t *transaction, to *target, d *routing.Decision) bool {
	if w.hasVisited(to.Host) {
		return false
	}
	claim := w.claim
	var named *target
	if d.Outcome == routing.ToSubscriber { // we chose the server, so the request must name it
		named = to
	}
	// A next hop that sends host reports of its own is a server too.
	if w.abating && d.Outcome != routing.ToNamedHost && w.hostAbates(to.host.key, &claim) {
		return false
	}
	for _, rank := range [...]routing.Rank{routing.Ready, routing.Doubtful} {
		for _, l := range to.legs {
			if w.rankLeg(l, d) == rank && w.hasRoom(t, l, to.limited) && w.send(t, path{l.hop.connection.Load(), l}, named, claim) {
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
	// Turning from one host to another behind a via brings that via nothing new.
	direct := via.leg == nil || via.leg.hop == via.leg.member
	if claim.Diverted = w.claim.Diverted && (direct || w.obstacle == throttled[overload.Peer]); w.abating && w.abates(overload.Peer, c.key, &claim) {
		return false
	}
	if c.link.Congested(w.priority) || c.pending.Over(maxPending, w.priority) {
		w.obstacle = cmp.Or(w.obstacle, congested)
		return false
	}
	if t.path, t.sent, t.readdressed = via, w.now, named != nil; named != nil {
		t.realm = w.generation.realm(named)
	}
	t.probe = !w.retrying && via.leg != nil && via.leg.silent()
	d := c.link.Draft(w.priority)
	d.Bytes = w.appendRequest(d.Bytes, c.policy.Load(), named)
	id, ok := c.pending.Add(t, w.now, w.generation.Timeout)
	if !ok {
		d.Discard()
		return false
	}
	d.Message().SetHopByHop(id)
	via.began(w.now)
	d.Send()
	w.wrote(c)
	if c.counters.add(requestsSent); w.retrying {
		c.counters.add(retriesSent)
	} else if w.obstacle != nil {
		c.counters.add(requestsDiverted)
	}
	return true
}
