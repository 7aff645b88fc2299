package as

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

// receive answers a request from an HSS, and passes it on to [Subscription.Watch]: as a
// notification, or as a failure if its data is refused.
func (c *Client) receive(l *link.Link, request *diam.Message) {
	c.mu.Lock() // held to the end, so that the room in the queue is still there
	defer c.mu.Unlock()
	result, avps := c.judge(request)
	// The answer goes first, or a watcher that leaves at once could get its DPR in ahead of it.
	l.Send(c.options.Self.Answer(request, result, avps...))
	switch result {
	case sh.Success:
		c.notifications <- Event{Kind: Notification, Peer: l.Peer.Host, Message: request}
	case sh.DataNotRecognized, sh.NoSubscription:
		err := fmt.Errorf("refused a notification with %v: %s", result, avps.Text(sh.ErrorMessage))
		c.notifications <- Event{Kind: Failure, Peer: l.Peer.Host, Err: err}
	}
}

// judge chooses a result from TS 29.328 table 6.1.4.1.1. The caller holds c.mu.
func (c *Client) judge(request *diam.Message) (sh.Result, sh.AVPs) {
	avps := sh.AVPs(request.AVP)
	q, watched := c.subscribed(request)
	switch {
	case request.Header.CommandCode != sh.Notif:
		return sh.CommandUnsupported, nil
	case !avps.Has(sh.UserIdentity):
		return sh.MissingAVP, sh.AVPs{sh.FailedAVP.Group(sh.UserIdentity.Group())}
	case !avps.Has(sh.UserData):
		return sh.MissingAVP, sh.AVPs{sh.FailedAVP.Group(sh.UserData.Text(""))}
	case !watched:
		return sh.UserUnknown, nil
	case len(c.notifications) == maxNotifications:
		return sh.TooMuchData, nil
	}
	data, err := q.recognize(request)
	if err != nil {
		return sh.DataNotRecognized, sh.AVPs{sh.ErrorMessage.Text(err.Error())}
	}
	for _, e := range data {
		// Beside other data, PublicIdentifiers only says whose it is.
		if label := e.Name == "PublicIdentifiers" && len(data) > 1; !label && !q.covers(e) {
			return sh.NoSubscription, sh.AVPs{sh.ErrorMessage.Text("the AS did not subscribe to this " + e.Name)}
		}
	}
	return sh.Success, nil
}

// recognize returns the elements of a notification that we know. Others may go with them, or be the
// data of a later release's reference.
func (q Query) recognize(notification *diam.Message) (sh.Data, error) {
	data, err := sh.DataOf(notification)
	if err != nil {
		return nil, err
	}
	known := without(data, func(e sh.Element) bool { return e.Name == sh.Unknown })
	if len(known) == 0 && len(data) > 0 && !q.covers(data[0]) {
		return nil, fmt.Errorf("annex D of TS 29.328 has no <%.80s> at that place", data[0].Text)
	}
	sequence := sh.Schema.Field("RepositoryData").Field("SequenceNumber")
	for _, e := range known.All("RepositoryData") {
		if _, err := sequence.Check(sh.Value(sequence.Name, e.Children.Text(sequence.Name))); err != nil {
			return nil, err
		}
	}
	return known, nil
}

// subscribed finds what we asked to be told of a notification's user. A wildcard goes before
// the User-Identity, which may be any identity that matches it (table 6.1.4.1).
func (c *Client) subscribed(notification *diam.Message) (Query, bool) {
	avps := sh.AVPs(notification.AVP)
	wildcard := cmp.Or(avps.Text(sh.WildcardedPSI), avps.Text(sh.WildcardedIMPU))
	for _, q := range c.watched {
		if standsFor(wildcard, q.User) {
			return q, true
		}
	}
	user, _ := sh.UserOf(notification)
	q, watched := c.watched[user.Canonical()]
	return q, watched
}

func standsFor(wildcard string, user sh.User) bool {
	w, _ := sh.ParseWildcard(wildcard)
	return w != nil && (w.Matches(user) || wildcard == user.Public)
}

// covers reports whether an element is among the data that a query names.
func (q Query) covers(e sh.Element) bool {
	switch e.Name {
	case "DeletedIdentities": // it goes with any subscription
		return true
	case "RepositoryData":
		return slices.Contains(q.Services, e.Repository().Service)
	case "DSAI":
		return slices.Contains(q.DSAITags, e.Children.Text("DSAI-Tag"))
	}
	return slices.ContainsFunc(q.References, func(r sh.Reference) bool {
		elements := r.Row().Elements
		return elements == nil || slices.Contains(elements, e.Name) // a later release's could be anything
	})
}

func (c *Client) watch(q Query) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watched[q.User.Canonical()] = q
}

func (c *Client) unwatch(user sh.User) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.watched, user.Canonical())
}
