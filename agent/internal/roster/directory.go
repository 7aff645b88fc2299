package roster

import (
	"strings"

	"dra/internal/config"
	"dra/internal/peer"
)

// A Directory is the hosts that one configuration names. It never changes.
type Directory struct {
	*config.Config
	Hosts   map[string]*Host // pool members and their vias, by lower-case name
	Peering peer.Settings
	reaches []reach // narrowest first
}

// NewDirectory carries the hosts of the previous directory over, if there is one.
func NewDirectory(c *config.Config, previous *Directory) *Directory {
	d := &Directory{Config: c, Hosts: map[string]*Host{}, Peering: c.Peering(), reaches: reaches(c.Peers)}
	for _, pool := range c.Pools {
		for _, m := range pool.Members {
			d.add(strings.ToLower(m.Host), previous)
			for _, via := range m.Via {
				d.add(via, previous)
			}
		}
	}
	return d
}

func (d *Directory) add(name string, previous *Directory) {
	h := d.Hosts[name]
	if h == nil && previous != nil {
		h = previous.Hosts[name]
	}
	if h == nil {
		h = newHost(name)
	}
	if p := d.Peer(h.Key); p != nil && (p.Connect != nil || !d.Redirects()) {
		h.expected.Store(true)
	}
	d.Hosts[name] = h
}

// Paths returns the ways to a member: the direct one, and then one through each via.
func (d *Directory) Paths(member string, via []string) []*Path {
	h := d.Hosts[strings.ToLower(member)]
	paths := []*Path{&h.Direct}
	for _, hop := range via {
		paths = append(paths, h.via(d.Hosts[hop]))
	}
	return paths
}
