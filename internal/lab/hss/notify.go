package hss

import (
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/sh"
)

// notification is an Sh-Notif that is due (TS 29.328 §6.1.4).
type notification struct {
	subscription
	wildcard string // the wildcarded PSI, if it is about one
	data     sh.Data
}

func (sub *subscriber) notification(s subscription, data sh.Data) notification {
	n := notification{subscription: s, data: data}
	if sub.wildcard != nil {
		n.wildcard = sub.public[0]
	}
	return n
}

// notify returns a notification for each subscription whose data has changed, and drops those that
// end with it. The author of repository data is told only under an alias (§6.1.2.1, step 6).
func (sub *subscriber) notify(author holder, now time.Time) []notification {
	sub.expire(now)
	var due []notification
	var kept []subscription
	for _, s := range sub.subscriptions {
		data := sub.read(s.item, s.user)
		if data.Equal(s.known) || data.Text("IMSUserState") == authenticationPending { // a passing state, §6.1.4.1
			kept = append(kept, s)
			continue
		}
		repository := s.reference == sh.RefRepositoryData
		quiet := repository && s.is(author) || s.reference == sh.RefReachability && !gained(s.known, data)
		if !quiet {
			due = append(due, sub.notification(s, slices.Concat(data, removed(s.known, data))))
		}
		if ended := s.oneTime && !quiet || repository && data == nil; !ended {
			s.known = data
			kept = append(kept, s)
		}
	}
	sub.subscriptions = kept
	return due
}

// gained reports whether a UE has become reachable through a node, which is all that §7.6.17 tells.
func gained(before, after sh.Data) bool {
	const name = "UEReachabilityForIP"
	return slices.ContainsFunc(after.In(name), func(node sh.Element) bool { return !before.In(name).Has(node.Name) })
}

// removed returns the elements that tell of what is gone.
func removed(before, after sh.Data) sh.Data {
	var gone sh.Data
	for _, e := range before {
		switch {
		case after.Has(e.Name), shownEmpty[e.Name]&inNotification == 0:
		case e.Name == "RepositoryData":
			last := e.Repository()
			gone = append(gone, sh.Repository{Service: last.Service, Sequence: sh.NextSequence(last.Sequence)}.Element())
		default:
			gone = append(gone, sh.Element{Name: e.Name})
		}
	}
	return gone
}

// deletion tells the holder of a subscription that its identity is no more.
func (sub *subscriber) deletion(s subscription) notification {
	identity := sh.Value("IMSPublicIdentity", s.identity.Public)
	if s.identity.MSISDN != "" {
		identity = sh.Value("MSISDN", s.identity.MSISDN)
	}
	return sub.notification(s, sh.Data{sh.Group("DeletedIdentities", identity)})
}

func (n notification) request(from sh.Node) *diam.Message {
	avps := []*diam.AVP{n.user.AVP()}
	if n.wildcard != "" {
		avps = append(avps, sh.WildcardedPSI.Text(n.wildcard))
	}
	if n.userName != "" {
		avps = append(avps, sh.UserName.Text(n.userName))
	}
	return from.Request(sh.Notif, n.as, append(avps, n.data.AVP())...)
}

// notified takes in a PNA. An AS that does not know the user loses its subscriptions to that
// user (§6.1.4.1).
func (h *HSS) notified(n notification, answer *diam.Message) {
	if sh.ResultOf(answer) != sh.UserUnknown {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if sub := h.subscribers.byUser[n.identity]; sub != nil {
		sub.subscriptions = slices.DeleteFunc(sub.subscriptions, func(s subscription) bool { return s.is(n.holder) })
	}
}
