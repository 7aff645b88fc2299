// Package memory counts the bytes that messages hold over all links, against one limit.
package memory

import (
	"sync/atomic"

	"dra/overload"
)

// A Budget is shared out in steps. Up to a quarter, links keep buffers for speed. Past a half, those
// that hold the most for their peer's fault are closed. From 62.5% on, requests are shed by priority.
type Budget struct {
	limit, used atomic.Int64
	pressed     chan struct{}
}

// NewBudget returns an unused budget.
func NewBudget(limit int64) *Budget {
	b := &Budget{pressed: make(chan struct{}, 1)}
	b.SetLimit(limit)
	return b
}

// SetLimit changes the limit.
func (b *Budget) SetLimit(limit int64) { b.limit.Store(limit) }

// Limit returns the limit.
func (b *Budget) Limit() int64 { return b.limit.Load() }

// Used returns the bytes that are held.
func (b *Budget) Used() int64 { return b.used.Load() }

// Add counts bytes as held, or as given back if they are negative.
func (b *Budget) Add(bytes int) {
	if bytes != 0 && b.used.Add(int64(bytes)) > b.Limit()/2 && bytes > 0 {
		select {
		case b.pressed <- struct{}{}:
		default:
		}
	}
}

// Spare reports whether there is room for buffers that only make a link faster.
func (b *Budget) Spare() bool { return b.Used() < b.Limit()/4 }

// Pressed delivers when the use has grown while over half the limit.
func (b *Budget) Pressed() <-chan struct{} { return b.pressed }

// Over reports whether there is no room for a request of this priority.
func (b *Budget) Over(p overload.Priority) bool { return b.Used() >= p.Share(b.Limit()) }
