package trip

import (
	"fmt"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/choice"
	"dra/agent/internal/intake"
	"dra/agent/internal/meter"
	"dra/agent/internal/pending"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/gate"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/routing"
)

// maxStranded bounds the resends that do not count as attempts, so that a request that crashes HSSs
// cannot crash them all.
const maxStranded = 3

// A Failure is a way for an attempt to end without an answer.
type Failure struct {
	text    string // completes a sentence about the peer
	counter meter.Counter
	outcome gate.Outcome
	verdict roster.Verdict
}

// The failures.
var (
	TimedOut        = &Failure{"did not answer in time", meter.Timeouts, gate.TimedOut, roster.Unanswered}
	LinkLost        = &Failure{"was lost before it answered", meter.Stranded, gate.Lost, roster.None}
	malformedAnswer = &Failure{"sent a malformed answer", meter.MalformedAnswers, gate.Lost, roster.Mishandled}
	dropped         = &Failure{"answered later requests, and not this one", meter.Timeouts, gate.TimedOut, roster.Mishandled}
)

// Abandon gives up waiting for a link's answers to some requests.
func (x *Router) Abandon(lost []pending.Request, why *Failure) {
	if len(lost) > 0 {
		w := x.newWorker()
		w.abandon(lost, why)
		w.flush()
	}
}

func (w *Worker) abandon(lost []pending.Request, why *Failure) {
	if len(lost) == 0 {
		return
	}
	link := lost[0].(*transaction).to.Link
	link.Withdraw(link.Sent.Has) // a client that is told of a failure must be able to believe it
	for _, t := range lost {
		w.fail(t.(*transaction), why)
		w.flushIfLarge()
	}
}

// fail fails a request over, or ends it.
func (w *Worker) fail(t *transaction, why *Failure) {
	at, counted := t.to.Link, why != LinkLost
	w.counting.byLink.Add(&at.Meter, why.counter)
	if l := t.to.Lane; why == TimedOut && l != nil && w.now-t.sent < min(w.router.Plan().Timeout/2, 2*l.Gate.Read(w.now).Latency) {
		t.ended(gate.Lost, roster.None, w.now) // it had too little time for that to say anything
	} else {
		t.ended(why.outcome, why.verdict, w.now)
	}
	if why != malformedAnswer { // it may have been acted on (RFC 6733 §5.5.4)
		t.request.SetFlags(t.request.Flags() | wire.FlagRetransmitted)
	}
	r := w.resume(t, choice.Unanswered)
	if !w.retryOrInsist(r, t, counted, why.outcome == gate.TimedOut) {
		w.giveUp(r, t, refusal.Undeliverable(fmt.Sprintf("%s %s", at.Name, why.text)))
	}
}

// failOversized ends a request whose answer was over the limit. Another member would send the same.
func (w *Worker) failOversized(t *transaction, length int) {
	t.ended(gate.Served, roster.Good, w.now)
	at, r := t.to.Link, w.resume(t, choice.Answered)
	w.counting.byLink.Add(&at.Meter, meter.MalformedAnswers)
	t.lastAnswer = t.lastAnswer[:0]
	if t.search != nil {
		t.search.Left = nil
	}
	w.giveUp(r, t, refusal.Undeliverable(fmt.Sprintf("the answer from %s has %d bytes, and max_message is %d", at.Name, length, r.Plan.MaxMessage)))
}

// resume takes up a request whose attempt has ended.
func (w *Worker) resume(t *transaction, end choice.Ending) *intake.Request {
	t.Tried = append(t.Tried, choice.Attempt{Target: t.to, End: end})
	t.deadline, t.sent = 0, 0
	t.Again, t.Passed = false, nil
	return w.reread(t)
}

