package routing

import (
	"cmp"
	"slices"

	"dra/internal/app"
	"dra/internal/hostname"
	"dra/slf"
)

// A Request holds the facts that routing needs. Nil stands for an absent AVP.
type Request struct {
	Application, Command              uint32
	DestinationHost, DestinationRealm []byte

	OriginHost []byte

	// Identities say which subscriber it is about, in the order in which to try them. While there
	// are none, the fields below are tried, in the order of the application.
	Identities []Identity

	PublicIdentity, MSISDN, ExternalIdentifier, UserName []byte
	WildcardedPublicIdentity, WildcardedIMPU             []byte
	HasUserIdentity                                      bool // Sh's group of the first three

	Verify bool // resolve the subscriber even if Destination-Host names a pool member
}

// An Identity is the value of an AVP that identifies a subscriber.
type Identity struct {
	Source slf.Source
	Value  []byte
}

// A Resolver finds a subscriber's pool, with the errors of [slf.Reader].
type Resolver interface {
	Resolve(source slf.Source, value []byte) (pool string, err error)
}

// An Outcome is the kind of a decision.
type Outcome uint8

// The outcomes. The first three send the request on, and the others refuse it.
const (
	ToSubscriber Outcome = iota + 1 // to a member of Pool, which holds the subscriber
	ToNamedHost                     // to its Destination-Host: a peer, else by Named's Via, else through Pool
	ToNextHop                       // through a member of Pool, with its destination unchanged

	NoDestinationRealm     // it names a host and no realm
	NoDestinationHost      // only an HSS sends this command, and must say to whom
	NoIdentity             // it does not say which subscriber
	UnknownUser            // no entry matches, and there is no default pool
	UnknownPool            // the subscriber's pool is not in the rules
	NoIndex                // the index is empty or unreadable: see Err
	ApplicationUnsupported // no route, in one of our realms
	RealmNotServed         // no route, in any other
)

// Forwards reports whether the outcome sends the request on.
func (o Outcome) Forwards() bool { return o <= ToNextHop }

// A Decision says what to do with a request.
type Decision struct {
	Outcome   Outcome
	Pool      *Pool   // may be nil for ToNamedHost
	Named     *Member // the member that Destination-Host names, if any; for ToSubscriber, only if Pool has it
	PoolName  string  // the subscriber's pool, known to the rules or not
	Defaulted bool    // it is the default pool, since the index has no entry
	Err       error
}

// Decide routes a request.
func (t *Table) Decide(r *Request, index Resolver) Decision {
	if r.DestinationHost != nil && !hostname.Equal(r.DestinationHost, t.host) {
		if r.DestinationRealm == nil { // RFC 6733 §7.1.3
			return Decision{Outcome: NoDestinationRealm}
		}
		return t.decideNamed(r, index)
	}
	local := r.DestinationRealm == nil || t.isOurRealm(r.DestinationRealm) // §6.1.4
	if row := t.bySubscriber(r); local && row != nil {
		return t.resolve(r, row, index)
	}
	if pool := t.route(r); pool != nil && r.DestinationRealm != nil {
		return Decision{Outcome: ToNextHop, Pool: pool}
	}
	if local {
		return Decision{Outcome: ApplicationUnsupported}
	}
	return Decision{Outcome: RealmNotServed}
}

func (t *Table) decideNamed(r *Request, index Resolver) Decision {
	named, _ := hostname.Find(t.byHost, r.DestinationHost)
	if row := t.bySubscriber(r); named != nil && r.Verify && row != nil && !t.mayBeServers(r, row) {
		// An AS also remembers its HSS's realm, which need not be one of ours. There, only a
		// subscriber that the index has is ours to move.
		if d := t.resolve(r, row, index); t.isOurRealm(r.DestinationRealm) || d.Outcome == ToSubscriber && !d.Defaulted {
			d.Named = d.Pool.member(r.DestinationHost)
			return d
		}
	}
	return Decision{Outcome: ToNamedHost, Named: named, Pool: t.route(r)}
}

// operators is what routing knows of an application that is not built in.
var operators = app.Own("", 0, []app.Identity{app.PublicIdentity, app.MSISDN, app.UserName})

// bySubscriber returns the request's application if that is ours to resolve, or nil.
func (t *Table) bySubscriber(r *Request) *app.Application {
	switch row := app.Find(r.Application); {
	case row != nil && row.Always:
		return row
	case slices.Contains(t.applications, r.Application):
		return cmp.Or(row, &operators)
	case row != nil && (r.DestinationRealm == nil || t.route(r) == nil):
		return row
	default:
		return nil
	}
}

// mayBeServers reports whether a request may be a server's own, on its way to a client.
func (t *Table) mayBeServers(r *Request, row *app.Application) bool {
	if row.SentEitherWay(r.Command) {
		_, fromMember := hostname.Find(t.byHost, r.OriginHost)
		return fromMember
	}
	return slices.Contains(row.FromHSS, r.Command)
}
