package fleet_test

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"dra/slf"
)

var rows = flag.Int("rows", 1_000_000, "identities in the benchmark's table")

// BenchmarkFleet runs three NATS servers and three agents. Run it with -benchtime 1x.
func BenchmarkFleet(b *testing.B) {
	nats := newCluster(b, 3)
	var sites []*site
	for _, name := range []string{"a", "b", "c"} {
		sites = append(sites, nats.newSite(name, "", "").start())
		sites[len(sites)-1].await("following")
	}
	subscriber := func(i int) string { return fmt.Sprintf("sip:+49%010d@ims.mnc001.mcc001.3gppnetwork.org", 7*i) }

	b.Run("import", func(b *testing.B) { // until every agent has it
		for b.Loop() {
			file, w := io.Pipe()
			go func() {
				out := bufio.NewWriter(w)
				for i := range *rows {
					fmt.Fprintf(out, "%s,east\n", subscriber(i))
				}
				w.CloseWithError(out.Flush())
			}()
			must(sites[0].api.Import(b.Context(), file, slf.ImportOptions{Replace: true}))
			for _, s := range sites {
				s.awaitPool(subscriber(*rows-1), "east")
			}
		}
	})
	b.Run("change", func(b *testing.B) { // from the start of the call until lookups on every agent see it
		var times []time.Duration
		for b.Loop() {
			for i := range 2000 {
				identity, start := subscriber(i*4999%*rows), time.Now()
				pool := map[string]string{"east": "west", "west": "east"}[sites[0].pool(identity)]
				must(sites[i%3].api.Set(b.Context(), identity, pool))
				for slices.ContainsFunc(sites, func(s *site) bool { return s.pool(identity) != pool }) {
					time.Sleep(100 * time.Microsecond)
				}
				times = append(times, time.Since(start))
			}
		}
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2].Seconds()*1000, "ms-median")
		b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "ms-p99")
	})
	b.Run("catch-up", func(b *testing.B) { // from an empty agent's start until it is ready
		for b.Loop() {
			empty := nats.newSite("d", "", "").start()
			eventually(b, "the agent is ready", empty.Agent.Ready)
			if entries := empty.Agent.Status().Entries; entries != int64(*rows) {
				b.Fatalf("it has %d entries", entries)
			}
		}
	})
}
