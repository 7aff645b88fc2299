package routing

import (
	"errors"

	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/slf"
)

// A Request holds the facts that routing needs. Nil stands for an absent AVP.
type Request struct {
	Application, Command              uint32
	DestinationHost, DestinationRealm []byte

	PublicIdentity, MSISDN, ExternalIdentifier, UserName []byte
	WildcardedPublicIdentity, WildcardedIMPU             []byte
	HasUserIdentity                                      bool // Sh's group of the first three

	Verify bool // resolve the subscriber even if Destination-Host names a pool member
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
	if local && wire.HasSubscribers(r.Application) {
		return t.resolve(r, index)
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
	if named != nil && r.Verify && wire.HasSubscribers(r.Application) && !r.fromHSS() {
		// An AS also remembers its HSS's realm, which need not be one of ours. There, only a
		// subscriber that the index has is ours to move.
		if d := t.resolve(r, index); t.isOurRealm(r.DestinationRealm) || d.Outcome == ToSubscriber && !d.Defaulted {
			d.Named = d.Pool.member(r.DestinationHost)
			return d
		}
	}
	return Decision{Outcome: ToNamedHost, Named: named, Pool: t.route(r)}
}

// fromHSS reports whether only an HSS sends the command.
func (r *Request) fromHSS() bool {
	const (
		rtr, ppr           = 304, 305           // TS 29.229 §6.1
		clr, idr, dsr, rsr = 317, 319, 320, 322 // TS 29.272 §7.2.2
	)
	switch c := r.Command; r.Application {
	case wire.AppSh:
		return c == wire.PushNotification
	case wire.AppCx:
		return c == rtr || c == ppr
	default:
		return c == clr || c == idr || c == dsr || c == rsr
	}
}

func (t *Table) resolve(r *Request, index Resolver) Decision {
	if r.fromHSS() {
		return Decision{Outcome: NoDestinationHost}
	}
	s := search{index: index}
	switch r.Application {
	case wire.AppSh:
		if r.HasUserIdentity {
			s.try(slf.WildcardedIdentity, r.WildcardedPublicIdentity)
			s.try(slf.WildcardedIdentity, r.WildcardedIMPU)
			s.try(slf.PublicIdentity, r.PublicIdentity)
			s.try(slf.MSISDN, r.MSISDN)
			s.try(slf.ExternalIdentifier, r.ExternalIdentifier)
			s.try(slf.UserName, r.UserName)
		}
	case wire.AppCx:
		s.try(slf.PublicIdentity, r.PublicIdentity)
		s.try(slf.UserName, r.UserName)
	default:
		s.try(slf.UserName, r.UserName)
	}
	switch {
	case !s.tried:
		return Decision{Outcome: NoIdentity}
	case s.err == nil:
	case t.defaultPool != "" && (errors.Is(s.err, slf.ErrNotFound) || errors.Is(s.err, slf.ErrEmpty)):
		s.pool = t.defaultPool
	case errors.Is(s.err, slf.ErrNotFound):
		return Decision{Outcome: UnknownUser}
	default: // clients take "user unknown" as final, so never say it on a guess
		return Decision{Outcome: NoIndex, Err: s.err}
	}
	if pool := t.pools[s.pool]; pool != nil {
		return Decision{Outcome: ToSubscriber, Pool: pool, PoolName: s.pool, Defaulted: s.err != nil}
	}
	return Decision{Outcome: UnknownPool, PoolName: s.pool}
}

// A search tries a request's identities in turn, until one is found or the index fails.
type search struct {
	index Resolver
	tried bool
	pool  string
	err   error
}

func (s *search) try(source slf.Source, value []byte) {
	if value != nil && (!s.tried || errors.Is(s.err, slf.ErrNotFound)) {
		s.tried = true
		s.pool, s.err = s.index.Resolve(source, value)
	}
}
