package main

import (
	"strings"
	"testing"

	"dra/agent"
)

func TestStatusAndPeersShowWhatWaits(t *testing.T) {
	shed := map[string]uint64{"storm": 1200, "late": 3, "full": 0}
	backlog := agent.Backlog{Waiting: 40, LongestWait: 280, Shed: shed}
	const notes = "40 waiting, for up to 280 ms; shed so far: 3 late, 1200 storm"
	for want, m := range map[string]agent.MemberStatus{
		"\toverloaded: busy; " + notes: {Standing: "overloaded", Reason: "busy", Backlog: backlog},
		"\tready":                      {Standing: "ready", Backlog: agent.Backlog{Shed: shed}},
	} {
		if got := memberRow(m); !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want it to end in %q", got, want)
		}
	}
	var out strings.Builder
	printPeers(&out, []agent.PeerStatus{{Reason: "up", Backlog: backlog}, {Reason: "calm", Backlog: agent.Backlog{Shed: map[string]uint64{"storm": 0}}}})
	if got := out.String(); !strings.Contains(got, "\tup; "+notes+"\n") || !strings.HasSuffix(got, "\tcalm\n") {
		t.Errorf("got %q", got)
	}
}
