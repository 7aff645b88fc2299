package lane

import (
	"time"

	"dra/internal/gate"
)

// Successes holds back one goroutine's calls of [Lane.Leave] for [gate.Served], so that those which come
// in a row for one lane take the gate's lock once. The zero value is ready.
type Successes struct {
	lane   *Lane
	passes []gate.Pass
}

// Add ends a pass, and has its lane hear of it at the latest by [Successes.Commit].
func (s *Successes) Add(l *Lane, p *gate.Pass, now time.Duration) {
	if l != s.lane {
		s.Commit(now)
		s.lane = l
	}
	s.passes, *p = append(s.passes, *p), gate.Pass{}
}

// Commit tells the lane what has been held back.
func (s *Successes) Commit(now time.Duration) {
	if s.lane != nil {
		s.lane.Gate.Served(s.passes, now)
		s.lane.rouse()
		s.lane, s.passes = nil, s.passes[:0]
	}
}
