package agent

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

const (
	minSlots = 64
	// sweepGap is the least time between two sweeps, and so how late a timeout can fire.
	sweepGap = 10 * time.Millisecond
)

// pending holds the requests that wait for one connection's answers. An answer, the timeout and
// the loss of the link race to remove each of them, and exactly one wins.
//
// A request sits in the slot that the low bits of its hop-by-hop identifier name. We choose the
// identifiers, and skip any whose slot is taken, so there are no collisions to resolve. One timer
// serves the whole table, and is not touched as requests come and go.
type pending struct {
	load owed // changed under mu

	mu     sync.Mutex
	slots  []slot // a power of two of them, at most half full
	lastID uint32
	timer  *time.Timer
	alarm  time.Duration // when the timer fires; 0 while it is stopped
	closed bool
}

type slot struct {
	t        *transaction
	id       uint32
	deadline time.Duration
}

func (p *pending) init(expired func([]*transaction)) {
	p.slots, p.lastID = make([]slot, minSlots), rand.Uint32()
	p.timer = time.AfterFunc(time.Hour, func() { expired(p.sweep(clock())) })
	p.timer.Stop()
}

func (p *pending) slot(id uint32) *slot { return &p.slots[id&uint32(len(p.slots)-1)] }

// add returns the hop-by-hop identifier for a request, or false if the connection has closed.
func (p *pending) add(t *transaction, now time.Duration, timeout time.Duration) (uint32, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return 0, false
	}
	if 2*p.load.count() >= len(p.slots) {
		p.grow()
	}
	for p.lastID++; p.slot(p.lastID).t != nil; {
		p.lastID++
	}
	deadline := now + timeout
	*p.slot(p.lastID) = slot{t, p.lastID, deadline}
	p.load.add(len(t.request))
	if p.alarm == 0 || deadline < p.alarm {
		p.alarm = deadline
		p.timer.Reset(timeout)
	}
	return p.lastID, true
}

func (p *pending) grow() {
	old := p.slots
	p.slots = make([]slot, 2*len(old))
	for _, s := range old {
		if s.t != nil {
			*p.slot(s.id) = s
		}
	}
}

// take removes the request that an answer with these identifiers belongs to, or returns nil.
func (p *pending) take(hopByHop, endToEnd uint32) *transaction {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.slot(hopByHop)
	if s.t == nil || s.id != hopByHop || s.t.request.EndToEnd() != endToEnd {
		return nil
	}
	return p.remove(s)
}

func (p *pending) remove(s *slot) *transaction {
	t := s.t
	s.t = nil
	p.load.remove(len(t.request))
	return t
}

// sweep removes the requests whose time is up, and sets the timer for the next.
func (p *pending) sweep(now time.Duration) []*transaction {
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

// takeAll removes every request.
func (p *pending) takeAll() []*transaction {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.removeIf(func(*slot) bool { return true })
}

// close removes every request, and admits no more.
func (p *pending) close() []*transaction {
	p.mu.Lock()
	p.closed = true
	p.timer.Stop()
	p.mu.Unlock()
	return p.takeAll()
}

// removeIf returns the requests in the order in which they were sent.
func (p *pending) removeIf(doomed func(*slot) bool) (removed []*transaction) {
	var chosen []*slot
	for i := range p.slots {
		if s := &p.slots[i]; s.t != nil && doomed(s) {
			chosen = append(chosen, s)
		}
	}
	slices.SortFunc(chosen, func(a, b *slot) int { return int(int32(a.id - b.id)) })
	for _, s := range chosen {
		removed = append(removed, p.remove(s))
	}
	return removed
}
