package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"dra/internal/dev/rig"
	"dra/internal/wire"
	"dra/slf"
)

// A shell runs dra commands with one configuration.
type shell struct {
	t      *testing.T
	config string
	stdin  string
}

// run returns both streams, less the note that no agent answered.
func (s shell) run(args ...string) (string, error) {
	var out bytes.Buffer
	root := newRootCommand()
	root.SetArgs(append(args, "-c", s.config))
	root.SetIn(strings.NewReader(s.stdin))
	root.SetOut(&out)
	root.SetErr(&out)
	err := root.ExecuteContext(s.t.Context())
	return offlineNote.ReplaceAllString(out.String(), ""), err
}

var offlineNote = regexp.MustCompile(`(?m)^note: no agent answered.*\n`)

// prints runs a command that must succeed and print want, and returns all that it printed.
func (s shell) prints(want string, args ...string) string {
	s.t.Helper()
	out, err := s.run(args...)
	if err != nil || !strings.Contains(out, want) {
		s.t.Fatalf("dra %s: %v\n%s\nwant %s", strings.Join(args, " "), err, out, want)
	}
	return out
}

func (s shell) fails(want string, args ...string) {
	s.t.Helper()
	if out, err := s.run(args...); err == nil || !strings.Contains(err.Error(), want) {
		s.t.Fatalf("dra %s: %v\n%s\nwant an error with %s", strings.Join(args, " "), err, out, want)
	}
}

func TestSLFCommandsAreTheSameWhetherTheAgentRunsOrNot(t *testing.T) {
	for name, running := range map[string]bool{"stopped": false, "running": true} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			if r.Subscribers = ""; running {
				r.Serve()
			}
			sh, backup := shell{t: t, config: r.Configure()}, filepath.Join(r.Dir, "backup")
			const odd = "sip:a/b![0-9]{1,3}!@ims.test"
			sh.prints("2 added", "slf", "import", r.File("a.csv", "+15550100,east\ntel:+1555*,west\n"))
			sh.prints("added to west", "slf", "set", odd, "west")
			sh.prints(`{"added":0,"moved":1,"removed":0,"unchanged":0}`, "slf", "set", "+1 555 0100", "west", "--json")
			sh.prints(`{"identity":"sip:a/b12@ims.test","entry":"`+odd+`","pool":"west"}`, "slf", "lookup", "sip:a/b12@ims.test", "--json")
			sh.prints(`"pools":{"east":0,"west":3}`, "slf", "stats", "--json")
			sh.prints(`{"identity":"tel:+15550100","pool":"west"}`, "slf", "export", "--json")
			sh.fails("no entry matches tel:+4930", "slf", "lookup", "+4930")
			sh.fails("no entry of its own; it matches tel:+1555*", "slf", "delete", "+15559")
			sh.fails(`unknown pool "north"`, "slf", "set", "+1", "north")
			sh.fails("no identity", "slf", "lookup", "")
			sh.fails("b.csv:1: unknown pool", "slf", "import", r.File("b.csv", strings.Repeat("+1,north\n", 1_000_000)))
			sh.fails("is an index", "slf", "backup", filepath.Join(r.Dir, "slf.db"))

			before := sh.prints("identity,pool", "slf", "export")
			sh.prints("wrote", "slf", "backup", backup)
			var zipped bytes.Buffer
			z := gzip.NewWriter(&zipped)
			_, _ = z.Write([]byte("+4930,east\n"))
			z.Close()
			sh.stdin = zipped.String()
			sh.prints("dry run: 1 added, 0 moved, 3 removed", "slf", "import", "--replace", "--dry-run", "-")
			sh.prints(before, "slf", "export")
			sh.prints("1 added, 0 moved, 3 removed", "slf", "import", "--replace", "-")
			sh.prints("removed", "slf", "delete", "+4930")
			sh.fails("cannot be restored", "slf", "restore", sh.config)
			sh.prints("3 in all", "slf", "restore", backup)
			sh.prints(before, "slf", "export")
		})
	}
}

