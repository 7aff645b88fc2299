package as

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/sh"
)

const maxRedirectHosts = 16

// route is where to connect, and whom to name in the destination AVPs.
type route struct {
	address string
	to      sh.Node
}

// transact sends a request about a user to that user's HSS (TS 29.328 §6.5). It returns the last
// answer, if there was one, and an error unless that answer is a success.
func (c *Client) transact(ctx context.Context, command uint32, user sh.User, avps []*diam.AVP) (*diam.Message, error) {
	if c.options.Priority != nil {
		avps = append(avps, sh.DRMP.Enum(int32(*c.options.Priority)))
	}
	if c.options.OfferDOIC {
		avps = append(avps, sh.LossFeature())
	}
	try := func(r route) (*diam.Message, error) {
		answer, err := c.exchange(ctx, r, command, avps)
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
func (c *Client) exchange(ctx context.Context, r route, command uint32, avps []*diam.AVP) (*diam.Message, error) {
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
	request := c.options.Self.Request(command, r.to, avps...)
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
