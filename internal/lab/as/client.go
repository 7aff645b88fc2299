// Package as is an application server for labs. It sends the Sh requests of TS 29.328 §6.1, takes
// notifications, and finds each user's HSS through an SLF or a proxy as §6.5 describes. It can also
// stand in for the client of any other application, for a request at a time.
package as

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dictionary"
	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

const (
	maxLinks         = 32
	maxUsers         = 4096 // whose HSS is remembered
	maxNotifications = 1024 // that await [Subscription.Watch]
)

// Options says who the AS is and where it sends.
type Options struct {
	Self        sh.Node
	Application uint32            // the one that its CER offers; 0 for Sh
	Address     string            // HOST:PORT of the configured peer: an agent, or an HSS
	Destination sh.Node           // the realm, and a host only to bypass resolution
	Resolve     map[string]string // HOST:PORT for a lower-case Redirect-Host name, in place of DNS
	Timeout     time.Duration     // for each connection and each answer
	Priority    *uint8            // the DRMP of every request; nil sends none
	OfferDOIC   bool              // draws overload reports, which the AS does not act on
	Observe     func(Event)       // called on the goroutine that called the client
}

// Kind is what an [Event] reports.
type Kind string

// The kinds of event.
const (
	Request      Kind = "request"
	Answer       Kind = "answer"
	Notification Kind = "notification"
	Failure      Kind = "failure" // a host could not be reached, did not answer, or sent a notification that we refused
)

// Event is one step of a procedure.
type Event struct {
	Kind    Kind
	Peer    string        // the other end of the connection
	Message *diam.Message // nil for a failure
	Err     error
}

// Client is one AS. It connects when it first needs to, and serves one caller at a time.
type Client struct {
	options       Options
	links         map[string]*link.Link // by address
	homes         map[sh.User]route     // by canonical identity
	notifications chan Event

	mu      sync.Mutex        // guards watched, which the links' readers consult
	watched map[sh.User]Query // by canonical identity
}

// New returns a client that has no connections yet.
func New(options Options) *Client {
	if options.Observe == nil {
		options.Observe = func(Event) {}
	}
	return &Client{
		options: options, links: map[string]*link.Link{}, homes: map[sh.User]route{},
		notifications: make(chan Event, maxNotifications), watched: map[sh.User]Query{},
	}
}

// Close takes leave of every peer with a DPR.
func (c *Client) Close() {
	for _, l := range c.links {
		l.Close()
	}
	clear(c.links)
}

// Forget makes the next request about each user find its HSS afresh.
func (c *Client) Forget() { clear(c.homes) }

func (c *Client) connect(ctx context.Context, address string) (*link.Link, error) {
	if l := c.links[address]; l != nil && l.Err() == nil {
		return l, nil
	}
	if len(c.links) >= maxLinks {
		c.Close()
	}
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	l, err := link.Dial(ctx, address, c.options.Self, cmp.Or(c.options.Application, dictionary.Sh), c.receive)
	if err != nil {
		return nil, err
	}
	c.links[address] = l
	return l, nil
}
