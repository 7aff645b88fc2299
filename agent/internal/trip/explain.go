package trip

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/wire"
	"dra/routing"
)

// An Explanation is what the stages make of a request, short of sending it.
type Explanation struct {
	routing.Decision
	Application uint32
	Result      wire.Result // of a refusal; 0 for none
	Cause       string
	Members     []*Member // the candidates in order, and then the pool's other members
	Unfit       []*Member // those of them that this request cannot be proxied to
}

// Explain takes a request for a canonical identity through the stages. The name of the client may
// be empty. Application 0 stands for the usual one for such an identity.
func (x *Router) Explain(plan *Plan, client *config.Peer, name, identity string, application uint32) Explanation {
	w := x.NewWorker()
	defer w.Flush()
	r := w.request.set(plan, client, &roster.Link{Name: strings.ToLower(name)}, requestFor(identity, name, application), w.now)
	d, refused := w.resolve(r)
	e := Explanation{Decision: d, Application: r.Application()}
	if refused == nil {
		e.Members = w.order(r, &d)
		e.Unfit = slices.DeleteFunc(slices.Clone(e.Members), func(m *Member) bool { return rank(r, &d, m, false) != routing.Down })
		if !redirects(r, &d) && len(e.Unfit) == len(e.Members) {
			refused = unreachable(r, &d)
		}
	}
	if refused != nil {
		e.Result, e.Cause = refused.result, refused.cause
	}
	return e
}

func (w *Worker) order(r *request, d *routing.Decision) (order []*Member) {
	candidates := w.forProxy(r, new(transaction), d)
	if redirects(r, d) {
		candidates = w.forRedirect(r, d)
	}
	for m := candidates.Next(w.random); m != nil; m = candidates.Next(w.random) {
		order = append(order, r.plan.member(m))
	}
	for i := range d.Pool.Members {
		if m := r.plan.member(&d.Pool.Members[i]); !slices.Contains(order, m) {
			order = append(order, m)
		}
	}
	return order
}

// requestFor builds the least request that carries a canonical identity.
func requestFor(identity, client string, application uint32) wire.Message {
	scheme, rest, _ := strings.Cut(identity, ":")
	usual := uint32(wire.AppSh)
	var user, others []byte
	switch scheme {
	case "imsi":
		usual, others = wire.AppS6a, wire.AppendText(nil, wire.UserName, rest)
	case "impi":
		usual, others = wire.AppCx, wire.AppendText(nil, wire.UserName, rest)
	case "ext":
		user = wire.AppendText(nil, wire.ExternalIdentifier, rest)
	default:
		user = wire.AppendText(nil, wire.PublicIdentity, identity)
		others = wire.AppendText(slices.Clone(user), wire.WildcardedPublicIdentity, identity) // each application reads its own
	}
	m := binary.BigEndian.AppendUint32(make([]byte, 8), cmp.Or(application, usual))
	m = wire.AppendText(append(m, make([]byte, 8)...), wire.OriginHost, client)
	return append(wire.AppendText(m, wire.UserIdentity, user), others...)
}
