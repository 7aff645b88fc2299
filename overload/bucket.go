package overload

import (
	"sync/atomic"
	"time"
)

// A Bucket limits a rate: it is the leaky bucket of RFC 8582 §8.3.1, kept as the time at which it
// will be empty. It takes no lock, and its zero value is empty.
type Bucket struct {
	emptyAt atomic.Int64
}

// Admit reports whether a request fits within a rate per second, and counts it if so.
//
// The lowest priority may run ahead of the rate by burst, or by four requests if that is more.
// Each level above has a quarter of that in addition (§8.3.2).
func (b *Bucket) Admit(rate uint32, burst time.Duration, p Priority, now time.Duration) bool {
	if rate == 0 {
		return false
	}
	interval := time.Second / time.Duration(rate)
	tolerance := max(4*interval, burst) * time.Duration(4+Lowest-p) / 4
	for {
		emptyAt := b.emptyAt.Load()
		level := max(time.Duration(emptyAt)-now, 0)
		if level > tolerance {
			return false
		}
		if b.emptyAt.CompareAndSwap(emptyAt, int64(now+level+interval)) {
			return true
		}
	}
}

// rescale keeps the number of requests in the bucket when the rate changes, so that a level built
// up at a slow rate does not block a fast one.
func (b *Bucket) rescale(from, to uint32, now time.Duration) {
	level := float64(max(time.Duration(b.emptyAt.Load())-now, 0)) * float64(from) / float64(max(to, 1))
	b.emptyAt.Store(int64(now + min(time.Duration(level), time.Second)))
}
