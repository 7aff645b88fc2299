package agent

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"dra/agent/internal/clock"
	"dra/internal/config"
	"dra/internal/wire"
	"dra/routing"
	"dra/slf"
)

// An Explanation says where a request for one identity would go now, and why.
type Explanation struct {
	Identity    string `json:"identity"`        // in canonical form
	Entry       string `json:"entry,omitempty"` // that matched
	Pool        string `json:"pool,omitempty"`
	DefaultPool bool   `json:"default_pool"` // no entry matched, so the default pool takes it
	Application uint32 `json:"application"`

	Action  string         `json:"action"`           // proxy, redirect or refuse
	Result  uint32         `json:"result,omitempty"` // of a refusal
	Cause   string         `json:"cause,omitempty"`  // its Error-Message
	Members []MemberStatus `json:"members"`          // in the order of one request; within a tier, the next may differ
	Notes   []string       `json:"notes"`            // on what could make a real request go otherwise
}

// Explain routes a request for an identity through the code that routes real ones, and sends
// nothing. The client may be empty. Application 0 stands for the usual one for such an identity.
func (a *Agent) Explain(identity, client string, application uint32) (Explanation, error) {
	match, err := a.index.Lookup(identity)
	if errors.Is(err, slf.ErrInvalid) {
		return Explanation{}, err
	}
	g := a.current.Load()
	entry := &config.Peer{Mode: g.Mode, NamedHost: g.NamedHost}
	if client != "" {
		if entry = g.Peer([]byte(client)); entry == nil {
			return Explanation{}, fmt.Errorf("%w: %.255q is not among the peers, so its CER would get 3010", slf.ErrInvalid, client)
		}
	}
	w, from := a.newWorker(), &connection{name: strings.ToLower(client)}
	defer w.flush()
	from.policy.Store(&policy{Peer: entry, generation: g})
	w.now = clock.Now()
	w.take(from, requestFor(match.Identity, client, application))
	d := w.decide()
	e := Explanation{
		Identity: match.Identity, Entry: match.Entry, Pool: d.PoolName, DefaultPool: d.Defaulted,
		Application: w.request.Application(), Action: string(entry.Mode), Members: []MemberStatus{}, Notes: caveats(entry),
	}
	refused := w.refusalOf(&d)
	if refused == nil {
		if e.Members = w.explainMembers(&d); !w.redirects(&d) && !e.Members[0].Available {
			refused = w.whyNotForwarded(&d)
		}
	}
	if refused != nil {
		e.Action, e.Result, e.Cause = "refuse", refused.result.Code(), refused.cause
	}
	return e, nil
}

func caveats(client *config.Peer) []string {
	notes := []string{}
	if client.NamedHost == config.Honour {
		notes = append(notes, "a request that names an HSS in Destination-Host goes there instead, since named_host is honour")
	}
	if p := client.Permissions; p != nil {
		notes = append(notes, fmt.Sprintf("on Sh this client may only pull %v, update %v and subscribe to %v", p.Pull.List(), p.Update.List(), p.Subscribe.List()))
	}
	return notes
}

// explainMembers lists the candidates in order, and then the members that are none.
func (w *worker) explainMembers(d *routing.Decision) []MemberStatus {
	if w.redirects(d) {
		w.listForRedirect(d)
	} else {
		w.listForProxy(new(transaction), d)
	}
	var order []*routing.Member
	for m := w.candidates.Next(w.random); m != nil; m = w.candidates.Next(w.random) {
		order = append(order, m)
	}
	for i := range d.Pool.Members {
		if m := &d.Pool.Members[i]; !slices.Contains(order, m) {
			order = append(order, m)
		}
	}
	var members []MemberStatus
	peers, reports := w.agent.peerStates(), w.agent.reports()
	reports = slices.DeleteFunc(reports, func(r ReportStatus) bool { return r.Application != w.request.Application() })
	for _, m := range order {
		to := w.generation.target(m)
		s := memberStatus(to, peers, reports)
		if s.Available && w.rank(to, d) == routing.Down {
			s.Standing, s.Available, s.Reason = "unsupported", false, "its peer does not advertise this application, or is the client"
		}
		members = append(members, s)
	}
	return members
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
