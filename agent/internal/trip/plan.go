package trip

import (
	"cmp"
	"time"

	"dra/agent/internal/roster"
	"dra/internal/app"
	"dra/internal/identify"
	"dra/internal/wire"
	"dra/internal/wire/control"
	"dra/routing"
)

// A Plan is one configuration, with all that can be worked out from it ahead of traffic. It never changes.
type Plan struct {
	*roster.Directory
	Members      []Member // of all pools, in the file's order
	table        *routing.Table
	applications []application

	source       control.Source
	origin       []byte // our Origin-Host and Origin-Realm, encoded
	redirectTail []byte // the AVPs that let a client cache a redirect
}

// An application is one that we can resolve, with the refusals that are its own.
type application struct {
	*app.Application
	identities              *identify.Finder
	noIdentity, unknownUser *refusal
}

// A Member is a pool member, ready to be written into messages.
type Member struct {
	*routing.Member
	State   *roster.Host
	Paths   []*roster.Path // the direct one, then its vias
	limited bool           // by the adaptive limit

	destinationHost, redirectHost []byte // encoded
}

// NewPlan compiles a directory's configuration.
func NewPlan(d *roster.Directory) *Plan {
	p := &Plan{Directory: d, table: routing.New(d.Rules()), source: control.NewSource(d.Host)}
	p.origin = wire.AppendText(wire.AppendText(nil, wire.OriginHost, d.Host), wire.OriginRealm, d.Realm)
	if d.RedirectCache > 0 {
		const allUser = 6 // any wider usage would send every subscriber to one HSS (RFC 6733 §6.13)
		p.redirectTail = wire.AppendUint32(nil, wire.RedirectHostUsage, allUser)
		p.redirectTail = wire.AppendUint32(p.redirectTail, wire.RedirectMaxCacheTime, uint32(d.RedirectCache/time.Second))
	}
	for i := range d.Applications {
		a := application{Application: &d.Applications[i], identities: identify.For(&d.Applications[i])}
		a.noIdentity = missing(a.identities.Missing, "the request needs an identity in "+a.identities.Wanted)
		a.unknownUser = &refusal{result: a.UserUnknown, cause: "the subscriber is not in the index"}
		p.applications = append(p.applications, a)
	}
	for i := range p.table.Members() {
		m := Member{Member: &p.table.Members()[i], limited: d.AdaptiveLimit}
		m.Paths = d.Paths(m.Host, m.Via)
		m.State = m.Paths[0].Member
		m.destinationHost, m.redirectHost = wire.AppendText(nil, wire.DestinationHost, m.Host), wire.AppendText(nil, wire.RedirectHost, m.URI)
		if entry := d.Peer(m.State.Key); entry != nil && entry.AdaptiveLimit != nil {
			m.limited = *entry.AdaptiveLimit
		}
		p.Members = append(p.Members, m)
	}
	return p
}

// application returns nil for one that can only be routed.
func (p *Plan) application(id uint32) *application {
	for i := range p.applications {
		if p.applications[i].ID == id {
			return &p.applications[i]
		}
	}
	return nil
}

func (p *Plan) member(m *routing.Member) *Member { return &p.Members[m.Index()] }

// realm returns the Destination-Realm of requests to a member.
func (p *Plan) realm(m *Member) string { return cmp.Or(m.Realm, m.State.Realm(), p.Realm) }
