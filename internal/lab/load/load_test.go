package load

import (
	"bufio"
	"context"
	"errors"
	"maps"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/goleak"

	"dra/internal/dev/rig/msg"
	"dra/internal/lab/sh"
	"dra/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const hss = "hss1.ims.test"

// A responder appends what a server sends in return for a message.
type responder func(dst []byte, m wire.Message) []byte

var success = msg.Uint32(wire.ResultCode, diam.Success)

func accept(dst []byte, m wire.Message) []byte {
	if !m.Is(wire.FlagRequest) {
		return dst
	}
	return seal(append(wire.AppendAnswerHeader(dst, m, 0), success...), len(dst))
}

// onUDR accepts everything but a UDR, which it leaves to respond.
func onUDR(respond responder) responder {
	return func(dst []byte, m wire.Message) []byte {
		if m.Command() == wire.UserData {
			return respond(dst, m)
		}
		return accept(dst, m)
	}
}

// against completes a configuration with a server on loopback, which closes after a DPA.
func against(t testing.TB, c Config, respond responder) Config {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	t.Cleanup(func() { _ = listener.Close(); serving.Wait() })
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { converse(conn, respond) })
		}
	})
	c.Address, c.Identities = listener.Addr().String(), Numbered("sip:user", 1, 1000, "@ims.test")
	if c.Timeout == 0 {
		c.Timeout = time.Minute
	}
	return c
}

func converse(conn net.Conn, respond responder) {
	defer conn.Close()
	var in inbox
	w := bufio.NewWriterSize(conn, readSize)
	for w.Flush() == nil && in.fill(conn) == nil {
		for m, _ := in.next(); m != nil; m, _ = in.next() {
			_, _ = w.Write(respond(w.AvailableBuffer(), m))
			if m.Command() == diam.DisconnectPeer && !m.Is(wire.FlagRequest) {
				return
			}
		}
	}
}

func mustRun(t testing.TB, c Config) *Report {
	t.Helper()
	report, err := Run(context.Background(), c)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func expect(t *testing.T, what string, got, want int64) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %d, want %d", what, got, want)
	}
}

func TestThousandConnectionsEachGreetAndLeave(t *testing.T) {
	var (
		hosts       sync.Map
		named, dprs atomic.Int64
	)
	r := mustRun(t, against(t, Config{Connections: 1000, Window: 2, Requests: 5003}, func(dst []byte, m wire.Message) []byte {
		if _, seen := hosts.LoadOrStore(msg.First(m, wire.OriginHost), true); !seen {
			named.Add(1)
		}
		if m.Command() == diam.DisconnectPeer {
			dprs.Add(1)
		}
		return accept(dst, m)
	}))
	expect(t, "successes", r.All.Succeeded, 5003)
	expect(t, "hosts", named.Load(), 1000)
	expect(t, "DPRs", dprs.Load(), 1000)
}

func TestOpenLoopCountsByPhasePriorityAndInterval(t *testing.T) {
	for _, precise := range []bool{false, true} {
		var inIntervals int64
		r := mustRun(t, against(t, Config{
			Connections: 2, Precise: precise, UrgentShare: 0.25, UrgentPriority: 2,
			Phases:   []Phase{{2000, 40 * time.Millisecond}, {0, time.Millisecond}, {10000, 40 * time.Millisecond}},
			Interval: 10 * time.Millisecond, OnInterval: func(i Interval) { inIntervals += i.All.Refused },
		}, onUDR(func(dst []byte, m wire.Message) []byte {
			if priority, _ := m.AVPs().Find(wire.DRMP).Uint32(); priority == 2 {
				return accept(dst, m)
			}
			return append(dst, msg.Answer(m, hss, wire.UserUnknown)...)
		})))
		for i, want := range []int64{80, 0, 400} {
			expect(t, "offered in a phase", r.Phases[i].All.Offered, want)
		}
		expect(t, "urgent successes", r.Urgent.Succeeded, 120)
		expect(t, "refusals in the intervals", inIntervals, 360)
		if want := (map[wire.Result]int64{diam.Success: 120, wire.UserUnknown: 360}); !maps.Equal(r.All.Results, want) {
			t.Errorf("results: got %v, want %v", r.All.Results, want)
		}
	}
}

func TestUnansweredRequestsAreLostAndFreeTheWindow(t *testing.T) {
	silence := onUDR(func(dst []byte, _ wire.Message) []byte { return dst })
	r := mustRun(t, against(t, Config{Window: 2, Requests: 6, Timeout: 5 * time.Millisecond}, silence))
	expect(t, "timed out", r.All.TimedOut, 6)
	expect(t, "lost", r.All.Lost, 6)
}

