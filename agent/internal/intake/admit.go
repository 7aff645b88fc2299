package intake

import (
	"cmp"
	"fmt"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/refusal"
	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
)

// rateBurst is how far a client's lowest priority may run ahead of its configured rate. The default
// priority may run 450 ms ahead, and the highest 950 ms.
const rateBurst = 200 * time.Millisecond

// Admit makes the checks that come before routing, and counts the request against its peer's rate.
func Admit(r *Request) *refusal.Answer {
	if refused := checkForm(r); refused != nil {
		return refused
	}
	if refused := checkOrigin(r); refused != nil {
		return refused
	}
	if r.Client.Rate != 0 && !r.From.Rate.Admit(r.Client.Rate, rateBurst, r.Priority, r.Now) {
		return refusal.OverRate
	}
	return nil
}

func checkForm(r *Request) *refusal.Answer {
	switch {
	case r.Skimmed():
		return refusal.TooLong(wire.Length(r.Message), r.Plan.MaxMessage)
	case len(r.Malformed) > 0:
		return refusal.WrongLength(r.Malformed)
	case r.Is(wire.FlagError):
		return refusal.ErrorBitSet
	case !r.Is(wire.FlagProxiable), r.Application() == wire.AppBase && r.DestinationRealm == nil:
		return refusal.NotProxiable
	case r.HasVisited(r.Plan.Host):
		return refusal.LoopDetected
	case r.OriginHost == nil:
		return refusal.NoOriginHost
	case r.Repeated != nil:
		return refusal.Repeated(r.Repeated)
	default:
		return nil
	}
}

// checkOrigin makes sure that the peer may speak for the request's Origin-Host, and that this
// host may ask what it does.
func checkOrigin(r *Request) *refusal.Answer {
	origin, apps, permissions := r.OriginHost.Data(), r.Client, r.Client.Permissions
	if !hostname.Equal(origin, r.From.Remote.Host) {
		if !hostname.MatchAny(r.Client.Origins, origin) {
			return &refusal.Answer{Result: diam.AuthorizationRejected, Cause: fmt.Sprintf("peer %s may not send requests from %s", r.From.Name, refusal.Quoted(r.OriginHost))}
		}
		if entry := r.Plan.Peer(origin); entry != nil && entry.Apps != nil { // as it has if it has permissions
			apps, permissions = entry, cmp.Or(entry.Permissions, permissions)
		}
	}
	return cmp.Or(CheckApplication(r, apps), checkPermissions(r, permissions))
}

// CheckApplication applies a peer's apps.
func CheckApplication(r *Request, p *config.Peer) *refusal.Answer {
	if p.MayUse(r.Application()) {
		return nil
	}
	return &refusal.Answer{Result: diam.AuthorizationRejected, Cause: fmt.Sprintf("application %d is not among the apps of %s", r.Application(), refusal.Quoted(r.OriginHost))}
}

// checkPermissions applies the AS permissions list. As in an HSS, it comes before the user is looked
// up, and covers every Data-Reference (TS 29.328 §6.1, §6.2).
func checkPermissions(r *Request, permissions *config.Permissions) *refusal.Answer {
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
	if len(granted) == 0 {
		return &refusal.Answer{Result: denial, Cause: fmt.Sprintf("%s may not %s any data", refusal.Quoted(r.OriginHost), verb)}
	}
	for a := range r.AVPs().All() {
		if a.ID() != wire.DataReference {
			continue
		}
		if reference, ok := a.Uint32(); !ok {
			return refusal.WrongDataReference
		} else if !granted.Has(reference) {
			return &refusal.Answer{Result: denial, Cause: fmt.Sprintf("%s may not %s Data-Reference %d", refusal.Quoted(r.OriginHost), verb, reference)}
		}
	}
	return nil
}
