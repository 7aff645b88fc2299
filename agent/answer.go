package agent

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/config"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/overload"
)

// handleAnswer passes an answer back to the peer that asked, unless another host may do better.
// One that matches no pending request is late or stray, and is dropped (RFC 6733 §6.2.1).
func (w *worker) handleAnswer(from *connection, m wire.Message) {
	t, _ := from.pending.Take(m.HopByHop(), m.EndToEnd()).(*transaction)
	if t == nil {
		from.counters.add(lateAnswers)
		if h := from.policy.Load().host; h != nil {
			h.lateUntil.Store(int64(w.now + time.Second))
		}
		return
	}
	a, server := &w.answer, from.policy.Load()
	if a.Scan(m); len(a.Malformed) > 0 || m.Command() != t.request.Command() {
		w.handleFailure(t, malformedAnswer)
		return
	}
	w.observe(t, from, server)
	switch a.Result {
	case diam.UnableToDeliver, diam.TooBusy:
		w.keepAnswer(t, server)
		// Another path cannot help when the very host that the client named has said no.
		if final := !t.readdressed && w.answeredByDestination(); final || !w.retry(t, true) {
			w.giveUp(t, nil)
		}
	case diam.RedirectIndication:
		w.keepAnswer(t, server)
		if t.redirection = w.readRedirection(t); !w.follow(t) {
			w.giveUp(t, nil)
		}
	default:
		d := t.from.link.Draft(w.answerPriority(t, server))
		d.Bytes = w.appendAnswer(d.Bytes, t, server)
		w.deliver(&d, t.from, t, relayedAnswers, a.Result)
		t.end()
	}
}

// observe learns what the answer in hand says of its sender.
func (w *worker) observe(t *transaction, from *connection, server *policy) {
	a, outcome := &w.answer, overload.Served
	if a.Result == diam.TooBusy {
		outcome = overload.Busy
	}
	from.counters.addLatency(w.now - t.sent)
	t.path.ended(outcome, a.Result == diam.TooBusy || a.Result == diam.UnableToDeliver, t.sent, w.now, server.generation.Timeout)
	for _, mark := range a.Marks {
		switch {
		case mark.ID == wire.OCOLR && server.Trust.Has(config.TrustOverload):
			w.observeReport(t, from, mark.AVP(a.Message))
		case mark.ID == wire.Load && server.Trust.Has(config.TrustLoad):
			w.observeLoad(t, from, mark.AVP(a.Message))
		}
	}
}

// keepAnswer saves the answer in hand in case no better one comes, and takes up its request again.
func (w *worker) keepAnswer(t *transaction, server *policy) {
	t.lastAnswer, t.lastResult = w.appendAnswer(t.lastAnswer[:0], t, server), w.answer.Result
	t.lastPriority = w.answerPriority(t, server)
	w.resume(t)
}

func (w *worker) answeredByDestination() bool {
	named := w.request.DestinationHost.Data()
	return named != nil && hostname.Equal(named, w.answer.OriginHost.Data())
}
