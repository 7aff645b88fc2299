package daemon_test

import (
	"bufio"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"dra/internal/admin"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/slf"
)

var rows = flag.Int("rows", 1_000_000, "identities in the benchmark's index")

func subscriber(i int) string {
	return fmt.Sprintf("sip:+49%010d@ims.mnc001.mcc001.3gppnetwork.org", 7*i)
}

func writeShuffled(b *testing.B, path string) *os.File {
	const prime = 2654435761
	f, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { f.Close() })
	out := bufio.NewWriter(f)
	for i := range *rows {
		fmt.Fprintf(out, "%s,%s\n", subscriber(int(int64(i)*prime%int64(*rows))), []string{"east", "west"}[rand.IntN(2)])
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	return f
}

// BenchmarkIndex works on one running agent, through its admin socket. Run it with -benchtime 1x.
func BenchmarkIndex(b *testing.B) {
	r := rig.New(b)
	r.Subscribers = ""
	r.Serve()
	file := writeShuffled(b, filepath.Join(r.Dir, "subscribers.csv"))
	client, err := admin.Connect(b.Context(), filepath.Join(r.Dir, "dra.sock"))
	if err != nil {
		b.Fatal(err)
	}
	defer client.Close()

	b.Run("import", func(b *testing.B) {
		for b.Loop() {
			_, _ = file.Seek(0, 0)
			if s, err := client.Import(b.Context(), file, slf.ImportOptions{Replace: true}); err != nil || s.Added+s.Unchanged != int64(*rows) {
				b.Fatal(s, err)
			}
		}
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		info, _ := os.Stat(filepath.Join(r.Dir, "slf.db"))
		b.ReportMetric(float64(memory.HeapSys>>20), "MiB-peak-heap")
		b.ReportMetric(float64(info.Size())/float64(*rows), "B/identity")
	})
	for _, clients := range []int{1, 64, 256} {
		b.Run(fmt.Sprintf("changes/%d-clients", clients), func(b *testing.B) {
			var done atomic.Int64
			for b.Loop() {
				var all sync.WaitGroup
				for range clients {
					all.Go(func() {
						for range 250 { // new identities all over the index, so that each call writes
							s, err := client.Set(b.Context(), fmt.Sprint("sip:+49", subscriber(rand.IntN(*rows))[7:17], rand.Uint32(), "@ims.mnc001.mcc001.3gppnetwork.org"), "east")
							if done.Add(s.Added); err != nil {
								b.Error(err)
							}
						}
					})
				}
				all.Wait()
			}
			b.ReportMetric(float64(done.Load())/b.Elapsed().Seconds(), "changes/s")
		})
	}
	b.Run("start", func(b *testing.B) { // from reading the configuration to the first proxied answer
		for b.Loop() {
			b.StopTimer()
			r.Stop()
			b.StartTimer()
			if answer := r.Start().Pull(subscriber(*rows / 2)); msg.Result(answer) != 2001 {
				b.Fatal(msg.Result(answer))
			}
		}
	})
}
