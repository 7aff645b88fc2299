package agent

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
)

// checkPermissions applies the AS permissions list to the request in hand. As in an HSS, it comes
// before the user is looked up, and covers every Data-Reference (TS 29.328 §6.1, §6.2).
func (w *worker) checkPermissions(permissions *config.Permissions) *refusal {
	r := &w.request
	if permissions == nil || r.Application() != wire.AppSh {
		return nil
	}
	var granted config.References
	var denial wire.Result
	var verb string
	switch r.Command() {
	case wire.UserData:
		granted, denial, verb = permissions.Pull, wire.UserDataCannotBeRead, "pull"
	case wire.ProfileUpdate:
		granted, denial, verb = permissions.Update, wire.UserDataCannotBeModified, "update"
	case wire.SubscribeNotifications:
		granted, denial, verb = permissions.Subscribe, wire.UserDataCannotBeNotified, "subscribe to"
	default:
		return nil
	}
	if granted == 0 {
		return &refusal{result: denial, cause: fmt.Sprintf("%s may not %s any data", quoted(r.OriginHost), verb)}
	}
	for a := range r.AVPs().All() {
		if a.ID() != wire.DataReference {
			continue
		}
		if reference, ok := a.Uint32(); !ok {
			return &refusal{diam.InvalidAVPLenght, "the length of AVP 703 is wrong", wire.AppendUint32(nil, wire.DataReference, 0)}
		} else if !granted.Has(reference) {
			return &refusal{result: denial, cause: fmt.Sprintf("%s may not %s Data-Reference %d", quoted(r.OriginHost), verb, reference)}
		}
	}
	return nil
}

// checkOrigin makes sure that the peer may speak for the request's Origin-Host, and that this
// host may ask what it does.
func (w *worker) checkOrigin() *refusal {
	origin, permissions := w.request.OriginHost, w.policy.Permissions
	if !hostname.Equal(origin.Data(), w.from.link.Remote.Host) {
		if !hostname.MatchAny(w.policy.Origins, origin.Data()) {
			return &refusal{result: diam.AuthorizationRejected, cause: fmt.Sprintf("peer %s may not send requests from %s", w.from.name, quoted(origin))}
		}
		if entry := w.generation.Peer(origin.Data()); entry != nil && entry.Permissions != nil {
			permissions = entry.Permissions
		}
	}
	return w.checkPermissions(permissions)
}
