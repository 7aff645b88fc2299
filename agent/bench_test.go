package agent_test

import (
	"bufio"
	"fmt"
	"net"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/race"
	"dra/internal/dev/rig/rulesets"
	"dra/internal/wire"
)

const window = 64

// relay reads messages without allocating, until handle returns false. It flushes whenever it has
// read all that has come.
func relay(r *bufio.Reader, w *bufio.Writer, handle func(wire.Message) bool) {
	for more := true; more; {
		if r.Buffered() == 0 && w.Flush() != nil {
			return
		}
		header, err := r.Peek(wire.HeaderLength)
		if err != nil {
			return
		}
		m, _ := r.Peek(wire.Length(header))
		more = handle(m)
		_, _ = r.Discard(len(m))
	}
}

// loaded returns a function that puts requests through a real agent from several clients. The
// clients and the HSS allocate nothing, so whatever is allocated meanwhile is the agent's.
func loaded(tb testing.TB, settings string, clients int, want wire.Result) func(requests int) {
	const subscribers = 1000
	r := rig.New(tb)
	r.Settings, r.Peers, r.East = settings, []string{"{host: fast.ims.test}"}, "[{host: fast.ims.test}]"
	var file strings.Builder
	for i := range subscribers {
		fmt.Fprintf(&file, "sip:+1555%09d@ims.test,east\n", i)
	}
	r.Subscribers = file.String()
	r.Serve()
	dial := func(host string) (*bufio.Reader, *bufio.Writer) {
		c, err := net.Dial("tcp", r.Address())
		if err != nil {
			tb.Fatal(err)
		}
		tb.Cleanup(func() { c.Close() })
		in := bufio.NewReaderSize(c, 1<<17)
		_, _ = c.Write(msg.New(wire.AppBase, diam.CapabilitiesExchange, msg.Capabilities(host, wire.AppSh)))
		if _, err := rig.ReadMessage(in); err != nil {
			tb.Fatal(err)
		}
		return in, bufio.NewWriterSize(c, 1<<17)
	}
	in, out := dial("fast.ims.test")
	answer := msg.Answer(msg.UDR(as1, alice), "fast.ims.test", diam.Success, msg.Text(702, strings.Repeat("x", 400)), load(0, 100, "fast.ims.test"))
	go relay(in, out, func(request wire.Message) bool {
		copy(answer[12:20], request[12:20])
		_, err := out.Write(answer)
		return err == nil
	})

	var drivers []func(int)
	for i := range clients {
		host := fmt.Sprintf("as%d.ims.test", i)
		in, out := dial(host)
		var requests []wire.Message
		for i := range subscribers {
			requests = append(requests, msg.UDR(host, fmt.Sprintf("sip:+1555%09d@ims.test", i*7%subscribers)))
		}
		var a wire.Answer
		drivers = append(drivers, func(count int) {
			sent, answered := 0, 0
			for ; sent < min(window, count); sent++ {
				_, _ = out.Write(requests[sent])
			}
			relay(in, out, func(m wire.Message) bool {
				if a.Scan(m); a.Result != want {
					tb.Errorf("got %d %s", a.Result, msg.First(m, wire.ErrorMessage))
				}
				if sent < count {
					_, _ = out.Write(requests[sent%subscribers])
					sent++
				}
				answered++
				return answered < count
			})
		})
	}
	return func(requests int) {
		var all sync.WaitGroup
		for _, drive := range drivers {
			all.Go(func() { drive(requests/clients + 1) })
		}
		all.Wait()
	}
}

var modes = map[string]struct {
	settings string
	result   wire.Result
}{
	"proxy":        {"", diam.Success},
	"redirect":     {"mode: redirect", diam.RedirectIndication},
	"rules-20":     {rulesets.Unmatched(), diam.Success},
	"rules-edit":   {rulesets.ThreeEdits, diam.Success},
	"rules-1000":   {rulesets.ForOthers(), diam.Success},
	"rules-refuse": {"rules: {name: x, refuse: 5003}", diam.AuthorizationRejected},
}

func TestRequestsCostNoAllocation(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector makes sync.Pool drop what it is given")
	}
	for name, mode := range modes {
		t.Run(name, func(t *testing.T) {
			const requests = 200_000
			send := loaded(t, mode.settings, 2, mode.result)
			var counts []uint64
			for range 4 { // buffers and tables grow to their size, and so does each worker that the scheduler calls for
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				began := time.Now()
				send(requests)
				runtime.ReadMemStats(&after)
				// What remains is per second, such as the agent's measuring of its own load.
				if after.Mallocs-before.Mallocs <= requests/200+uint64(300*time.Since(began).Seconds()) {
					return
				}
				counts = append(counts, after.Mallocs-before.Mallocs)
			}
			t.Errorf("%d allocations in rounds of %d requests", counts, requests)
		})
	}
}

// BenchmarkRequest is for profiles: it shares its process, and its cores, with the load.
func BenchmarkRequest(b *testing.B) {
	for name, mode := range modes {
		b.Run(name, func(b *testing.B) {
			send := loaded(b, mode.settings, 8, mode.result)
			b.ReportAllocs()
			b.ResetTimer()
			send(b.N)
		})
	}
}
