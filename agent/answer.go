package agent

import (
	"fmt"

	"dra/internal/wire"
)

// handleAnswer passes an answer back to the peer that asked. One that matches no pending request
// is late or stray, and is dropped (RFC 6733 §6.2.1).
func (w *worker) handleAnswer(from *connection, m wire.Message) {
	t := from.pending.take(m.HopByHop(), m.EndToEnd())
	if t == nil {
		return
	}
	w.answer.Scan(m)
	if len(w.answer.Malformed) > 0 || m.Command() != t.request.Command() {
		w.handleFailure(t, from, malformedAnswer)
		return
	}
	d := t.from.link.Draft(0)
	d.Bytes = append(d.Bytes, m...)
	d.Message().SetHopByHop(t.request.HopByHop())
	d.Send()
	w.wrote(t.from.link)
	t.end()
}

// A failure is a way for an attempt to end without an answer. It completes a sentence about the peer.
type failure string

const (
	timedOut        failure = "did not answer in time"
	linkLost        failure = "was lost before it answered"
	malformedAnswer failure = "sent a malformed answer"
)

func (w *worker) handleFailure(t *transaction, at *connection, why failure) {
	w.take(t.from, t.request)
	w.refuse(undeliverable(fmt.Sprintf("%s %s", at.name, why)))
	t.end()
}
