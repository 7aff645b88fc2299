package fleet_test

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"dra/internal/config"
	"dra/internal/dev/rig"
	"dra/slf"
)

func TestTLSIsNeverPlainText(t *testing.T) {
	t.Parallel()
	refused(t, errors.New(newCluster(t, 1).newSite("a", "", "tls: {}").start().awaitReason("secure connection")), "out of reach")
}

func TestCheckReadsTheCA(t *testing.T) {
	r := rig.New(t)
	r.File("ca.pem", "no certificate")
	r.Settings = "fleet: {name: test, servers: 'nats://127.0.0.1:1', tls: {ca: ca.pem}}"
	refused(t, must(config.Load(r.Configure())).Fleet.CheckTLS(), "holds no PEM certificate")
}

func (s *site) awaitReason(want string) (reason string) {
	s.t.Helper()
	eventually(s.t, "the agent says "+want, func() error {
		if reason = s.await("connecting"); !strings.Contains(reason, want) {
			return errors.New(reason)
		}
		return nil
	})
	return reason
}

func TestOldNATSIsNamed(t *testing.T) {
	t.Parallel()
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	go func() {
		if conn, err := l.Accept(); err == nil {
			defer conn.Close()
			fmt.Fprint(conn, "INFO {\"version\":\"2.9.25\",\"max_payload\":1048576}\r\n")
			for lines := bufio.NewScanner(conn); lines.Scan(); {
				if lines.Text() == "PING" {
					fmt.Fprint(conn, "PONG\r\n")
				}
			}
		}
	}()
	c := &cluster{t: t, urls: []string{"nats://" + l.Addr().String()}}
	c.newSite("a", "", "").start().awaitReason("needs 2.10")
}

func TestDocumentedPermissionsSufficeAndALackIsNamed(t *testing.T) {
	t.Parallel()
	_, permissions, _ := strings.Cut(string(must(os.ReadFile("../../docs/fleet.md"))), "permissions: {")
	permissions, _, _ = strings.Cut(strings.ReplaceAll(permissions, "ims", "test"), "}")
	nats := newCluster(t, 1)
	nats.kill(0)
	path, url := filepath.Join(nats.dir, "0"), nats.urls[0]
	must(0, os.WriteFile(path, fmt.Appendf(must(os.ReadFile(path)), "authorization { users: [{user: full, password: p, permissions: {%s}}, {user: short, password: p, permissions: {%s}}] }",
		permissions, strings.Replace(permissions, `"$JS.API.>", `, "", 1)), 0o600))
	nats.start(0)
	as := func(user string) *site {
		nats.urls = []string{strings.Replace(url, "//", "//"+user+":p@", 1)}
		return nats.newSite(user, "", "").start()
	}
	short, full := as("short"), as("full")
	full.await("following")
	must(full.api.Import(t.Context(), strings.NewReader(aliceAndBob), slf.ImportOptions{}))
	if s := must(full.api.FleetStatus(t.Context(), true)); !*s.Equal {
		t.Errorf("%+v", s)
	}
	short.awaitReason(`Publish to "$JS.API.STREAM.INFO.dra_test"`)
}
