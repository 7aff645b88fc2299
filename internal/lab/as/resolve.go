package as

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dictionary"
	"dra/internal/lab/sh"
)

const maxRedirectHosts = 16

// route is where to connect, and whom to name in the destination AVPs.
type route struct {
	address string
	to      sh.Node
}

// A Draft makes a request, afresh for each destination that is tried.
type Draft func(from, to sh.Node) *diam.Message

// NewDraft drafts a request of one of an HSS's applications, given the AVPs that are its own.
func NewDraft(application, command uint32, avps ...*diam.AVP) Draft {
	return func(from, to sh.Node) *diam.Message {
		return from.RequestIn(application, command, to, avps...)
	}
}

// Send sends any request to the configured peer, and follows a redirect. It returns the last
// answer, if there was one, and an error unless that answer is a success.
func (c *Client) Send(ctx context.Context, draft Draft) (*diam.Message, error) {
	return c.follow(ctx, func(r route) (*diam.Message, error) { return c.exchange(ctx, r, draft) })
}

// transact is Send for an Sh request about a user, whose HSS is remembered (TS 29.328 §6.5).
func (c *Client) transact(ctx context.Context, command uint32, user sh.User, avps []*diam.AVP) (*diam.Message, error) {
	try := func(r route) (*diam.Message, error) {
		answer, err := c.exchange(ctx, r, NewDraft(dictionary.Sh, command, avps...))
		if err == nil {
			c.remember(user, route{r.address, sh.OriginOf(answer)})
		}
		return answer, err
	}
	if home, known := c.homes[user.Canonical()]; known {
		answer, err := try(home)
		if ctx.Err() != nil || !lost(answer) {
			return answer, err
		}
		delete(c.homes, user.Canonical())
	}
	return c.follow(ctx, try)
}

// follow tries the configured peer, and then each host that it redirects to until one succeeds.
func (c *Client) follow(ctx context.Context, try func(route) (*diam.Message, error)) (*diam.Message, error) {
	answer, err := try(route{c.options.Address, c.options.Destination})
	if answer == nil || sh.ResultOf(answer) != sh.Redirect {
		return answer, err
	}

	uris := sh.AVPs(answer.AVP).Texts(sh.RedirectHost)
	failures := []error{fmt.Errorf("%s redirected to %d hosts, and none succeeded", sh.OriginOf(answer).Host, len(uris))}
	for _, uri := range uris[:min(len(uris), maxRedirectHosts)] {
		r, err := c.locate(uri)
		if err != nil {
			c.options.Observe(Event{Kind: Failure, Peer: uri, Err: err})
			failures = append(failures, err)
			continue
		}
		next, err := try(r)
		if err == nil || ctx.Err() != nil {
			return next, err
		}
		answer, failures = cmp.Or(next, answer), append(failures, err)
	}
	return answer, errors.Join(failures...)
}

// lost reports whether a remembered HSS is out of reach or no longer holds the user.
func lost(answer *diam.Message) bool {
	return answer == nil || sh.ResultOf(answer).IsProtocolError() || sh.ResultOf(answer) == sh.UserUnknown
}

func (c *Client) remember(user sh.User, home route) {
	if len(c.homes) >= maxUsers {
		clear(c.homes) // forgetting costs only another resolution
	}
	c.homes[user.Canonical()] = home
}

// exchange is one request and its answer.
func (c *Client) exchange(ctx context.Context, r route, draft Draft) (*diam.Message, error) {
	fail := func(peer string, err error) (*diam.Message, error) {
		c.options.Observe(Event{Kind: Failure, Peer: peer, Err: err})
		return nil, err
	}
	l, err := c.connect(ctx, r.address)
	if err != nil {
		return fail(cmp.Or(r.to.Host, r.address), err)
	}
	if r.to.Realm == "" { // a Redirect-Host has no realm, but the host's CEA does
		r.to.Realm = c.options.Destination.Realm
		if strings.EqualFold(l.Peer.Host, r.to.Host) {
			r.to.Realm = l.Peer.Realm
		}
	}
	request := draft(c.options.Self, r.to)
	if c.options.Priority != nil {
		set(request, sh.DRMP.Enum(int32(*c.options.Priority)))
	}
	if c.options.OfferDOIC {
		set(request, sh.LossFeature())
	}
	call, err := l.Start(request)
	if err != nil {
		return fail(l.Peer.Host, err)
	}
	c.options.Observe(Event{Kind: Request, Peer: l.Peer.Host, Message: request})
	answer, err := call.Wait(ctx, c.options.Timeout)
	if err != nil {
		return fail(l.Peer.Host, err)
	}
	c.options.Observe(Event{Kind: Answer, Peer: l.Peer.Host, Message: answer})
	return answer, sh.Err(answer)
}

// set ends a message with an AVP, in place of any of its kind.
func set(m *diam.Message, a *diam.AVP) {
	m.AVP = append(slices.DeleteFunc(m.AVP, func(b *diam.AVP) bool { return b.Code == a.Code && b.VendorID == a.VendorID }), a)
	m.Header.MessageLength = uint32(m.Len())
}

// locate turns a DiameterURI (RFC 6733 §4.3.1) into a route.
func (c *Client) locate(uri string) (route, error) {
	authority, parameters, _ := strings.Cut(strings.ToLower(uri), ";")
	parsed, err := url.Parse(authority)
	if err != nil || parsed.Hostname() == "" || (parsed.Scheme != "aaa" && parsed.Scheme != "aaas") {
		return route{}, fmt.Errorf("%q is not a DiameterURI", uri)
	}
	to := sh.Node{Host: parsed.Hostname()}
	if address, mapped := c.options.Resolve[to.Host]; mapped {
		return route{address, to}, nil
	}
	if parsed.Scheme == "aaas" || strings.Contains(parameters, "transport=") && !strings.Contains(parameters, "transport=tcp") {
		return route{}, fmt.Errorf("%q: the lab tools speak only TCP", uri)
	}
	return route{net.JoinHostPort(to.Host, cmp.Or(parsed.Port(), "3868")), to}, nil
}
