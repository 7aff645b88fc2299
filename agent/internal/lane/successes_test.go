package lane

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"dra/internal/gate"
)

func TestSuccessesLeaveGatesAsOneByOneWould(t *testing.T) {
	type request struct {
		lane         int
		pass, single gate.Pass
	}
	rapid.Check(t, func(t *rapid.T) {
		var lanes, singles [2]Lane
		var s Successes
		var sent []request
		for now := time.Second; now < 4*time.Second; now += time.Duration(rapid.IntRange(1, 80).Draw(t, "ms")) * time.Millisecond {
			for _, i := range rapid.SliceOfN(rapid.IntRange(0, 1), 0, 40).Draw(t, "lanes") {
				sent = append(sent, request{i, lanes[i].Gate.Enter(0, false, now), singles[i].Gate.Enter(0, false, now)})
			}
			for range rapid.IntRange(0, len(sent)).Draw(t, "answers") {
				r := &sent[0]
				s.Add(&lanes[r.lane], &r.pass, now)
				lanes[r.lane].Leave(&r.pass, gate.Busy, now) // too late to count
				singles[r.lane].Leave(&r.single, gate.Served, now)
				sent = sent[1:]
			}
			s.Commit(now)
			for i := range lanes {
				got, want := &lanes[i].Gate, &singles[i].Gate
				if got.Read(now) != want.Read(now) || got.Wait(now) != want.Wait(now) || got.Lag(now) != want.Lag(now) {
					t.Fatalf("lane %d reads %+v, want %+v", i, got.Read(now), want.Read(now))
				}
			}
		}
	})
}
