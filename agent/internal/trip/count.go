package trip

import (
	"dra/agent/internal/intake"
	"dra/agent/internal/meter"
	"dra/agent/internal/plan"
	"dra/internal/wire"
)

// maxRemembered bounds the commands that a worker remembers, since a peer can send any code.
const maxRemembered = 256

// A counting is what a worker has yet to commit of its counts, and its way to the counters of each command.
type counting struct {
	byLink, byCommand meter.Batch

	shard      meter.Shard
	plan       *plan.Plan // that named them
	remembered map[command]*counted
	last       *counted
}

type counted struct {
	*meter.Account
	key command
	app string
}

type command struct{ application, code uint32 }

func commandOf(m wire.Message) command { return command{m.Application(), m.Command()} }

func (w *Worker) countersOf(key command) *counted {
	c, p := &w.counting, w.router.Plan()
	if c.plan != p || len(c.remembered) == maxRemembered {
		c.plan, c.remembered, c.last = p, map[command]*counted{}, nil
	}
	if c.last == nil || c.last.key != key {
		c.last = c.remembered[key]
	}
	if c.last == nil {
		names := p.Command(key.application, key.code)
		c.last = &counted{c.shard.Of(names), key, names.App}
		c.remembered[key] = c.last
	}
	return c.last
}

func (w *Worker) countArrival(r *intake.Request) {
	w.counting.byLink.Add(&r.From.Meter, meter.RequestsReceived)
	w.counting.byCommand.Add(w.countersOf(commandOf(r.Message)).Account, meter.RequestsReceived)
}

// countAnswer counts how a request has ended. One of r and t may be nil.
func (w *Worker) countAnswer(r *intake.Request, t *transaction, o *meter.Outcome) {
	var c *counted
	if t == nil {
		c = w.countersOf(commandOf(r.Message))
	} else {
		c = w.countersOf(t.command)
		if t.deadline != 0 || t.Retrying() { // a refusal on the spot would make a dead pool look fast
			w.counting.byCommand.AddLatency(c.Account, w.now-t.received)
		}
	}
	w.counting.byCommand.AddAnswer(c.Account, o)
	if o.Result.IsError() {
		w.counting.shard.Fail(meter.Failure{App: c.app, Outcome: *o}, w.now)
	}
}
