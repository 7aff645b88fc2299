package as

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

// Terms are the optional parts of a subscription.
type Terms struct {
	Expiry   time.Time // zero for never
	OneTime  bool
	SendData bool
}

// Subscription is one that an HSS has granted. A client watches one at a time.
type Subscription struct {
	client  *Client
	via     *link.Link
	query   Query     // what is still in force
	expiry  time.Time // as granted
	oneTime bool
	seen    int // notifications that were accepted
	blank   int // those of them with no element, which tell of a removal but not of what
}

// Subscribe is Sh-Subs-Notif.
func (c *Client) Subscribe(ctx context.Context, q Query, terms Terms) (*Subscription, error) {
	// Table 6.1.3.1 of TS 29.328 asks for these two.
	terms.OneTime = terms.OneTime || q.wants(sh.RefReachability)
	if q.wants(sh.RefPublicIdentity) && len(q.IdentitySets) == 0 {
		q.IdentitySets = []int32{sh.AllIdentities}
	}
	avps := append(q.avps(), sh.SubsReqType.Enum(sh.Subscribe))
	if terms.SendData {
		avps = append(avps, sh.SendDataIndication.Enum(sh.UserDataRequested))
	}
	if !terms.Expiry.IsZero() {
		avps = append(avps, sh.ExpiryTime.Time(terms.Expiry))
	}
	if terms.OneTime {
		avps = append(avps, sh.OneTimeNotification.Enum(sh.OneTimeRequested))
	}
	c.watch(q) // beforehand, since a notification may overtake the answer
	answer, err := c.transact(ctx, sh.SubsNotif, q.User, avps)
	if err != nil {
		c.unwatch(q.User)
		return nil, err
	}
	return &Subscription{
		client: c, via: c.links[c.homes[q.User.Canonical()].address], query: q,
		expiry: sh.AVPs(answer.AVP).Time(sh.ExpiryTime), oneTime: terms.OneTime,
	}, nil
}

// Watch shows notifications to the observer until the subscription ends by itself. It
// unsubscribes if ctx ends first, or after count notifications when count is above zero.
func (s *Subscription) Watch(ctx context.Context, count int) error {
	defer s.client.unwatch(s.query.User)
	var expired <-chan time.Time
	if !s.expiry.IsZero() {
		expired = time.After(time.Until(s.expiry))
	}
	for len(s.query.References) > 0 {
		if count > 0 && s.seen == count {
			return s.unsubscribe(ctx)
		}
		if len(s.client.notifications) > 0 { // what has arrived comes before any ending
			s.deliver(<-s.client.notifications)
			continue
		}
		select {
		case event := <-s.client.notifications:
			s.deliver(event)
		case <-expired:
			return nil
		case <-s.via.Done():
			return fmt.Errorf("waiting for notifications: %w", s.via.Err())
		case <-ctx.Done():
			return s.unsubscribe(ctx)
		}
	}
	return nil
}

func (s *Subscription) deliver(event Event) {
	s.client.options.Observe(event)
	if event.Kind == Notification {
		s.seen++
		s.narrow(event.Message)
	}
}

// narrow drops what a notification has ended at the HSS: a one-time subscription, or one to
// repository data or an identity that was removed (TS 29.328 §6.1.4.1, §6.1.2.1).
func (s *Subscription) narrow(notification *diam.Message) {
	q := &s.query
	data, _ := sh.DataOf(notification) // it was read when it came
	if len(data) == 0 {
		s.blank++
	}
	if s.oneTime && q.items() == 1 || deletes(data, q.User) {
		q.References = nil
	}
	for _, e := range data {
		if removed := e.Name == "RepositoryData" && e.Repository().Data == nil; !removed && !s.oneTime {
			continue
		}
		left := 0
		switch e.Name {
		case "RepositoryData":
			q.Services = without(q.Services, func(service string) bool { return service == e.Repository().Service })
			left = len(q.Services)
		case "DSAI":
			q.DSAITags = without(q.DSAITags, func(tag string) bool { return tag == e.Children.Text("DSAI-Tag") })
			left = len(q.DSAITags)
		case "AllIdentities", "RegisteredIdentities", "ImplicitIdentities", "AliasIdentities":
			q.IdentitySets = without(q.IdentitySets, func(set int32) bool { return set <= sh.AliasIdentities && sh.SetElement(set) == e.Name })
			left = len(q.IdentitySets)
		}
		if left == 0 {
			q.References = without(q.References, func(r sh.Reference) bool { return slices.Contains(r.Row().Elements, e.Name) })
		}
	}
	if s.oneTime && s.blank >= q.items() {
		q.References = nil
	}
}

// items counts the separate subscriptions that a query makes (§6.1.3.1, steps 7 to 8a).
func (q Query) items() int {
	return len(q.References) + max(len(q.Services)-1, 0) + max(len(q.DSAITags)-1, 0) + max(len(q.IdentitySets)-1, 0)
}

// deletes reports whether a notification says that a user, or its wildcard, is no more.
func deletes(data sh.Data, user sh.User) bool {
	deleted := data.In("DeletedIdentities")
	return slices.Contains(deleted.Texts("MSISDN"), user.MSISDN) || slices.ContainsFunc(deleted.Texts("IMSPublicIdentity"), func(identity string) bool {
		return sh.User{Public: identity}.Canonical() == user.Canonical() || standsFor(identity, user)
	})
}

// without leaves the list as it is, since the links' readers share it.
func without[S ~[]T, T any](list S, drop func(T) bool) S {
	return slices.DeleteFunc(slices.Clone(list), drop)
}

func (s *Subscription) unsubscribe(ctx context.Context) error {
	avps := append(s.query.avps(), sh.SubsReqType.Enum(sh.Unsubscribe))
	if _, err := s.client.transact(context.WithoutCancel(ctx), sh.SubsNotif, s.query.User, avps); err != nil {
		return fmt.Errorf("unsubscribing: %w", err)
	}
	return nil
}
