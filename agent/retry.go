package agent

import (
	"fmt"
	"strings"

	"dra/internal/wire"
	"dra/overload"
	"dra/routing"
)

// Bounds on what does not count against the configured attempts.
const (
	maxRedirects = 3
	maxStranded  = 3 // so that a request that crashes HSSs cannot crash them all
)

// A failure is a way for an attempt to end without an answer. It completes a sentence about the peer.
type failure string

const (
	timedOut        failure = "did not answer in time"
	linkLost        failure = "was lost before it answered"
	malformedAnswer failure = "sent a malformed answer"
)

var failureCounters = map[failure]counter{timedOut: timeouts, linkLost: stranded, malformedAnswer: malformedAnswers}

// handleFailure fails a request over, or ends it.
func (w *worker) handleFailure(t *transaction, why failure) {
	outcome := overload.Lost
	if why == timedOut {
		outcome = overload.TimedOut
	}
	t.path.ended(outcome, why != linkLost, t.sent, w.now, w.agent.current.Load().Timeout)
	if why != malformedAnswer { // it may have been acted on (RFC 6733 §5.5.4)
		t.request.SetFlags(t.request.Flags() | wire.FlagRetransmitted)
	}
	at := t.path.connection
	at.counters.add(failureCounters[why])
	if w.resume(t); !w.retry(t, why != linkLost) {
		w.giveUp(t, undeliverable(fmt.Sprintf("%s %s", at.name, why)))
	}
}

// resume takes up a request whose attempt has ended.
func (w *worker) resume(t *transaction) {
	t.tried = append(t.tried, t.path)
	w.take(t.from, t.request)
	w.retrying = true
}

// retry routes a request afresh, under the current rules, along a path that it has not taken.
// One stranded by a lost link is not counted, and is exempt from the budget.
func (w *worker) retry(t *transaction, counted bool) bool {
	if t.budgeted = counted; !counted {
		t.stranded++
	} else if !t.probe {
		t.retries++
	}
	if counted && t.retries >= w.generation.Attempts || t.stranded > maxStranded || t.from.closed.Load() {
		return false
	}
	if w.follow(t) {
		return true
	}
	d := w.decide()
	return d.Outcome.Forwards() && w.forward(t, &d)
}

// giveUp ends a request with the last answer that it got, and failing that with a refusal.
func (w *worker) giveUp(t *transaction, r *refusal) {
	if len(t.lastAnswer) == 0 {
		w.refuse(t, r)
	} else {
		d := t.from.link.Draft(t.lastPriority)
		d.Bytes = append(d.Bytes, t.lastAnswer...)
		w.deliver(&d, t.from, t, relayedAnswers, t.lastResult)
	}
	t.end()
}

// A redirection is what is left to try of an upstream 3006.
type redirection struct {
	hosts     []string
	readdress bool // they are servers, and not next hops towards the same one
}

func (w *worker) readRedirection(t *transaction) (r redirection) {
	if t.redirects++; t.redirects > maxRedirects {
		return r
	}
	const maxHosts = 16
	for a := range w.answer.AVPs().All() {
		if a.ID() == wire.RedirectHost && len(r.hosts) < maxHosts {
			_, host, _ := strings.Cut(string(a.Data()), "://") // RFC 6733 §4.3.1
			if end := strings.IndexAny(host, ":;"); end >= 0 {
				host = host[:end]
			}
			r.hosts = append(r.hosts, host)
		}
	}
	// An SLF's redirect names the HSS, which the request must then name too (TS 29.229 §5.5).
	fromSLF := w.request.DestinationHost == nil && wire.HasSubscribers(w.request.Application())
	r.readdress = t.readdressed || fromSLF || w.answeredByDestination()
	return r
}

// follow sends the request to the next redirect host that is a peer of ours.
func (w *worker) follow(t *transaction) bool {
	for r := &t.redirection; len(r.hosts) > 0; {
		c := w.agent.connectionTo([]byte(r.hosts[0]))
		if r.hosts = r.hosts[1:]; c == nil {
			continue
		}
		via := path{connection: c}
		if p := c.policy.Load(); p.host != nil {
			via.leg = &p.host.direct
		} else if p.IsGlob() { // a mere client, which has no business seeing another's request
			continue
		}
		var named *target
		if remote := &c.link.Remote; r.readdress {
			named = &target{Member: &routing.Member{Realm: remote.Realm}, destinationHost: wire.AppendText(nil, wire.DestinationHost, remote.Host)}
		}
		w.abating = !w.agent.reactor.Quiet(w.now)
		if w.newClaim(); w.abating && r.readdress && w.hostAbates(c.key, &w.claim) {
			continue
		}
		if w.send(t, via, named, w.claim) {
			return true
		}
	}
	return false
}