func TestNumberingAppliesWhetherTheAgentRunsOrNot(t *testing.T) {
	for _, running := range []bool{false, true} {
		r := rig.New(t)
		if r.Subscribers, r.Settings = "", "numbering: {country: +44, national: 0, international: 00}"; running {
			r.Serve()
		}
		sh := shell{t: t, config: r.Configure()}
		sh.prints("2 added", "slf", "import", r.File("a.csv", "07700 900123,east\n+07700900456,east\n"))
		sh.prints("moved", "slf", "set", "00447700900123", "west")
		sh.prints(`{"identity":"tel:+447700900123","entry":"tel:+447700900123","pool":"west"}`, "slf", "lookup", "07700900123", "--json")
		sh.prints("removed", "slf", "delete", "07700900123")
		sh.fails("no entry matches tel:+447700900123", "slf", "delete", "07700900123")
		sh.fails("to remove that, delete tel:+07700900456", "slf", "delete", "07700900456")
	}
}

func TestChangeIsInForceWhenItsCommandReturns(t *testing.T) {
	r := rig.New(t)
	as, sh := r.Start(), shell{t: t, config: r.Configure()}
	r.File("dra.yaml", "half: [edited") // the running agent is still within reach
	sh.prints("moved", "slf", "set", rig.Alice, "west")
	r.ServedBy(as.Pull(rig.Alice), rig.HSS3)
	sh.prints("removed", "slf", "delete", rig.Alice)
	r.Refused(as.Pull(rig.Alice), wire.UserUnknown, "")
}

func TestCommandNeverChangesAnotherAgentsIndex(t *testing.T) {
	r := rig.New(t)
	r.Serve()
	r.Settings = "index: other.db"
	shell{t: t, config: r.Configure()}.fails("serves the index", "slf", "set", rig.Alice, "west")
	for config, want := range map[string]string{
		filepath.Join(r.Dir, "nosuch.yaml"):             "no such file",
		r.File("typo.yaml", "index: other.db\ntypo: 1"): "serves the index",
		r.File("open.yaml", "index: [other.db"):         "open.yaml",
	} {
		shell{t: t, config: config, stdin: "+1,east"}.fails(want, "slf", "import", "--replace", "-")
	}
}

func TestInterruptStopsACommandWhoseInputIsIdle(t *testing.T) {
	for _, running := range []bool{false, true} {
		r := rig.New(t)
		if running {
			r.Serve()
		}
		sh := shell{t: t, config: r.Configure()}
		before := sh.prints("identity,pool", "slf", "export")
		for _, command := range []string{"import", "restore"} {
			ctx, interrupt := context.WithCancel(t.Context())
			stdin, keyboard := io.Pipe()
			go func() {
				_, _ = io.WriteString(keyboard, "+1,east\n")
				_, _ = keyboard.Write(nil) // returns once the command waits for more
				interrupt()
			}()
			root := newRootCommand()
			root.SetArgs([]string{"slf", command, "-", "-c", sh.config})
			root.SetIn(stdin)
			if err := root.ExecuteContext(ctx); !errors.Is(err, context.Canceled) {
				t.Errorf("%s: got %v, want it cancelled", command, err)
			}
			keyboard.Close()
		}
		if after := sh.prints("identity,pool", "slf", "export"); after != before {
			t.Errorf("got %s, want %s", after, before)
		}
	}
}

func TestIndexHeldByAnotherProcessGivesAMessage(t *testing.T) {
	r := rig.New(t)
	held, err := slf.Open(filepath.Join(r.Dir, "slf.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	sh := shell{t: t, config: r.Configure()}
	sh.fails("in use by another process", "slf", "stats")
}

func TestDamagedIndexNamesItsRepair(t *testing.T) {
	r := rig.New(t)
	r.File("slf.db", "wreckage")
	sh := shell{t: t, config: r.Configure(), stdin: "+1,east"}
	sh.fails("dra slf restore", "serve")
	sh.fails("dra slf restore", "slf", "import", "-")
	sh.prints("1 added", "slf", "import", "--replace", "-")
}

func TestAdminSocketIsPrivateAndReplacesAStaleOne(t *testing.T) {
	r := rig.New(t)
	path := filepath.Join(r.Dir, "dra.sock")
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	if err != nil {
		t.Fatal(err)
	}
	stale.SetUnlinkOnClose(false)
	stale.Close()
	r.Serve()
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("%v, %v", info, err)
	}
	r.Stop()
	if _, err := os.Stat(path); err == nil {
		t.Error("the socket outlived the agent")
	}
}
