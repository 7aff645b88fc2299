package main

import (
	"encoding/json"
	"strings"
	"testing"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

func benchJSON(t *testing.T, args ...string) (report benchReport) {
	t.Helper()
	text, err := printed(t, append([]string{"bench", "--json", "--duration", "100ms"}, args...)...)
	if err == nil {
		err = json.Unmarshal([]byte(text), &report)
	}
	if err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return report
}

func TestBenchCountsEachResultAtASetRate(t *testing.T) {
	t.Setenv("DRA_CONFIG", "")
	r := rig.New(t)
	r.Serve()
	file := r.File("identities", rig.Alice+"\nsip:nobody@ims.test\n")
	report := benchJSON(t, "--connect", r.Address(), "--identities", file, "--rate", "200", "--connections", "2", "--origin-host", "as-bench%d.ims.test")
	if report.Requests != 20 || report.Answered != 20 || report.Latency == nil || len(report.Results) != 2 {
		t.Fatalf("got %+v", report)
	}
	if known, unknown := report.Results[0], report.Results[1]; known.Code != 2001 || unknown.Code != 5001 || unknown.Vendor != wire.Vendor3GPP {
		t.Errorf("got %+v", report.Results)
	}
	if host := msg.First(r.HSS[rig.HSS1].Last(), wire.OriginHost); !strings.HasPrefix(host, "as-bench") {
		t.Errorf("a request came from %s", host)
	}
}

func TestBenchFindsTheAgentAndFollowsNoRedirect(t *testing.T) {
	r := rig.New(t)
	r.Settings, r.Subscribers = "mode: redirect", "tel:+15551000..+15551999,east\n"
	r.Serve()
	r.Listen = "tcp://" + r.Address()
	report := benchJSON(t, "-c", r.Configure(), "--range", "+15551000..+15551999", "--outstanding", "4")
	if len(report.Results) != 1 || report.Results[0].Code != 3006 || report.Results[0].Count != report.Requests {
		t.Errorf("got %+v", report)
	}
	if followed := r.HSS[rig.HSS1].Received(wire.UserData); len(followed) > 0 {
		t.Errorf("the HSS got %d requests", len(followed))
	}
}

func TestBenchSaysWhatIsWrongWithItsInput(t *testing.T) {
	t.Setenv("DRA_CONFIG", "")
	r := rig.New(t)
	r.Serve()
	const some = "--range tel:+1..+9 "
	for args, want := range map[string]string{
		"":                                 "exactly one of",
		"--range tel:+1":                   "is not a range",
		some + "--rate 5 --outstanding 2":  "not both",
		some + "--rate 0":                  "at least one request",
		some + "--precise":                 "needs --rate",
		some + "--duration 0":              "above zero",
		some + "--origin-host a%d.no.test": "3010",
		some + "--origin-host as.ims.test --connections 2":   "for each connection",
		"--identities " + r.File("bad", "tel:+1\nalice\n"):   "line 2",
		"--identities " + r.File("empty", "identity,pool\n"): "lists no",
	} {
		_, err := printed(t, strings.Fields("bench --connect "+r.Address()+" "+args)...)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
