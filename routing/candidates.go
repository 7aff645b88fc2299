package routing

import (
	"cmp"
	"math/rand/v2"

	"dra/loadctl"
)

// A Rank is how well a member stands now. It counts before the tier.
type Rank uint8

// The ranks, best first.
const (
	Preferred Rank = iota // it is ready, and the client named it
	Ready
	Doubtful // it may serve, but any ready member should go before it
	Down     // it is listed in a redirect, and no more
)

// Candidates puts the members of a pool in order for one request: by rank, then by tier, then at
// random by weight and load, or by its session. The zero value is empty. Reused, it does not allocate.
type Candidates struct {
	left    []candidate
	best    []int // scratch: places in left
	options []loadctl.Option
	session []byte
}

type candidate struct {
	member *Member
	rank   Rank
	load   loadctl.Value
}

// Reset empties the set.
func (c *Candidates) Reset() { c.left, c.session = c.left[:0], nil }

// KeepSession has a Session-Id and the weights settle the order within a tier, until the next Reset.
// Every agent then finds the same order, and losing a member moves no other member's sessions.
func (c *Candidates) KeepSession(id []byte) { c.session = id }

// Add adds a member with its present standing.
func (c *Candidates) Add(m *Member, rank Rank, load loadctl.Value) {
	c.left = append(c.left, candidate{m, rank, load})
}

// Next removes and returns the next member, or nil when none is left.
func (c *Candidates) Next(random *rand.Rand) *Member {
	if len(c.left) == 0 {
		return nil
	}
	chosen, last := 0, len(c.left)-1
	if last > 0 {
		chosen = c.choose(random)
	}
	m := c.left[chosen].member
	c.left[chosen], c.left = c.left[last], c.left[:last]
	return m
}

func (c *Candidates) choose(random *rand.Rand) int {
	c.best, c.options = c.best[:0], c.options[:0]
	front := c.left[0]
	for i, next := range c.left {
		order := cmp.Or(cmp.Compare(next.rank, front.rank), cmp.Compare(next.member.Tier, front.member.Tier))
		if order < 0 {
			front, c.best, c.options = next, c.best[:0], c.options[:0]
		}
		if order <= 0 {
			c.best, c.options = append(c.best, i), append(c.options, loadctl.Option{Weight: next.member.Weight, Load: next.load})
		}
	}
	if c.session != nil {
		return c.holder()
	}
	return c.best[loadctl.Choose(c.options, random)]
}
