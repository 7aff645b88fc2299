// Package lane is the way to one server: a gate that says when it can take a request, and the room
// where requests wait for that.
package lane

import (
	"sync"
	"sync/atomic"
	"time"

	"dra/agent/internal/pending"
	"dra/internal/gate"
	"dra/overload"
)

// maxWaiting bounds one room. The manual lists it.
var maxWaiting = pending.Limit{Requests: 1 << 17, Bytes: 32 << 20}

// apartFor is how long a flow keeps a lane of its own after its last trouble there.
const apartFor = time.Minute

// A Reason is why a request was shed.
type Reason int

// The reasons.
const (
	Storm Reason = iota
	Late
	Full
	Reasons // how many there are
)

func (r Reason) String() string { return [...]string{"storm", "late", "full"}[r] }

// A Lane may be used by any number of goroutines, and its zero value is ready. While requests wait,
// one of them is its attendant, which alone takes them out.
type Lane struct {
	Gate    gate.Gate
	waiting pending.Count

	mu       sync.Mutex // taken before the gate's
	room     gate.Room[pending.Request]
	server   gate.Reading  // as the latest to join found it
	wake     chan struct{} // nil while it has no attendant
	longest  time.Duration
	totals   Totals
	adaptive bool
	rate     uint32

	apart   [1 << 8]atomic.Pointer[Lane] // by flow
	isApart bool                         // it is one of those
	trouble atomic.Int64                 // and when it last had any
}

// Totals count what has happened in a lane.
type Totals struct {
	Sent   uint64 // after waiting
	Waited time.Duration
	Shed   [Reasons]uint64
}

// Configure switches the gate's own judgement on or off, and bounds its rate unless that is 0.
func (l *Lane) Configure(adaptive bool, rate uint32) {
	l.each(func(l *Lane) {
		l.adaptive, l.rate = adaptive, rate
		l.Gate.Configure(adaptive, rate)
	})
}

// each visits this lane and those that are apart from it, with each one locked.
func (l *Lane) each(visit func(*Lane)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	visit(l)
	for i := range l.apart {
		if apart := l.apart[i].Load(); apart != nil {
			apart.each(visit)
		}
	}
}

// For returns the lane that a flow takes. All share this one, so that priority holds across them, until
// one is in trouble by itself. Under a configured rate they always do.
func (l *Lane) For(f gate.Flow, now time.Duration) *Lane {
	if !l.Gate.Apart(f) {
		return l
	}
	apart := l.apart[f].Load()
	if until := apart.apartUntil(); until != 0 && now < until {
		return apart
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	apart = l.apart[f].Load()
	if until := apart.apartUntil(); l.rate > 0 || until != 0 && now >= until {
		l.Gate.Rejoin(f)
		if apart != nil {
			apart.trouble.Store(0)
		}
		return l
	}
	if apart == nil {
		apart = &Lane{isApart: true}
		apart.Configure(l.adaptive, 0)
	}
	apart.trouble.Store(int64(now))
	l.apart[f].Store(apart)
	return apart
}

// apartUntil returns when a flow's own lane falls out of use, or 0 if it is nil or not in use.
func (l *Lane) apartUntil() time.Duration {
	if l != nil {
		if at := l.trouble.Load(); at != 0 {
			return time.Duration(at) + apartFor
		}
	}
	return 0
}

// Open reports whether a request may be sent at once.
func (l *Lane) Open(now time.Duration) bool { return l.waiting.Len() == 0 && l.Gate.Wait(now) == 0 }

// Lag returns how much longer a request of this priority would take than at an idle server nearby.
func (l *Lane) Lag(p overload.Priority, now time.Duration) time.Duration {
	if l.waiting.Len() == 0 {
		return l.Gate.Lag(now)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.Gate.Lag(now) + time.Duration(float64(l.room.Ahead(gate.Level(p)))/l.server.Rate*float64(time.Second))
}

// Join has a request wait, unless the room is full. If the lane has no attendant, the caller must start
// one, which hears on wake when the gate may have opened. In a storm, the server has reported overload.
func (l *Lane) Join(r pending.Request, client string, p overload.Priority, deadline time.Duration, storm bool, now time.Duration) (ok bool, wake <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	full := l.waiting.Over(maxWaiting, p)
	if full || storm {
		l.room.Storm(gate.Level(p), now)
	}
	if full {
		l.totals.Shed[Full]++
		return false, nil
	}
	l.trouble.Store(int64(now))
	l.server = l.Gate.Read(now)
	l.waiting.Add(len(r.Message()))
	l.room.Add(r, client, gate.Level(p), deadline, l.server, now)
	if l.wake != nil {
		return true, nil
	}
	l.wake = make(chan struct{}, 1)
	return true, l.wake
}

// Leave is [gate.Gate.Leave], which may open the gate for those that wait.
func (l *Lane) Leave(p *gate.Pass, o gate.Outcome, now time.Duration) (overtaken bool) {
	if l.isApart && o == gate.BusyBeyond { // here, all are for that node
		o = gate.Busy
	}
	if o == gate.Busy || o == gate.TimedOut {
		l.trouble.Store(int64(now))
	}
	overtaken = l.Gate.Leave(p, o, now)
	l.rouse()
	return overtaken
}

// rouse tells the attendant, if there is one, that the gate may have opened.
func (l *Lane) rouse() {
	if l.waiting.Len() > 0 {
		l.mu.Lock()
		defer l.mu.Unlock()
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

// Next removes the request that may go now. Failing that, it says how long the gate stays closed, or
// returns 0 if nothing waits, which ends the attendant's duty.
func (l *Lane) Next(now time.Duration) (_ pending.Request, wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waiting.Len() == 0 {
		l.wake, l.longest = nil, 0
		return nil, 0
	}
	if wait = l.Gate.Wait(now); wait > 0 {
		return nil, wait
	}
	r, waited := l.room.Next(now)
	l.waiting.Remove(len(r.Message()))
	l.totals.Sent, l.totals.Waited = l.totals.Sent+1, l.totals.Waited+waited
	return r, 0
}

// Shed appends the requests that are to wait no longer, by reason.
func (l *Lane) Shed(shed *[Reasons][]pending.Request, now time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.longest = l.room.Shed(now, func(r pending.Request, late bool) {
		why := Storm
		if late {
			why = Late
		}
		l.waiting.Remove(len(r.Message()))
		l.totals.Shed[why]++
		shed[why] = append(shed[why], r)
	})
}

// A Status is how one or more lanes stand.
type Status struct {
	Totals
	Waiting int
	Longest time.Duration // that any has waited
	Storm   bool
	Window  int     // 0 for none
	Rate    float64 // that a server which is full takes; 0 if none is
}

// AddTo adds the lane's figures, and those of the lanes apart from it, to a status.
func (l *Lane) AddTo(s *Status, now time.Duration) {
	l.each(func(l *Lane) {
		s.Waiting, s.Longest, s.Storm = s.Waiting+l.waiting.Len(), max(s.Longest, l.longest), s.Storm || l.room.Storming(now)
		s.Sent, s.Waited = s.Sent+l.totals.Sent, s.Waited+l.totals.Waited
		for why, count := range l.totals.Shed {
			s.Shed[why] += count
		}
		if l.waiting.Len() > 0 && l.server.Full {
			s.Rate, s.Window = s.Rate+l.server.Rate, s.Window+l.server.Window
		}
	})
}

// Storming reports whether the lane sheds requests.
func (l *Lane) Storming(now time.Duration) bool {
	if l.waiting.Len() == 0 {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.room.Storming(now)
}
