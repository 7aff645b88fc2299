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
}

// Subscribe is Sh-Subs-Notif.
func (c *Client) Subscribe(ctx context.Context, q Query, terms Terms) (*Subscription, error) {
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
	c.watch(q.User, true) // beforehand, since a notification may overtake the answer
	answer, err := c.transact(ctx, sh.SubsNotif, q.User, avps)
	if err != nil {
		c.watch(q.User, false)
		return nil, err
	}
	q.References, q.Services = slices.Clone(q.References), slices.Clone(q.Services)
	return &Subscription{
		client: c, via: c.links[c.homes[q.User.Canonical()].address], query: q,
		expiry: sh.AVPs(answer.AVP).Time(sh.ExpiryTime), oneTime: terms.OneTime,
	}, nil
}

// Watch shows notifications to the observer until the subscription ends by itself. It
// unsubscribes if ctx ends first, or after count notifications when count is above zero.
func (s *Subscription) Watch(ctx context.Context, count int) error {
	defer s.client.watch(s.query.User, false)
	var expired <-chan time.Time
	if !s.expiry.IsZero() {
		expired = time.After(time.Until(s.expiry))
	}
	for seen := 0; len(s.query.References) > 0; seen++ {
		if count > 0 && seen == count {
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
	s.narrow(event.Message)
}

// narrow drops what a notification has ended at the HSS: a one-time subscription, or one to data
// that was removed (TS 29.328 §6.1.4.1, §6.1.2.1).
func (s *Subscription) narrow(notification *diam.Message) {
	q := &s.query
	if s.oneTime && len(q.References) == 1 && len(q.Services) <= 1 {
		q.References = nil
		return
	}
	data, _ := sh.DataOf(notification) // data that we cannot read ends nothing
	for _, item := range data.Repository {
		if s.oneTime || item.Data == nil {
			q.Services = slices.DeleteFunc(q.Services, func(service string) bool { return service == item.Service })
		}
	}
	if len(q.Services) == 0 {
		q.References = slices.DeleteFunc(q.References, func(r sh.Reference) bool { return r == sh.RefRepositoryData })
	}
}

func (s *Subscription) unsubscribe(ctx context.Context) error {
	avps := append(s.query.avps(), sh.SubsReqType.Enum(sh.Unsubscribe))
	if _, err := s.client.transact(context.WithoutCancel(ctx), sh.SubsNotif, s.query.User, avps); err != nil {
		return fmt.Errorf("unsubscribing: %w", err)
	}
	return nil
}
