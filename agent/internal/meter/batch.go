package meter

import "time"

// A Batch holds back one goroutine's counts, so that a streak of them for one set of [Counters] costs
// one atomic step. The zero value is ready.
type Batch struct {
	streaks [counterCount]streak
	begun   []Counter // those that have a streak
}

type streak struct {
	of     *Counters
	events uint64
}

// Add counts one event.
func (b *Batch) Add(c *Counters, which Counter) { b.add(c, which, 1) }

// AddAnswer counts an answer that is sent.
func (b *Batch) AddAnswer(c *Counters, o *Outcome) { b.add(c, o.Source+resultKind(o.Result), 1) }

// AddLatency counts how long an answer took.
func (b *Batch) AddLatency(c *Counters, d time.Duration) {
	d = max(d, 1)
	b.add(c, latencies+latencyBucket(d), 1)
	b.add(c, latencySum, uint64(d/time.Microsecond))
}

func (b *Batch) add(c *Counters, which Counter, events uint64) {
	if b.streaks[which].of != c {
		b.begin(c, which)
	}
	b.streaks[which].events += events
}

func (b *Batch) begin(c *Counters, which Counter) {
	if s := b.streaks[which]; s.of == nil {
		b.begun = append(b.begun, which)
	} else {
		s.of[which].Add(s.events)
	}
	b.streaks[which] = streak{of: c}
}

// Commit lets the counts be seen.
func (b *Batch) Commit() {
	for _, which := range b.begun {
		s := &b.streaks[which]
		s.of[which].Add(s.events)
		*s = streak{}
	}
	b.begun = b.begun[:0]
}
