// Package pending keeps track of who is owed an answer, and until when.
package pending

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"dra/agent/internal/clock"
	"dra/internal/wire"
	"dra/overload"
)

const (
	minSlots = 64
	// sweepGap is the least time between two sweeps, and so how late a timeout can fire.
	sweepGap = 10 * time.Millisecond
)

// A Request waits for an answer. In a lane, its message must not change in size.
type Request interface{ Message() wire.Message }

// A Table holds the requests that wait for one link's answers. An answer, the timeout and the
// loss of the link race to remove each of them, and exactly one wins.
//
// A request sits in the slot that the low bits of its hop-by-hop identifier name. We choose the
// identifiers, and skip any whose slot is taken, so there are no collisions to resolve. One timer
// serves the whole table, and is not touched as requests come and go.
type Table struct {
	count Count // changed under mu

	mu     sync.Mutex
	slots  []slot // a power of two of them, at most half full
	lastID uint32
	timer  *time.Timer
	alarm  time.Duration // when the timer fires; 0 while it is stopped
	closed bool
}

type slot struct {
	request      Request
	id, endToEnd uint32
	size         int
	deadline     time.Duration
}

// Init prepares the table. It will call expired, on a goroutine of its own, with the requests whose time is up.
func (p *Table) Init(expired func([]Request)) {
	p.slots, p.lastID = make([]slot, minSlots), rand.Uint32()
	p.timer = time.AfterFunc(time.Hour, func() { expired(p.sweep(clock.Now())) })
	p.timer.Stop()
}

// Len returns how many requests wait.
func (p *Table) Len() int { return p.count.Len() }

// Over reports whether they leave no room for a request of this priority.
func (p *Table) Over(limit Limit, priority overload.Priority) bool {
	return p.count.Over(limit, priority)
}

func (p *Table) slot(id uint32) *slot { return &p.slots[id&uint32(len(p.slots)-1)] }

// Add returns the hop-by-hop identifier for a request, or false if the table has closed.
func (p *Table) Add(r Request, now, timeout time.Duration) (uint32, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return 0, false
	}
	if 2*p.Len() >= len(p.slots) {
		p.grow()
	}
	for p.lastID++; p.slot(p.lastID).request != nil; {
		p.lastID++
	}
	m, s, deadline := r.Message(), p.slot(p.lastID), now+timeout
	s.request, s.id, s.endToEnd, s.size, s.deadline = r, p.lastID, m.EndToEnd(), len(m), deadline
	p.count.Add(len(m))
	if p.alarm == 0 || deadline < p.alarm {
		p.alarm = deadline
		p.timer.Reset(timeout)
	}
	return p.lastID, true
}

func (p *Table) grow() {
	old := p.slots
	p.slots = make([]slot, 2*len(old))
	for _, s := range old {
		if s.request != nil {
			*p.slot(s.id) = s
		}
	}
}

// Has reports whether the request with this identifier still waits.
func (p *Table) Has(hopByHop uint32) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.slot(hopByHop)
	return s.request != nil && s.id == hopByHop
}

// Take removes the request that each answer belongs to, and appends it to a list, or nil if there is none.
func (p *Table) Take(list []Request, answers []wire.Message) []Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	var gone Removal
	for _, m := range answers {
		var r Request
		if s := p.slot(m.HopByHop()); s.request != nil && s.id == m.HopByHop() && s.endToEnd == m.EndToEnd() {
			r = p.remove(s, &gone)
		}
		list = append(list, r)
	}
	gone.Commit()
	return list
}

func (p *Table) remove(s *slot, gone *Removal) Request {
	r := s.request
	s.request = nil
	gone.Add(&p.count, s.size)
	return r
}

// sweep removes the requests whose time is up, and sets the timer for the next.
func (p *Table) sweep(now time.Duration) []Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.alarm = 0
	expired := p.removeIf(func(s *slot) bool {
		if s.deadline > now && (p.alarm == 0 || s.deadline < p.alarm) {
			p.alarm = s.deadline
		}
		return s.deadline <= now
	})
	if p.alarm != 0 {
		p.timer.Reset(max(p.alarm-now, sweepGap))
	} else if len(p.slots) > minSlots {
		p.slots = make([]slot, minSlots)
	}
	return expired
}

// TakeAll removes every request.
func (p *Table) TakeAll() []Request { return p.TakeIf(func(Request) bool { return true }) }

// TakeIf removes the requests that pass a test, which has each to itself meanwhile.
func (p *Table) TakeIf(test func(Request) bool) []Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.removeIf(func(s *slot) bool { return test(s.request) })
}

// Close removes every request, and admits no more.
func (p *Table) Close() []Request {
	p.mu.Lock()
	p.closed = true
	p.timer.Stop()
	p.mu.Unlock()
	return p.TakeAll()
}

// removeIf returns the requests in the order in which they were sent.
func (p *Table) removeIf(doomed func(*slot) bool) (removed []Request) {
	var chosen []*slot
	for i := range p.slots {
		if s := &p.slots[i]; s.request != nil && doomed(s) {
			chosen = append(chosen, s)
		}
	}
	slices.SortFunc(chosen, func(a, b *slot) int { return int(int32(a.id - b.id)) })
	var gone Removal
	for _, s := range chosen {
		removed = append(removed, p.remove(s, &gone))
	}
	gone.Commit()
	return removed
}