// keep is resume after an answer, which it saves in case no better one comes.
func (w *Worker) keep(a *intake.Answer, t *transaction) *intake.Request {
	before := cap(t.lastAnswer)
	t.lastAnswer = w.router.appendAnswer(t.lastAnswer[:0], a, t)
	t.lastServer, t.lastResult, t.lastPriority = a.From, a.Result, a.Priority(t.priority)
	t.from.Received.Grow(cap(t.lastAnswer) - before)
	if a.From.Leaving() {
		return w.resume(t, choice.LeftWith)
	}
	return w.resume(t, choice.Answered)
}

// isUnreachable reports whether an answer is a via's word that a session's server is not connected. A
// 3002 that was slow to come may be the via's own timeout instead.
func isUnreachable(t *transaction, a *intake.Answer, now time.Duration) bool {
	p := t.to.Path
	return a.Result == diam.UnableToDeliver && t.to.HoldsSession && p != nil && p.Hop != p.Member &&
		!hostname.Equal(a.OriginHost.Data(), p.Member.Name) && now-t.sent < min(a.Server.Config.Timeout/10, 300*time.Millisecond)
}

// tryElsewhere follows a 3002 or a 3004, which the client gets if nothing better comes.
func (w *Worker) tryElsewhere(a *intake.Answer, t *transaction) {
	r := w.keep(a, t)
	busy := a.Result == diam.TooBusy
	var sent bool
	if isFinal(r, t, a) {
		t.Budgeted = true
		t.retries++
		sent = busy && w.insist(r, t)
	} else {
		sent = w.retryOrInsist(r, t, true, busy)
	}
	if !sent {
		w.giveUp(r, t, nil)
	}
}

// isFinal reports whether the very host that the client named has said no. Another path cannot help then.
func isFinal(r *intake.Request, t *transaction, a *intake.Answer) bool {
	return !t.to.Readdressed() && r.Names(a.OriginHost.Data())
}

// retry routes a request afresh, under the current rules, along a path that it has not taken.
// One stranded by a lost link is not counted, and is exempt from the budget.
func (w *Worker) retry(r *intake.Request, t *transaction, counted bool) (sent bool) {
	t.Budgeted = counted
	if !counted {
		t.stranded++
	} else if !t.probe {
		t.retries++
	}
	if counted && t.to.HoldsSession {
		if t.to.Path == nil {
			return false
		}
		t.Only = t.to.Path.Member
	}
	if !w.mayRetry(r, t) {
		return false
	}
	if t.Only == nil && w.follow(r, t) {
		return true
	}
	var d routing.Decision
	refused := w.resolveAgain(r, t, &d)
	if refused == nil {
		sent, refused = w.forward(r, t, &d)
	}
	return sent || refused == nil && w.router.awaitLink(r, t, &d)
}

func (w *Worker) mayRetry(r *intake.Request, t *transaction) bool {
	return (t.search == nil || r.Now < t.search.Deadline) && (!t.Budgeted || t.retries < r.Plan.Attempts) && t.stranded <= maxStranded && !t.from.Closed() &&
		(len(t.lastAnswer) == 0 || w.router.checkRoom(r) == nil) // relaying it frees the memory
}

// retryOrInsist also lets an urgent request that was dropped, or got 3004, go to the same server. If that
// is under a ceiling it comes first, since its lane now holds others back, and another's may not.
func (w *Worker) retryOrInsist(r *intake.Request, t *transaction, counted, overloaded bool) (sent bool) {
	if overloaded && r.Urgent && t.to.Lane != nil && t.to.Lane.Gate.Read(r.Now).Resting {
		t.Budgeted = true
		t.retries++
		if w.insist(r, t) {
			return true
		}
		t.retries, t.Again = t.retries-1, false
	}
	return w.retry(r, t, counted) || overloaded && w.insist(r, t)
}

// insist sends an urgent request to its last server again.
func (w *Worker) insist(r *intake.Request, t *transaction) (sent bool) {
	if !r.Urgent || t.to.Lane == nil || t.to.Path.Doubtful() || !w.mayRetry(r, t) {
		return false
	}
	t.Again = true
	if to := w.chooser.Same(r, &t.History, t.to); to.Link != nil {
		sent, _ = w.launch(r, t, &to)
	}
	return sent
}
