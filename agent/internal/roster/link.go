package roster

import (
	"strings"
	"sync/atomic"

	"dra/agent/internal/lane"
	"dra/agent/internal/meter"
	"dra/agent/internal/pending"
	"dra/internal/config"
	"dra/internal/hide"
	"dra/internal/peer"
	"dra/internal/rules"
	"dra/internal/wire"
	"dra/overload"
)

// A Link is the agent's side of one connection. Any peer may both send requests and answer them.
type Link struct {
	*peer.Link
	Name        string // the peer's, in lower case
	Key         []byte // the name again, for looking up
	RouteRecord []byte // encoded, with the peer's name (RFC 6733 §6.1.9)

	Sent     pending.Table // our requests that the peer has yet to answer
	Received pending.Count // its requests that we have yet to answer
	Meter    meter.Account
	Rules    rules.Selection  // those that name the peer
	Rate     *overload.Bucket // shared by the peer's links

	entry                  atomic.Pointer[Entry]
	okay, retiring, closed atomic.Bool
}

// An Entry is what one configuration says of a link's peer.
type Entry struct {
	*config.Peer
	Config *config.Config
	Member *Host      // nil unless the peer is a pool member or a via
	Lane   *lane.Lane // for requests that take no path; nil for a mere client
	View   *hide.View // nil unless the members are hidden from it
	Label  string     // in metrics
}

// NewLink returns a link that is in no roster yet.
func NewLink(l *peer.Link) *Link {
	name := strings.ToLower(l.Remote.Host)
	return &Link{Link: l, Name: name, Key: []byte(name), RouteRecord: wire.AppendText(nil, wire.RouteRecord, l.Remote.Host)}
}

// Entry returns the link's settings.
func (l *Link) Entry() *Entry { return l.entry.Load() }

// Okay reports whether the watchdog is content.
func (l *Link) Okay() bool { return l.okay.Load() }

// Retiring reports whether the link only finishes the requests that it has.
func (l *Link) Retiring() bool { return l.retiring.Load() }

// Closed reports whether the connection has ended.
func (l *Link) Closed() bool { return l.closed.Load() }

// Unanswered returns how many requests, in either direction, still need an answer.
func (l *Link) Unanswered() int { return l.Received.Len() + l.Sent.Len() }

func (l *Link) usable() bool { return l.Okay() && !l.Retiring() && !l.Closed() }
