package agent

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"dra/internal/config"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
	"dra/overload"
)

// bareAgent has a configuration, and no sockets or index.
func bareAgent(t *testing.T, settings string) *Agent {
	c, err := config.Parse("dra.yaml", []byte("host: dra\nrealm: test\nlisten: tcp://:0\n"+settings))
	if err != nil {
		t.Fatal(err)
	}
	a := &Agent{log: zap.NewNop()}
	a.current.Store(newGeneration(c, nil))
	return a
}

func TestPriorityIsDRMPThenSessionPriorityThenTheDefaults(t *testing.T) {
	a := bareAgent(t, `
default_priority: 11
session_priority: [1, 3, 5, 7, 9]
command_priorities: [{app: cx, priority: 6}, {command: 307, priority: 13}]
peers: [{host: plain}, {host: urgent, default_priority: 0}, {host: untrusted, trust: [load]}]`)
	drmp, session := msg.Uint32(wire.DRMP, 14), msg.Uint32(wire.SessionPriority, 2)
	for i, c := range []struct {
		peer    string
		request wire.Message
		want    overload.Priority
	}{
		{"urgent", msg.New(wire.AppSh, 306, session, drmp), 14},
		{"plain", msg.New(wire.AppSh, 306, session, msg.Uint32(wire.DRMP, 16)), 5},
		{"plain", msg.New(wire.AppSh, 306, msg.Uint32(wire.SessionPriority, 5), msg.Uint32(wire.Load, 0)), 11},
		{"untrusted", msg.New(wire.AppSh, 306, session, drmp), 11},
		{"urgent", msg.New(wire.AppSh, 307), 0},
		{"plain", msg.New(wire.AppSh, 307), 13},
		{"plain", msg.New(wire.AppCx, 307), 6},
	} {
		from, w, g := &connection{}, &worker{}, a.current.Load()
		from.policy.Store(&policy{Peer: g.Peer([]byte(c.peer)), generation: g})
		if w.take(from, c.request); w.priority != c.want {
			t.Errorf("case %d: got %d, want %d", i, w.priority, c.want)
		}
	}
}

func TestAnswersHaveTheirOwnDRMPElseTheirRequests(t *testing.T) {
	var w worker
	request, trusted := msg.New(wire.AppSh, 306), &policy{Peer: &config.Peer{Trust: config.TrustDRMP}}
	of := func(server *policy, avps ...[]byte) overload.Priority {
		w.answer.Scan(msg.Answer(request, "hss", 2001, avps...))
		return w.answerPriority(&transaction{priority: 7}, server)
	}
	own := msg.Uint32(wire.DRMP, 1)
	if got := [...]overload.Priority{of(trusted), of(trusted, own), of(&policy{Peer: &config.Peer{}}, own)}; got != [...]overload.Priority{7, 1, 7} {
		t.Error(got)
	}
}

func TestValidityAbsentOrAboveADayMeansThirtySeconds(t *testing.T) {
	for want, validity := range map[time.Duration][][]byte{
		30 * time.Second: {nil, msg.Uint32(wire.OCValidityDuration, 86401)},
		24 * time.Hour:   {msg.Uint32(wire.OCValidityDuration, 86400)},
	} {
		for _, avp := range validity {
			olr := msg.Group(wire.OCOLR, msg.Uint64(wire.OCSequenceNumber, 1), msg.Uint32(wire.OCReportType, 0), msg.Uint32(wire.OCReductionPercentage, 5), avp)
			if r, ok := readReport(olr, nil); !ok || r.Validity != want || r.Algorithm != overload.Loss {
				t.Errorf("%x: got %+v, want %v", avp, r, want)
			}
		}
	}
}

func TestSendingOurReportWhileWeLagAndOnlyToSupportingPeers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := bareAgent(t, "peers: [{host: as}]")
		a.monitor.wake = make(chan struct{}, 1)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go a.watch(ctx)
		g := a.current.Load()
		carried := func(o offer) (overload.Report, bool) {
			avps := wire.AVPs((&worker{agent: a}).appendOwnState(nil, &policy{Peer: &g.Peers[0], generation: g}, o, nil))
			report, ok := readReport(avps.Find(wire.OCOLR), avps.Find(wire.OCSupportedFeatures))
			return report, ok && string(avps.Find(wire.OCOLR).Members().Find(wire.SourceID).Data()) == "dra"
		}
		a.monitor.note(200 * time.Millisecond)
		time.Sleep(150 * time.Millisecond)
		first, ok := carried(peerOffer)
		if _, leaked := carried(doicOffer); !ok || leaked || first.Scope != overload.Peer || first.Amount != 10 {
			t.Fatalf("%+v, %v, %v", first, ok, leaked)
		}
		time.Sleep(5 * time.Second)
		if end, ok := carried(peerOffer); !ok || end.Validity != 0 || end.Sequence <= first.Sequence {
			t.Errorf("it ended with %+v", end)
		}
		time.Sleep(time.Minute)
		if late, ok := carried(peerOffer); ok {
			t.Errorf("still sending %+v", late)
		}
	})
}

func TestMoveNeverWaitsForARequestThatWaitsForIt(t *testing.T) {
	var room waitingRoom
	client, moving := &transaction{from: &connection{}}, &transaction{from: &connection{}}
	moving.from.retiring.Store(true)
	room.open()
	if room.hold(moving) || !room.hold(client) {
		t.Error("it must hold a client's request, and not the moving peer's")
	}
	if waiting := room.close(); len(waiting) != 1 || room.hold(client) {
		t.Errorf("%d were waiting, and a closed room must hold none", len(waiting))
	}
}
