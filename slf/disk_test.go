package slf_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"dra/internal/dev/rig/tool"
	"dra/slf"
)

const diskVariable = "SLF_TEST_DISK" // the kind of change and the index, for a child under strace

// Each kind of change but an undo puts entries in west, which the index has not used before.
var changeKinds = map[string]func(t *testing.T, x *slf.Index, backup []byte) error{
	"single": func(_ *testing.T, x *slf.Index, _ []byte) error {
		_, err := x.Apply([]slf.Change{{Identity: "+11", Pool: "west"}}, pools)
		return err
	},
	"batch": func(_ *testing.T, x *slf.Index, _ []byte) error {
		_, err := x.Apply([]slf.Change{{Identity: "+11", Pool: "west"}, {Identity: "+10", Delete: true}}, pools)
		return err
	},
	"small": func(t *testing.T, x *slf.Index, _ []byte) error {
		_, err := x.Import(t.Context(), strings.NewReader("+11,west\n+10,west\n"), slf.ImportOptions{Pools: pools})
		return err
	},
	"large": func(t *testing.T, x *slf.Index, _ []byte) error {
		_, err := x.Import(t.Context(), strings.NewReader("+11,west\n"+bulk("west")), slf.ImportOptions{Pools: pools})
		return err
	},
	"restore": func(t *testing.T, x *slf.Index, backup []byte) error {
		return x.Restore(t.Context(), bytes.NewReader(backup), pools)
	},
	"move": func(t *testing.T, x *slf.Index, _ []byte) error {
		_, err := revise(t, x, slf.Move{From: "east", To: "west", Limit: 1})
		return err
	},
	"large-move": func(t *testing.T, x *slf.Index, _ []byte) error {
		_, err := revise(t, x, slf.Move{From: "east", To: "west"})
		return err
	},
	"undo": func(t *testing.T, x *slf.Index, _ []byte) error {
		_, err := revise(t, x, slf.Undo{ID: 2})
		return err
	},
	"large-undo": func(t *testing.T, x *slf.Index, _ []byte) error {
		_, err := revise(t, x, slf.Undo{ID: 1})
		return err
	},
	"learn": func(_ *testing.T, x *slf.Index, _ []byte) error {
		return x.Learn([]slf.Learned{{Identity: "tel:+11", Pool: "west"}, {Identity: "tel:+10", Pool: "west"}})
	},
	"record": func(_ *testing.T, x *slf.Index, _ []byte) error {
		changes := [][]slf.Change{{{Identity: "+11", Pool: "west"}, {Identity: "+10", Pool: "west"}}}
		return slf.Replica{Index: x}.Follow(changes, slf.Position{Log: "log", Sequence: 1}, func(int, slf.Summary, error) {})
	},
}

// fingerprint sums up the contents and the history without writing anything.
func fingerprint(t *testing.T, x *slf.Index) string {
	t.Helper()
	sum, err := slf.Replica{Index: x}.Checksum()(t.Context())
	for _, identity := range []string{"", "+11"} {
		err = errors.Join(err, x.History(t.Context(), identity, func(r slf.Record) bool {
			sum += fmt.Sprint(" ", r.ID, r.Action, r.Summary)
			return true
		}))
	}
	if err != nil {
		t.Fatal(err)
	}
	return sum
}

func addNorth(x *slf.Index) error {
	_, err := x.Apply([]slf.Change{{Identity: "+12", Pool: "north"}}, pools)
	return err
}

// TestChangeUnderStrace is the child. It makes a change and then another, and prints what it saw.
func TestChangeUnderStrace(t *testing.T) {
	kind, path, isChild := strings.Cut(os.Getenv(diskVariable), " ")
	if !isChild {
		t.Skip("only as a child process")
	}
	runtime.LockOSThread() // strace counts calls by thread
	backup, _ := os.ReadFile(path + ".backup")
	x := open(t, path)
	first := changeKinds[kind](t, x, backup)
	failures := x.Health().Failures
	second := addNorth(x)
	if second != nil {
		second = addNorth(x)
	}
	if second != nil {
		t.Fatalf("no recovery: %v", second)
	}
	if first != nil && failures == 0 {
		t.Errorf("not counted: %v", first)
	}
	fmt.Fprintf(os.Stderr, "live %s, outcome: %v\n", fingerprint(t, x), first)
}

// TestChangesOnAFailedDisk is the child for which every call of one kind fails.
func TestChangesOnAFailedDisk(t *testing.T) {
	path := os.Getenv(diskVariable)
	if path == "" {
		t.Skip("only as a child process")
	}
	x := open(t, path)
	before := fingerprint(t, x)
	for range 3 {
		for _, kind := range []string{"single", "batch", "large", "move", "undo", "learn", "record"} {
			err := changeKinds[kind](t, x, nil)
			if said := fmt.Sprint(err); !strings.Contains(said, "was not made") && !strings.Contains(said, "may or may not") {
				t.Errorf("%s: %v", kind, err)
			}
			if fingerprint(t, x) != before || x.Health().Trouble == nil {
				t.Fatalf("%s: the contents have changed, or all seems well: %+v", kind, x.Health())
			}
		}
	}
}

