package agent

import (
	"fmt"

	"dra/internal/wire"
	"dra/loadctl"
	"dra/routing"
)

// forward sends the request in hand to the first candidate that takes it. After that the
// transaction belongs to that connection's pending table, and the caller must not touch it.
func (w *worker) forward(t *transaction, d *routing.Decision) bool {
	w.obstacle = nil
	return d.Outcome == routing.ToNamedHost && w.toNamedHost(t, d) || d.Pool != nil && w.toPool(t, d)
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
	return w.send(t, w.agent.connectionTo(w.request.DestinationHost.Data()), path{}, nil)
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
			w.candidates.Add(to.Member, rank, loadctl.Unknown)
		}
	}
	for m := w.candidates.Next(w.random); m != nil; m = w.candidates.Next(w.random) {
		if w.toTarget(t, g.target(m), resolved) {
			return true
		}
	}
	return false
}

// rank says how well a member of the decision's pool can serve.
func (w *worker) rank(to *target, d *routing.Decision) routing.Rank {
	switch {
	case !to.reachable():
		return routing.Down
	case to.host.shunned(w.now):
		return routing.Doubtful
	case to.Member == d.Named:
		return routing.Preferred
	default:
		return routing.Ready
	}
}

// toTarget tries each way to a member, leaving shunned ones for last. With readdress, the request
// is made to name the member.
func (w *worker) toTarget(t *transaction, to *target, readdress bool) bool {
	if w.hasVisited(to.Host) || t.budgeted && !to.host.takesRetries(w.now) {
		return false
	}
	var named *target
	if readdress {
		named = to
	}
	for _, shunned := range [...]bool{false, true} {
		for _, hop := range to.hops {
			if hop.shunned(w.now) == shunned && w.send(t, hop.connection.Load(), path{member: to.host, hop: hop}, named) {
				return true
			}
		}
	}
	return false
}

func (t *target) reachable() bool {
	for _, hop := range t.hops {
		if hop.connection.Load() != nil {
			return true
		}
	}
	return false
}

// mayUse reports whether a connection may be the next hop: its peer has the application
// (RFC 6733 §5.3), and the request has not been there (§6.1.7).
func (w *worker) mayUse(c *connection) bool {
	return c != nil && c.name != w.from.name && c.link.Remote.Supports(w.request.Application()) && !w.hasVisited(c.name)
}

// send writes the request straight into a link's queue, and leaves it pending there.
func (w *worker) send(t *transaction, c *connection, via path, named *target) bool {
	if via.connection = c; !w.mayUse(c) || t.hasTaken(via) {
		return false
	}
	if c.link.Congested() || c.pending.full() {
		w.obstacle = congested
		return false
	}
	t.path, t.sent, t.readdressed = via, w.now, named != nil
	d := c.link.Draft(0)
	d.Bytes = w.appendRequest(d.Bytes, named)
	id, ok := c.pending.add(t, w.now, w.generation.Timeout)
	if !ok {
		d.Discard()
		return false
	}
	d.Message().SetHopByHop(id)
	d.Send()
	w.wrote(c.link)
	via.each(func(h *host) { h.sent(w.now) })
	return true
}

// appendRequest copies the request in hand with a Route-Record added, and addressed to named if
// that is set (TS 29.229 §5.5). Every other AVP keeps its bytes and its place.
func (w *worker) appendRequest(b []byte, named *target) []byte {
	r, copier := &w.request, wire.Copy(w.request.Message)
	for _, mark := range r.Marks {
		switch {
		case mark.ID == wire.DestinationHost && named != nil:
			b = append(copier.Skip(b, mark), named.destinationHost...)
		case mark.ID == wire.DestinationRealm && named != nil:
			b = wire.AppendText(copier.Skip(b, mark), wire.DestinationRealm, w.generation.realm(named))
		}
	}
	b = copier.Rest(b)
	if named != nil && r.DestinationHost == nil {
		b = append(b, named.destinationHost...)
	}
	if named != nil && r.DestinationRealm == nil {
		b = wire.AppendText(b, wire.DestinationRealm, w.generation.realm(named))
	}
	return append(b, w.from.routeRecord...)
}
