package trip

import (
	"cmp"

	"dra/agent/internal/intake"
	"dra/agent/internal/meter"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/config"
	"dra/internal/hide"
	"dra/internal/peer"
	"dra/internal/rules"
	"dra/internal/wire"
	"dra/internal/wire/control"
)

// relay ends a transaction with an answer that has just come.
func (w *Worker) relay(a *intake.Answer, t *transaction) {
	d := t.from.Draft(a.Priority(t.priority))
	d.Bytes = w.router.appendAnswer(d.Bytes, a, t)
	w.passOn(d, t, a.From, a.Result)
	w.close(t)
}

// giveUp ends a transaction with the last answer that it got, and failing that with a refusal. A search
// only gives up on its present pool.
func (w *Worker) giveUp(r *intake.Request, t *transaction, refused *refusal.Answer) {
	if t.search != nil {
		w.passOver(r, t, refused)
		return
	}
	if len(t.lastAnswer) == 0 {
		w.refuse(r, t, refused)
	} else {
		d := t.from.Draft(t.lastPriority)
		d.Bytes = append(d.Bytes, t.lastAnswer...)
		w.passOn(d, t, t.lastServer, t.lastResult)
	}
	w.close(t)
}

// passOn delivers a server's answer, or the refusal that a rule puts in its place.
func (w *Worker) passOn(d *peer.Draft, t *transaction, server *roster.Link, result wire.Result) {
	if p := w.router.Plan(); p.RuleSet != nil {
		edited, refused := w.ruleOnDraft(rules.Answer, p, d, t, server)
		result = cmp.Or(edited, result)
		if refused != nil {
			d.Discard()
			w.refuse(w.reread(t), t, refused)
			return
		}
	}
	w.observeRelayed(t, d.Message())
	outcome := meter.Outcome{Result: result, Source: meter.RelayedAnswers, Cause: server.Name}
	w.deliver(d, t.from, nil, t, &outcome)
}

// deliver sends a request's one answer, whoever made it. One of r and t may be nil.
func (w *Worker) deliver(d *peer.Draft, to *roster.Link, r *intake.Request, t *transaction, o *meter.Outcome) {
	if view := to.Entry().View; view != nil {
		d.Bytes = view.Rewrite(d.Bytes, len(d.Bytes)-len(d.Message()))
	}
	if tap := w.router.Tap.Load(); tap != nil {
		(*tap)(w.exchange(r, t, d.Message(), o.Result))
	}
	if !to.Closed() {
		w.counting.byLink.AddAnswer(&to.Meter, o)
	}
	w.countAnswer(r, t, o)
	d.Send()
	w.wrote(to)
}

// appendAnswer copies an answer as its client should get it.
func (x *Router) appendAnswer(b []byte, a *intake.Answer, t *transaction) []byte {
	copier, start, trust := wire.Copy(a.Message), len(b), t.from.Entry().Trust
	shared := a.Server.Trust & trust
	if t.offer == control.NoOffer { // no overload AVP may answer a request that had none (RFC 7683 §5.1.2)
		shared &^= config.TrustOverload
	}
	for _, mark := range a.Marks {
		if !passes(mark, a.Message, shared) {
			b = copier.Skip(b, mark)
		}
	}
	b = copier.Rest(b)
	if a.Server.View != nil || t.from.Entry().View != nil {
		b = hide.Restore(b, start, t.request)
	}
	wire.Message(b[start:]).SetHopByHop(t.hopByHop)
	var features wire.AVP
	if shared.Has(config.TrustOverload) {
		features = a.OCSupportedFeatures
	}
	return x.appendCondition(b, trust, t.offer, features)
}

// appendCondition ends any answer with our load, and with the overload AVPs that its client is due.
func (x *Router) appendCondition(b []byte, trust config.Trust, offer control.Offer, features wire.AVP) []byte {
	own := x.own.Load()
	if offer == control.PeerOffer {
		b = append(control.AppendFeatures(b, features, x.Plan().Source.Reporter), own.reportAVP...)
	} else if features != nil {
		b = control.AppendFeatures(b, features, nil)
	}
	if trust.Has(config.TrustLoad) {
		b = append(b, own.loadAVP...)
	}
	return b
}
