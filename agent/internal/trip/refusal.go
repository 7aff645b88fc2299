package trip

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
	"dra/routing"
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

	noDestinationRealm = &refusal{result: diam.UnableToDeliver, cause: "the request has a Destination-Host and no Destination-Realm"}
	noDestinationHost  = missing(wire.DestinationHost, "a request from an HSS needs its client's name in Destination-Host")
	noOriginHost       = missing(wire.OriginHost, "Origin-Host is missing")

	emptyIndex      = undeliverable("the subscriber index is empty")
	unreadableIndex = undeliverable("the subscriber index cannot be read")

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

// unreachable is the answer to a request for which nothing is up.
func unreachable(r *request, d *routing.Decision) *refusal {
	if d.Outcome == routing.ToNamedHost {
		return undeliverable(fmt.Sprintf("there is no path to Destination-Host %s for application %d", quoted(r.DestinationHost), r.Application()))
	}
	return undeliverable(fmt.Sprintf("no member of pool %s is available for application %d", d.Pool.Name, r.Application()))
}
