package load

import "time"

// The low bits of a hop-by-hop identifier name the request's slot, so an answer needs no search.
const (
	slotBits   = 20
	maxPending = 1 << slotBits
)

// A request is one that has been sent. Times in this package count from the start of the run.
type request struct {
	due      time.Duration
	endToEnd uint32
	phase    int32
	urgent   bool
	overdue  bool // it has been counted as timed out
	live     bool
}

// pending holds a connection's unanswered requests.
type pending struct {
	slots   []request
	free    []uint32
	overdue int
}

func (p *pending) len() int { return len(p.slots) - len(p.free) }

// awaited counts the requests that are still inside their timeout.
func (p *pending) awaited() int { return p.len() - p.overdue }

func (p *pending) full() bool { return p.len() == maxPending }

func (p *pending) add(r request) (hopByHop uint32) {
	r.live = true
	slot := uint32(len(p.slots))
	if last := len(p.free) - 1; last >= 0 {
		slot, p.free = p.free[last], p.free[:last]
		p.slots[slot] = r
	} else {
		p.slots = append(p.slots, r)
	}
	return r.endToEnd<<slotBits | slot
}

// take removes the request that an answer belongs to. The end-to-end identifier tells it from an
// earlier user of the slot.
func (p *pending) take(hopByHop, endToEnd uint32) (request, bool) {
	slot := hopByHop % maxPending
	if int(slot) >= len(p.slots) || !p.slots[slot].live || p.slots[slot].endToEnd != endToEnd {
		return request{}, false
	}
	return p.remove(slot), true
}

func (p *pending) remove(slot uint32) request {
	r := p.slots[slot]
	if r.overdue {
		p.overdue--
	}
	p.slots[slot].live, p.free = false, append(p.free, slot)
	return r
}

// expire appends an event for each request that has newly timed out or is now given up as lost.
// With all set, it gives up every one.
func (p *pending) expire(events []event, now, timeout time.Duration, all bool) []event {
	for slot := range p.slots {
		r := &p.slots[slot]
		if r.live && !r.overdue && (all || now-r.due > timeout) {
			r.overdue = true
			p.overdue++
			events = append(events, event{kind: timedOut, request: *r, at: min(now, r.due+timeout)})
		}
		if r.live && (all || now-r.due > 2*timeout) {
			events = append(events, event{kind: lost, request: p.remove(uint32(slot)), at: now})
		}
	}
	return events
}
