// Package clock is the agent's monotonic time.
package clock

import "time"

var epoch = time.Now()

// Now reads the time, in a form that fits an atomic word.
func Now() time.Duration { return time.Since(epoch) }

// At converts a reading of [time.Now].
func At(t time.Time) time.Duration { return t.Sub(epoch) }

// Await polls a condition that the fast path should not pay to signal, and reports whether it came.
func Await(limit time.Duration, holds func() bool) bool {
	return AwaitEvery(2*time.Millisecond, limit, holds)
}

// AwaitEvery is [Await] with a gap of the caller's choosing.
func AwaitEvery(gap, limit time.Duration, holds func() bool) bool {
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(gap) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