func TestAnswerAfterTimeoutIsLateAndItsDuplicateStray(t *testing.T) {
	for _, swept := range []bool{false, true} {
		c := &client{run: &run{Config: Config{Timeout: 10}, recorder: newRecorder(0)}}
		answer := appendHeader(nil, 0, wire.AppSh, wire.UserData, c.pending.add(request{endToEnd: 7}), 7)
		if swept {
			c.events = c.pending.expire(nil, 11, 10, false)
		}
		c.answered(answer, 15)
		c.answered(answer, 16)
		c.run.recorder.record(c.events)
		s := c.run.recorder.report().All
		expect(t, "late", s.Late, 1)
		expect(t, "failed", s.Failed(), 1)
		expect(t, "strays", c.run.strays.Load(), 1)
	}
}

func TestWindowLargerThanTheSocketBuffers(t *testing.T) {
	r := mustRun(t, against(t, Config{Window: 100_000, Requests: 100_000}, accept))
	expect(t, "successes", r.All.Succeeded, 100_000)
}

func TestPeersWatchdogAndDisconnectAreAnswered(t *testing.T) {
	var answers atomic.Int64
	r, err := Run(t.Context(), against(t, Config{Window: 1}, func(dst []byte, m wire.Message) []byte {
		if m.Command() == wire.UserData {
			dst = append(dst, msg.New(wire.AppBase, diam.DeviceWatchdog, msg.Origin(hss))...)
			return append(dst, msg.New(wire.AppBase, diam.DisconnectPeer, msg.Origin(hss))...)
		}
		if msg.Result(m) == diam.Success {
			answers.Add(1)
		}
		return accept(dst, m)
	}))
	if !errors.Is(err, errDisconnected) {
		t.Fatalf("got %v", err)
	}
	expect(t, "DWA and DPA", answers.Load(), 2)
	expect(t, "lost", r.All.Lost, 1)
}

func TestRefusedCapabilities(t *testing.T) {
	_, err := Run(t.Context(), against(t, Config{Window: 1}, func(dst []byte, m wire.Message) []byte {
		return append(dst, msg.Answer(m, hss, diam.UnknownPeer)...)
	}))
	if err == nil || !strings.Contains(err.Error(), "as1.ims.test: refused with 3010") {
		t.Errorf("got %v", err)
	}
}

func TestBadConfigurations(t *testing.T) {
	for name, c := range map[string]Config{
		"no loop":    {},
		"both loops": {Window: 1, Phases: []Phase{{1, time.Second}}},
		"no length":  {Phases: []Phase{{Rate: 1}}},
		"share":      {Window: 1, UrgentShare: 5},
		"format":     {Window: 1, Connections: 2, HostFormat: "as.ims.test"},
	} {
		c.Identities = Users(sh.User{MSISDN: "15550100"})
		if c = c.withDefaults(); c.check() == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestBottleneck(t *testing.T) {
	open, closed := Config{Connections: 1, Phases: []Phase{{1, time.Second}}}, Config{Connections: 1, Window: 1}
	for want, got := range map[string]string{
		"behind": bottleneck(&open, &Report{Elapsed: time.Second, Lag: Latency{P99: time.Second}}),
		"100%":   bottleneck(&closed, &Report{Elapsed: time.Second, CPU: time.Second}),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	if got := bottleneck(&closed, &Report{Elapsed: time.Second, CPU: time.Millisecond}); got != "" {
		t.Errorf("an idle generator: got %q", got)
	}
}

func TestNoAllocationPerRequest(t *testing.T) {
	const requests = 50_000
	c := against(t, Config{Window: 64, Requests: requests, UrgentShare: 0.05}, accept)
	if n := testing.AllocsPerRun(1, func() { mustRun(t, c) }); n > requests/100 {
		t.Errorf("%v allocations in a run of %d requests", n, requests)
	}
}

// The CPU of the server, which shares the process, counts in this figure.
func BenchmarkClosedLoop(b *testing.B) {
	r := mustRun(b, against(b, Config{Connections: 4, Window: 64, Requests: b.N}, accept))
	b.ReportMetric(float64(r.All.Succeeded)/r.CPU.Seconds(), "requests/cpu-s")
}

func BenchmarkPrecisePacing(b *testing.B) {
	const rate = 50_000
	phases := []Phase{{rate, time.Duration(b.N) * time.Second / rate}}
	r := mustRun(b, against(b, Config{Connections: 4, Phases: phases, Precise: true}, accept))
	b.ReportMetric(float64(r.Lag.P50), "lag-p50-ns")
	b.ReportMetric(float64(r.Lag.P99), "lag-p99-ns")
	b.ReportMetric(float64(r.All.Latency.P50), "latency-p50-ns")
}
