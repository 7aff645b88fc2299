package fsm

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// A bench is a machine on a fake clock.
type bench struct {
	*Machine
	t   *testing.T
	now time.Time
}

func newBench(t *testing.T, remote string, dials bool) *bench {
	b := &bench{t: t, now: time.Unix(1000, 0)}
	b.Machine = New(Settings{Local: "m.test", Remote: remote, Dials: dials, Tw: 30 * time.Second, Tc: 30 * time.Second}, b.now, rand.New(rand.NewPCG(1, 2)))
	return b
}

// dialled returns a machine whose CER is out.
func dialled(t *testing.T, remote string) *bench {
	b := newBench(t, remote, true)
	b.redial()
	return b
}

func opened(t *testing.T) *bench {
	b := dialled(t, "hss.test")
	b.expect(b.CEA(b.now), Okay, OpenInitiator)
	return b
}

func reopened(t *testing.T) *bench {
	b := opened(t)
	b.expect(b.LinkLost(b.now), Down, CloseLink)
	b.redial()
	b.expect(b.CEA(b.now), Reopen, OpenInitiator, SendDWR)
	return b
}

func (b *bench) redial() {
	b.t.Helper()
	if got := append(b.expiry(), b.ConnAck()...); !slices.Equal(got, []Action{Dial, SendCER}) {
		b.t.Fatalf("got %q", got)
	}
}

// expiry moves the clock to the deadline, checking that nothing happens a moment before.
func (b *bench) expiry() []Action {
	b.t.Helper()
	b.now = b.Deadline()
	if early := b.Tick(b.now.Add(-1)); early != nil {
		b.t.Fatalf("%q before the deadline", early)
	}
	return b.Tick(b.now)
}

func (b *bench) later(d time.Duration) time.Time {
	b.now = b.now.Add(d)
	return b.now
}

func (b *bench) expect(got []Action, health Health, want ...Action) {
	b.t.Helper()
	if !slices.Equal(got, want) || b.Health() != health {
		b.t.Fatalf("got %q and %s; want %q and %s", got, b.Health(), want, health)
	}
}

func (b *bench) expectWait(low, high time.Duration) {
	b.t.Helper()
	if wait := b.Deadline().Sub(b.now); wait < low || wait > high {
		b.t.Fatalf("it waits %v; want %v to %v", wait, low, high)
	}
}

func TestPeerThatDialsInIsUsableAtOnceEveryTime(t *testing.T) {
	b := newBench(t, "as.test", false)
	for range 2 {
		b.expect(b.CER(b.now), Okay, OpenResponder)
		b.expect(b.LinkLost(b.now), Down, CloseLink)
	}
	if !b.Deadline().IsZero() {
		t.Error("a peer that we do not dial has a timer")
	}
}

func TestElectionWinnerClosesTheConnectionItInitiated(t *testing.T) {
	b := dialled(t, "a.test")
	b.expect(b.CER(b.now), Okay, CloseInitiator, OpenResponder)
}

func TestElectionLoserKeepsItsOwnAndIgnoresCase(t *testing.T) {
	b := dialled(t, "Z.test") // which sorts before m.test unless case is ignored
	b.expect(b.CER(b.now), Initial)
	b.expect(b.CEA(b.now), Okay, RefuseElection, OpenInitiator)
}

func TestElectionLoserFallsBackToTheResponder(t *testing.T) {
	b := dialled(t, "z.test")
	b.CER(b.now)
	b.expect(b.InitiatorFailed(b.now), Okay, CloseInitiator, OpenResponder)
}

func TestCERDuringAHangingDialNeedsNoElection(t *testing.T) {
	b := newBench(t, "z.test", true)
	b.expiry()
	b.expect(b.CER(b.now), Okay, CloseInitiator, OpenResponder)
}

func TestBackoffDoublesFrom100msToTcAndResetsOnceOkay(t *testing.T) {
	b := dialled(t, "hss.test")
	for want := 100 * time.Millisecond; want < time.Minute; want *= 2 {
		b.InitiatorFailed(b.now)
		b.expectWait(min(want, b.Tc)*3/4, min(want, b.Tc))
		b.redial()
	}
	b.CEA(b.now)
	b.LinkLost(b.now)
	b.expectWait(75*time.Millisecond, 100*time.Millisecond)
}

func TestDPRCauseSetsTheWaitBeforeRedialling(t *testing.T) {
	for cause, wait := range map[Cause]time.Duration{Rebooting: firstBackoff, Busy: 30 * time.Second, DoNotWantToTalkToYou: 30 * time.Second} {
		b := opened(t)
		b.expect(b.DPR(b.now, cause), Down)
		b.expect(b.LinkLost(b.now), Down, CloseLink)
		b.expectWait(wait*3/4, wait)
	}
}

func TestStopSendsDPRAndClosesOnTheDPAOrInTime(t *testing.T) {
	for _, end := range []func(*bench) []Action{(*bench).expiry, func(b *bench) []Action { return b.DPA(b.now) }} {
		b := opened(t)
		b.expect(b.DPA(b.now), Okay) // which nobody asked for
		b.expect(b.Stop(b.now), Down, SendDPR)
		b.expectWait(closingTime, closingTime)
		b.expect(end(b), Down, CloseLink)
	}
}

