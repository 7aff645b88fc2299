package trip

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/intake"
	"dra/agent/internal/plan"
	"dra/agent/internal/refusal"
	"dra/agent/internal/roster"
	"dra/internal/peer"
	"dra/internal/rules"
	"dra/internal/wire"
)

// ruling is the scratch space of the rules. A request still lies in the first editor as it leaves through the second.
type ruling struct {
	arriving, leaving rules.Editor
	refused           refusal.Answer
}

// ruleOnRequest applies the rules on arrival. From here on, the request is what they have made of it.
func (w *Worker) ruleOnRequest(r *intake.Request) *refusal.Answer {
	job := rules.Job{At: rules.Request, Message: r.Message, Application: r.Application(), From: r.From.Rules.Of(r.Plan.RuleSet, r.From.Name), Limit: r.Plan.MaxMessage}
	if w.router.Tap.Load() != nil {
		job.Trail = new(rules.Trail)
	}
	o := w.ruling.arriving.Run(&job)
	refused := w.obey(r, &o)
	r.Trail = job.Trail
	return refused
}

func (w *Worker) obey(r *intake.Request, o *rules.Outcome) *refusal.Answer {
	if o.Edited != nil {
		r.Set(r.Plan, r.Client, r.From, o.Edited, r.Now)
	}
	if o.Priority != nil {
		r.Priority, r.Urgent = *o.Priority, *o.Priority < r.Plan.DefaultPriority
	}
	return w.refusalBy(o, r.Plan)
}

// ruleOnDraft applies the rules to a message that is about to leave, and not to the transaction's own copy.
// The result is an answer's, if they have edited that.
func (w *Worker) ruleOnDraft(at rules.Point, p *plan.Plan, d *peer.Draft, t *transaction, hop *roster.Link) (wire.Result, *refusal.Answer) {
	if t.trail == nil && w.router.Tap.Load() != nil {
		t.trail = new(rules.Trail)
	}
	if !p.RuleSet.Has(at) {
		return 0, nil
	}
	o := w.ruling.leaving.Run(&rules.Job{
		At: at, Message: d.Message(), Application: t.request.Application(), Limit: p.MaxMessage, Trail: t.trail,
		From: t.from.Rules.Of(p.RuleSet, t.from.Name), To: hop.Rules.Of(p.RuleSet, hop.Name),
	})
	if o.Edited != nil {
		d.Bytes = append(d.Bytes[:len(d.Bytes)-len(d.Message())], o.Edited...)
	}
	return o.Result, w.refusalBy(&o, p)
}

// refusalBy returns nil, or an answer that lasts until the next call.
func (w *Worker) refusalBy(o *rules.Outcome, p *plan.Plan) *refusal.Answer {
	switch {
	case o.Refuser != nil:
		w.ruling.refused = refusal.Answer{Result: o.Refuser.Refuse, Cause: o.Refuser.Cause}
		return &w.ruling.refused
	case o.Overgrew == nil:
		return nil
	case o.Overgrew.At == rules.Answer:
		return refusal.Undeliverable(fmt.Sprintf("rule %s takes the answer over max_message, which is %d", o.Overgrew.Name, p.MaxMessage))
	default:
		return &refusal.Answer{Result: diam.InvalidMessageLength, Cause: fmt.Sprintf("rule %s takes the request over max_message, which is %d", o.Overgrew.Name, p.MaxMessage)}
	}
}
