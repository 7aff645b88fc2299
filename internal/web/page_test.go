package web_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/agent"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/web"
	"dra/internal/wire"
)

func TestPageFollowsTheAgentUntilItIsLost(t *testing.T) {
	r := newRig(t)
	as := r.Start()
	b := browse(t, "http://"+r.Web)
	b.await(`document.title`, "dra.ims.test: ready")
	b.await(`$$("#pools .badge").map(e => e.innerText)`, "ready,ready,ready")
	b.await(`$("#peers-summary").innerText`, "4 of 4 up")
	b.await(`$("#lost").checkVisibility()`, "false")

	r.HSS[rig.HSS1].Reply(diam.Success, hostReport(40))
	r.ServedBy(as.Pull(rig.Alice), rig.HSS1)
	b.await(`$("#requests b").innerText > 0`, "true")
	b.await(`$$("#overload td").slice(0, 4).map(e => e.innerText)`, "hss1.ims.test,host,Sh,40% less")

	r.HSS[rig.HSS3].Stop()
	b.await(`$$("#pools .badge").map(e => e.innerText)`, "overloaded,ready,down")
	b.await(`$("#notices").innerText`, "Pool west has no member available.")
	b.await(`$$("#peers td").slice(0, 2).map(e => e.innerText)`, "hss3.ims.test,DOWN")

	r.HSS[rig.HSS2].Stop()
	b.await(`$("#notices li").innerText`, "Pool east is short of members: hss2.ims.test is down.")

	r.Stop()
	b.await(`document.title`, "dra.ims.test: unreachable")
	b.await(`$("#lost").checkVisibility() && $("#lost").innerText.split(".")[0]`, "Lost contact with the agent")
}

func hostReport(percent uint32) []byte {
	const features, vector, report, sequence, validity, reportType, reduction = 621, 622, 623, 624, 625, 626, 627 // RFC 7683 §7
	return append(msg.Group(features, msg.Uint64(vector, 1)),
		msg.Group(report, msg.Uint64(sequence, 1), msg.Uint32(reportType, 0), msg.Uint32(reduction, percent), msg.Uint32(validity, 300))...)
}

const markup = `<img src=x onerror="document.title=1"><script>document.title=1</script>`

func TestProductNameStaysText(t *testing.T) {
	r := newRig(t)
	r.Serve()
	cer := msg.Without(msg.New(wire.AppBase, diam.CapabilitiesExchange, msg.Capabilities(rig.AS1, wire.AppSh)), avp.ProductName)
	r.ServedBy(r.Dial(rig.AS1).Call(msg.With(cer, msg.Text(avp.ProductName, markup+"\u202e\x1b[2J"))), rig.AgentHost)
	b := browse(t, "http://"+r.Web)
	b.await(`$("#peers tr:last-child .brief").textContent`, markup+`\u202e\u001b[2J`)
	b.await(`$$("main img, main script").length`, "0")
	b.await(`document.title`, "dra.ims.test: ready")
	b.await(`(() => { try { $("main").innerHTML = "<i>" } catch (e) { return e.name } })()`, "TypeError")
}

// A stage serves the real page over snapshots that a test makes up. With none, it hangs.
type stage struct{ snapshot atomic.Pointer[string] }

func (s *stage) set(status agent.Status, peers []agent.PeerStatus) {
	status.Listen = []string{}
	s.snapshot.Store(new(fmt.Sprintf(`{"now": "2030-01-01T00:00:00Z", "status": %s, "peers": %s}`, must(json.Marshal(status)), must(json.Marshal(peers)))))
}

func (s *stage) browse(t *testing.T) *browser {
	mux := http.NewServeMux()
	mux.Handle("/", web.Routes(nil))
	mux.HandleFunc("/status.json", func(w http.ResponseWriter, r *http.Request) {
		if snapshot := s.snapshot.Load(); snapshot != nil {
			fmt.Fprint(w, *snapshot)
			return
		}
		<-r.Context().Done()
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return browse(t, server.URL)
}

func TestEveryFieldStaysTextAndAHungAgentIsLost(t *testing.T) {
	text := markup + strings.Repeat("W", 200)
	reports := []agent.ReportStatus{{Name: text, Algorithm: "rate", Client: text}}
	pools := []agent.PoolStatus{{Name: "east", Members: []agent.MemberStatus{{Host: text, Standing: "down", Reason: text}}}}
	var s stage
	s.set(agent.Status{Host: "dra", Reason: text, Pools: pools, Reports: reports},
		[]agent.PeerStatus{{Host: text, State: "DOWN", Realm: text, Product: text, Reason: text, Reports: reports}})
	b := s.browse(t)
	b.await(`$$("td, li").filter(e => e.textContent.includes("<img src=x")).length`, "8")
	b.await(`$$("main img, main script").length`, "0")
	b.await(`document.documentElement.scrollWidth <= innerWidth`, "true")

	snapshot := s.snapshot.Swap(nil)
	b.await(`document.title`, "dra: unreachable")
	s.snapshot.Store(snapshot)
	b.await(`[document.title, $("#lost").hidden]`, "dra: not ready,true")
}

func TestPageShowsWhatWaitsAndWhatFails(t *testing.T) {
	shed := agent.Shed{Storm: 1200, Late: 3}
	backlog := agent.Backlog{Waiting: 40, LongestWait: 280, Shed: shed}
	var s stage
	s.set(agent.Status{Ready: true, Reports: []agent.ReportStatus{}, Pools: []agent.PoolStatus{{Name: "east", Members: []agent.MemberStatus{
		{Host: "hss1", Standing: "overloaded", Available: true, Reason: "busy", Backlog: backlog},
		{Host: "hss2", Standing: "ready", Backlog: agent.Backlog{Shed: shed}},
		{Host: "hss3", Standing: "failing"},
	}}}}, []agent.PeerStatus{{Host: "hss1", State: "OKAY", Backlog: backlog, Reports: []agent.ReportStatus{}}})
	b := s.browse(t)
	b.await(`$$("#pools td.prose").map(e => e.textContent).join("|")`, "busy; 40 waiting, for up to 280 ms; shed so far: 1,200 storm, 3 late||")
	b.await(`$("#peers td.prose").textContent`, "40 waiting, for up to 280 ms")
	b.await(`$("#notices").innerText`, "Pool east is short of members: hss3 is failing.")
}

func TestOneDownPeerStandsOutAmongAThousand(t *testing.T) {
	peers := make([]agent.PeerStatus, 1000)
	for i := range peers {
		peers[i] = agent.PeerStatus{Host: fmt.Sprintf("as%03d.ims.test", i), State: "OKAY", Reports: []agent.ReportStatus{}}
	}
	peers[876].State = "DOWN"
	var s stage
	s.set(agent.Status{Peers: 1000, PeersUp: 999, Pools: []agent.PoolStatus{}, Reports: []agent.ReportStatus{}}, peers)
	b := s.browse(t)
	b.await(`$("#peers-summary").innerText`, "999 of 1,000 up · showing 100")
	b.await(`$("#peers td").innerText`, "as876.ims.test")
	b.eval(`$("#all").click()`)
	b.await(`$$("#peers tbody tr").length`, "1000")
	b.eval(`$("#filter").value = "AS999", $("#filter").dispatchEvent(new Event("input"))`)
	b.await(`$$("#peers td.name").map(e => e.innerText)`, "as999.ims.test")
}
