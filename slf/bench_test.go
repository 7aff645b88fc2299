package slf_test

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"dra/slf"
)

var benchRows = flag.Int("rows", 1_000_000, "identities in the benchmarks' index")

func subscriber(i int) string { return fmt.Sprintf("sip:+49%010d@%s", 7*i, home) }

// importShuffled streams rows in a scattered order, each in a random pool.
func importShuffled(b *testing.B, x *slf.Index) {
	const prime = 2654435761
	r, w := io.Pipe()
	defer r.Close()
	go func() {
		out := bufio.NewWriterSize(w, 64<<10)
		for i := range *benchRows {
			fmt.Fprintf(out, "%s,%s\n", subscriber(int(int64(i)*prime%int64(*benchRows))), pools[rand.IntN(len(pools))])
		}
		w.CloseWithError(out.Flush())
	}()
	summary, err := x.Import(b.Context(), r, slf.ImportOptions{Pools: pools, Replace: true})
	if err != nil || summary.Added+summary.Moved+summary.Unchanged != int64(*benchRows) {
		b.Fatal(summary, err)
	}
}

func BenchmarkResolve(b *testing.B) {
	const probes, batch = 1 << 16, 32
	x := newIndex(b)
	importShuffled(b, x)
	for _, c := range []struct {
		name   string
		offset int
		want   error
	}{{"hit", 0, nil}, {"miss", 1, slf.ErrNotFound}} {
		var values []byte
		for range probes {
			values = fmt.Appendf(values, "sip:+49%010d@%s", 7*rand.IntN(*benchRows)+c.offset, home)
		}
		size := len(values) / probes
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			r := x.NewReader()
			defer r.Release()
			for i := 0; b.Loop(); i++ {
				if _, err := r.Resolve(slf.PublicIdentity, values[i%probes*size:][:size]); !errors.Is(err, c.want) {
					b.Fatal(err)
				}
				if i%batch == 0 {
					r.Release()
				}
			}
		})
	}
}
