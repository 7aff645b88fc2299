package as

import (
	"cmp"
	"fmt"
	"strings"

	"dra/internal/config"
	"dra/internal/lab/link"
	"dra/internal/peer"
)

// Map adds a NAME=HOST:PORT entry to Resolve.
func (o *Options) Map(entry string) error {
	name, target, found := strings.Cut(entry, "=")
	if !found || name == "" {
		return fmt.Errorf("%q is not NAME=HOST:PORT", entry)
	}
	address, err := link.ParseAddress(target)
	if err != nil {
		return err
	}
	o.setAddress(name, address)
	return nil
}

// Adopt fills in what is still unset from an agent's configuration: its address and realm, and
// the addresses of the peers that it dials.
func (o *Options) Adopt(c *config.Config) error {
	o.Destination.Realm = cmp.Or(o.Destination.Realm, c.Realm)
	for _, p := range c.Peers {
		if p.Connect != nil && p.Connect.Transport == peer.TCP && o.Resolve[p.Host] == "" {
			o.setAddress(p.Host, p.Connect.HostPort())
		}
	}
	for _, address := range c.Listen {
		if address.Transport == peer.TCP && address.Port != 0 {
			o.Address = cmp.Or(o.Address, address.HostPort())
		}
	}
	if o.Address == "" {
		return fmt.Errorf("%s listens on no fixed TCP port", c.Path)
	}
	return nil
}

func (o *Options) setAddress(name, address string) {
	if o.Resolve == nil {
		o.Resolve = map[string]string{}
	}
	o.Resolve[strings.ToLower(name)] = address
}
