package trip

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent/internal/refusal"
	"dra/internal/hostname"
	"dra/internal/wire"
)

// Bounds on following redirects, which does not count against the configured attempts.
const (
	maxRedirects     = 3
	maxRedirectHosts = 16
)

// A redirection is what is left to try of an upstream 3006.
type redirection struct {
	hosts     []string
	readdress bool            // they are servers, and not next hops towards the same one
	depth     int             // redirects so far
	withheld  *refusal.Answer // what the client gets in its place, if it must not follow it either
}

func readRedirection(r *request, t *transaction, a *answer) redirection {
	next := redirection{depth: t.redirection.depth + 1}
	for avp := range a.AVPs().All() {
		if avp.ID() != wire.RedirectHost {
			continue
		}
		_, host, _ := strings.Cut(string(avp.Data()), "://") // RFC 6733 §4.3.1
		if end := strings.IndexAny(host, ":;"); end >= 0 {
			host = host[:end]
		}
		if t.mayHaveActed(host) {
			t.lastAnswer, next.withheld = t.lastAnswer[:0], refusal.Undeliverable(host+" did not answer")
		}
		if len(next.hosts) < maxRedirectHosts && next.depth <= maxRedirects {
			next.hosts = append(next.hosts, host)
		}
	}
	// An SLF's redirect names the HSS, which the request must then name too (TS 29.229 §5.5).
	fromSLF := !r.namesAnother() && r.app != nil && r.app.Always
	next.readdress = t.to.readdressed() || fromSLF || r.names(a.OriginHost.Data())
	return next
}

// follow sends a request to the next redirect host that is a peer of ours.
func (w *Worker) follow(r *request, t *transaction) (sent bool) {
	for left := &t.redirection; len(left.hosts) > 0; {
		name := []byte(left.hosts[0])
		left.hosts = left.hosts[1:]
		var h hop
		if member, _ := hostname.Find(r.plan.Hosts, name); member != nil {
			h.path = &member.Direct
		} else if entry := r.plan.Peer(name); entry == nil || entry.IsGlob() { // a mere client has no business seeing another's request
			continue
		}
		if h.link = pickLink(r, t, w.router.roster.Find(name), h.path); h.link == nil {
			continue
		}
		reports := w.abatement(r)
		if left.readdress && reports.host(h.link.Key) != nil {
			continue
		}
		to, _ := chooseHop(r, h, h.link.Entry().Lane, reports)
		if left.readdress {
			to.host, to.realm = wire.AppendText(nil, wire.DestinationHost, h.link.Remote.Host), h.link.Remote.Realm
		}
		if to.link == nil {
			continue
		}
		to.holdsSession = r.session() != nil && (left.readdress || hostname.Equal(r.DestinationRealm.Data(), h.link.Remote.Realm))
		// Once followed, the 3006 is spent. The client would follow it again, though an update may have been applied.
		kept := t.lastAnswer
		if t.lastResult == diam.RedirectIndication {
			t.lastAnswer = kept[:0]
		}
		if taken, _ := w.launch(r, t, &to); taken {
			return true
		}
		t.lastAnswer = kept
	}
	return false
}
