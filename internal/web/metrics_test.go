package web_test

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

// samples holds each value under its series, both as /metrics writes them.
type samples map[string]string

func scrape(t *testing.T, r *rig.Rig) samples {
	all := samples{}
	for line := range strings.Lines(fetch(t, r, http.MethodGet, "/metrics").body) {
		if space := strings.LastIndexByte(line, ' '); line[0] != '#' {
			all[line[:space]] = strings.TrimSpace(line[space:])
		}
	}
	return all
}

// awaitSamples waits, because an answer can reach its client before it is counted.
func awaitSamples(t *testing.T, r *rig.Rig, want samples) {
	t.Helper()
	for series, value := range want {
		rig.Eventually(t, series+" is "+value, func() bool { return scrape(t, r)[series] == value })
	}
}

func TestMetricsCountRealTraffic(t *testing.T) {
	r := newRig(t)
	r.Settings += "timeout: 1s"
	r.Subscribers += "sip:carol@ims.test,gone\n"
	r.HSS[rig.HSS1].Handle(rig.Ignore)
	as := r.Start()
	r.ServedBy(as.Pull(rig.Bob), rig.HSS3)
	if result := msg.Result(as.Pull("sip:stranger@ims.test")); result != wire.UserUnknown {
		t.Fatalf("a stranger gets %d", result.Code())
	}
	r.ServedBy(as.Pull(rig.Alice), rig.HSS2)
	awaitSamples(t, r, samples{
		`dra_requests_received_total{peer="as*.ims.test"}`:                            "3",
		`dra_answers_sent_total{peer="as*.ims.test",result="2001",source="upstream"}`: "2",
		`dra_answers_sent_total{peer="as*.ims.test",result="5001",source="agent"}`:    "1",
		`dra_requests_sent_total{peer="hss1.ims.test"}`:                               "1",
		`dra_request_failures_total{peer="hss1.ims.test",reason="timeout"}`:           "1",
		`dra_answer_latency_seconds_count{peer="hss1.ims.test"}`:                      "0",
		`dra_pending_requests{peer="hss1.ims.test"}`:                                  "0",
		`dra_retries_sent_total{peer="hss2.ims.test"}`:                                "1",
		`dra_retries_sent_total{peer="hss3.ims.test"}`:                                "0",
		`dra_answer_latency_seconds_bucket{peer="hss3.ims.test",le="1.024"}`:          "1",
		`dra_pool_entries{pool="east"}`:                                               "1",
		`dra_pool_members_available{pool="east"}`:                                     "2",
		`dra_unknown_pool_entries`:                                                    "1",
		`dra_ready`:                                                                   "1",
	})
}

func TestCountersSurviveAReconnect(t *testing.T) {
	const received, connections = `dra_requests_received_total{peer="as*.ims.test"}`, `dra_peer_connections{peer="as*.ims.test"}`
	r := newRig(t)
	as := r.Start()
	r.ServedBy(as.Pull(rig.Bob), rig.HSS3)
	as.Cut()
	awaitSamples(t, r, samples{connections: "0"})
	awaitSamples(t, r, samples{received: "1"})
	r.ServedBy(r.Client(rig.AS1).Pull(rig.Bob), rig.HSS3)
	awaitSamples(t, r, samples{received: "2"})

	r.HSS[rig.HSS3].Stop()
	awaitSamples(t, r, samples{`dra_member_standing{member="hss3.ims.test",pool="west",standing="down"}`: "1"})
	awaitSamples(t, r, samples{`dra_requests_sent_total{peer="hss3.ims.test"}`: "2", `dra_pool_members_available{pool="west"}`: "0"})
}

func TestClientsOfOneGlobAddNoSeries(t *testing.T) {
	const successes = `dra_answers_sent_total{peer="as*.ims.test",result="2001",source="upstream"}`
	r := newRig(t)
	r.ServedBy(r.Start().Pull(rig.Alice), rig.HSS1)
	awaitSamples(t, r, samples{successes: "1"})
	before := slices.Sorted(maps.Keys(scrape(t, r)))
	for i := range 50 {
		r.ServedBy(r.Client(fmt.Sprintf("as-%d.ims.test", i)).Pull(rig.Alice), rig.HSS1)
	}
	awaitSamples(t, r, samples{successes: "51", `dra_peer_connections{peer="as*.ims.test"}`: "51"})
	if after := slices.Sorted(maps.Keys(scrape(t, r))); !slices.Equal(before, after) {
		t.Errorf("the series were\n%v\nand are\n%v", before, after)
	}
}
