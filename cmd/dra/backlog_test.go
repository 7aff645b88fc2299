package main

import (
	"strings"
	"testing"

	"dra/agent"
)

func TestStatusAndPeersShowWhatWaits(t *testing.T) {
	shed := agent.Shed{Storm: 1200, Late: 3}
	backlog := agent.Backlog{Waiting: 40, LongestWait: 280, Shed: shed}
	const notes = "40 waiting, for up to 280 ms; shed so far: 1200 storm, 3 late"
	for want, m := range map[string]agent.MemberStatus{
		"\toverloaded: busy; " + notes: {Standing: "overloaded", Reason: "busy", Backlog: backlog},
		"\tready":                      {Standing: "ready", Backlog: agent.Backlog{Shed: shed}},
	} {
		if got := memberRow(m); !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want it to end in %q", got, want)
		}
	}
	var out strings.Builder
	printPeers(&out, []agent.PeerStatus{{Reason: "up", Backlog: backlog}, {Reason: "calm"}})
	if got := out.String(); !strings.Contains(got, "\tup; "+notes+"\n") || !strings.HasSuffix(got, "\tcalm\n") {
		t.Errorf("got %q", got)
	}
}
