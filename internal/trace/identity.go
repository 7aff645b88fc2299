package trace

import (
	"cmp"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/app"
	"dra/internal/dictionary"
	"dra/internal/wire"
)

// readers return an identity as the client wrote it, or "".
var readers = map[app.Identity]func(wire.AVPs) string{
	app.UserName:       func(avps wire.AVPs) string { return text(avps, wire.UserName) },
	app.PublicIdentity: func(avps wire.AVPs) string { return text(avps, wire.PublicIdentity) },
	app.MSISDN:         msisdn,
	app.UserIdentity:   inGroup(wire.UserIdentity, wire.PublicIdentity),
	app.UserIdentifier: inGroup(tgpp|3102, wire.UserName),
	app.SubscriptionID: subscriptionID,
}

// identityOf returns the first identity that a request has: of its application's, and then of any.
func identityOf(request wire.Message) string {
	order := []app.Identity{app.SubscriptionID, app.PublicIdentity}
	if row := app.Find(request.Application()); row != nil {
		order = row.Identities
	}
	avps := request.AVPs()
	for _, identity := range slices.Concat(order, app.Identities) {
		if found := readers[identity](avps); found != "" {
			return found
		}
	}
	return cmp.Or(text(avps, wire.WildcardedPublicIdentity), text(avps, wire.WildcardedIMPU))
}

func text(avps wire.AVPs, id wire.ID) string { return string(avps.Find(id).Data()) }

func msisdn(avps wire.AVPs) string {
	if digits, ok := dictionary.DecodeTBCD(avps.Find(wire.MSISDN).Data()); ok {
		return "+" + digits
	}
	return ""
}

func inGroup(group, name wire.ID) func(wire.AVPs) string {
	return func(avps wire.AVPs) string {
		members := avps.Find(group).Members()
		return cmp.Or(text(members, name), msisdn(members), text(members, wire.ExternalIdentifier))
	}
}

func subscriptionID(avps wire.AVPs) string {
	const e164, imsi, sipURI, nai = 0, 1, 2, 3 // RFC 4006 §8.47
	var byType [nai + 1]string
	for a := range avps.All() {
		if a.ID() != avp.SubscriptionID {
			continue
		}
		if kind, ok := a.Members().Find(avp.SubscriptionIDType).Uint32(); ok && kind <= nai {
			byType[kind] = cmp.Or(byType[kind], text(a.Members(), avp.SubscriptionIDData))
		}
	}
	return cmp.Or(byType[imsi], byType[e164], byType[sipURI], byType[nai])
}
