package agent_test

import (
	"testing"

	"dra/agent"
	"dra/internal/dev/rig"
	"dra/internal/wire"
)

const british = `numbering: {country: "44", national: "0", international: "00"}`

func TestNumberingFollowsAReload(t *testing.T) {
	const national = "tel:07700900123"
	r := rig.New(t)
	r.Subscribers += "+447700900123,west\n"
	as := r.Start()
	reload := func(settings string, dryRun bool) {
		r.Settings = settings
		r.Configure()
		if result, err := r.Agent.Reload(dryRun); err != nil || len(result.Changes) == 0 {
			t.Fatal(result, err)
		}
	}
	reload(british, true)
	r.Refused(as.Pull(national), wire.UserUnknown, "")
	reload(british, false)
	r.ServedBy(as.Pull(national), hss3)
	reload("", false)
	r.Refused(as.Pull(national), wire.UserUnknown, "")
}

func TestExplainAndTraceReadAnIdentityAsARequestDoes(t *testing.T) {
	r := rig.New(t)
	r.Settings, r.Subscribers = british, "+447700900123,west\nimsi:234150000000001,west\n"
	as := r.Start()
	for identity, entry := range map[string]string{
		"tel:07700900123":                       "tel:+447700900123",
		"sip:07700900123@ims.test;user=phone":   "tel:+447700900123",
		"sip:447700900123@ims.test;user=phone":  "tel:+447700900123",
		"00447700900123":                        "tel:+447700900123",
		"234150000000001":                       "imsi:234150000000001",
		"tel:234150000000001":                   "imsi:234150000000001",
		"sip:234150000000001@elsewhere.test;lr": "imsi:234150000000001",
	} {
		if e, err := r.Agent.Explain(identity, "", 0); e.Entry != entry || e.Pool != "west" || err != nil {
			t.Errorf("%s: %+v, %v", identity, e, err)
		}
		r.ServedBy(as.Pull(identity), hss3)
	}
	stream := startTrace(t, r, agent.TraceFilter{Identity: "07700900123"})
	as.Pull("tel:+447700900456")
	as.Pull("tel:+447700900123")
	equal(t, "traced", nextExchange(t, stream).Identity, "tel:+447700900123")
}
