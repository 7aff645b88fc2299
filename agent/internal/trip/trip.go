// Package trip takes each request from its arrival to its one answer, in stages:
//
//	request:  admit ─> rules ─> resolve ─> choose ─> wait ─> rules, hide ─> send
//	answer:   observe ─> retry, search or follow ─> rules, hide ─> relay
//
// A stage is a file, but for admit and choose, which are packages intake and choice. It is given what it
// reads, and returns what it decides. This file puts the stages in order.
package trip

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/choice"
	"dra/agent/internal/intake"
	"dra/agent/internal/meter"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/wire"
	"dra/routing"
)

// Receive takes a run of messages in order. Requests that come in a row are all read first, so that their
// lookups can overlap, and answers share one visit to the pending table.
func (w *Worker) Receive(from *roster.Link, run []wire.Message) {
	for len(run) > 0 {
		asking, alike := run[0].Is(wire.FlagRequest), 1
		for alike < len(run) && run[alike].Is(wire.FlagRequest) == asking {
			alike++
		}
		if asking {
			requests := w.readAhead(from, run[:alike])
			for i := range requests {
				w.countArrival(&requests[i])
				w.route(&requests[i])
			}
		} else {
			w.answered = from.Sent.Take(w.answered[:0], run[:alike])
			for i, t := range w.answered {
				t, _ := t.(*transaction)
				w.settle(from, run[i], t)
			}
		}
		w.commit()
		run = run[alike:]
	}
}

// route ends with an answer of ours, or with the request waiting for another peer's.
func (w *Worker) route(r *intake.Request) {
	if refused := intake.Admit(r); refused != nil {
		w.refuse(r, nil, refused)
		return
	}
	if r.Plan.RuleSet != nil {
		if refused := w.ruleOnRequest(r); refused != nil {
			w.refuse(r, nil, refused)
			return
		}
	}
	var d routing.Decision
	refused := w.resolve(r, &d)
	switch searching := searches(r, &d); {
	case refused != nil && !searching:
		w.refuse(r, nil, refused)
	case choice.Redirects(r, &d) && !searching:
		w.redirect(r, &d)
	default:
		t := w.open(r)
		if refused := w.router.admitToWait(r); refused != nil {
			w.giveUp(r, t, refused)
		} else if searching {
			w.search(r, t, "")
		} else {
			w.dispatch(r, t, &d)
		}
	}
}

// dispatch gives a transaction its first attempt.
func (w *Worker) dispatch(r *intake.Request, t *transaction, d *routing.Decision) {
	switch sent, obstacle := w.forward(r, t, d); {
	case sent:
	case r.Plan != w.router.Plan(): // a reload may be the reason
		w.redispatch(t)
	case obstacle != nil:
		w.giveUp(r, t, obstacle)
	case !w.router.awaitLink(r, t, d):
		w.giveUp(r, t, choice.Unreachable(r, d))
	}
}

// redispatch starts again, under the rules that are in force now.
func (w *Worker) redispatch(t *transaction) {
	r := w.reread(t)
	var d routing.Decision
	switch refused := w.resolveAgain(r, t, &d); {
	case searches(r, &d):
		w.search(r, t, "")
	case refused != nil:
		w.giveUp(r, t, refused)
	default:
		w.dispatch(r, t, &d)
	}
}

// forward makes one attempt. If no hop takes it, the obstacle is what stopped one that was up.
func (w *Worker) forward(r *intake.Request, t *transaction, d *routing.Decision) (sent bool, obstacle *refusal.Answer) {
	t.pool = d.PoolName
	for {
		next, obstacle := w.chooser.Choose(r, &t.History, d)
		if next.Link == nil {
			return false, obstacle
		}
		if sent, refused := w.launch(r, t, next); sent || refused != nil {
			return sent, refused
		}
		// The link has closed since it was chosen, and will not be chosen again.
	}
}

// settle passes an answer back to the peer that asked, unless another host may do better. One that
// matches no pending request is late or stray, and is dropped (RFC 6733 §6.2.1).
func (w *Worker) settle(from *roster.Link, m wire.Message, t *transaction) {
	if t == nil {
		w.counting.byLink.Add(&from.Meter, meter.LateAnswers)
		return
	}
	if m.Skimmed() {
		w.failOversized(t, wire.Length(m))
		return
	}
	a := w.readAnswer(from, m)
	if len(a.Malformed) > 0 || m.Command() != t.command.code {
		w.fail(t, malformedAnswer)
		return
	}
	w.observe(a, t)
	switch {
	case a.Result == diam.RedirectIndication:
		r := w.keep(a, t)
		t.redirection = readRedirection(r, t, a)
		if !w.follow(r, t) && (!from.Leaving() || !w.retry(r, t, false)) {
			w.giveUp(r, t, t.redirection.withheld)
		}
	case isUnreachable(t, a, w.now):
		t.request.SetFlags(t.request.Flags() | wire.FlagRetransmitted) // in case it did get through
		fallthrough
	case from.Leaving() && (a.Result.IsProtocolError() || a.Result == diam.UnableToComply): // as good as a lost link
		if r := w.keep(a, t); !w.retry(r, t, false) {
			w.giveUp(r, t, nil)
		}
	case a.Result == diam.UnableToDeliver, a.Result == diam.TooBusy:
		w.tryElsewhere(a, t)
	case (t.search != nil || t.pool != "" && a.Result.IsError() && w.router.Plan().Learn != nil) && w.learnFrom(a, t):
	default:
		w.relay(a, t)
	}
}
