// Package rules tests and edits messages as an operator's rules say. It works on their bytes, does no IO,
// and allocates nothing unless it is asked for a trail. A peer is only a name to it.
package rules

import (
	"sync/atomic"

	"dra/internal/wire"
	"dra/overload"
)

// A Point is the place on a request's trip where a rule applies.
type Point uint8

// The points.
const (
	Request Point = iota // on arrival, before routing
	Forward              // as it leaves, on each attempt
	Answer               // as a server's answer goes back
	points
)

func (p Point) String() string { return [...]string{"request", "forward", "answer"}[p] }

// A Rule applies to a message that meets If, and does not meet Unless.
type Rule struct {
	Name   string
	At     Point
	If     Condition
	Unless *Condition // nil for none

	Edits    []Edit
	Priority *overload.Priority
	Refuse   wire.Result // 0 for none
	Cause    string      // the Error-Message of that refusal, which [NewSet] fills in

	matches *atomic.Uint64
}

// Matches returns how many messages the rule has applied to.
func (r *Rule) Matches() uint64 { return r.matches.Load() }

// A Condition holds if all of its parts do. A list holds if any item does, or if it is empty.
type Condition struct {
	From, To               []string // globs
	Applications, Commands []uint32
	Tests                  []Test
}

// A Path leads through groups to an AVP.
type Path []Attribute

// An Attribute is a kind of AVP.
type Attribute struct {
	ID    wire.ID
	Flags uint8 // of one that a rule adds
}

// Each visits every occurrence, in order. It finds nothing beyond a member with a wrong length.
func (p Path) Each(run wire.AVPs, visit func(wire.AVP)) {
	for a := range run.All() {
		switch {
		case a.ID() != p[0].ID:
		case len(p) == 1:
			visit(a)
		default:
			p[1:].Each(a.Members(), visit)
		}
	}
}
