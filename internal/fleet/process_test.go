package fleet_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"dra/internal/admin"
	"dra/internal/dev/rig/tool"
	"dra/internal/fleet"
)

const releasedCommit = "b6becfa3a022cc5e92dc26f18488f37b777b0023"

func build(t *testing.T, source string) string {
	t.Helper()
	binary := filepath.Join(t.TempDir(), "dra")
	cmd := exec.Command("go", "build", "-trimpath=false", "-buildvcs=false", "-ldflags=-s -w", "-o", binary, "./cmd/dra")
	cmd.Dir = source
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return binary
}

func buildReleased(t *testing.T) string {
	t.Helper()
	source := t.TempDir()
	archive := filepath.Join(source, "source.tar")
	if err := exec.Command("git", "-C", "../..", "archive", "-o", archive, releasedCommit).Run(); err != nil {
		tool.Require(t, fmt.Errorf("the released commit is not here: use a git clone, and if it is shallow run git fetch --unshallow: %w", err))
	}
	must(exec.Command("tar", "-xf", archive, "-C", source).Output())
	return build(t, source)
}

// A process is an agent that can be killed, or be of another release.
type process struct {
	t         *testing.T
	name, dir string
	cmd       *exec.Cmd
}

func newProcess(t *testing.T, name string, urls []string, settings string) *process {
	p := &process{t: t, name: name, dir: must(os.MkdirTemp("", "dra"))} // short enough for a socket
	must(0, os.WriteFile(filepath.Join(p.dir, "dra.yaml"), fmt.Appendf(nil, `host: %[1]s.ims.test
realm: ims.test
listen: ["tcp://127.0.0.1:0"]
index: slf.db
admin: dra.sock
fleet: {name: test, agent: %[1]s, servers: [%s], %s}
peers: [{host: h1.ims.test}, {host: h2.ims.test}]
pools: {east: [{host: h1.ims.test}], west: [{host: h2.ims.test}]}
`, name, strings.Join(urls, ", "), settings), 0o600))
	t.Cleanup(func() {
		if p.stop(os.Kill); t.Failed() {
			log, _ := os.ReadFile(filepath.Join(p.dir, "log"))
			t.Logf("%s:\n%s", name, log[max(0, len(log)-4000):])
		}
		os.RemoveAll(p.dir)
	})
	return p
}

func (p *process) start(binary string) {
	log := must(os.OpenFile(filepath.Join(p.dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600))
	defer log.Close()
	p.cmd = exec.Command(binary, "serve", "-c", "dra.yaml")
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = p.dir, log, log
	must(0, p.cmd.Start())
}

func (p *process) stop(how os.Signal) {
	if p.cmd != nil {
		_ = p.cmd.Process.Signal(how)
		_ = p.cmd.Wait() // which reports the signal
		p.cmd = nil
	}
}

// call fails the test if the agent neither answers nor refuses.
func (p *process) call(use func(context.Context, *admin.Client) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	api, err := admin.Connect(ctx, filepath.Join(p.dir, "dra.sock"))
	if err != nil {
		return fmt.Errorf("nothing changed: %w", err)
	}
	defer api.Close()
	if err = use(ctx, api); ctx.Err() != nil {
		p.t.Errorf("a call to %s hangs", p.name)
	}
	return err
}

func (p *process) status() (own fleet.AgentStatus) {
	_ = p.call(func(ctx context.Context, api *admin.Client) error { // the state is then empty
		s, err := api.FleetStatus(ctx, false)
		for _, a := range s.Agents {
			if a.Agent == p.name {
				own = a
			}
		}
		return err
	})
	return own
}

func (p *process) awaitFollowing() {
	p.t.Helper()
	eventually(p.t, p.name+" follows", func() error {
		if s := p.status(); s.State != "following" {
			return fmt.Errorf("%+v", s)
		}
		return nil
	})
}
