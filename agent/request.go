package agent

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/routing"
	"dra/slf"
)

// handleRequest is the trip of a request. It ends with an answer of ours, or with the request
// pending on another connection.
func (w *worker) handleRequest(from *connection, m wire.Message) {
	w.take(from, m)
	from.counters.add(requestsReceived)
	if refused := w.admit(); refused != nil {
		w.refuse(nil, refused)
		return
	}
	if !w.withinRate() {
		w.refuse(nil, overRate)
		return
	}
	decision := w.decide()
	switch refused := w.refusalOf(&decision); {
	case refused != nil:
		w.refuse(nil, refused)
	case w.redirects(&decision):
		w.redirect(&decision)
	default:
		t := w.begin()
		if refused := w.checkRoom(); refused != nil {
			w.giveUp(t, refused)
		} else if !w.forward(t, &decision) {
			w.notForwarded(t, &decision)
		}
	}
}

// redirects reports whether the client should be redirected. One that already names a member which
// can serve is not: it would only come back with the same request.
func (w *worker) redirects(d *routing.Decision) bool {
	return d.Outcome == routing.ToSubscriber && w.policy.Mode == config.Redirect &&
		(d.Named == nil || w.rank(w.generation.target(d.Named), d) != routing.Preferred)
}

// checkRoom comes after the request is counted as owed, so that a drain cannot miss it.
func (w *worker) checkRoom() *refusal {
	switch {
	case w.agent.draining.Load():
		return shuttingDown
	case w.from.retiring.Load():
		return beingDisconnected
	case w.from.owed.Over(maxOwed, w.priority):
		return owesTooMuch
	default:
		return nil
	}
}

// admit makes the checks that come before routing.
func (w *worker) admit() *refusal {
	r := &w.request
	switch {
	case len(r.Malformed) > 0:
		return wrongLength(r.Malformed)
	case r.Is(wire.FlagError):
		return errorBitSet
	case !r.Is(wire.FlagProxiable), r.Application() == wire.AppBase && r.DestinationRealm == nil:
		return notProxiable
	case w.hasVisited(w.generation.Host):
		return loopDetected
	case r.OriginHost == nil:
		return noOriginHost
	case r.Repeated != nil:
		return &refusal{diam.AVPOccursTooManyTimes, fmt.Sprintf("AVP %d may occur only once", r.Repeated.ID().Code()), r.Repeated}
	default:
		return w.checkOrigin()
	}
}

// hasVisited reports whether a host is in the request's Route-Records.
func (w *worker) hasVisited(host string) bool {
	for _, record := range w.request.RouteRecords {
		if hostname.Equal(record.Data(), host) {
			return true
		}
	}
	return false
}

func (w *worker) decide() routing.Decision {
	r, f := &w.request, &w.facts
	f.Application, f.Command = r.Application(), r.Command()
	f.DestinationHost, f.DestinationRealm = r.DestinationHost.Data(), r.DestinationRealm.Data()
	f.HasUserIdentity, f.PublicIdentity = r.UserIdentity != nil, r.PublicIdentity.Data()
	f.MSISDN, f.ExternalIdentifier, f.UserName = r.MSISDN.Data(), r.ExternalIdentifier.Data(), r.UserName.Data()
	f.WildcardedPublicIdentity, f.WildcardedIMPU = r.WildcardedPublicIdentity.Data(), r.WildcardedIMPU.Data()
	f.Verify = w.policy.NamedHost == config.Verify
	d := w.generation.table.Decide(f, w.index)
	if d.Defaulted && w.agent.incomplete.Load() {
		return routing.Decision{Outcome: routing.NoIndex, Err: slf.ErrEmpty}
	}
	return d
}
