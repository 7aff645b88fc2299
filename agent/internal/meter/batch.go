package meter

import "time"

// A Batch holds back one goroutine's counts, so that a streak of them for one account costs
// one atomic step. The zero value is ready.
type Batch struct {
	streaks [counterCount]streak
	begun   []Counter // those that have a streak
}

type streak struct {
	of     *Account
	events uint64
}

// Add counts one event.
func (b *Batch) Add(a *Account, which Counter) { b.add(a, which, 1) }

// AddAnswer counts an answer that is sent.
func (b *Batch) AddAnswer(a *Account, o *Outcome) { b.add(a, o.Source+resultKind(o.Result), 1) }

// AddLatency counts how long an answer took.
func (b *Batch) AddLatency(a *Account, d time.Duration) {
	d = max(d, 1)
	b.add(a, latencies+latencyBucket(d), 1)
	b.add(a, latencySum, uint64(d/time.Microsecond))
}

func (b *Batch) add(a *Account, which Counter, events uint64) {
	if b.streaks[which].of != a {
		b.begin(a, which)
	}
	b.streaks[which].events += events
}

func (b *Batch) begin(a *Account, which Counter) {
	if s := b.streaks[which]; s.of == nil {
		b.begun = append(b.begun, which)
	} else {
		s.of.credit(which, s.events)
	}
	b.streaks[which] = streak{of: a}
}

// Commit lets the counts be seen.
func (b *Batch) Commit() {
	for _, which := range b.begun {
		s := &b.streaks[which]
		s.of.credit(which, s.events)
		*s = streak{}
	}
	b.begun = b.begun[:0]
}
