package trace

import (
	"cmp"

	"dra/internal/app"
	"dra/internal/dictionary"
	"dra/internal/identify"
	"dra/internal/wire"
	"dra/routing"
	"dra/slf"
)

// identityOf returns a request's first identity as the client wrote it: of its application's, else of any.
func identityOf(request wire.Message) string {
	var r wire.Request
	r.Scan(request)
	var found []routing.Identity
	if row := app.Find(request.Application()); row != nil {
		found = identify.For(row).Find(nil, &r)
	}
	var wildcard string
	for _, id := range append(found, identify.Any(r)...) {
		switch id.Source {
		case slf.WildcardedIdentity: // says less than the identity beside it
			wildcard = cmp.Or(wildcard, string(id.Value))
		case slf.MSISDN:
			if digits, ok := dictionary.DecodeTBCD(id.Value); ok {
				return "+" + digits
			}
		default:
			return string(id.Value)
		}
	}
	return wildcard
}
