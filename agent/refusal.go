package agent

import (
	"errors"
	"fmt"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/zap"

	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
	"dra/routing"
	"dra/slf"
)

// A refusal is an error answer that we make ourselves.
type refusal struct {
	result wire.Result
	cause  string   // for Error-Message
	failed wire.AVP // for Failed-AVP, where the result needs one
}

// Refusals that are the same for every request, and so cost nothing in a storm.
var (
	errorBitSet  = &refusal{result: diam.InvalidHDRBits, cause: "a request must not have the E bit"}
	notProxiable = &refusal{result: diam.CommandUnsupported, cause: "the request is not proxiable, and the agent serves no such command itself"}
	loopDetected = &refusal{result: diam.LoopDetected, cause: "the request has been through this agent before"}
	unknownUser  = &refusal{result: wire.UserUnknown, cause: "the subscriber is not in the index"}

	noDestinationRealm = &refusal{result: diam.UnableToDeliver, cause: "the request has a Destination-Host and no Destination-Realm"}
	noDestinationHost  = missing(wire.DestinationHost, "a request from an HSS needs its client's name in Destination-Host")
	noOriginHost       = missing(wire.OriginHost, "Origin-Host is missing")
	noIdentity         = map[uint32]*refusal{
		wire.AppSh:  missing(wire.UserIdentity, "the request needs a User-Identity that holds an identity"),
		wire.AppCx:  missing(wire.PublicIdentity, "the request needs a Public-Identity or a User-Name"),
		wire.AppS6a: missing(wire.UserName, "the request needs the IMSI in User-Name"),
	}

	shuttingDown      = &refusal{result: diam.TooBusy, cause: "the agent is shutting down"}
	beingDisconnected = &refusal{result: diam.TooBusy, cause: "this connection is being closed after a change of configuration"}
	owesTooMuch       = &refusal{result: diam.TooBusy, cause: "this peer has too many requests outstanding"}
	congested         = &refusal{result: diam.TooBusy, cause: "too many requests are already waiting for the destination"}
	atLimit           = &refusal{result: diam.TooBusy, cause: "the destination has as many requests as it can answer in time"}
	overRate          = &refusal{result: diam.TooBusy, cause: "this peer is over its configured rate"}

	// No other path could succeed, so 3004 would only invite a retry (RFC 7683 §8).
	throttled = [...]*refusal{
		overload.Host:  {result: diam.UnableToComply, cause: "throttled: the server has reported overload"},
		overload.Realm: {result: diam.UnableToComply, cause: "throttled: the realm has reported overload"},
		overload.Peer:  {result: diam.UnableToComply, cause: "throttled: the next hop has reported overload"},
	}
)

func missing(id wire.ID, cause string) *refusal {
	return &refusal{diam.MissingAVP, cause, wire.Specimen(id)}
}

func wrongLength(at wire.AVPs) *refusal {
	offender := wire.Offender(at)
	return &refusal{diam.InvalidAVPLenght, fmt.Sprintf("the length of AVP %d is wrong", offender.ID().Code()), offender}
}

func undeliverable(cause string) *refusal {
	return &refusal{result: diam.UnableToDeliver, cause: cause}
}

// quoted makes a name from a request fit to stand in an Error-Message.
func quoted(name wire.AVP) string {
	text := name.Data()
	return fmt.Sprintf("%+q", text[:min(len(text), hostname.MaxLength)])
}

// refusalOf returns the answer to a decision that refuses the request in hand, or nil.
func (w *worker) refusalOf(d *routing.Decision) *refusal {
	r := &w.request
	switch d.Outcome {
	case routing.ToSubscriber, routing.ToNamedHost, routing.ToNextHop:
	case routing.NoDestinationRealm:
		return noDestinationRealm
	case routing.NoDestinationHost:
		return noDestinationHost
	case routing.NoIdentity:
		return noIdentity[r.Application()]
	case routing.UnknownUser:
		return unknownUser
	case routing.UnknownPool:
		return undeliverable(fmt.Sprintf("the subscriber is in pool %s, which the agent's configuration lacks", d.PoolName))
	case routing.NoIndex:
		return w.agent.indexFailure(d.Err)
	case routing.ApplicationUnsupported:
		return &refusal{result: diam.ApplicationUnsupported, cause: fmt.Sprintf("there is no route for application %d", r.Application())}
	case routing.RealmNotServed:
		return &refusal{result: diam.RealmNotServed, cause: fmt.Sprintf("there is no route to realm %s for application %d", quoted(r.DestinationRealm), r.Application())}
	}
	return nil
}

var (
	emptyIndex      = undeliverable("the subscriber index is empty")
	unreadableIndex = undeliverable("the subscriber index cannot be read")
)

// indexFailure keeps the detail, which names a file, from the peer. It logs it once a minute.
func (a *Agent) indexFailure(err error) *refusal {
	if errors.Is(err, slf.ErrEmpty) {
		return emptyIndex
	}
	if minute := time.Now().Unix() / 60; a.indexFailed.Swap(minute) != minute {
		a.log.Error("the subscriber index cannot be read", zap.Error(err))
	}
	return unreadableIndex
}
