// Package app is the table of the Diameter applications that the agent resolves by subscriber.
// Whatever differs between them is a column here.
package app

import (
	"slices"
	"strings"

	"dra/internal/wire"
)

// An Identity is a place where a request says which subscriber it is about.
type Identity string

// The identities, by their names in the configuration.
const (
	UserName       Identity = "user-name"
	PublicIdentity Identity = "public-identity" // and the wildcard that may come with it
	MSISDN         Identity = "msisdn"
	UserIdentity   Identity = "user-identity"   // the group of TS 29.329 §6.3.1, and its wildcard
	UserIdentifier Identity = "user-identifier" // the group of TS 29.336
	SubscriptionID Identity = "subscription-id" // the group of RFC 4006 §8.46
)

// Identities lists them all, in the order that a trace prefers for an application that we do not know.
var Identities = []Identity{SubscriptionID, UserIdentity, PublicIdentity, UserName, MSISDN, UserIdentifier}

// An Application is one row of the table, or one that an operator has configured.
type Application struct {
	Name       string
	ID         uint32
	Identities []Identity // in the order in which they are tried
	Needs      wire.ID    // an AVP without which no identity counts; 0 for none

	FromHSS     []uint32 // commands that only an HSS sends
	EitherWay   []uint32 // commands that both ends send
	Reads       []uint32 // commands that change nothing, so that a second pool may be asked after a timeout
	UserUnknown wire.Result
	AlsoUnknown wire.Result // as some servers have it
	Own         bool        // an operator configured it, so we know neither its commands nor its grammar

	// Always is set if it is resolved even where a route matches. If the table says so, it is also
	// advertised to every peer.
	Always bool
}

// Table holds the built-in applications. All are 3GPP's, and none keeps sessions.
var Table = []Application{
	{Name: "sh", ID: wire.AppSh, Always: true, Identities: []Identity{UserIdentity, UserName}, Needs: wire.UserIdentity,
		FromHSS: []uint32{309}, Reads: []uint32{306}, UserUnknown: wire.UserUnknown}, // TS 29.329: PNR; UDR
	{Name: "cx", ID: wire.AppCx, Always: true, Identities: []Identity{PublicIdentity, UserName},
		FromHSS: []uint32{304, 305}, Reads: []uint32{300, 302, 303}, UserUnknown: wire.UserUnknown}, // TS 29.229: RTR, PPR; UAR, LIR, MAR
	{Name: "s6a", ID: wire.AppS6a, Always: true, Identities: []Identity{UserName},
		FromHSS: []uint32{317, 319, 320, 322}, Reads: []uint32{318}, UserUnknown: wire.UserUnknown}, // TS 29.272: CLR, IDR, DSR, RSR; AIR
	{Name: "swx", ID: 16777265, Identities: []Identity{UserName},
		FromHSS: []uint32{304, 305}, Reads: []uint32{303}, UserUnknown: wire.UserUnknown}, // TS 29.273: RTR, PPR; MAR
	{Name: "s6c", ID: 16777312, Identities: []Identity{MSISDN, UserName, UserIdentifier},
		FromHSS: []uint32{8388648}, Reads: []uint32{8388647}, UserUnknown: wire.UserUnknown}, // TS 29.338: ALR; SRR
	{Name: "slh", ID: 16777291, Identities: []Identity{UserName, MSISDN},
		Reads: []uint32{8388622}, UserUnknown: wire.UserUnknown, AlsoUnknown: userUnknown}, // TS 29.173: RIR
	{Name: "zh", ID: 16777221, Identities: []Identity{UserName, PublicIdentity},
		Reads: []uint32{303}, UserUnknown: wire.Experimental | 5401}, // TS 29.109: MAR
	{Name: "s6m", ID: 16777310, Identities: []Identity{UserIdentifier},
		Reads: []uint32{8388641}, UserUnknown: wire.UserUnknown}, // TS 29.336: SIR
	{Name: "s6t", ID: 16777345, Identities: []Identity{UserIdentifier},
		FromHSS: []uint32{8388719}, EitherWay: []uint32{8388726}, UserUnknown: wire.UserUnknown}, // TS 29.336: RIR; NIR
}

const userUnknown = 5030 // RFC 4006 §9.1

// Own returns the row of an operator's application.
func Own(name string, id uint32, identities []Identity) Application {
	return Application{Name: name, ID: id, Identities: identities, UserUnknown: userUnknown, Own: true, Always: true}
}

// IsUnknown reports whether a result says that the server does not have the user.
func (a *Application) IsUnknown(r wire.Result) bool {
	return r == a.UserUnknown || r == a.AlsoUnknown && r != 0
}

// IsRead reports whether a command is one of its Reads.
func (a *Application) IsRead(command uint32) bool { return slices.Contains(a.Reads, command) }

// SentEitherWay reports whether both clients and servers may send a command.
func (a *Application) SentEitherWay(command uint32) bool {
	return a.Own || slices.Contains(a.EitherWay, command)
}

// Find returns the built-in application with an id, or nil.
func Find(id uint32) *Application { return In(Table, id) }

// In returns the row with an id, or nil.
func In(rows []Application, id uint32) *Application {
	for i := range rows {
		if rows[i].ID == id {
			return &rows[i]
		}
	}
	return nil
}

// Named returns the built-in application with a name, in any case, or nil.
func Named(name string) *Application {
	if i := slices.IndexFunc(Table, func(a Application) bool { return strings.EqualFold(a.Name, name) }); i >= 0 {
		return &Table[i]
	}
	return nil
}