func TestSecondConnectionIsRefusedIfTheFirstLives(t *testing.T) {
	b := opened(t)
	b.expect(b.CER(b.now), Okay, SendDWR)
	b.expect(b.DWA(b.later(time.Millisecond)), Okay, RefuseDuplicate)

	b.expect(b.CER(b.later(time.Second)), Okay, SendDWR)
	b.Heard(b.later(time.Millisecond))
	b.expect(b.expiry(), Okay, RefuseDuplicate)
}

func TestSecondConnectionReplacesADeadFirst(t *testing.T) {
	for _, end := range []func(*bench) []Action{(*bench).expiry, func(b *bench) []Action { return b.LinkLost(b.now) }} {
		b := opened(t)
		b.CER(b.later(time.Second))
		b.expectWait(time.Second, time.Second)
		b.expect(end(b), Okay, CloseLink, OpenResponder)
	}
}

func TestTwHasFreshJitterAndAnyMessageRearmsIt(t *testing.T) {
	for tw, jitter := range map[time.Duration]time.Duration{30 * time.Second: 2 * time.Second, 600 * time.Millisecond: 200 * time.Millisecond} {
		b, waits := opened(t), map[time.Duration]bool{}
		b.Tw = tw
		for range 100 {
			b.Heard(b.later(time.Millisecond))
			b.expectWait(tw-jitter, tw+jitter)
			waits[b.Deadline().Sub(b.now)] = true
		}
		if len(waits) < 90 {
			t.Errorf("only %d different waits", len(waits))
		}
	}
}

func TestSilenceLeadsToOneDWRThenSuspectThenDown(t *testing.T) {
	b := opened(t)
	b.expect(b.expiry(), Okay, SendDWR)
	b.expect(b.expiry(), Suspect)
	b.expect(b.expiry(), Down, CloseLink)
}

func TestAnyMessageEndsSuspectButOnlyADWAClearsPending(t *testing.T) {
	b := opened(t)
	b.expiry()
	b.expiry()
	b.Heard(b.later(1))
	b.expect(nil, Okay)
	b.expect(b.expiry(), Suspect)
	b.expect(b.DWA(b.later(1)), Okay)
	b.expect(b.expiry(), Okay, SendDWR)
}

func TestReopenSendsThreeDWRsBackToBack(t *testing.T) {
	b := reopened(t)
	b.Heard(b.later(1))
	b.expect(b.DWA(b.later(1)), Reopen, SendDWR)
	b.expect(b.DWA(b.later(1)), Reopen, SendDWR)
	b.expect(b.DWA(b.later(1)), Okay)
}

func TestReopenClosesAtTheSecondMissAndStartsOverAfterOne(t *testing.T) {
	b := reopened(t)
	b.expect(b.expiry(), Reopen)
	b.expect(b.expiry(), Down, CloseLink)

	b = reopened(t)
	b.expiry()
	for range 3 {
		b.expect(b.DWA(b.later(1)), Reopen, SendDWR)
	}
	b.expect(b.DWA(b.later(1)), Okay)
}

// The machine's owner trusts each action to find the connection that it names.
func TestActionsOnlyNameConnectionsThatExist(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		b := newBench(t, rapid.SampledFrom([]string{"a.test", "z.test"}).Draw(rt, "remote"), true)
		var initiator, responder, link bool
		change := func(exists *bool, from, to bool) {
			if *exists != from {
				rt.Fatalf("a connection's existence is %v in %s", *exists, b.State())
			}
			*exists = to
		}
		event := func(possible func() bool, happen func() []Action) func(*rapid.T) {
			return func(*rapid.T) {
				if !possible() {
					return
				}
				b.later(time.Millisecond)
				for _, action := range happen() {
					switch action {
					case Dial:
						change(&initiator, false, true)
					case CloseInitiator:
						initiator = false
					case OpenInitiator:
						change(&initiator, true, false)
						change(&link, false, true)
					case OpenResponder:
						change(&responder, true, false)
						change(&link, false, true)
					case RefuseDuplicate, RefuseElection, CloseResponder:
						change(&responder, true, false)
					case SendDWR, SendDPR, CloseLink:
						change(&link, true, action != CloseLink)
					case SendCER:
					}
				}
				if responder != b.Contested() || link && initiator || !initiator && b.Deadline().IsZero() {
					rt.Fatalf("%s with initiator %v, responder %v, link %v", b.State(), initiator, responder, link)
				}
			}
		}
		at := func(f func(time.Time) []Action) func() []Action { return func() []Action { return f(b.now) } }
		linked := func() bool { return link }
		rt.Repeat(map[string]func(*rapid.T){
			"tick":    event(func() bool { return !b.Deadline().IsZero() }, b.expiry),
			"connect": event(func() bool { return b.State() == WaitConnAck }, b.ConnAck),
			"CEA":     event(func() bool { return initiator && b.State() != WaitConnAck }, at(b.CEA)),
			"fail":    event(func() bool { return initiator }, at(b.InitiatorFailed)),
			"CER":     event(func() bool { return !responder }, func() []Action { responder = true; return b.CER(b.now) }),
			"DWA":     event(linked, at(b.DWA)),
			"DPR":     event(linked, func() []Action { return b.DPR(b.now, Busy) }),
			"DPA":     event(linked, at(b.DPA)),
			"lose":    event(linked, at(b.LinkLost)),
			"stop":    event(func() bool { return true }, at(b.Stop)),
		})
	})
}
