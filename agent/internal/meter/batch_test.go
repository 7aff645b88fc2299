package meter

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestBatchLosesNoCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var b Batch
		var got [3]Account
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

func TestCountsHeldBackWhileALinkClosesStayWithItsLabel(t *testing.T) {
	ledger, link, next := NewLedger(), new(Account), new(Account)
	ledger.Label(link, "as1")
	var b Batch
	b.Add(link, RequestsSent)
	b.Commit()
	b.Add(link, RequestsSent)
	b.Add(link, RequestsReceived)
	ledger.Close(link)
	b.Add(next, RequestsReceived) // which ends one of the streaks
	b.Commit()
	if got := ledger.Totals()["as1"]; got[RequestsSent] != 2 || got[RequestsReceived] != 1 {
		t.Errorf("%d sent and %d received, want 2 and 1", got[RequestsSent], got[RequestsReceived])
	}
}
