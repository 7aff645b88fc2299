package agent_test

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/agent"
	"dra/internal/admin"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/trace"
	"dra/internal/wire"
)

func startTrace(t *testing.T, r *rig.Rig, filter agent.TraceFilter) *admin.Trace {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	client, err := admin.Connect(ctx, filepath.Join(r.Dir, "dra.sock"))
	if err != nil {
		t.Fatal(err)
	}
	stream, err := client.Trace(ctx, admin.TraceOptions{TraceFilter: filter})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { stream.Close(); client.Close() })
	return stream
}

func nextExchange(t *testing.T, stream *admin.Trace) trace.Exchange {
	t.Helper()
	e, err := stream.Next()
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestTraceFiltersChooseExchanges(t *testing.T) {
	const shouted, number, stranger = "sip:alice@IMS.TEST", "tel:+1-555-0100", "sip:eve@ims.test"
	const alias = "sip:+15550100@ims.test;user=phone"
	r := rig.New(t)
	r.Subscribers += "tel:+1555*,east\n"
	first, second := r.Start(), r.Client(as2)
	r.HSS[hss3].Reply(diam.UnableToComply)
	cases := map[string]struct {
		filter agent.TraceFilter
		want   []string
	}{
		"none":           {agent.TraceFilter{}, []string{shouted, bob, number, alias, stranger}},
		"canonical form": {agent.TraceFilter{Identity: alice}, []string{shouted}},
		"alias":          {agent.TraceFilter{Identity: "+15550100"}, []string{number, alias}},
		"pattern":        {agent.TraceFilter{Identity: "tel:+1555*"}, []string{number, alias}},
		"server":         {agent.TraceFilter{Peer: "HSS3.ims.test"}, []string{bob}},
		"client":         {agent.TraceFilter{Peer: "as2.*"}, []string{stranger}},
		"results":        {agent.TraceFilter{Results: []uint32{3002, 5001}}, []string{stranger}},
		"errors":         {agent.TraceFilter{Errors: true}, []string{bob, stranger}},
		"two at once":    {agent.TraceFilter{Errors: true, Peer: as1}, []string{bob}},
	}
	streams := map[string]*admin.Trace{}
	for name, c := range cases {
		streams[name] = startTrace(t, r, c.filter)
	}
	for _, identity := range []string{shouted, bob, number, alias} {
		first.Pull(identity)
	}
	second.Pull(stranger)
	r.Stop()
	for name, stream := range streams {
		var got []string
		e, err := stream.Next()
		for ; err == nil; e, err = stream.Next() {
			got = append(got, e.Identity)
		}
		equal(t, name, got, cases[name].want)
		equal(t, name+" ends cleanly", errors.Is(err, io.EOF), true)
	}
}

func TestTraceListsEveryPeerThatWasTried(t *testing.T) {
	r := rig.New(t)
	r.HSS[hss1].Reply(diam.TooBusy)
	as := r.Start()
	stream, request := startTrace(t, r, agent.TraceFilter{Peer: hss1}), msg.UDR(as1, alice)
	answer := as.Call(request)
	e := nextExchange(t, stream)
	equal(t, "tried", e.Tried, []string{hss1, hss2})
	equal(t, "summary", []string{e.Client, e.AnsweredBy, e.ResultName}, []string{as1, hss2, "DIAMETER_SUCCESS"})
	equal(t, "messages", []wire.Message{e.Request, e.Answer}, []wire.Message{request, answer})
}

func TestTraceReaderThatNeverReadsHoldsNothingUp(t *testing.T) {
	const requests = 6000
	r := rig.New(t)
	r.HSS[hss1].Forgetful = true
	as := r.Start()
	startTrace(t, r, agent.TraceFilter{})
	late := startTrace(t, r, agent.TraceFilter{})
	for range requests {
		r.ServedBy(as.Pull(alice, msg.Text(9999, strings.Repeat("x", 500))), hss1)
	}
	var seen, dropped uint64
	for ; seen+dropped < requests; seen++ {
		dropped += nextExchange(t, late).Dropped
	}
	if dropped == 0 || seen+dropped != requests {
		t.Errorf("%d seen and %d dropped, of %d", seen, dropped, requests)
	}
	began := time.Now()
	if r.Stop(); time.Since(began) > 4*time.Second {
		t.Errorf("the agent took %v to stop", time.Since(began))
	}
}
