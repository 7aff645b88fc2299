package meter

import (
	"sync"
	"sync/atomic"
	"time"

	"dra/agent/internal/clock"
)

// An Account holds the counters of one link.
type Account struct {
	Counters
	closedIn atomic.Pointer[Ledger]

	// Guarded by the ledger's lock.
	label   string
	earlier Tally // what it counted under other labels
	window  window
}

// credit takes counts that were held back, even if the account has been closed meanwhile.
func (a *Account) credit(which Counter, events uint64) {
	a.Counters[which].Add(events)
	if l := a.closedIn.Load(); l != nil {
		l.Close(a)
	}
}

// current returns what has been counted under the present label.
func (a *Account) current() Tally {
	t := a.read()
	t.subtract(&a.earlier)
	return t
}

// A Ledger adds accounts up by label, so that a label's totals never fall as links come and go.
type Ledger struct {
	mu     sync.Mutex
	open   map[*Account]struct{}
	past   map[string]*Tally // of closed and relabelled accounts
	window window
}

// NewLedger returns an empty ledger.
func NewLedger() *Ledger {
	return &Ledger{open: map[*Account]struct{}{}, past: map[string]*Tally{}, window: newWindow()}
}

// Label opens an account, or has an open one count under another label from now on.
func (l *Ledger) Label(a *Account, label string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, open := l.open[a]; !open {
		l.open[a], a.window = struct{}{}, newWindow()
	} else if label != a.label {
		l.settle(a)
	}
	a.label = label
}

// backdate opens an account as if it had always been there, so that its rates add up to the ledger's.
func (l *Ledger) backdate(a *Account) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open[a], a.window = struct{}{}, window{olderAt: l.window.olderAt, newerAt: l.window.newerAt}
}

// Close ends an account. Its counts stay with its label.
func (l *Ledger) Close(a *Account) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a.closedIn.Store(l) // before the reading, so that [Account.credit] adds what that misses
	l.settle(a)
	delete(l.open, a)
}

// settle leaves the counts so far with the present label.
func (l *Ledger) settle(a *Account) {
	t := a.current()
	if a.earlier.add(&t); l.past[a.label] != nil {
		t.add(l.past[a.label])
	}
	l.past[a.label] = &t
}

// Totals returns all that has been counted, by label.
func (l *Ledger) Totals() map[string]*Tally {
	l.mu.Lock()
	defer l.mu.Unlock()
	totals := map[string]*Tally{}
	for label, past := range l.past {
		totals[label] = new(*past)
	}
	for a := range l.open {
		t := a.current()
		if totals[a.label] != nil {
			t.add(totals[a.label])
		}
		totals[a.label] = &t
	}
	return totals
}

func (l *Ledger) sum() (sum Tally) {
	for _, past := range l.past {
		sum.add(past)
	}
	for a := range l.open {
		sum.add(new(a.current()))
	}
	return sum
}

// Recent returns what all accounts have counted lately, and over how many seconds.
func (l *Ledger) Recent() (Tally, float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.window.recent(l.sum)
}

// RecentOf is [Ledger.Recent] for one account.
func (l *Ledger) RecentOf(a *Account) (Tally, float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return a.window.recent(a.read)
}

func (l *Ledger) slide() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.window.slide(l.sum)
	for a := range l.open {
		a.window.slide(a.read)
	}
}

// rateWindow is the least time that rates and latencies are taken over. The most is twice that.
const rateWindow = 5 * time.Second

// A window holds two earlier readings of some counters.
type window struct {
	older, newer     Tally
	olderAt, newerAt time.Duration
}

func newWindow() window { return window{olderAt: clock.Now(), newerAt: clock.Now()} }

// slide is called at least every second while there is traffic, and whenever someone looks.
func (w *window) slide(read func() Tally) {
	now := clock.Now()
	if now-w.newerAt < rateWindow {
		return
	}
	if now-w.newerAt >= 2*rateWindow { // so there has been no traffic for a whole window
		w.newer, w.newerAt = read(), now
	}
	w.older, w.olderAt, w.newer, w.newerAt = w.newer, w.newerAt, read(), now
}

func (w *window) recent(read func() Tally) (Tally, float64) {
	w.slide(read)
	t := read()
	t.subtract(&w.older)
	return t, max(clock.Now()-w.olderAt, time.Second).Seconds()
}

// Rates add up recent tallies, each of which has its own span.
type Rates struct {
	Received, Sent, Errors, Timeouts float64 // a second
	sum                              Tally
}

// Add takes in one tally.
func (r *Rates) Add(t Tally, seconds float64) {
	r.Received += float64(t[RequestsReceived]) / seconds
	r.Sent += float64(t[RequestsSent]) / seconds
	r.Errors += float64(t.Errors()) / seconds
	r.Timeouts += float64(t[Timeouts]) / seconds
	r.sum.add(&t)
}

// Merge takes in other rates.
func (r *Rates) Merge(other *Rates) {
	r.Received, r.Sent, r.Errors, r.Timeouts = r.Received+other.Received, r.Sent+other.Sent, r.Errors+other.Errors, r.Timeouts+other.Timeouts
	r.sum.add(&other.sum)
}

// Quantile is that of all their latencies.
func (r *Rates) Quantile(q float64) time.Duration { return r.sum.Quantile(q) }
