package hss

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

const maxSubscriptions = 256 // for each subscriber

// subscription is one AS's interest in one item of data, under one of the subscriber's identities.
type subscription struct {
	as        sh.Node
	user      sh.User // as the AS wrote it
	reference sh.Reference
	service   string

	via      *link.Link // the connection it came in on, which may be an agent's
	userName string
	expiry   time.Time // zero for never
	oneTime  bool
}

func (s subscription) sameHolder(other subscription) bool {
	return strings.EqualFold(s.as.Host, other.as.Host) && s.user.Canonical() == other.user.Canonical()
}

func (s subscription) same(other subscription) bool {
	return s.sameHolder(other) && s.reference == other.reference && s.service == other.service
}

// subscribe is Sh-Subs-Notif from step 4 of TS 29.328 §6.1.3.1. It makes every change or none.
func subscribe(r *request) *outcome {
	kind := r.avps.Enums(sh.SubsReqType)
	subscribing := slices.Equal(kind, []int32{sh.Subscribe})
	if !subscribing && !slices.Equal(kind, []int32{sh.Unsubscribe}) {
		return r.invalid(sh.SubsReqType, "there must be one Subs-Req-Type, of 0 or 1")
	}
	sub := r.subscriber
	sub.expire(r.now)
	draft := slices.Clone(sub.subscriptions)
	for _, s := range r.subscriptions() {
		if _, stored := sub.repository[s.service]; s.reference == sh.RefRepositoryData && !stored {
			return refuse(sh.SubsDataAbsent, "the subscriber has no repository data for this Service-Indication")
		}
		if draft = slices.DeleteFunc(draft, s.same); subscribing {
			draft = append(draft, s)
		}
	}
	if len(draft) > maxSubscriptions {
		return refuse(sh.UnableToComply, fmt.Sprintf("the lab HSS keeps at most %d subscriptions for a subscriber", maxSubscriptions))
	}
	sub.subscriptions = draft

	out := &outcome{result: sh.Success}
	if slices.Contains(r.avps.Enums(sh.SendDataIndication), sh.UserDataRequested) {
		out.avps = r.userData()
	}
	if expiry := r.avps.Time(sh.ExpiryTime); subscribing && !expiry.IsZero() {
		out.avps = append(out.avps, sh.ExpiryTime.Time(expiry))
	}
	return out
}

// subscriptions splits a request into one subscription for each item (steps 7 and 8).
func (r *request) subscriptions() []subscription {
	var all []subscription
	for _, reference := range r.references {
		services := []string{""}
		if reference == sh.RefRepositoryData {
			services = r.services
		}
		for _, service := range services {
			all = append(all, subscription{
				as: sh.OriginOf(r.Message), user: r.user, reference: reference, service: service,
				via: r.via, userName: r.avps.Text(sh.UserName),
				expiry: r.avps.Time(sh.ExpiryTime), oneTime: r.avps.Has(sh.OneTimeNotification),
			})
		}
	}
	return all
}

func (sub *subscriber) expire(now time.Time) {
	sub.subscriptions = slices.DeleteFunc(sub.subscriptions, func(s subscription) bool {
		return !s.expiry.IsZero() && now.After(s.expiry)
	})
}

// notification is an Sh-Notif that is due (§6.1.4).
type notification struct {
	subscription
	change sh.Repository
}

// notify returns what the ASs other than the author must be told of a change, and drops the
// subscriptions that end with it.
func (sub *subscriber) notify(change sh.Repository, author sh.Node, now time.Time) []notification {
	sub.expire(now)
	var due []notification
	var kept []subscription
	for _, s := range sub.subscriptions {
		affected := s.reference == sh.RefRepositoryData && s.service == change.Service
		told := affected && !strings.EqualFold(s.as.Host, author.Host)
		if told {
			due = append(due, notification{s, change})
		}
		if ended := told && s.oneTime || affected && change.Data == nil; !ended {
			kept = append(kept, s)
		}
	}
	sub.subscriptions = kept
	return due
}

func (n notification) request(from sh.Node) *diam.Message {
	avps := []*diam.AVP{n.user.AVP()}
	if n.userName != "" {
		avps = append(avps, sh.UserName.Text(n.userName))
	}
	return from.Request(sh.Notif, n.as, append(avps, sh.Data{Repository: []sh.Repository{n.change}}.AVP())...)
}

// notified takes in a PNA. An AS that does not know the user loses its subscriptions to that
// user (§6.1.4.1).
func (h *HSS) notified(n notification, answer *diam.Message) {
	if sh.ResultOf(answer) != sh.UserUnknown {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	sub := h.subscribers.byUser[n.user.Canonical()]
	sub.subscriptions = slices.DeleteFunc(sub.subscriptions, n.sameHolder)
}
