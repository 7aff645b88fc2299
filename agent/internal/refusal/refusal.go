// Package refusal holds the error answers that the agent makes itself.
package refusal

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
)

// An Answer is a refusal. Nil stands for none.
type Answer struct {
	Result wire.Result
	Cause  string   // for Error-Message
	Failed wire.AVP // for Failed-AVP, where the result needs one
}

// Refusals that are the same for every request, and so cost nothing in a storm.
var (
	ErrorBitSet  = &Answer{Result: diam.InvalidHDRBits, Cause: "a request must not have the E bit"}
	NotProxiable = &Answer{Result: diam.CommandUnsupported, Cause: "the request is not proxiable, and the agent serves no such command itself"}
	LoopDetected = &Answer{Result: diam.LoopDetected, Cause: "the request has been through this agent before"}

	NoDestinationRealm = &Answer{Result: diam.UnableToDeliver, Cause: "the request has a Destination-Host and no Destination-Realm"}
	NoDestinationHost  = Missing(wire.DestinationHost, "a request from an HSS needs its client's name in Destination-Host")
	NoOriginHost       = Missing(wire.OriginHost, "Origin-Host is missing")
	WrongDataReference = &Answer{diam.InvalidAVPLenght, "the length of AVP 703 is wrong", wire.AppendUint32(nil, wire.DataReference, 0)}

	BackToSender    = Undeliverable("the route leads back to the pool that the request came from")
	Unfollowed      = Undeliverable("the server sent a redirect that cannot be followed")
	EmptyIndex      = Undeliverable("the subscriber index is empty")
	UnreadableIndex = Undeliverable("the subscriber index cannot be read")

	ShortOfMemory     = &Answer{Result: diam.TooBusy, Cause: "the agent holds as many messages as max_buffered allows"}
	BeingDisconnected = &Answer{Result: diam.TooBusy, Cause: "this connection is being closed after a change of configuration"}
	OwesTooMuch       = &Answer{Result: diam.TooBusy, Cause: "this peer has too many requests outstanding"}
	Congested         = &Answer{Result: diam.TooBusy, Cause: "too many requests are already waiting for the destination"}
	Storm             = &Answer{Result: diam.TooBusy, Cause: "the destination is offered more requests than it can answer"}
	WaitedTooLong     = &Answer{Result: diam.TooBusy, Cause: "the destination had no room for the request within its timeout"}
	TooManySearches   = &Answer{Result: diam.TooBusy, Cause: "the subscriber has to be searched for, and searches are over their rate"}
	OverRate          = &Answer{Result: diam.TooBusy, Cause: "this peer is over its configured rate"}

	// No other path could succeed, so 3004 would only invite a retry (RFC 7683 §8).
	Throttled = [...]*Answer{
		overload.Host:  {Result: diam.UnableToComply, Cause: "throttled: the server has reported overload"},
		overload.Realm: {Result: diam.UnableToComply, Cause: "throttled: the realm has reported overload"},
		overload.Peer:  {Result: diam.UnableToComply, Cause: "throttled: the next hop has reported overload"},
	}
)

// Missing refuses a request that lacks an AVP.
func Missing(id wire.ID, cause string) *Answer {
	return &Answer{diam.MissingAVP, cause, wire.Specimen(id)}
}

// WrongLength refuses a request for the first of these AVPs.
func WrongLength(at wire.AVPs) *Answer {
	offender := wire.Offender(at)
	return &Answer{diam.InvalidAVPLenght, fmt.Sprintf("the length of AVP %d is wrong", offender.ID().Code()), offender}
}

// Repeated refuses a request for an AVP that it has had already.
func Repeated(a wire.AVP) *Answer {
	return &Answer{diam.AVPOccursTooManyTimes, fmt.Sprintf("AVP %d may occur only once", a.ID().Code()), a}
}

// TooLong refuses a request that is over the limit, or would be as it left.
func TooLong(length, limit int) *Answer {
	return &Answer{Result: diam.InvalidMessageLength, Cause: fmt.Sprintf("the request needs %d bytes, and max_message is %d", length, limit)}
}

// Undeliverable refuses a request that has nowhere to go.
func Undeliverable(cause string) *Answer {
	return &Answer{Result: diam.UnableToDeliver, Cause: cause}
}

// Quoted makes a name from a request fit to stand in an Error-Message.
func Quoted(name wire.AVP) string {
	text := name.Data()
	return fmt.Sprintf("%+q", text[:min(len(text), hostname.MaxLength)])
}
