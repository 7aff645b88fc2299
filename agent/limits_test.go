package agent_test

import (
	"bufio"
	"flag"
	"fmt"
	"net"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/prometheus/client_golang/prometheus"

	"go.uber.org/zap/zaptest/observer"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

var (
	deafPeers   = flag.Int("memory.peers", 40, "peers that do not read, in the memory test")
	memoryLimit = flag.Int("memory.limit", 16<<20, "max_buffered in that test")
)

func padding(size int) []byte { return msg.Text(9999, strings.Repeat("x", size)) }

func buffered(t *testing.T, r *rig.Rig) int {
	registry := prometheus.NewRegistry()
	registry.MustRegister(r.Agent.Collector())
	families, _ := registry.Gather()
	for _, f := range families {
		if f.GetName() == "dra_buffered_bytes" {
			return int(f.GetMetric()[0].GetGauge().GetValue())
		}
	}
	t.Fatal("no dra_buffered_bytes")
	return 0
}

func TestRequestOverTheLimitGets5015AndSparesItsLink(t *testing.T) {
	r := rig.New(t)
	r.Settings = "max_message: 4096"
	as := r.Start()
	request := msg.UDR(as1, alice, padding(3<<20), proxyInfo("1"))
	answer := as.Call(request)
	r.Refused(answer, diam.InvalidMessageLength, fmt.Sprint(len(request)))
	for _, id := range []wire.ID{wire.SessionID, wire.ProxyInfo} {
		equal(t, "what is repeated", msg.Texts(answer, id), msg.Texts(request, id))
	}
	r.Refused(as.Call(msg.New(wire.AppBase, diam.DeviceWatchdog, padding(5000))), diam.InvalidMessageLength, "4096")

	fits := msg.UDR(as1, alice)
	r.Refused(as.Call(msg.With(fits, padding(4096-8-len(fits)))), diam.InvalidMessageLength, "4096") // until we add to it
	r.ServedBy(as.Pull(alice), hss1)
	equal(t, "requests", received(r), []int{1, 0, 0})
}

func TestAnswerOverTheLimitFailsItsOwnRequestAlone(t *testing.T) {
	r := rig.New(t)
	r.HSS[hss1].Reply(diam.Success, padding(1<<20))
	as := r.Start()
	for range 5 {
		r.Refused(as.Pull(alice), diam.UnableToDeliver, "max_message")
	}
	r.HSS[hss1].Reply(diam.Success)
	r.ServedBy(as.Pull(alice), hss1)
	equal(t, "requests", received(r), []int{6, 0, 0})
	equal(t, "closings", r.HSS[hss1].Closed.Load(), 0)
}

func TestOverallLimitShedsByPriorityAndCountsKeptAnswers(t *testing.T) {
	r := rig.New(t)
	r.Settings = "max_buffered: 16777216\ntimeout: 1m\nadaptive_limit: false"
	r.HSS[hss2].Handle(rig.Ignore)
	as := r.Start()
	r.HSS[hss1].Reply(diam.TooBusy, padding(900_000))
	for sent := 1; buffered(t, r) < 11<<20; sent++ { // the lowest priority's share is 10 MiB
		as.Write(msg.UDR(as1, alice, priority(0)))
		rig.Eventually(t, "it is retried", func() bool { return len(r.HSS[hss2].Received(0)) == sent })
	}
	r.Refused(as.Pull(bob, priority(15)), diam.TooBusy, "max_buffered")
	r.ServedBy(as.Pull(bob, priority(0)), hss3)

	for _, request := range r.HSS[hss2].Received(0) {
		r.HSS[hss2].Write(msg.Answer(request, hss2, diam.Success))
		r.ServedBy(as.Next(), hss2)
	}
	r.ServedBy(as.Pull(bob, priority(15)), hss3)
	r.Stop()
	equal(t, "bytes that are still counted", buffered(t, r), 0)
}

// Run with -v, this gives the figure in docs/contributing.md.
func TestPeersThatDoNotReadOrFinishCostBoundedMemoryAndHarmNobody(t *testing.T) {
	r := rig.New(t)
	r.Settings = fmt.Sprintf("max_buffered: %d\ntimeout: 1m\nadaptive_limit: false", *memoryLimit)
	r.HSS[hss1].Forgetful = true
	r.HSS[hss1].Reply(diam.Success, padding(60_000))
	as := r.Start()
	var peak, heap, refused, pulls int
	look := func() {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		peak, heap, pulls = max(peak, buffered(t, r)), max(heap, int(m.HeapInuse+m.StackInuse)), pulls+1
		if msg.Result(as.Pull(bob)) != diam.Success {
			refused++
		}
	}
	var writers sync.WaitGroup
	defer writers.Wait()
	unfinished := msg.UDR(as1, alice, padding(1_000_000))[:999_000]
	for i := range *deafPeers {
		host := fmt.Sprintf("as-deaf%d.ims.test", i)
		c, err := net.Dial("tcp", r.Address())
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		_, _ = c.Write(msg.New(wire.AppBase, diam.CapabilitiesExchange, msg.Capabilities(host, wire.AppSh)))
		_, _ = rig.ReadMessage(bufio.NewReader(c))
		writers.Go(func() {
			for range 200 * (i % 2) { // 12 MB of answers
				_, _ = c.Write(msg.UDR(host, alice))
			}
			_, _ = c.Write(unfinished)
		})
		if i%(*deafPeers/40+1) == 0 {
			look()
		}
	}
	evicted := func() int {
		return r.Logs.FilterFieldKey("reason").Filter(func(e observer.LoggedEntry) bool {
			return strings.Contains(fmt.Sprint(e.ContextMap()), "short of memory")
		}).Len()
	}
	rig.Eventually(t, "a peer is closed", func() bool { look(); return evicted() > 0 })
	for r.Agent.Status().Pending > 0 {
		look()
	}
	t.Logf("%d MiB buffered and %d MiB of heap and stacks at most; %d peers closed; %d of another client's %d requests refused", peak>>20, heap>>20, evicted(), refused, pulls)
	const overshoot = 64 << 20 // what the HSS can send while the evictor waits for a core, whatever the limit
	if peak > *memoryLimit+overshoot || as.Closed.Load()+r.HSS[hss1].Closed.Load() > 0 {
		t.Error("the wrong links were closed, or too late")
	}
	rig.Eventually(t, "the other client is served", func() bool { return msg.Result(as.Pull(bob, priority(15))) == diam.Success })
}

func TestRequestThatHasFailedNeverLeavesOurQueue(t *testing.T) {
	const count = 500 // 10 MB, of which the kernel takes some
	r := rig.New(t)
	r.Settings = "timeout: 300ms\nadaptive_limit: false"
	resume := make(chan struct{})
	r.HSS[hss3].Handle(func(request wire.Message) wire.Message { <-resume; return msg.Answer(request, hss3, diam.Success) })
	as := r.Start()
	for range count {
		as.Write(msg.UDR(as1, bob, padding(20_000)))
	}
	for range count {
		r.Refused(as.Next(), diam.UnableToDeliver, "in time")
	}
	if held := buffered(t, r); held > 6<<20 { // the stuck write keeps its buffer, which may once have held all that the kernel took
		t.Errorf("%d bytes are still held", held)
	}
	close(resume)
	rig.Eventually(t, "it has caught up", func() bool { return msg.Result(as.Pull(bob)) == diam.Success })
	if got := len(r.HSS[hss3].Received(0)); got > count*2/3 {
		t.Errorf("%d of %d arrived", got, count)
	}
}
