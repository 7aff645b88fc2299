package config

import (
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"dra/overload"
)

// Trust is the set of AVP families that a peer may send and be sent.
type Trust uint8

// The families.
const (
	TrustDRMP Trust = 1 << iota
	TrustOverload
	TrustLoad

	trustAll = TrustDRMP | TrustOverload | TrustLoad
)

// Has reports whether the set holds a family.
func (t Trust) Has(family Trust) bool { return t&family != 0 }

// A CommandPriority is the priority of a command's requests that carry none.
type CommandPriority struct {
	Application uint32 // 0 for all
	Command     uint32 // 0 for all
	Priority    overload.Priority
}

// Priority returns the priority of a peer's request that carries none.
func (c *Config) Priority(p *Peer, application, command uint32) overload.Priority {
	if p.DefaultPriority != nil {
		return *p.DefaultPriority
	}
	for _, rule := range c.CommandPriorities {
		if (rule.Application == 0 || rule.Application == application) && (rule.Command == 0 || rule.Command == command) {
			return rule.Priority
		}
	}
	return c.DefaultPriority
}

var priority = between(overload.Highest, overload.Lowest)

func (d *decoder) trust(to *Trust) field {
	return func(key string, n *yaml.Node) {
		var families []Trust
		scalars(d, &families, func(s string) (Trust, error) {
			if family := map[string]Trust{"drmp": TrustDRMP, "overload": TrustOverload, "load": TrustLoad}[strings.ToLower(s)]; family != 0 {
				return family, nil
			}
			return 0, errors.New("write any of [drmp, overload, load], or [] for none")
		})(key, n)
		*to = 0
		for _, family := range families {
			*to |= family
		}
	}
}

func (d *decoder) commandPriority(c *Config, n *yaml.Node) {
	var rule CommandPriority
	d.mapping("a command priority", n, fields{
		"app":      scalar(d, &rule.Application, c.ParseApplication),
		"command":  scalar(d, &rule.Command, between[uint32](1, 1<<24-1)),
		"priority": scalar(d, &rule.Priority, priority),
	}, "priority")
	c.CommandPriorities = append(c.CommandPriorities, rule)
}

func (d *decoder) sessionPriority(c *Config) field {
	return d.then(scalars(d, &c.SessionPriority, priority), func(n *yaml.Node) {
		if len(c.SessionPriority) != 5 {
			d.fail(n, "session_priority needs five priorities, for Session-Priority 0 to 4, such as [0, 1, 2, 3, 4]")
		}
	})
}
