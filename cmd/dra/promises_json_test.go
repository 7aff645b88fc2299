package main

import (
	"cmp"
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"dra/agent"
	"dra/internal/admin"
	"dra/internal/dev/rig"
	"dra/internal/fleet"
	"dra/internal/lab/demo"
	"dra/internal/trace"
	"dra/slf"
)

// optional ends the fact of a field that may be absent or null.
const optional = " optional"

// A shape holds the JSON kind at each path of a value, such as "number" at .pools[].entries.
type shape map[string]string

// observe adds what a real output has.
func (s shape) observe(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		s[path] = "object"
		for name, field := range value {
			s.observe(path+"."+name, field)
		}
	case []any:
		s[path] = "array"
		for _, element := range value {
			s.observe(path+"[]", element)
		}
	case string:
		s[path] = "string"
	case float64:
		s[path] = "number"
	case bool:
		s[path] = "boolean"
	}
}

// declare adds what a type can have. It stops where a type contains itself.
func (s shape) declare(path string, t reflect.Type, within ...reflect.Type) {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		s.declare(path, t.Elem(), within...)
	case kind == reflect.String, t == reflect.TypeFor[[]byte](), t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		s[path] = "string"
	case kind == reflect.Bool:
		s[path] = "boolean"
	case kind >= reflect.Int && kind <= reflect.Float64:
		s[path] = "number"
	case kind == reflect.Slice, kind == reflect.Array:
		s[path] = "array"
		s.declare(path+"[]", t.Elem(), within...)
	case kind == reflect.Map:
		s[path] = "object"
		s.declare(path+".*", t.Elem(), within...)
	case kind == reflect.Struct:
		if s[path] = "object"; slices.Contains(within, t) {
			return
		}
		for f := range t.Fields() {
			name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
			if f.Anonymous && name == "" {
				s.declare(path, f.Type, append(within, t)...)
			} else if f.IsExported() && name != "-" {
				field := path + "." + cmp.Or(name, f.Name)
				s.declare(field, f.Type, append(within, t)...)
				if strings.Contains(options, "omit") || f.Type.Kind() == reflect.Pointer {
					s[field] += optional
				}
			}
		}
	}
}

// jsonFacts describes the first value of a real output. No one run shows every optional field, so
// the facts are those of the type behind it, if one is given, which the output must bear out.
func jsonFacts(t *testing.T, source string, output io.Reader, behind reflect.Type) (facts []string) {
	t.Helper()
	var value any
	if err := json.NewDecoder(output).Decode(&value); err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	seen := shape{}
	seen.observe("", value)
	promised := seen
	if behind != nil {
		promised = shape{}
		promised.declare("", behind)
	}
	for path, fact := range promised {
		kind, mayLack := strings.CutSuffix(fact, optional)
		dot := strings.LastIndex(path, ".")
		due := !mayLack && !strings.HasSuffix(path, "[]") && !strings.HasSuffix(path, "*") && (dot < 0 || seen[path[:dot]] != "")
		if got := seen[path]; got != kind && (got != "" || due) {
			t.Errorf("%s has %s at %q, where %v has %s", source, cmp.Or(got, "nothing"), path, behind, kind)
		}
		facts = append(facts, fmt.Sprintf("%s: .%s %s", source, strings.TrimPrefix(path, "."), fact))
	}
	return facts
}

// startOutsider runs a second agent, whose own entry keeps it out of the first one's fleet.
func startOutsider(t *testing.T, member *rig.Rig) *rig.Rig {
	r := rig.New(t)
	r.Subscribers = ""
	sh := shell{t: t, config: r.Configure()}
	sh.prints("added", "slf", "set", "+9", "east")
	writeCertificates(r)
	r.Settings = strings.Replace(member.Settings, "fleet: {", "fleet: {agent: outsider, ", 1)
	r.Serve()
	rig.Eventually(t, "the outsider waits for a decision", func() bool { return strings.Contains(sh.prints("", "fleet", "status"), "not joined") })
	return r
}

