package trip

import (
	"bytes"
	"slices"
	"time"

	"dra/agent/internal/choice"
	"dra/agent/internal/intake"
	"dra/agent/internal/roster"
	"dra/internal/identify"
	"dra/internal/rules"
	"dra/internal/wire"
	"dra/routing"
	"dra/slf"
)

// A Tap is shown each answer as it leaves. It must not block, nor keep what it is shown.
type Tap func(*Exchange)

// An Exchange is a request and its answer.
type Exchange struct {
	Client   *roster.Link
	Tried    []string     // the peers that it was sent to, in order
	Searched []string     // the pools that a search asked
	Rules    []rules.Step // that applied
	Received time.Duration
	Result   wire.Result

	request *intake.Request
	arrived wire.Message // before any rule
	flags   wire.Flags   // as the client sent them
	answer  wire.Message
	index   *slf.Reader
}

// exchange returns a result that lasts until the next call. One of r and t may be nil.
func (w *Worker) exchange(r *intake.Request, t *transaction, answer wire.Message, result wire.Result) *Exchange {
	if r == nil {
		r = w.reread(t)
	}
	e := &w.shown
	*e = Exchange{Client: r.From, Tried: e.Tried[:0], Received: r.Now, Result: result, request: r, flags: r.Flags(), answer: answer, index: w.index}
	trail := r.Trail
	if t != nil {
		e.Received, e.flags, e.Searched, trail = t.received, t.flags, t.asked, t.trail
		for _, h := range t.Tried {
			if h.End != choice.Unsent {
				e.Tried = append(e.Tried, h.Link.Name)
			}
		}
		if t.sent != 0 {
			e.Tried = append(e.Tried, t.to.Link.Name)
		}
	}
	if trail != nil {
		e.Rules, e.arrived = trail.Steps, trail.Arrived
	}
	return e
}

// Messages returns copies of the request as it came in, and of the answer as it goes out.
func (e *Exchange) Messages() (request, answer wire.Message) {
	if request = e.arrived; request == nil {
		request = e.request.Message
	}
	request, answer = bytes.Clone(request), bytes.Clone(e.answer)
	request.SetFlags(e.flags)
	answer.Seal()
	return request, answer
}

// Concerns reports whether any identity of the request passes a filter, as it arrived or as rules left it.
func (e *Exchange) Concerns(f *slf.Filter) bool {
	identities := identify.Any(e.request.Request)
	if e.arrived != nil {
		var arrived wire.Request
		arrived.Scan(e.arrived)
		identities = append(identities, identify.Any(arrived)...)
	}
	return slices.ContainsFunc(identities, func(id routing.Identity) bool { return e.index.Matches(f, id.Source, id.Value) })
}
