package agent

import (
	"fmt"

	"dra/internal/wire"
	"dra/loadctl"
	"dra/routing"
)

// forward sends the request in hand to the first candidate that takes it. After that the
// transaction belongs to that connection's pending table, and the caller must not touch it.
func (w *worker) forward(t *transaction, d *routing.Decision) *refusal {
	if w.from.owed.exceeded() {
		return owesTooMuch
	}
	w.obstacle = nil
	if d.Outcome == routing.ToNamedHost && w.toNamedHost(t, d) || d.Pool != nil && w.toPool(t, d) {
		return nil
	}
	switch {
	case w.obstacle != nil:
		return w.obstacle
	case d.Outcome == routing.ToNamedHost:
		return undeliverable(fmt.Sprintf("there is no path to Destination-Host %s for application %d", quoted(w.request.DestinationHost), w.request.Application()))
	default:
		return undeliverable(fmt.Sprintf("no member of pool %s is available for application %d", d.Pool.Name, w.request.Application()))
	}
}

func (w *worker) toNamedHost(t *transaction, d *routing.Decision) bool {
	if d.Named != nil {
		return w.toTarget(t, w.generation.target(d.Named), false)
	}
	c := w.agent.connectionTo(w.request.DestinationHost.Data())
	return w.mayUse(c) && w.send(t, c, nil)
}

func (w *worker) toPool(t *transaction, d *routing.Decision) bool {
	w.candidates.Reset()
	for i := range d.Pool.Members {
		if to := w.generation.target(&d.Pool.Members[i]); to.reachable() {
			w.candidates.Add(to.Member, routing.Ready, loadctl.Unknown)
		}
	}
	for m := w.candidates.Next(w.random); m != nil; m = w.candidates.Next(w.random) {
		if w.toTarget(t, w.generation.target(m), d.Outcome == routing.ToSubscriber) {
			return true
		}
	}
	return false
}

// toTarget tries each way to a member. With readdress, the request is made to name it.
func (w *worker) toTarget(t *transaction, to *target, readdress bool) bool {
	if w.hasVisited(to.Host) {
		return false
	}
	var named *target
	if readdress {
		named = to
	}
	for _, hop := range to.hops {
		if c := hop.connection.Load(); w.mayUse(c) && w.send(t, c, named) {
			return true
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
	return c != nil && c != w.from && c.link.Remote.Supports(w.request.Application()) && !w.hasVisited(c.name)
}

// send writes the request straight into a link's queue, and leaves it pending there.
func (w *worker) send(t *transaction, c *connection, named *target) bool {
	if c.link.Congested() || c.pending.full() {
		w.obstacle = congested
		return false
	}
	t.sent = w.now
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
