package routing_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"dra/loadctl"
	"dra/routing"
)

func holder(members []routing.Member, session int) string {
	var order routing.Candidates
	order.KeepSession(fmt.Appendf(nil, "pgw.epc.test;1;%d", session))
	for i := range members {
		order.Add(&members[i], routing.Ready, loadctl.Unknown)
	}
	return order.Next(nil).Host
}

func weighted(weights ...uint16) []routing.Member {
	var pool routing.Pool
	for i, w := range weights {
		pool.Members = append(pool.Members, routing.Member{Host: fmt.Sprint("pcrf", i), Weight: w})
	}
	return routing.New(routing.Rules{Pools: []routing.Pool{pool}}).Members()
}

func TestSessionsAreSharedByWeight(t *testing.T) {
	const sessions = 60_000
	members, counts := weighted(1, 2, 3, 0), map[string]float64{}
	for session := range sessions {
		counts[holder(members, session)]++
	}
	for _, m := range members {
		if share := counts[m.Host] / sessions; math.Abs(share-float64(m.Weight)/6) > 0.01 {
			t.Errorf("weight %d has %.3f of the sessions", m.Weight, share)
		}
	}
}

// Agents of two releases run side by side in an upgrade, and must agree.
func TestSessionsHaveTheServersThatTheyAlwaysHad(t *testing.T) {
	var got string
	for session := range 40 {
		got += strings.TrimPrefix(holder(weighted(1, 2, 3), session), "pcrf")
	}
	if want := "2112002201222211202100211121120220101122"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
