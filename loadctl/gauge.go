package loadctl

import (
	"sync/atomic"
	"time"
)

// lifetime is how long a value counts. RFC 8583 sets no expiry, but a server that reported itself
// saturated gets no more requests, and so no chance to say otherwise.
const lifetime = 30 * time.Second

// A Gauge holds the load that one server last reported. It takes no lock, and its zero value
// holds [Unknown]. Times are readings of any one monotonic clock that starts at or after zero.
type Gauge struct {
	word atomic.Int64 // the expiry in milliseconds, then 16 bits of value
}

// Report stores a Load-Value. One beyond the scale is ignored.
func (g *Gauge) Report(value uint64, now time.Duration) {
	if value <= uint64(Idle) {
		g.word.Store((now+lifetime).Milliseconds()<<16 | int64(value))
	}
}

// Value returns the last value reported within 30 s, or [Unknown].
func (g *Gauge) Value(now time.Duration) Value {
	if word := g.word.Load(); now.Milliseconds() < word>>16 {
		return Value(word & 0xffff)
	}
	return Unknown
}
