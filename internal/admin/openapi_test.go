package admin_test

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/nats-io/nats-server/v2/server"

	"dra/internal/admin"
	"dra/internal/config"
	"dra/internal/dev/rig"
)

const specFile = "docs/openapi.yaml"

// TestOpenAPIDescribesTheServer calls each route with the examples in the file.
func TestOpenAPIDescribesTheServer(t *testing.T) {
	spec := must(openapi3.NewLoader().LoadFromFile("../../" + specFile))
	if err := spec.Validate(t.Context()); err != nil {
		t.Fatal(specFile, err)
	}
	nats := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}))
	nats.Start()
	t.Cleanup(nats.Shutdown)
	if !nats.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	s := serveAPI(t, fmt.Sprintf("fleet: {name: test, servers: [%q]}", nats.ClientURL()))
	rig.Eventually(t, "the agent is in its fleet", func() bool { return s.Agent.Ready() == nil || s.setAlice("east") == http.StatusOK })
	client := s.Client(rig.AS1)

	described := map[string]*openapi3.Operation{}
	for path, item := range spec.Paths.Map() {
		for method, op := range item.Operations() {
			described[method+" "+path] = op
		}
	}
	roles := admin.Roles()
	for _, pattern := range slices.Sorted(maps.Keys(roles)) {
		name := strings.ReplaceAll(pattern, "...}", "}")
		op := described[name]
		delete(described, name)
		t.Run(name, func(t *testing.T) {
			if op == nil {
				t.Fatalf("add this route under paths in %s, like its neighbours: with x-role: %s, its parameters, examples that succeed, and its answer's schema", specFile, roles[pattern])
			}
			s.setAlice("west")
			s.setAlice("east")
			o := newOperation(t, s, name, op)
			o.traffic = func() { client.Pull(rig.Alice) }
			o.checkRole(roles[pattern])
			o.checkParameters()
			o.checkAnswers()
		})
	}
	for name := range described {
		t.Errorf("%s describes %s, which is not in routes.go", specFile, name)
	}
}

// An operation is a route as the file describes it, with a call made of its examples.
type operation struct {
	*openapi3.Operation
	t                  *testing.T
	site               *site
	method, path, body string
	query              url.Values
	types              map[string]*openapi3.Types // of the query's parameters
	traffic            func()
}

func newOperation(t *testing.T, s *site, name string, op *openapi3.Operation) *operation {
	o := &operation{Operation: op, t: t, site: s, query: url.Values{}, types: map[string]*openapi3.Types{}}
	o.method, o.path, _ = strings.Cut(name, " ")
	for _, ref := range op.Parameters {
		switch p := ref.Value; p.In {
		case openapi3.ParameterInPath:
			o.path = strings.Replace(o.path, "{"+p.Name+"}", url.PathEscape(fmt.Sprint(p.Example)), 1)
		case openapi3.ParameterInQuery:
			if o.types[p.Name] = p.Schema.Value.Type; p.Example != nil {
				o.query.Set(p.Name, fmt.Sprint(p.Example))
			}
		}
	}
	if op.OperationID == "restore" {
		_, o.body = s.call("operate", "GET /v1/slf/backup", "")
	} else if op.RequestBody != nil {
		for _, media := range op.RequestBody.Value.Content {
			text, _ := media.Example.(string)
			o.body = cmp.Or(text, string(must(json.Marshal(media.Example))))
		}
	}
	return o
}

// call adds to the examples' query, and holds the answer to its schema.
func (o *operation) call(client, key, value string) (status int, body string) {
	query := maps.Clone(o.query)
	if key != "" {
		query.Set(key, value)
	}
	response := o.site.open(client, o.method+" "+o.path+"?"+query.Encode(), o.body)
	defer response.Body.Close()
	kind, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if kind == "application/x-ndjson" {
		if key != "" {
			return response.StatusCode, "" // a filter may let nothing through
		}
		o.traffic()
		body = must(bufio.NewReader(response.Body).ReadString('\n'))
	} else {
		body = readAll(response)
	}
	media := cmp.Or(o.Responses.Status(response.StatusCode), o.Responses.Default()).Value.Content.Get(kind)
	if media == nil {
		o.t.Fatalf("add %s to the content of the %d answer in %s", kind, response.StatusCode, specFile)
	}
	if strings.HasSuffix(kind, "json") {
		var parsed any
		forbidStrangers(media.Schema)
		if err := cmp.Or(json.Unmarshal([]byte(body), &parsed), media.Schema.Value.VisitJSON(parsed)); err != nil {
			cause, _, _ := strings.Cut(err.Error(), "\n")
			o.t.Errorf("add to or correct the answer's schema in %s: %s\nin %s", specFile, cause, body)
		}
	}
	return response.StatusCode, body
}

// forbidStrangers makes a field that is not described fail. The file itself lets later releases add some.
func forbidStrangers(ref *openapi3.SchemaRef) {
	if ref == nil {
		return
	}
	forbidStrangers(ref.Value.Items)
	for _, property := range ref.Value.Properties {
		ref.Value.WithoutAdditionalProperties()
		forbidStrangers(property)
	}
}

func (o *operation) checkRole(least config.Role) {
	if got := o.Extensions["x-role"]; got != least.String() {
		o.t.Errorf("x-role is %v in %s, and routes.go says %s", got, specFile, least)
	}
	if status, _ := o.call("", "", ""); status != http.StatusUnauthorized {
		o.t.Errorf("with no token: got %d", status)
	}
	for role := config.Read; role <= config.Operate; role++ {
		if status, _ := o.call(role.String(), "nosuch", "1"); (status == http.StatusForbidden) != (role < least) {
			o.t.Errorf("as %s: got %d", role, status)
		}
	}
}

// checkParameters learns what the route takes from its refusal of something else.
func (o *operation) checkParameters() {
	var failure struct{ Error string }
	if status, body := o.call("operate", "nosuch", "1"); status == http.StatusBadRequest {
		_ = json.Unmarshal([]byte(body), &failure) // call has checked it
	}
	_, taken, _ := strings.Cut(failure.Error, "; it takes ")
	if described := strings.Join(slices.Sorted(maps.Keys(o.types)), ", "); cmp.Or(taken, "none") != cmp.Or(described, "none") {
		o.t.Fatalf("the route takes the query parameters [%s]; list those in %s, which has [%s]", taken, specFile, described)
	}
	for name, types := range o.types {
		if _, body := o.call("operate", name, "maybe"); strings.Contains(body, "must be true or false") != types.Is("boolean") {
			o.t.Errorf("%s has the wrong type in %s", name, specFile)
		}
	}
}

func (o *operation) checkAnswers() {
	status, body := o.call("operate", "", "")
	if status != http.StatusOK && o.OperationID != "fleetJoin" { // this agent has joined already
		o.t.Errorf("give it examples in %s that succeed; got %d %s", specFile, status, body)
	}
	for name, types := range o.types {
		if types.Is("boolean") {
			o.site.setAlice("west")
			o.site.setAlice("east")
			o.call("operate", name, "true")
		}
	}
}
