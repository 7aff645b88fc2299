package agent

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/routing"
)

// handleRequest is the trip of a request. It ends with an answer of ours, or with the request
// pending on another connection.
func (w *worker) handleRequest(from *connection, m wire.Message) {
	w.take(from, m)
	if refused := w.admit(); refused != nil {
		w.refuse(refused)
		return
	}
	decision := w.decide()
	switch refused := w.refusalOf(&decision); {
	case refused != nil:
		w.refuse(refused)
	case decision.Outcome == routing.ToSubscriber && w.policy.Mode == config.Redirect:
		w.redirect(decision.Pool)
	default:
		t := w.begin()
		if refused := w.forward(t, &decision); refused != nil {
			w.refuse(refused)
			t.end()
		}
	}
}

// admit makes the checks that come before routing.
func (w *worker) admit() *refusal {
	r := &w.request
	switch {
	case len(r.Malformed) > 0:
		offender := wire.Offender(r.Malformed)
		return &refusal{diam.InvalidAVPLenght, fmt.Sprintf("the length of AVP %d is wrong", offender.ID().Code()), offender}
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
	case !hostname.Equal(r.OriginHost.Data(), w.from.link.Remote.Host) && !hostname.MatchAny(w.policy.Origins, r.OriginHost.Data()):
		return &refusal{result: diam.AuthorizationRejected, cause: fmt.Sprintf("peer %s may not send requests from %s", w.from.name, quoted(r.OriginHost))}
	default:
		return nil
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
	return w.generation.table.Decide(f, w.index)
}
