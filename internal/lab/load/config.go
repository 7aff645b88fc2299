package load

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"dra/internal/hostname"
)

// Config describes a run. It sets either Window, for a closed loop, or Phases, for an open one.
type Config struct {
	Address          string // HOST:PORT, over TCP
	Connections      int    // default 1
	Realm            string // Origin-Realm; default ims.test
	HostFormat       string // Origin-Host, with %d for the connection's number from 1; default as%d.REALM
	DestinationRealm string // default Realm
	DestinationHost  string // none by default

	Identities Source

	// A closed loop ends with Duration, Requests or its context, whichever comes first.
	Window   int // requests outstanding on each connection
	Duration time.Duration
	Requests int // over all connections

	Phases []Phase
	// Precise keeps an open loop's schedule to microseconds, and spends a core on it. Otherwise a
	// request can leave about a millisecond after it is due, which counts in its latency.
	Precise bool

	UrgentShare    float64 // of requests that carry DRMP, from 0 to 1
	UrgentPriority uint32  // their DRMP value

	// An answer after Timeout (default 3 s) is late. With none after twice that, the request is lost.
	Timeout time.Duration

	// OnConnected, if set, is called once every connection is open. The load waits for it.
	OnConnected func() error

	Interval   time.Duration  // between calls of OnInterval; default 1 s
	OnInterval func(Interval) // optional; called on the goroutine of Run
}

// A Phase is a stretch of an open loop in which requests are due at even gaps.
type Phase struct {
	Rate     float64 // requests a second over all connections; 0 is a pause
	Duration time.Duration
}

func (c Config) withDefaults() Config {
	c.Connections = cmp.Or(c.Connections, 1)
	c.Realm = cmp.Or(c.Realm, "ims.test")
	c.HostFormat = cmp.Or(c.HostFormat, "as%d."+c.Realm)
	c.DestinationRealm = cmp.Or(c.DestinationRealm, c.Realm)
	c.Timeout = cmp.Or(c.Timeout, 3*time.Second)
	c.Interval = cmp.Or(c.Interval, time.Second)
	return c
}

func (c *Config) check() error {
	const maxRate = 1e9 // the clock has no finer gap
	badPhase := func(p Phase) bool { return p.Duration <= 0 || !within(p.Rate, maxRate) }
	switch {
	case c.Identities == nil:
		return errors.New("there are no identities to ask for")
	case c.Connections < 0 || c.Requests < 0 || c.Duration < 0 || c.Timeout < 0 || c.Interval < 0:
		return errors.New("a count or a duration is negative")
	case c.Window < 0 || c.Window > maxPending:
		return fmt.Errorf("the window must be from 1 to %d", maxPending)
	case c.open() == (c.Window > 0):
		return errors.New("set either a window, for a closed loop, or a rate, for an open one")
	case c.open() && (c.Duration > 0 || c.Requests > 0):
		return errors.New("an open loop ends with its phases, and takes no other limit")
	case slices.ContainsFunc(c.Phases, badPhase):
		return errors.New("a phase needs a duration, and a rate from 0 to a billion")
	case !within(c.UrgentShare, 1) || c.UrgentPriority > 15:
		return errors.New("the urgent share must be from 0 to 1, and its priority from 0 to 15")
	case !hostname.Valid(c.host(0)), c.Connections > 1 && c.host(0) == c.host(1):
		return fmt.Errorf("%q does not make a host name for each connection; write one like as%%d.%s", c.HostFormat, c.Realm)
	}
	return nil
}

func within(v, limit float64) bool { return v >= 0 && v <= limit }

func (c *Config) open() bool { return len(c.Phases) > 0 }

func (c *Config) host(index int) string {
	return strings.Replace(c.HostFormat, "%d", strconv.Itoa(index+1), 1)
}
