package main

import (
	"encoding/json"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"dra/internal/dev/rig"
	"dra/slf"
)

func TestHistoryUndoAndMoveWhetherTheAgentRunsOrNot(t *testing.T) {
	me, err := user.Current()
	orFail(t, err)
	for name, running := range map[string]bool{"stopped": false, "running": true} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			if r.Subscribers, r.Settings = "", "max_removed: 25%"; running {
				r.Serve()
			}
			sh, backup := shell{t: t, config: r.Configure()}, filepath.Join(r.Dir, "a backup")
			sh.fails("nothing to undo", "slf", "undo")
			sh.prints("[]", "slf", "history", "--json")
			sh.prints("wrote", "slf", "backup", backup)
			sh.prints("4 added", "slf", "import", r.File("all.csv", "+11,east\n+12,east\n+21,east\n+22,west\n"))
			before := sh.prints("", "slf", "export", "--json")

			cut := r.File("cut.csv", "+11,west\n")
			sh.prints("  tel:+11 moved from east to west\n  tel:+12 removed from east\n", "slf", "import", "--replace", "--dry-run", cut)
			sh.prints("would be refused", "slf", "import", "--replace", "--dry-run", cut)
			sh.fails("remove 3 of 4 entries (75%), and max_removed is 25%", "slf", "import", "--replace", cut)
			sh.fails("--force", "slf", "restore", backup)
			sh.fails("--force", "slf", "undo")
			sh.prints("3 removed", "slf", "import", "--replace", "--force", cut)
			sh.prints("would undo change 2 (import "+cut, "slf", "undo", "--dry-run")
			sh.prints("3 added, 1 moved, 0 removed", "slf", "undo")
			sh.prints("0 in all", "slf", "restore", "--force", backup)
			sh.prints("undid change 4 (restore "+backup, "slf", "undo", "4")
			sh.prints(before, "slf", "export", "--json")

			sh.fails("match is empty", "slf", "move", "east", "west", "--match", "")
			sh.fails("limit must be above 0", "slf", "move", "east", "west", "--limit", "0")
			sh.fails("not a change's id", "slf", "undo", "")
			sh.fails("identity is empty", "slf", "history", "")
			sh.prints("dry run: 3 moved from east to west\n  tel:+11 moved", "slf", "move", "east", "west", "--dry-run")
			sh.prints("1 moved", "slf", "move", "east", "west", "--match", "+1*", "--limit", "1")
			sh.prints("; undone by 3", "slf", "history")

			var records []slf.Record
			out, _, _ := strings.Cut(sh.prints("", "slf", "history", "+11", "--json", "--limit", "5"), "]\n") // a note may follow
			orFail(t, json.Unmarshal([]byte(out+"]"), &records))
			if len(records) != 5 || records[0].By != me.Username || records[0].Action != "move" || records[0].From != "east" || records[0].To != "west" {
				t.Errorf("%+v", records)
			}
		})
	}
}

func TestDryRunKeepsItsSampleOffStandardOutput(t *testing.T) {
	r := rig.New(t)
	r.Subscribers = ""
	var stdout, stderr strings.Builder
	root := newRootCommand()
	root.SetArgs([]string{"slf", "import", "--dry-run", r.File("a.csv", "+11,east\n"), "-c", r.Configure()})
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	orFail(t, root.ExecuteContext(t.Context()))
	if stdout.String() != "dry run: 1 added, 0 moved, 0 removed, 0 unchanged\n" || !strings.HasSuffix(stderr.String(), "  tel:+11 added to east\n") {
		t.Errorf("standard output has %q, and standard error %q", &stdout, &stderr)
	}
}
