//go:build linux

package interop_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

const serverName = wire.Vendor3GPP<<32 | 602

// cxAgent starts an agent for the I-CSCF. Each of its HSSs assigns an S-CSCF named after itself.
func cxAgent(t *testing.T, ip string) *rig.Rig {
	r := rig.New(t)
	r.Listen, r.Settings, r.Peers = "tcp://"+ip+":0", "timeout: 2s", []string{"{host: " + icscfHost + ", mode: proxy}"}
	for _, hss := range r.HSS {
		hss.Handle(assign(hss))
	}
	r.Serve()
	return r
}

func assign(hss *rig.Node) rig.Handler {
	return func(uar wire.Message) wire.Message {
		return msg.Answer(uar, hss.Host, diam.Success, msg.Text(serverName, "sip:scscf."+hss.Host))
	}
}

func registeredBy(hss string) string { return "200 sip:scscf." + hss }

func TestKamailioRegistersEachUserAtTheirHSS(t *testing.T) {
	r := cxAgent(t, "127.0.0.1")
	k := startICSCF(t, r)
	equal(t, "Alice", k.register(rig.Alice), registeredBy(rig.HSS1))
	equal(t, "Bob", k.register(rig.Bob), registeredBy(rig.HSS3))
	equal(t, "a stranger", k.register("sip:carol@ims.test"), "403 Forbidden - HSS User Unknown")
	equal(t, "the UAR's origin", msg.First(r.HSS[rig.HSS1].Last(), wire.OriginHost), icscfHost)

	for _, result := range []wire.Result{diam.UnableToDeliver, diam.TooBusy, diam.RedirectIndication} {
		r.HSS[rig.HSS3].Reply(result)
		equal(t, fmt.Sprint("Bob, on ", result.Code()), k.register(rig.Bob), "403 Forbidden - HSS responded with unknown Result Code")
	}
}

func TestKamailioRegistersWhileAnHSSFails(t *testing.T) {
	for name, fail := range map[string]func(*rig.Node){
		"it dies with the request": (*rig.Node).Stop,
		"it goes silent":           func(hss *rig.Node) { hss.Silent.Store(true) },
	} {
		t.Run(name, func(t *testing.T) {
			r := cxAgent(t, "127.0.0.1")
			k, first := startICSCF(t, r), r.HSS[rig.HSS1]
			equal(t, "before", k.register(rig.Alice), registeredBy(rig.HSS1))

			first.Handle(func(wire.Message) wire.Message { fail(first); return nil })
			equal(t, "after", k.register(rig.Alice), registeredBy(rig.HSS2))
			equal(t, "the T bit, which shows that the agent resent it", r.HSS[rig.HSS2].Last().Is(wire.FlagRetransmitted), true)
		})
	}
}

func TestKamailioRefusesNobodyWhileOneOfTwoAgentsStops(t *testing.T) {
	leaving, staying := cxAgent(t, "127.0.0.1"), cxAgent(t, "127.0.0.2")
	for _, r := range []*rig.Rig{leaving, staying} {
		// A slow HSS keeps requests in flight all through the stop.
		hss := r.HSS[rig.HSS1]
		hss.Handle(func(uar wire.Message) wire.Message {
			time.AfterFunc(100*time.Millisecond, func() { hss.Write(assign(hss)(uar)) })
			return nil
		})
	}
	k := startICSCF(t, leaving, staying)

	var (
		phones  sync.WaitGroup
		enough  atomic.Bool
		mu      sync.Mutex
		refused = map[string]int{}
	)
	hangUp := func() { enough.Store(true); phones.Wait() }
	defer hangUp()
	for range 16 {
		phones.Go(func() {
			for !enough.Load() {
				if reply := k.register(rig.Alice); reply != registeredBy(rig.HSS1) && reply != registeredBy(rig.HSS2) {
					mu.Lock()
					refused[reply]++
					mu.Unlock()
				}
			}
		})
	}
	awaitMore := func(r *rig.Rig) {
		goal := len(r.HSS[rig.HSS1].Received(0)) + 30
		rig.Eventually(t, fmt.Sprintf("%d UARs have passed %s", goal, r.Address()), func() bool { return len(r.HSS[rig.HSS1].Received(0)) >= goal })
	}
	awaitMore(leaving)
	leaving.Stop()
	awaitMore(staying)
	hangUp()
	equal(t, "refusals", refused, map[string]int{})
}
