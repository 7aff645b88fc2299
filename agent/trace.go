package agent

import (
	"bytes"
	"context"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"dra/agent/internal/clock"
	"dra/internal/hostname"
	"dra/internal/wire"
	"dra/slf"
)

// Bounds on what waits for one slow reader. Beyond them, exchanges are dropped.
const (
	traceBacklog      = 4096
	traceBacklogBytes = 16 << 20
)

// A TraceFilter chooses exchanges. Each field that is set must match.
type TraceFilter struct {
	Identity string   // as in a subscriber file; a pattern works too
	Peer     string   // a name or glob, for the client or any peer that was tried
	Results  []uint32 // Result-Codes or Experimental-Result-Codes
	Errors   bool     // any result but a success or a redirect
}

// An Exchange is a request as it came in, and its answer as it went out.
type Exchange struct {
	Time    time.Time     // of the request
	Latency time.Duration // until the answer
	Client  string
	Tried   []string // the peers that it was sent to, in order

	ClientAddress, AgentAddress netip.AddrPort
	Request, Answer             []byte // whole messages, with nothing hidden
}

// A Tracer receives the exchanges that pass a filter. Traffic never waits for it.
type Tracer struct {
	agent    *Agent
	filter   TraceFilter
	identity *slf.Filter
	queue    chan Exchange
	bytes    atomic.Int64
	dropped  atomic.Uint64
}

// Trace starts a tracer, which the caller must close.
func (a *Agent) Trace(filter TraceFilter) (_ *Tracer, err error) {
	t := &Tracer{agent: a, filter: filter, queue: make(chan Exchange, traceBacklog)}
	if filter.Identity != "" {
		if t.identity, err = slf.NewFilter(filter.Identity); err != nil {
			return nil, err
		}
	}
	a.changeTracers(func(all []*Tracer) []*Tracer { return append(all, t) })
	return t, nil
}

// Close stops the tracer.
func (t *Tracer) Close() {
	t.agent.changeTracers(func(all []*Tracer) []*Tracer {
		return slices.DeleteFunc(all, func(other *Tracer) bool { return other == t })
	})
}

// Next waits for an exchange, or for the context to end.
func (t *Tracer) Next(ctx context.Context) (Exchange, error) {
	select {
	case e := <-t.queue:
		t.bytes.Add(-int64(len(e.Request) + len(e.Answer)))
		return e, nil
	case <-ctx.Done():
		return Exchange{}, ctx.Err()
	}
}

// Dropped returns how many exchanges have been lost because the reader was too slow. While it is
// behind, requests are not even compared with its identity, so each of them counts.
func (t *Tracer) Dropped() uint64 { return t.dropped.Load() }

func (a *Agent) changeTracers(change func([]*Tracer) []*Tracer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	var all []*Tracer
	if old := a.tracers.Load(); old != nil {
		all = slices.Clone(*old)
	}
	if all = change(all); len(all) == 0 {
		a.tracers.Store(nil)
	} else {
		a.tracers.Store(&all)
	}
}

// trace offers an answer to the tracers. The transaction is nil for a request that was never forwarded.
func (w *worker) trace(tracers []*Tracer, t *transaction, answer wire.Message, result wire.Result) {
	received := w.now
	var tried []string
	if t != nil {
		w.take(t.from, t.request)
		received, tried = t.received, t.peersTried(w.names[:0])
		w.names = tried
	}
	for _, tracer := range tracers {
		size := int64(len(w.request.Message) + len(answer))
		switch {
		case !tracer.filter.passes(w.from.name, tried, result):
		case len(tracer.queue) == traceBacklog || tracer.bytes.Load() > traceBacklogBytes:
			tracer.dropped.Add(1)
		case tracer.identity == nil || w.concerns(tracer.identity):
			e := Exchange{
				Time: time.Now().Add(received - clock.Now()), Latency: clock.Now() - received, Client: w.from.name, Tried: slices.Clone(tried),
				Request: bytes.Clone(w.request.Message), Answer: bytes.Clone(answer),
			}
			e.AgentAddress, e.ClientAddress = w.from.link.Endpoints()
			if wire.Message(e.Answer).Seal(); t != nil {
				wire.Message(e.Request).SetFlags(t.flags)
			}
			select {
			case tracer.queue <- e:
				tracer.bytes.Add(size)
			default:
				tracer.dropped.Add(1)
			}
		}
	}
}

func (f *TraceFilter) passes(client string, tried []string, result wire.Result) bool {
	isPeer := func(name string) bool { return hostname.Match(f.Peer, []byte(name)) }
	return (f.Peer == "" || isPeer(client) || slices.ContainsFunc(tried, isPeer)) &&
		(len(f.Results) == 0 || slices.Contains(f.Results, result.Code())) &&
		(!f.Errors || result.IsError())
}

// concerns reports whether any identity of the request in hand passes a filter.
func (w *worker) concerns(f *slf.Filter) bool {
	r := &w.request
	has := func(source slf.Source, a wire.AVP) bool { return a != nil && w.index.Matches(f, source, a.Data()) }
	return has(slf.PublicIdentity, r.PublicIdentity) || has(slf.MSISDN, r.MSISDN) || has(slf.UserName, r.UserName) ||
		has(slf.ExternalIdentifier, r.ExternalIdentifier) ||
		has(slf.WildcardedIdentity, r.WildcardedPublicIdentity) || has(slf.WildcardedIdentity, r.WildcardedIMPU)
}

func (t *transaction) peersTried(names []string) []string {
	for _, p := range t.tried {
		names = append(names, p.connection.name)
	}
	if t.path.connection != nil && !t.hasTaken(t.path) {
		names = append(names, t.path.connection.name)
	}
	return names
}
