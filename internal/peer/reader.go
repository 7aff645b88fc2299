package peer

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"dra/internal/peer/fsm"
	"dra/internal/wire"
)

// read hands the session each batch of messages that one read brings, until the link fails.
func (l *Link) read() error {
	in, source := &l.in, l.conn.reader()
	var caughtUp time.Time
	var run []wire.Message
	deliver := func() {
		l.session.Receive(run)
		clear(run)
		run = run[:0]
	}
	for {
		in.tidy()
		paused := l.out.awaitRoom()
		if err := in.fill(source); err != nil {
			return err
		}
		now, limit := time.Now(), l.peer.node.settings.Load().MaxMessage
		if paused || !in.backlogged() {
			caughtUp = now
		}
		l.session.Begin(now, now.Sub(caughtUp))
		m, err := in.next(limit)
		if m != nil {
			l.heard.Store(int64(now.Sub(l.opened)))
			if l.suspect.Load() {
				l.report(func(now time.Time) []fsm.Action { l.peer.machine.Heard(now); return nil })
			}
		}
		for ; m != nil; m, err = in.next(limit) {
			if m.Application() == wire.AppBase && !m.Skimmed() {
				deliver() // a DPR must find all that came before it counted
				if l.handleBase(m) {
					continue
				}
			}
			if run = append(run, m); len(run) == MaxRun || m.Skimmed() { // the next skimmed message would overwrite it
				deliver()
			}
		}
		deliver()
		l.session.Flush()
		if err != nil {
			return err
		}
	}
}

// handleBase handles the commands that concern the link itself, and reports whether m was one.
// They are answered in every state, REOPEN too: two peers that discarded them would stall.
func (l *Link) handleBase(m wire.Message) bool {
	n, machine, request := l.peer.node, l.peer.machine, m.Is(wire.FlagRequest)
	switch command := m.Command(); {
	case command == diam.DeviceWatchdog && request:
		l.send(first, n.newAnswer(m, checkLengths(m), n.originState()))
	case command == diam.DeviceWatchdog:
		l.report(machine.DWA)
	case command == diam.DisconnectPeer && request:
		avps, refused := decode(m)
		again := l.leaving.Swap(true)
		if refused == nil {
			cause := fsm.NoCause
			if given := values[datatype.Enumerated](avps, avp.DisconnectCause); len(given) > 0 {
				cause = fsm.Cause(given[0])
			}
			l.report(func(now time.Time) []fsm.Action { return machine.DPR(now, cause) })
		}
		if dpa := n.newAnswer(m, refused); again {
			l.send(last, dpa)
		} else { // the peer closes the connection on receiving it (RFC 6733 §5.4)
			l.whenSettled(settleTime, func() { l.send(last, dpa) })
		}
	case command == diam.DisconnectPeer:
		l.report(machine.DPA)
	case command == diam.CapabilitiesExchange && request:
		l.send(first, l.cea(m)) // RFC 6733 §5.6 answers it; the first exchange stays in force
	case command == diam.CapabilitiesExchange:
	default:
		return false
	}
	return true
}
