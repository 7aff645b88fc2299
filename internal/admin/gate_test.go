package admin_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"dra/internal/admin"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/certs"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func readAll(r *http.Response) string {
	defer r.Body.Close()
	return string(must(io.ReadAll(r.Body)))
}

// A site is an agent whose API has a client for each role, named after it.
type site struct {
	*rig.Rig
	authority *certs.Pair
	address   string
	transport *http.Transport
}

const secret = "-0123456789abcdef" // a token is a name and this

func serveAPI(t *testing.T, settings string) *site {
	s := &site{Rig: rig.New(t), authority: certs.NewAuthority()}
	s.Subscribers = ""
	s.Settings = settings + "\napi:\n  listen: 127.0.0.1:0\n  cert: api.pem\n  key: api.key\n  ca: ca.pem\n  clients:\n    - {name: bss.ims.test, role: read}"
	for _, role := range []string{"read", "provision", "operate"} {
		s.File(role, role+secret+"\r\n")
		s.Settings += fmt.Sprintf("\n    - {name: %s, token_file: %[1]s, role: %[1]s}", role)
	}
	s.File("ca.pem", s.authority.CertPEM)
	s.certify(s.authority)
	s.Serve()
	rig.Eventually(t, "the API is up", func() bool { return s.Logs.FilterMessage("admin API").Len() > 0 })
	s.address = s.Logs.FilterMessage("admin API").All()[0].ContextMap()["listen"].(string)
	s.trust(s.authority)
	t.Cleanup(func() { s.transport.CloseIdleConnections() })
	return s
}

func (s *site) certify(authority *certs.Pair) {
	own := authority.IssueWith("dra", func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)} })
	s.File("api.pem", own.CertPEM)
	s.File("api.key", own.KeyPEM)
}

// trust starts afresh, and shows a certificate if given one.
func (s *site) trust(authority *certs.Pair, own ...*certs.Pair) {
	if s.transport != nil {
		s.transport.CloseIdleConnections()
	}
	c := &tls.Config{RootCAs: authority.Pool()}
	for _, pair := range own {
		c.Certificates = append(c.Certificates, pair.Certificate)
	}
	s.transport = &http.Transport{TLSClientConfig: c}
}

func (s *site) open(client, call, body string) *http.Response {
	method, path, _ := strings.Cut(call, " ")
	request := must(http.NewRequest(method, "https://"+s.address+path, strings.NewReader(body)))
	if client != "" {
		request.Header.Set("Authorization", "Bearer "+client+secret)
	}
	return must(s.transport.RoundTrip(request))
}

func (s *site) call(client, call, body string) (int, string) {
	response := s.open(client, call, body)
	defer response.Body.Close()
	return response.StatusCode, readAll(response)
}

func (s *site) setAlice(pool string) int {
	status, _ := s.call("provision", "PUT /v1/slf/entries/"+rig.Alice, `{"pool":"`+pool+`"}`)
	return status
}

func (s *site) expect(t *testing.T, client, call string, want int) string {
	t.Helper()
	status, body := s.call(client, call, "")
	if status != want {
		t.Fatalf("%s as %q: got %d %s, want %d", call, client, status, body, want)
	}
	return body
}

func TestReloadRotatesTokensAndShowsNone(t *testing.T) {
	s := serveAPI(t, "")
	trace := s.open("operate", "GET /v1/trace", "")
	defer trace.Body.Close()
	s.File("operate", "fresh"+secret)
	s.expect(t, "operate", "POST /v1/reload?dry_run", 200)
	s.expect(t, "fresh", "GET /v1/status", 401)
	changes := s.expect(t, "operate", "POST /v1/reload", 200)
	if want := `[{"key":"api/clients/operate/token","from":"as loaded before","to":"as in the file now"}]`; !strings.Contains(changes, want) {
		t.Errorf("got %s, want %s", changes, want)
	}
	_, _ = io.Copy(io.Discard, trace.Body) // which ends with its token
	s.expect(t, "operate", "GET /v1/status", 401)

	s.File("operate", "")
	s.expect(t, "fresh", "POST /v1/reload", 422)
	s.File("operate", "fresh"+secret)
	s.Settings = strings.Replace(s.Settings, "role: provision", "role: read", 1)
	s.Configure()
	s.expect(t, "fresh", "POST /v1/reload", 200)
	s.expect(t, "provision", "GET /v1/slf/export", 403)

	s.Settings = ""
	s.Configure()
	if body := s.expect(t, "fresh", "POST /v1/reload", 422); !strings.Contains(body, "api listen needs a restart") {
		t.Error(body)
	}
	if logs := fmt.Sprint(s.Logs.All()); strings.Contains(logs, secret) {
		t.Error("a token is in the log:", logs)
	}
}

