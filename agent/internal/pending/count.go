package pending

import (
	"sync/atomic"

	"dra/internal/memory"
	"dra/overload"
)

// A Count counts unanswered requests and their bytes in one word, so that it takes one atomic step.
type Count struct {
	word   atomic.Int64
	Budget *memory.Budget // also counts them, if set before the first
}

const (
	byteBits = 40 // of the word; the bits above them count requests
	byteMask = 1<<byteBits - 1

	overhead = 512     // bytes that a request costs besides its own
	granule  = 1 << 12 // a power of two; the budget hears only of whole ones, or every core would contend for it
)

// A Limit bounds a [Count].
type Limit struct{ Requests, Bytes int64 }

// Add counts a request of this size.
func (c *Count) Add(size int) { c.change(oneOf(size)) }

// Grow counts more bytes, or fewer, for a request that is counted already.
func (c *Count) Grow(size int) { c.change(int64(size)) }

// Remove undoes [Count.Add] and any growth.
func (c *Count) Remove(size int) { c.change(-oneOf(size)) }

func oneOf(size int) int64 { return 1<<byteBits + int64(size) }

func (c *Count) change(by int64) {
	if word := c.word.Add(by); c.Budget != nil {
		c.Budget.Add(cost(word) - cost(word-by))
	}
}

func cost(word int64) int { return int(word>>byteBits*overhead+word&byteMask) &^ (granule - 1) }

// Len returns the number of requests.
func (c *Count) Len() int { return int(c.word.Load() >> byteBits) }

// Over reports whether the count leaves no room for a request of this priority.
func (c *Count) Over(limit Limit, p overload.Priority) bool {
	word := c.word.Load()
	return word>>byteBits >= p.Share(limit.Requests) || word&byteMask >= p.Share(limit.Bytes)
}

// A Removal holds back one goroutine's calls of [Count.Remove], so that those which come in a row
// for one count cost one atomic step. The zero value is ready.
type Removal struct {
	from *Count
	word int64
}

// Add has a request removed, at the latest by [Removal.Commit].
func (r *Removal) Add(from *Count, size int) {
	if from != r.from {
		r.Commit()
		r.from = from
	}
	r.word += oneOf(size)
}

// Commit removes what has been held back.
func (r *Removal) Commit() {
	if r.from != nil {
		r.from.change(-r.word)
		*r = Removal{}
	}
}
