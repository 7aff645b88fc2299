package main

import (
	"strings"
	"testing"

	"dra/internal/dev/rig"
)

func TestOperatorsCommands(t *testing.T) {
	r := rig.New(t)
	sh := shell{t: t, config: r.Configure()}
	sh.fails("start it with dra serve", "status")
	r.Start()
	sh.prints("dra.ims.test is ready", "status")
	sh.prints(`"peers_up":4`, "status", "--json")
	sh.prints("capabilities exchanged", "peers")
	sh.prints("proxy to hss1.ims.test", "explain", rig.Alice)
	sh.prints("refuse with 5001", "explain", "+1")
	sh.fails("3010", "explain", rig.Alice, "--client", "who.test")
	sh.fails("sh, cx, s6a, swx", "explain", rig.Alice, "--app", "gx")
	sh.prints("pool west has no member", "peers", "drain", rig.HSS3)
	sh.prints("refuse with 3002", "explain", rig.Bob)
	sh.prints(`"standing":"ready"`, "peers", "resume", rig.HSS3, "--json")
	sh.fails("unknown command", "peers", "drian", rig.HSS3)

	r.Settings = "mode: redirect"
	r.Configure()
	sh.prints("+ mode  redirect\ndry run: 1 change", "reload", "--dry-run")
	sh.prints(`{"changes":[{"key":"mode","from":"","to":"redirect"}],"warnings":[]}`, "reload", "--json")
	shell{t: t, config: r.File("other.yaml", "")}.fails("only that file", "reload")
	r.File("dra.yaml", "mode: [")
	sh.fails("dra.yaml:1", "reload")
	if out := sh.prints("the last one was refused", "status"); strings.Contains(out, "\t") {
		t.Errorf("columns are not aligned:\n%s", out)
	}
}