func TestDiskThatKeepsFailingLosesNothing(t *testing.T) {
	tool.Path(t, "strace")
	for _, calls := range []string{"pwrite64", "fdatasync,fsync"} {
		path := filepath.Join(t.TempDir(), "db")
		x := open(t, path)
		replace(t, x, numbers(100, "east"))
		set(x, "+10", "east")
		before := fingerprint(t, x)
		must(0, x.Close())
		child := exec.CommandContext(t.Context(), "strace", "-f", "-o", os.DevNull, "-e", "trace="+calls,
			"-e", "inject="+calls+":error=EIO", os.Args[0], "-test.run=^TestChangesOnAFailedDisk$")
		child.Env = append(os.Environ(), diskVariable+"="+path, "GORACE=atexit_sleep_ms=0")
		if out, err := child.CombinedOutput(); err != nil {
			t.Errorf("%s: %v: %s", calls, err, out)
		}
		if left, _ := filepath.Glob(path + ".*"); len(left) != 1 {
			t.Errorf("%s: want only the lock beside the index, got %v", calls, left)
		}
		if x = open(t, path); fingerprint(t, x) != before || addNorth(x) != nil {
			t.Errorf("%s: the index has changed, or takes no change", calls)
		}
	}
}

func TestEachWriteSyncAndRenameFailsInTurn(t *testing.T) {
	tool.Path(t, "strace")
	source := open(t, filepath.Join(t.TempDir(), "source"))
	image := func() []byte {
		var b bytes.Buffer
		must(0, slf.Replica{Index: source}.Snapshot(t.Context(), &b))
		return b.Bytes()
	}
	replace(t, source, numbers(5001, "east")) // too many for a change in place
	set(source, "+10", "east")
	start := image()
	replace(t, source, "+11,west\n")
	backup := image()
	fresh := func(t *testing.T) string {
		path := filepath.Join(t.TempDir(), "db")
		if os.WriteFile(path, start, 0o600) != nil || os.WriteFile(path+".backup", backup, 0o600) != nil {
			t.Fatal("cannot write", path)
		}
		return path
	}
	for kind := range changeKinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			with, without := open(t, fresh(t)), open(t, fresh(t))
			if changeKinds[kind](t, with, backup) != nil || addNorth(with) != nil || addNorth(without) != nil {
				t.Fatal("it fails on a sound disk")
			}
			whole, absent, injected := fingerprint(t, with), fingerprint(t, without), 0
			for _, call := range []string{"pwrite64", "write", "ftruncate", "fdatasync", "fsync", "/^rename"} {
				for n := 1; ; n++ {
					path := fresh(t)
					said, hit := failCall(t, kind, path, call, n)
					if !hit {
						break
					}
					injected++
					reopened := fingerprint(t, open(t, path))
					_, outcome, _ := strings.Cut(said, "live "+reopened+", outcome: ")
					switch {
					case strings.HasPrefix(outcome, "<nil>") && reopened == whole:
					case strings.Contains(outcome, "was not made") && reopened == absent:
					case strings.Contains(outcome, "may or may not") && (reopened == whole || reopened == absent):
					default:
						t.Errorf("%s %d: whole %t, absent %t: %s", call, n, reopened == whole, reopened == absent, said)
					}
				}
			}
			if injected == 0 {
				t.Error("no call failed")
			}
		})
	}
}

// failCall runs the child with its nth call of one kind failing, and reports whether that was a
// call on one of the index's files.
func failCall(t *testing.T, kind, path, call string, n int) (said string, hit bool) {
	child := exec.CommandContext(t.Context(), "strace", "-f", "-y", "-o", path+".trace", "-e", "trace="+call,
		"-e", fmt.Sprintf("inject=%s:error=EIO:when=%d", call, n), os.Args[0], "-test.run=^TestChangeUnderStrace$")
	child.Env = append(os.Environ(), diskVariable+"="+kind+" "+path, "GORACE=atexit_sleep_ms=0")
	out, err := child.CombinedOutput()
	trace, _ := os.ReadFile(path + ".trace")
	for line := range strings.Lines(string(trace)) {
		onFile := strings.Contains(line, "<"+filepath.Dir(path)) || call != "write"
		hit = hit || onFile && strings.Contains(line, "(INJECTED)")
	}
	if hit && err != nil {
		t.Errorf("%s %d: %v: %s", call, n, err, out)
	}
	return string(out), hit
}
