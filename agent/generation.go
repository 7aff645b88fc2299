package agent

import (
	"slices"
	"strings"
	"time"

	"dra/internal/config"
	"dra/internal/peer"
	"dra/internal/wire"
	"dra/routing"
)

// A generation is one configuration, with all that can be worked out from it ahead of traffic.
// It never changes.
type generation struct {
	*config.Config
	table   *routing.Table
	targets []target         // by member index
	hosts   map[string]*host // members and their vias, by lower-case name

	peering peer.Settings

	origin       []byte // our Origin-Host and Origin-Realm, encoded
	redirectTail []byte // the AVPs that let a client cache a redirect
	sourceID     []byte // our SourceID
	ownOffer     []byte // the OC-Supported-Features of requests for which we react
	ownPeerAlgo  []byte // our members of an answer's OC-Supported-Features
}

// A target is a pool member, ready to be written into messages.
type target struct {
	*routing.Member
	host    *host
	legs    []*leg // the direct one, then its vias
	limited bool   // by the adaptive limit

	destinationHost, redirectHost []byte // encoded
}

// newGeneration carries the hosts of the previous generation over, if there is one.
func newGeneration(c *config.Config, previous *generation) *generation {
	g := &generation{Config: c, table: routing.New(c.Rules()), hosts: map[string]*host{}}
	g.origin = wire.AppendText(wire.AppendText(nil, wire.OriginHost, c.Host), wire.OriginRealm, c.Realm)
	g.sourceID = wire.AppendText(nil, wire.SourceID, c.Host)
	g.ownPeerAlgo = wire.AppendUint64(slices.Clone(g.sourceID), wire.OCPeerAlgo, featureLoss)
	offer := append(wire.AppendUint64(nil, wire.OCFeatureVector, featureLoss|featureRate|featurePeer), g.sourceID...)
	g.ownOffer = wire.AppendText(nil, wire.OCSupportedFeatures, offer)
	if c.RedirectCache > 0 {
		const allUser = 6 // any wider usage would send every subscriber to one HSS (RFC 6733 §6.13)
		g.redirectTail = wire.AppendUint32(nil, wire.RedirectHostUsage, allUser)
		g.redirectTail = wire.AppendUint32(g.redirectTail, wire.RedirectMaxCacheTime, uint32(c.RedirectCache/time.Second))
	}
	g.peering = g.settings()
	members := g.table.Members()
	for i := range members {
		m := &members[i]
		t := target{
			Member: m, host: g.adopt(m.Host, previous),
			destinationHost: wire.AppendText(nil, wire.DestinationHost, m.Host),
			redirectHost:    wire.AppendText(nil, wire.RedirectHost, m.URI),
		}
		t.legs, t.limited = []*leg{&t.host.direct}, c.AdaptiveLimit
		if p := c.Peer(t.host.key); p != nil && p.AdaptiveLimit != nil {
			t.limited = *p.AdaptiveLimit
		}
		for _, via := range m.Via {
			t.legs = append(t.legs, t.host.via(g.adopt(via, previous)))
		}
		g.targets = append(g.targets, t)
	}
	return g
}

func (g *generation) adopt(name string, previous *generation) *host {
	name = strings.ToLower(name)
	h := g.hosts[name]
	if h == nil && previous != nil {
		h = previous.hosts[name]
	}
	if h == nil {
		h = newHost(name)
	}
	if p := g.Peer([]byte(name)); p != nil && (p.Connect != nil || !g.Redirects()) {
		h.missed.Store(true)
	}
	g.hosts[name] = h
	return h
}

func (g *generation) target(m *routing.Member) *target { return &g.targets[m.Index()] }

// realm returns the Destination-Realm of requests to a target.
func (g *generation) realm(t *target) string {
	if t.Realm != "" {
		return t.Realm
	}
	if realm := t.host.realm.Load(); realm != nil {
		return *realm
	}
	return g.Realm
}

// settings returns the part of the configuration that connections need.
func (g *generation) settings() peer.Settings {
	s := peer.Settings{
		Host: g.Host, Realm: g.Realm, Watchdog: g.Watchdog, Reconnect: g.Reconnect, MaxMessage: g.MaxMessage, TLS: g.TLS,
		Dial: map[string]peer.Address{},
		Profile: func(host string) (peer.Profile, bool) {
			p := g.Peer([]byte(host))
			if p == nil {
				return peer.Profile{}, false
			}
			return peer.Profile{Named: !p.IsGlob(), Applications: g.Applications(p), HostIPs: p.HostIP, From: p.From, RequireTLS: p.RequireTLS, DSCP: p.DSCP}, true
		},
	}
	for _, p := range g.Peers {
		if p.Connect != nil {
			s.Dial[p.Host] = *p.Connect
		}
	}
	return s
}