func TestClientCertificates(t *testing.T) {
	s := serveAPI(t, "")
	const name = "bss.ims.test"
	for _, c := range []struct {
		own  *certs.Pair
		want int
	}{
		{s.authority.Issue("other", "*.ims.test"), 401},
		{certs.NewAuthority().Issue(name), 401},
		{s.authority.IssueWith(name, func(c *x509.Certificate) { c.NotAfter = c.NotBefore }), 401},
		{s.authority.IssueWith(name, func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }), 401},
		{s.authority.Issue("other", "BSS.ims.test"), 200},
		{s.authority.Issue(name), 200},
	} {
		s.trust(s.authority, c.own)
		s.expect(t, "", "GET /v1/status", c.want)
	}
	s.expect(t, "", "GET /v1/slf/export", 403)

	next := certs.NewAuthority()
	s.File("ca.pem", next.CertPEM)
	s.certify(next)
	s.expect(t, "operate", "POST /v1/reload", 200)
	s.expect(t, "", "GET /v1/status", 401) // on the connection that was open
	s.trust(next, next.Issue(name))
	s.expect(t, "", "GET /v1/status", 200)
}

func TestRefusalsAreAllCountedButNotAllLogged(t *testing.T) {
	s := serveAPI(t, "metrics: 127.0.0.1:0")
	for range 30 {
		s.expect(t, "wrong", "GET /v1/nosuch", 401)
		s.expect(t, "read", "POST /v1/reload", 403)
	}
	if got := s.Logs.FilterMessageSnippet("api call refused").Len(); got != 20 {
		t.Errorf("%d lines, want 20", got)
	}
	rig.Eventually(t, "all are counted", func() bool {
		response, err := http.Get("http://" + s.Web + "/metrics")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		page := readAll(response)
		return strings.Contains(page, `{reason="unauthenticated"} 30`) && strings.Contains(page, `{reason="forbidden"} 30`)
	})
}

func TestSilentConnectionsKeepNoClientOut(t *testing.T) {
	s := serveAPI(t, "")
	trace := s.open("operate", "GET /v1/trace", "")
	defer trace.Body.Close()
	var silent []net.Conn
	for range 300 {
		c := must(net.Dial("tcp", s.address))
		defer c.Close()
		silent = append(silent, c)
	}
	s.expect(t, "read", "GET /v1/status", 200)
	if n := s.Logs.FilterMessage("api connection failed").Len(); n > 10 {
		t.Errorf("%d lines about %d connections", n, len(silent))
	}
	s.Client(rig.AS1).Pull(rig.Alice)
	if _, err := trace.Body.Read(make([]byte, 1)); err != nil {
		t.Error("the trace was ended:", err)
	}
}

func TestBodies(t *testing.T) {
	r := rig.New(t)
	r.Serve()
	batch := func(n int) string {
		return `{"changes":[` + strings.Repeat(`{"identity":"+9","delete":true},`, n-1) + `{"identity":"+9","delete":true}]}`
	}
	steps := []step{
		{"POST /v1/slf/batch", batch(10_000), 200, ""},
		{"POST /v1/slf/batch", batch(10_001), 422, "at most 10000"},
		{"POST /v1/slf/batch", `{"changes":null}` + "\n", 200, ""},
		{"POST /v1/slf/batch", `{"change":[]}`, 400, "unknown field"},
		{"POST /v1/slf/batch", `{"changes":[],"changes":[]}`, 400, "more than once"},
		{"POST /v1/slf/batch", `[]`, 400, "expected {"},
		{"POST /v1/slf/batch", "", 400, ""},
	}
	const whole = `{"changes":[{"identity":"+1","pool":"east"}]}`
	for cut := range len(whole) {
		steps = append(steps, step{"POST /v1/slf/batch", whole[:cut], 400, ""})
	}
	for _, junk := range []string{"}", "]", "x", "{}", ",", " 1", `"`} {
		steps = append(steps, step{"POST /v1/slf/batch", whole + junk, 400, "text follows"}, step{"PUT /v1/slf/entries/+1", `{"pool":"east"}` + junk, 400, "text follows"})
	}
	play(t, r, append(steps, step{"GET /v1/slf/lookup/+1", "", 404, ""}))

	huge := []step{{"POST /v1/slf/batch", `{"changes":[` + strings.Repeat("{},", 5<<20) + "{}]}", 422, "at most 10000"}}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	play(t, r, huge)
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 10<<20 {
		t.Errorf("refusing 15 MiB allocated %d MiB", (after.TotalAlloc-before.TotalAlloc)>>20)
	}
}

func TestClientSaysWhatIsWrongWithItsServer(t *testing.T) {
	s := serveAPI(t, "")
	for _, c := range []struct{ scheme, ca, want string }{
		{"https://", filepath.Join(s.Dir, "ca.pem"), "<nil>"},
		{"https://", "", "--ca FILE"},
		{"http://", "", "needs https://"},
	} {
		client := must(admin.ConnectToServer(c.scheme+s.address, c.ca, "read"+secret))
		defer client.Close()
		if _, err := client.Status(t.Context()); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
