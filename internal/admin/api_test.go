package admin_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"dra/internal/dev/rig"
)

// A step is one call as a provisioning system would make it, and what must come back.
type step struct {
	call, body string
	status     int
	want       string
}

func play(t *testing.T, r *rig.Rig, steps []step) {
	client := http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("unix", filepath.Join(r.Dir, "dra.sock"))
	}}}
	defer client.CloseIdleConnections()
	for _, s := range steps {
		method, path, _ := strings.Cut(s.call, " ")
		request, _ := http.NewRequest(method, "http://dra"+path, strings.NewReader(s.body))
		response, err := client.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := io.ReadAll(response.Body)
		response.Body.Close()
		if response.StatusCode != s.status || !strings.Contains(string(got), s.want) {
			t.Errorf("%s: got %d %s\nwant %d %s", s.call, response.StatusCode, got, s.status, s.want)
		}
	}
}

func TestSubscriberRoutes(t *testing.T) {
	r := rig.New(t)
	r.Serve()
	play(t, r, []step{
		{"PUT /v1/slf/entries/tel:+15550100", `{"pool":"west"}`, 200, `"added":1`},
		{"GET /v1/slf/lookup/+15550100", "", 200, `{"identity":"tel:+15550100","entry":"tel:+15550100","pool":"west"}`},
		{"GET /v1/slf/lookup/+1", "", 404, `{"error":"no entry matches tel:+1"}`},
		{"GET /v1/slf/lookup/what", "", 422, `"error"`},
		{"POST /v1/slf/batch", `{"changes":[{"identity":"+1","pool":"east"},{"identity":"+2","pool":"north"}]}`, 422, "change 2: unknown pool"},
		{"GET /v1/slf/lookup/+1", "", 404, ""},
		{"POST /v1/slf/batch", `{"changes":[{"identity":"+1","pool":"east"},{"identity":"+15550100","delete":true},{"identity":"+3","delete":true}]}`, 200, `{"added":1,"moved":0,"removed":1,"unchanged":1}`},
		{"POST /v1/slf/batch", `{"changes":[{"identity":"+1","pol":"east"}]}`, 400, "pol"},
		{"POST /v1/slf/batch?dry_run", `{"changes":[]}`, 400, "no parameter"},
		{"POST /v1/slf/import?replace&dryrun", "+9,east", 400, "dryrun"},
		{"POST /v1/slf/import?replace&dry_run=true;name=x", "+9,east", 400, "malformed"},
		{"POST /v1/slf/import?replace&dry_run=%zz", "+9,east", 400, "malformed"},
		{"POST /v1/slf/import?replace=", "+9,east", 400, "replace must be true or false"},
		{"POST /v1/slf/import?replace&dry_run&dry_run=false", "+9,east", 400, "more than once"},
		{"POST /v1/slf/import?replace&pool=", "+9,east", 400, "pool is empty"},
		{"GET /v1/slf/export?pool=", "", 400, "pool is empty"},
		{"PUT /v1/slf/entries/5551000-5551999", `{"pool":"west"}`, 422, "write 5551000..5551999"},
		{"PUT /v1/slf/entries/imsi:001010000000001-001010000000009", `{"pool":"west"}`, 422, "write imsi:001010000000001..001010000000009"},
		{"GET /v1/nosuch", "", 404, `{"error":"there is no route \"/v1/nosuch\""}`},
		{"GET /v1/slf/batch", "", 405, `{"error":"this route takes POST, not GET"}`},
		{"POST /v1/slf/import?replace&dry_run", "+9,east", 200, `"removed":3`},
		{"DELETE /v1/slf/entries/+1", "", 200, `"removed":1`},
		{"DELETE /v1/slf/entries/+1", "", 404, "no entry"},
		{"GET /v1/slf/export", "", 200, "sip:bob@ims.test,west"},
		{"GET /v1/slf/stats", "", 200, `"entries":2`},
		{"POST /v1/slf/restore", "nonsense", 422, "cannot be restored"},
	})
}
