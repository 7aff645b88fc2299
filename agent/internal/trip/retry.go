package trip

import (
	"fmt"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/meter"
	"dra/agent/internal/pending"
	"dra/agent/internal/refusal"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
)

// maxStranded bounds the resends that do not count as attempts, so that a request that crashes HSSs
// cannot crash them all.
const maxStranded = 3

// A Failure is a way for an attempt to end without an answer.
type Failure struct {
	text    string // completes a sentence about the peer
	counter meter.Counter
	outcome overload.Outcome
}

// The failures.
var (
	TimedOut        = &Failure{"did not answer in time", meter.Timeouts, overload.TimedOut}
	LinkLost        = &Failure{"was lost before it answered", meter.Stranded, overload.Lost}
	malformedAnswer = &Failure{"sent a malformed answer", meter.MalformedAnswers, overload.Lost}
)

// Abandon gives up waiting for a link's answers to some requests.
func (x *Router) Abandon(lost []pending.Request, why *Failure) {
	if len(lost) == 0 {
		return
	}
	link := lost[0].(*transaction).to.link
	link.Withdraw(link.Sent.Has) // a client that is told of a failure must be able to believe it
	w := x.NewWorker()
	for i, t := range lost {
		if w.fail(t.(*transaction), why); i%256 == 255 { // before the next link's queue overflows
			w.Flush()
		}
	}
	w.Flush()
}

// fail fails a request over, or ends it.
func (w *Worker) fail(t *transaction, why *Failure) {
	at, counted := t.to.link, why != LinkLost
	at.Meter.Add(why.counter)
	t.to.path.Ended(why.outcome, counted, t.sent, w.now, w.router.Plan().Timeout)
	if why != malformedAnswer { // it may have been acted on (RFC 6733 §5.5.4)
		t.request.SetFlags(t.request.Flags() | wire.FlagRetransmitted)
	}
	if r := w.resume(t, false); !w.retry(r, t, counted) {
		w.giveUp(r, t, refusal.Undeliverable(fmt.Sprintf("%s %s", at.Name, why.text)))
	}
}

// failOversized ends a request whose answer was over the limit. Another member would send the same.
func (w *Worker) failOversized(t *transaction, length int) {
	at, r := t.to.link, w.resume(t, true)
	at.Meter.Add(meter.MalformedAnswers)
	t.to.path.Ended(overload.Served, false, t.sent, w.now, r.plan.Timeout)
	t.lastAnswer = t.lastAnswer[:0]
	w.giveUp(r, t, refusal.Undeliverable(fmt.Sprintf("the answer from %s has %d bytes, and max_message is %d", at.Name, length, r.plan.MaxMessage)))
}

// resume takes up a request whose attempt has ended.
func (w *Worker) resume(t *transaction, answered bool) *request {
	t.tried = append(t.tried, attempt{t.to.hop, answered})
	return w.read(t.from, t.request)
}

// keep is resume after an answer, which it saves in case no better one comes.
func (w *Worker) keep(a *answer, t *transaction) *request {
	before := cap(t.lastAnswer)
	t.lastAnswer, t.lastResult, t.lastPriority = w.router.appendAnswer(t.lastAnswer[:0], a, t), a.Result, a.priority(t.priority)
	t.from.Received.Grow(cap(t.lastAnswer) - before)
	return w.resume(t, !a.from.Leaving())
}

// isUnreachable reports whether an answer is a via's word that a session's server is not connected. A
// 3002 that was slow to come may be the via's own timeout instead.
func isUnreachable(t *transaction, a *answer, now time.Duration) bool {
	p := t.to.path
	return a.Result == diam.UnableToDeliver && t.to.holdsSession && p != nil && p.Hop != p.Member &&
		!hostname.Equal(a.OriginHost.Data(), p.Member.Name) && now-t.sent < a.server.Config.Timeout/10
}

// isFinal reports whether the very host that the client named has said no. Another path cannot help then.
func isFinal(r *request, t *transaction, a *answer) bool {
	return !t.to.readdressed() && r.names(a.OriginHost.Data())
}

// retry routes a request afresh, under the current rules, along a path that it has not taken.
// One stranded by a lost link is not counted, and is exempt from the budget.
func (w *Worker) retry(r *request, t *transaction, counted bool) (sent bool) {
	if t.budgeted = counted; !counted {
		t.stranded++
	} else if !t.probe {
		t.retries++
	}
	if counted && t.to.holdsSession {
		if t.to.path == nil {
			return false
		}
		t.only = t.to.path.Member
	}
	if counted && t.retries >= r.plan.Attempts || t.stranded > maxStranded || t.from.Closed() {
		return false
	}
	if len(t.lastAnswer) > 0 && w.router.checkRoom(r) != nil { // relaying it frees the memory
		return false
	}
	if t.only == nil && w.follow(r, t) {
		return true
	}
	d, refused := w.resolve(r)
	if refused == nil {
		sent, refused = w.forward(r, t, &d)
	}
	return sent || refused == nil && w.router.awaitLink(r, t, &d)
}