func TestReleasedJSONOfCommands(t *testing.T) {
	r, client := startFullAgent(t)
	sh := shell{t: t, config: filepath.Join(r.Dir, "dra.yaml")}
	var facts []string
	for _, c := range []struct {
		command, arguments string
		prints             reflect.Type
	}{
		{"version", "", nil},
		{"check", "", nil},
		{"reload", "", reflect.TypeFor[agent.Reloaded]()},
		{"status", "", reflect.TypeFor[agent.Status]()},
		{"peers", "", reflect.TypeFor[[]agent.PeerStatus]()},
		{"peers drain", rig.HSS2, reflect.TypeFor[[]agent.PoolStatus]()},
		{"peers resume", rig.HSS2, reflect.TypeFor[[]agent.PoolStatus]()},
		{"explain", rig.Alice, reflect.TypeFor[agent.Explanation]()},
		{"slf import", "DIR/subscribers.csv", reflect.TypeFor[admin.Imported]()},
		{"slf set", "+1 east", reflect.TypeFor[slf.Summary]()},
		{"slf delete", "+1", reflect.TypeFor[slf.Summary]()},
		{"slf lookup", rig.Alice, reflect.TypeFor[slf.Match]()},
		{"slf stats", "", reflect.TypeFor[slf.Stats]()},
		{"slf export", "", nil},
		{"slf backup", "DIR/backup", nil},
		{"slf restore", "DIR/backup", reflect.TypeFor[slf.Stats]()},
		{"fleet status", "--compare", reflect.TypeFor[fleet.Status]()},
		{"bench", "--range sip:user1..9@ims.test --duration 100ms --origin-host as-bench%d.ims.test --connect AGENT", reflect.TypeFor[benchReport]()},
		{"send pull", rig.Alice + " --origin-host as-pull.ims.test --connect AGENT", reflect.TypeFor[sendEvent]()},
		{"send update", rig.Alice + " --service a --delete --sequence 1 --origin-host as-update.ims.test --connect AGENT", reflect.TypeFor[sendEvent]()},
	} {
		args := strings.Fields(c.command + " --json " + c.arguments)
		for i, arg := range args {
			args[i] = strings.NewReplacer("DIR", r.Dir, "AGENT", r.Address()).Replace(arg)
		}
		facts = append(facts, jsonFacts(t, "dra "+c.command, strings.NewReader(sh.prints("", args...)), c.prints)...)
	}

	joined := shell{t: t, config: startOutsider(t, r).Configure()}.prints("", "fleet", "join", "--merge", "--json")
	facts = append(facts, jsonFacts(t, "dra fleet join", strings.NewReader(joined), reflect.TypeFor[fleet.Status]())...)

	traced := listenToTrace(t.Context(), t, r, "--json", "--count=1")
	client.Pull(rig.Alice)
	facts = append(facts, jsonFacts(t, "dra trace", strings.NewReader(traced()), reflect.TypeFor[tracedExchange]())...)

	// These two run until they are stopped.
	line := func(p labProcess) string { return string(nextJSON[json.RawMessage](t, p)) }
	story := startLabProcess(t, "demo", "--keep", "--json")
	last := line(story)
	facts = append(facts, jsonFacts(t, "dra demo", strings.NewReader(last), reflect.TypeFor[demo.Scene]())...)
	for strings.Contains(last, `"step":`) {
		last = line(story)
	}
	facts = append(facts, jsonFacts(t, "dra demo --keep", strings.NewReader(last), nil)...)
	var end demoEnd
	orFail(t, json.Unmarshal([]byte(last), &end))
	subscriber := startLabProcess(t, "send", "subscribe", rig.Alice, "--service", "voicemail", "--json", "-c", end.Config)
	facts = append(facts, jsonFacts(t, "dra send subscribe", strings.NewReader(line(subscriber)), reflect.TypeFor[sendEvent]())...)

	for _, cmd := range withDescendants(newRootCommand()) {
		described := func(fact string) bool { return strings.HasPrefix(fact, cmd.CommandPath()+":") }
		if *pin && cmd.Flag("json") != nil && !slices.ContainsFunc(facts, described) {
			t.Errorf("add a call of %s --json to this test", cmd.CommandPath())
		}
	}
	keeps(t, "json.txt", facts)
}

