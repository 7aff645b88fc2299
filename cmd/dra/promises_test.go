// What a release has shown to scripts stays: testdata/released lists its commands, flags, JSON
// fields, HTTP routes and metrics, one fact to a line. A new fact passes, and a lost one fails.
//
// At a release, add its new keys to every-key.yaml, and its new --json commands and routes to the
// calls in promises_json_test.go. Then run "go test ./cmd/dra -run Released -pin", which adds
// lines and never removes one, and name the release's commit in .ci/apidiff.

package main

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/spf13/pflag"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/certs"
	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
)

var pin = flag.Bool("pin", false, "add what this tree has to the lists in testdata/released")

// keeps fails for each line of a released list that is not among the facts.
func keeps(t *testing.T, list string, facts []string) {
	t.Helper()
	path := filepath.Join("testdata", "released", list)
	text, err := os.ReadFile(path)
	if !*pin && len(text) == 0 {
		t.Fatalf("%s lists nothing: %v", path, err)
	}
	released := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range released {
		if !slices.Contains(facts, line) && !slices.Contains(facts, strings.TrimSuffix(line, optional)) {
			t.Errorf("released, and now gone or changed: %s", line)
		}
	}
	if *pin && !t.Failed() {
		all := slices.Concat(released, facts)
		slices.Sort(all)
		orFail(t, os.WriteFile(path, []byte(strings.Join(slices.Compact(all), "\n")+"\n"), 0o600))
	}
}

func orFail(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeCertificates(r *rig.Rig) {
	authority := certs.NewAuthority()
	own := authority.Issue(rig.AgentHost, rig.AgentHost)
	r.File("ca.pem", authority.CertPEM)
	r.File("dra.pem", own.CertPEM)
	r.File("dra.key", own.KeyPEM)
}

// startFullAgent runs an agent that has something to say everywhere: it has a certificate, is in a
// fleet, and has relayed an answer with a load report.
func startFullAgent(t *testing.T) (r *rig.Rig, client *rig.Node) {
	nats, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true})
	orFail(t, err)
	nats.Start()
	t.Cleanup(nats.Shutdown)
	if !nats.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	r = rig.New(t)
	writeCertificates(r)
	subscribers := r.File("subscribers.csv", r.Subscribers)
	r.Subscribers = ""
	r.Settings = fmt.Sprintf("metrics: 127.0.0.1:0\ntls: {cert: dra.pem, key: dra.key, ca: ca.pem}\nfleet: {name: test, servers: [%q]}", nats.ClientURL())
	r.HSS[rig.HSS1].Reply(diam.Success, msg.Group(wire.Load, msg.Uint32(wire.LoadType, 0), msg.Uint64(wire.LoadValue, 60000), msg.Text(wire.SourceID, rig.HSS1)))
	client = r.Start()
	shell{t: t, config: filepath.Join(r.Dir, "dra.yaml")}.prints("2 added", "slf", "import", subscribers)
	rig.Eventually(t, "the agent is ready", func() bool { return r.Agent.Ready() == nil })
	r.ServedBy(client.Pull(rig.Alice), rig.HSS1)
	return r, client
}

func TestReleasedCommandsAndFlags(t *testing.T) {
	var facts []string
	for _, cmd := range withDescendants(newRootCommand()) {
		path := cmd.CommandPath()
		facts = append(facts, path)
		describe := func(f *pflag.Flag) {
			facts = append(facts, fmt.Sprintf("%s --%s %s", path, f.Name, f.Value.Type()))
			if f.Shorthand != "" {
				facts = append(facts, fmt.Sprintf("%s -%s is --%s", path, f.Shorthand, f.Name))
			}
		}
		cmd.LocalFlags().VisitAll(describe)
		cmd.InheritedFlags().VisitAll(describe)
	}
	keeps(t, "commands.txt", facts)
}

func TestReleasedConfigurationKeys(t *testing.T) {
	text, err := os.ReadFile("testdata/released/every-key.yaml")
	orFail(t, err)
	r := rig.New(t)
	writeCertificates(r)
	r.File("nats.creds", "")
	shell{t: t, config: r.File("dra.yaml", string(text))}.prints("is valid", "check")
}

func TestReleasedMetrics(t *testing.T) {
	r, _ := startFullAgent(t)
	response, err := http.Get("http://" + r.Web + "/metrics")
	orFail(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	orFail(t, err)

	var facts []string
	for _, family := range regexp.MustCompile(`(?m)^# TYPE (dra_.*)`).FindAllStringSubmatch(string(page), -1) {
		facts = append(facts, family[1])
	}
	labels := regexp.MustCompile(`(\w+)="[^"]*"`)
	for _, sample := range regexp.MustCompile(`(?m)^(dra_\w+)\{(.*)\}`).FindAllStringSubmatch(string(page), -1) {
		for _, label := range labels.FindAllStringSubmatch(sample[2], -1) {
			facts = append(facts, sample[1]+"{"+label[1]+"}")
			if slices.Contains([]string{"reason", "source", "standing", "type"}, label[1]) { // queries name their values
				facts = append(facts, sample[1]+"{"+label[0]+"}")
			}
		}
	}
	keeps(t, "metrics.txt", facts)
}
