package pending

import (
	"sync/atomic"

	"dra/overload"
)

// A Count counts unanswered requests and their bytes in one word, so that it takes one atomic step.
type Count struct{ word atomic.Int64 }

// A Limit bounds a [Count].
type Limit struct{ Requests, Bytes int64 }

// Add counts a request of this size.
func (c *Count) Add(size int) { c.word.Add(1<<40 + int64(size)) }

// Remove undoes [Count.Add].
func (c *Count) Remove(size int) { c.word.Add(-1<<40 - int64(size)) }

// Len returns the number of requests.
func (c *Count) Len() int { return int(c.word.Load() >> 40) }

// Over reports whether the count leaves no room for a request of this priority.
func (c *Count) Over(limit Limit, p overload.Priority) bool {
	word := c.word.Load()
	return word>>40 >= p.Share(limit.Requests) || word&(1<<40-1) >= p.Share(limit.Bytes)
}
