package agent

import (
	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/zap"

	"dra/internal/peer"
	"dra/internal/wire"
	"dra/routing"
)

// listForRedirect makes candidates of all the pool's members.
func (w *worker) listForRedirect(d *routing.Decision) {
	w.candidates.Reset()
	for i := range d.Pool.Members {
		to := w.generation.target(&d.Pool.Members[i])
		rank := w.rank(to, d)
		if rank == routing.Down && !to.host.knownDown() { // the client may well reach it
			rank = routing.Ready
		}
		if rank < routing.Doubtful && w.overloaded(to) {
			rank = routing.Doubtful
		}
		w.candidates.Add(to.Member, rank, to.host.load(true, w.now))
	}
}

// redirect answers as the SLF: with every member of the pool, in the order in which the client
// should try them (TS 29.328 §6.5, RFC 6733 §6.1.8).
func (w *worker) redirect(decision *routing.Decision) {
	g := w.generation
	w.listForRedirect(decision)
	d := w.openReply(diam.RedirectIndication)
	for m := w.candidates.Next(w.random); m != nil; m = w.candidates.Next(w.random) {
		d.Bytes = append(d.Bytes, g.target(m).redirectHost...)
	}
	d.Bytes = append(d.Bytes, g.redirectTail...)
	w.sendReply(&d, nil, diam.RedirectIndication)
}

// refuse answers the request in hand with an error. Its transaction may be nil.
func (w *worker) refuse(t *transaction, r *refusal) {
	d := w.openReply(r.result)
	d.Bytes = wire.AppendText(d.Bytes, wire.ErrorMessage, r.cause)
	if r.failed != nil {
		b, group := wire.OpenGroup(d.Bytes, wire.FailedAVP)
		d.Bytes = wire.CloseGroup(wire.AppendAVP(b, r.failed), group)
	}
	w.sendReply(&d, t, r.result)
	if entry := w.agent.log.Check(zap.DebugLevel, "request refused"); entry != nil {
		entry.Write(zap.String("peer", w.from.name), zap.Uint32("result", r.result.Code()), zap.String("cause", r.cause))
	}
}

// openReply starts our own answer to the request in hand (RFC 6733 §6.2). A permanent failure
// takes the application's grammar where we know it, and the generic one otherwise (§7.1.5).
func (w *worker) openReply(result wire.Result) peer.Draft {
	const noStateMaintained = 1
	r := &w.request
	application, flags := r.Application(), wire.FlagError
	if !result.IsProtocolError() && wire.HasSubscribers(application) {
		flags = 0
	}
	d := w.from.link.Draft(w.priority)
	b := wire.AppendAVP(wire.AppendAnswerHeader(d.Bytes, r.Message, flags), r.SessionID)
	if flags == 0 {
		b = wire.AppendUint32(wire.AppendApplication(b, application), wire.AuthSessionState, noStateMaintained)
	}
	d.Bytes = wire.AppendResult(append(b, w.generation.origin...), result)
	return d
}

func (w *worker) sendReply(d *peer.Draft, t *transaction, result wire.Result) {
	d.Bytes = w.appendOwnState(d.Bytes, w.policy, w.offer, nil)
	for _, info := range w.request.ProxyInfos {
		d.Bytes = wire.AppendAVP(d.Bytes, info)
	}
	w.deliver(d, w.from, t, ownAnswers, result)
}

// deliver sends a request's one answer, whoever made it.
func (w *worker) deliver(d *peer.Draft, to *connection, t *transaction, source counter, result wire.Result) {
	if tracers := w.agent.tracers.Load(); tracers != nil {
		w.trace(*tracers, t, d.Message(), result)
	}
	to.counters.add(source + resultKind(result))
	d.Send()
	w.wrote(to)
}
