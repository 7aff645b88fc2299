package agent

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/hostname"
	"dra/internal/wire"
)

// handleAnswer passes an answer back to the peer that asked, unless another host may do better.
// One that matches no pending request is late or stray, and is dropped (RFC 6733 §6.2.1).
func (w *worker) handleAnswer(from *connection, m wire.Message) {
	t := from.pending.take(m.HopByHop(), m.EndToEnd())
	if t == nil {
		return
	}
	a := &w.answer
	a.Scan(m)
	switch {
	case len(a.Malformed) > 0 || m.Command() != t.request.Command():
		w.handleFailure(t, malformedAnswer)
	case a.Result == diam.UnableToDeliver || a.Result == diam.TooBusy:
		t.path.each(func(h *host) { h.answered(); h.failed(w.now) })
		w.keepAnswer(t)
		// Another path cannot help when the very host that the client named has said no.
		final := !t.readdressed && w.answeredByDestination()
		if final || !w.retry(t, true) {
			w.giveUp(t, nil)
		}
	case a.Result == diam.RedirectIndication:
		t.path.each((*host).succeeded)
		w.keepAnswer(t)
		t.redirection = w.readRedirection(t)
		if !w.follow(t) {
			w.giveUp(t, nil)
		}
	default:
		t.path.each((*host).succeeded)
		d := t.from.link.Draft(0)
		d.Bytes = w.appendAnswer(d.Bytes, t)
		d.Send()
		w.wrote(t.from.link)
		t.end()
	}
}

// appendAnswer copies the answer in hand as its client should get it.
func (w *worker) appendAnswer(b []byte, t *transaction) []byte {
	start := len(b)
	b = append(b, w.answer.Message...)
	wire.Message(b[start:]).SetHopByHop(t.request.HopByHop())
	return b
}

// keepAnswer saves the answer in hand in case no better one comes, and takes up its request again.
func (w *worker) keepAnswer(t *transaction) {
	t.lastAnswer = w.appendAnswer(t.lastAnswer[:0], t)
	w.resume(t)
}

func (w *worker) answeredByDestination() bool {
	named := w.request.DestinationHost.Data()
	return named != nil && hostname.Equal(named, string(w.answer.OriginHost.Data()))
}
