package meter

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestBatchLosesNoCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var b Batch
		var got [3]Counters
		var want [len(got)]Tally
		link := rapid.IntRange(0, len(got)-1)
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				i, which := link.Draw(t, "link"), Counter(rapid.IntRange(0, 2).Draw(t, "counter"))
				b.Add(&got[i], which)
				want[i][which]++
			},
			"time": func(t *rapid.T) {
				i, bucket := link.Draw(t, "link"), rapid.IntRange(0, latencyBuckets-1).Draw(t, "bucket")
				b.AddLatency(&got[i], firstLatencyBound<<bucket)
				want[i][latencies+Counter(bucket)]++
				want[i][latencySum] += uint64(firstLatencyBound << bucket / time.Microsecond)
			},
			"commit": func(t *rapid.T) {
				b.Commit()
				for i := range got {
					if got[i].read() != want[i] {
						t.Fatalf("link %d has %v, want %v", i, got[i].read(), want[i])
					}
				}
			},
		})
	})
}
