package slf_test

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"dra/slf"
)

var benchRows = flag.Int("rows", 1_000_000, "identities in the benchmarks' index")

func subscriber(i int) string { return fmt.Sprintf("sip:+49%010d@%s", 7*i, home) }

func importShuffled(b *testing.B, x *slf.Index) { importRows(b, x, pools, subscriber) }

// importRows streams rows in a scattered order, each in a random pool.
func importRows(b *testing.B, x *slf.Index, pools []string, identity func(int) string) {
	const prime = 2654435761
	r, w := io.Pipe()
	defer r.Close()
	go func() {
		out := bufio.NewWriterSize(w, 64<<10)
		for i := range *benchRows {
			fmt.Fprintf(out, "%s,%s\n", identity(int(int64(i)*prime%int64(*benchRows))), pools[rand.IntN(len(pools))])
		}
		w.CloseWithError(out.Flush())
	}()
	summary, err := x.Import(b.Context(), r, slf.ImportOptions{Pools: pools, Replace: true})
	if err != nil || summary.Added+summary.Moved+summary.Unchanged != int64(*benchRows) {
		b.Fatal(summary, err)
	}
}

// BenchmarkChangesDuringBackup makes single changes for as long as a backup takes, and then for as
// long again without one.
func BenchmarkChangesDuringBackup(b *testing.B) {
	x := newIndex(b)
	importShuffled(b, x)
	changeUntil := func(done func() bool) (perSecond, grownKiB float64) {
		before, _ := x.Stats()
		start, count := time.Now(), 0.0
		for ; !done(); count++ {
			change := slf.Change{Identity: fmt.Sprintf("sip:+49%010d@%s", 7*rand.IntN(*benchRows)+1, home), Pool: pools[0]}
			if _, err := x.Apply([]slf.Change{change}, pools); err != nil {
				b.Fatal(err)
			}
		}
		after, _ := x.Stats()
		return count / time.Since(start).Seconds(), float64(after.Bytes-before.Bytes) / 1024
	}
	b.Run("single", func(b *testing.B) { // -count repeats this, and not the import
		for b.Loop() {
			start, backup := time.Now(), make(chan error, 1)
			go func() { backup <- x.Backup(b.Context(), io.Discard) }()
			rate, grown := changeUntil(func() bool { return len(backup) > 0 })
			took := time.Since(start)
			if err := <-backup; err != nil {
				b.Fatal(err)
			}
			usualRate, usualGrown := changeUntil(func() bool { return time.Since(start) > 2*took })
			b.ReportMetric(took.Seconds(), "backup-s")
			b.ReportMetric(rate, "changes/s")
			b.ReportMetric(grown, "grown-KiB")
			b.ReportMetric(usualRate, "usual-changes/s")
			b.ReportMetric(usualGrown, "usual-grown-KiB")
		}
	})
}

// shapes write the nth identity. The odd ones are left out of the index.
var shapes = []struct {
	name, prefix string // the prefix is for files
	source       slf.Source
	text         func(n int) string
}{
	{"numbered", "", slf.PublicIdentity, func(n int) string { return fmt.Sprintf("sip:+49%010d@%s", n, home) }},
	{"imsi", "imsi:", slf.UserName, func(n int) string { return fmt.Sprintf("00101%010d", n) }},
	{"sparse", "", slf.PublicIdentity, subscriber},
	{"random", "", slf.PublicIdentity, func(n int) string { return fmt.Sprintf("sip:%016x@%s", uint64(n)*0x9e3779b97f4a7c15, home) }},
}

func BenchmarkResolve(b *testing.B) {
	const probes, batch = 1 << 19, 32
	for _, shape := range shapes {
		x := newIndex(b)
		importRows(b, x, pools, func(n int) string { return shape.prefix + shape.text(2*n) })
		for odd, want := range []error{nil, slf.ErrNotFound} {
			var values []byte
			for range probes {
				values = append(values, shape.text(2*rand.IntN(*benchRows)+odd)...)
			}
			size := len(values) / probes
			value := func(i int) []byte { return values[i%probes*size:][:size] }
			for _, how := range []string{"alone", "expected"} {
				b.Run(shape.name+[]string{"/hit/", "/miss/"}[odd]+how, func(b *testing.B) {
					b.ReportAllocs()
					r := x.NewReader()
					defer r.Release()
					for i := 0; b.Loop(); i++ {
						if i%batch == 0 {
							r.Release()
							for next := i; how == "expected" && next < i+batch; next++ {
								r.Expect(shape.source, value(next))
							}
						}
						if _, err := r.Resolve(shape.source, value(i)); !errors.Is(err, want) {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}

// BenchmarkRevise imports, moves every entry, undoes that, and undoes a file that was cut short.
func BenchmarkRevise(b *testing.B) {
	for b.Loop() {
		x := newIndex(b)
		timed := func(name string, what slf.Revision) {
			start := time.Now()
			if o, err := x.Revise(b.Context(), what, slf.ReviseOptions{Pools: pools}); err != nil || o.Added+o.Moved != int64(*benchRows) {
				b.Fatal(o, err)
			}
			b.ReportMetric(time.Since(start).Seconds(), name)
		}
		start := time.Now()
		importRows(b, x, pools[:1], subscriber)
		b.ReportMetric(time.Since(start).Seconds(), "import-s")
		timed("move-s", slf.Move{From: pools[0], To: pools[1]})
		timed("undo-move-s", slf.Undo{})
		timed("move-matching-s", slf.Move{From: pools[0], To: pools[1], Match: "+49*"})
		replace(b, x, "+1,east\n")
		timed("undo-cut-s", slf.Undo{})
	}
}

// BenchmarkLearn stores batches of new identities that are scattered among the others.
func BenchmarkLearn(b *testing.B) {
	x := newIndex(b)
	importShuffled(b, x)
	found := make([]slf.Learned, 10_000)
	for b.Loop() {
		for i := range found {
			identity := fmt.Sprintf("sip:+49%010d@%s", 7*rand.IntN(*benchRows)+1+rand.IntN(6), home)
			found[i] = slf.Learned{Identity: identity, Pool: pools[i%len(pools)], Since: x.Version()}
		}
		if err := x.Learn(found); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N*len(found))/b.Elapsed().Seconds(), "entries/s")
}