// The agent refuses a parameter or a field that it does not know, so each call uses all of its own.
func TestReleasedRoutes(t *testing.T) {
	r, client := startFullAgent(t)
	socketOf := func(r *rig.Rig) *http.Client {
		return &http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) {
			return net.Dial("unix", filepath.Join(r.Dir, "dra.sock"))
		}}}
	}
	backup := shell{t: t, config: filepath.Join(r.Dir, "dra.yaml")}.prints("", "slf", "backup", "-")
	type snapshot struct {
		Now    string             `json:"now"`
		Status agent.Status       `json:"status"`
		Peers  []agent.PeerStatus `json:"peers"`
	}
	var facts []string
	for _, c := range []struct {
		route, body string
		returns     reflect.Type
	}{
		{"GET /v1/status", "", reflect.TypeFor[agent.Status]()},
		{"GET /v1/peers", "", reflect.TypeFor[[]agent.PeerStatus]()},
		{"POST /v1/peers/hss2.ims.test/drain", "", reflect.TypeFor[[]agent.PoolStatus]()},
		{"POST /v1/peers/hss2.ims.test/resume", "", reflect.TypeFor[[]agent.PoolStatus]()},
		{"GET /v1/explain/sip:alice@ims.test?client=as1.ims.test&app=cx", "", reflect.TypeFor[agent.Explanation]()},
		{"POST /v1/reload?dry_run&file=", "", reflect.TypeFor[agent.Reloaded]()},
		{"GET /v1/trace?identity=sip:nobody@ims.test&peer=as1.ims.test&result=5001&errors&show_secrets", "", reflect.TypeFor[trace.Exchange]()},
		{"PUT /v1/slf/entries/+1", `{"pool": "east"}`, reflect.TypeFor[slf.Summary]()},
		{"GET /v1/slf/lookup/+1", "", reflect.TypeFor[slf.Match]()},
		{"DELETE /v1/slf/entries/+1", "", reflect.TypeFor[slf.Summary]()},
		{"GET /v1/slf/lookup/+404", "", nil},
		{"POST /v1/slf/batch", `{"changes": [{"identity": "+2", "pool": "east"}, {"identity": "+3", "delete": true}]}`, reflect.TypeFor[slf.Summary]()},
		{"POST /v1/slf/import?replace&dry_run&name=a.csv", "+4,east", reflect.TypeFor[admin.Imported]()},
		{"GET /v1/slf/export", "", nil},
		{"GET /v1/slf/export?json", "", nil},
		{"GET /v1/slf/backup", "", nil},
		{"POST /v1/slf/restore", backup, reflect.TypeFor[slf.Stats]()},
		{"GET /v1/slf/stats", "", reflect.TypeFor[slf.Stats]()},
		{"GET /v1/fleet/status", "", reflect.TypeFor[fleet.Status]()},
		{"POST /v1/fleet/compare", "", reflect.TypeFor[fleet.Status]()},
		{"POST /v1/fleet/join?merge&discard=false", "", reflect.TypeFor[fleet.Status]()},
		{"GET /", "", nil},
		{"GET /healthz", "", nil},
		{"GET /readyz", "", nil},
		{"GET /metrics", "", nil},
		{"GET /status.json", "", reflect.TypeFor[snapshot]()},
	} {
		method, target, _ := strings.Cut(c.route, " ")
		request, err := http.NewRequestWithContext(t.Context(), method, "http://"+r.Web+target, strings.NewReader(c.body))
		orFail(t, err)
		caller := http.DefaultClient
		if strings.HasPrefix(target, "/v1/fleet/join") {
			caller = socketOf(startOutsider(t, r))
		} else if strings.HasPrefix(target, "/v1/") {
			caller = socketOf(r)
		}
		response, err := caller.Do(request)
		orFail(t, err)
		media, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
		facts = append(facts, fmt.Sprintf("%s: %d %s", c.route, response.StatusCode, media))
		if media == "application/x-ndjson" {
			client.Pull("sip:nobody@ims.test")
		}
		if strings.HasSuffix(media, "json") {
			facts = append(facts, jsonFacts(t, method+" "+request.URL.Path, response.Body, c.returns)...)
		}
		response.Body.Close()
	}
	keeps(t, "routes.txt", facts)
}
