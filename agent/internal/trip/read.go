package trip

import (
	"cmp"
	"slices"
	"time"

	"dra/agent/internal/plan"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/overload"
	"dra/routing"
)

// A request is a message as it arrived, and what one plan makes of it. Stages never change it.
type request struct {
	wire.Request
	from       *roster.Link
	plan       *plan.Plan
	client     *config.Peer       // the plan's entry for the link
	app        *plan.Application  // nil if it can only be routed
	subscriber []routing.Identity // in the order of trying
	now        time.Duration
	priority   overload.Priority
	urgent     bool // more so than the default
	offer      control.Offer
}

// read takes up a request under the plan in force. The result lasts until the next read.
func (w *Worker) read(from *roster.Link, m wire.Message) *request {
	plan, entry := w.router.Plan(), from.Entry()
	client := entry.Peer
	if entry.Config != plan.Config { // a reload has reached only one of the two
		client = cmp.Or(plan.Peer(from.Key), client)
	}
	return w.request.set(plan, client, from, m, w.now)
}

func (r *request) set(plan *plan.Plan, client *config.Peer, from *roster.Link, m wire.Message, now time.Duration) *request {
	r.plan, r.client, r.from, r.now = plan, client, from, now
	r.Scan(m)
	if r.app, r.subscriber = plan.Application(m.Application()), r.subscriber[:0]; r.app != nil {
		r.subscriber = r.app.Finder.Find(r.subscriber, &r.Request)
	}
	if r.priority, r.offer = r.readPriority(), control.NoOffer; client.Trust.Has(config.TrustOverload) {
		r.offer = control.ReadOffer(r.OCSupportedFeatures, from.Name)
	}
	r.urgent = r.priority < plan.DefaultPriority
	return r
}

// readPriority lets DRMP outrank Session-Priority (TS 29.328 annex I).
func (r *request) readPriority() overload.Priority {
	if r.client.Trust.Has(config.TrustDRMP) {
		if p, ok := control.DRMP(r.DRMP); ok {
			return p
		}
		if level, ok := r.SessionPriority.Uint32(); ok && level < uint32(len(r.plan.SessionPriority)) {
			return r.plan.SessionPriority[level]
		}
	}
	return r.plan.Priority(r.client, r.Application(), r.Command())
}

// timeout is how long each attempt may take, with its waiting.
func (r *request) timeout() time.Duration { return cmp.Or(r.client.Timeout, r.plan.Timeout) }

// kind tells commands apart.
func (r *request) kind() uint32 { return r.Command() + 29*r.Application() }

// isBuiltIn reports whether we know the request's application: its grammar, and that it keeps no sessions.
func (r *request) isBuiltIn() bool { return r.app != nil && !r.app.Own }

// session returns the Session-Id if all requests with it belong on one server, or nil.
func (r *request) session() []byte {
	if r.isBuiltIn() {
		return nil
	}
	return r.SessionID.Data()
}

// hasVisited reports whether a host is in the request's Route-Records.
func (r *request) hasVisited(host string) bool {
	return slices.ContainsFunc(r.RouteRecords, func(record wire.AVP) bool { return hostname.Equal(record.Data(), host) })
}

// namesAgent reports whether Destination-Host is our own name, as some clients put their next hop's there.
func (r *request) namesAgent() bool {
	return r.DestinationHost != nil && hostname.Equal(r.DestinationHost.Data(), r.plan.Host)
}

// namesAnother reports whether the request is for one particular host beyond us.
func (r *request) namesAnother() bool { return r.DestinationHost != nil && !r.namesAgent() }

// names reports whether a host is the request's Destination-Host.
func (r *request) names(host []byte) bool {
	return r.DestinationHost != nil && hostname.Equal(r.DestinationHost.Data(), host)
}

// An answer is a message as it arrived.
type answer struct {
	wire.Answer
	from   *roster.Link
	server *roster.Entry
}

// readAnswer returns a result that lasts until the next call.
func (w *Worker) readAnswer(from *roster.Link, m wire.Message) *answer {
	a := &w.answer
	a.from, a.server = from, from.Entry()
	a.Scan(m)
	return a
}

// priority is the answer's own, else that of its request (RFC 7944 §8).
func (a *answer) priority(ofRequest overload.Priority) overload.Priority {
	if own, ok := control.DRMP(a.DRMP); ok && a.server.Trust.Has(config.TrustDRMP) {
		return own
	}
	return ofRequest
}
