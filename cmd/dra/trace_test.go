package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/tool"
	"dra/internal/wire"
)

// listenToTrace returns once dra trace is listening. Its result waits for the standard output.
func listenToTrace(ctx context.Context, t *testing.T, r *rig.Rig, args ...string) (output func() string) {
	t.Helper()
	var out bytes.Buffer
	notes, stderr := io.Pipe()
	root, done := newRootCommand(), make(chan error, 1)
	root.SetArgs(append([]string{"trace", "-c", filepath.Join(r.Dir, "dra.yaml")}, args...))
	root.SetOut(&out)
	root.SetErr(stderr)
	go func() {
		done <- root.ExecuteContext(ctx)
		stderr.Close()
	}()
	if line, _ := bufio.NewReader(notes).ReadString('\n'); !strings.HasPrefix(line, "listening") {
		t.Fatalf("got %q, %v", line, <-done)
	}
	notes.Close()
	return func() string {
		t.Helper()
		if err := <-done; err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
}

func TestTraceHidesSecretsInEveryFormUnlessAsked(t *testing.T) {
	const tgpp, resync, key = wire.Vendor3GPP << 32, "resync-material!", "confidential-key"
	r := rig.New(t)
	r.HSS[rig.HSS1].Reply(diam.Success, msg.Group(tgpp|612, msg.Text(tgpp|625, key)))
	as := r.Start()
	for flag, shown := range map[string]bool{"--show-secrets=false": false, "--show-secrets": true} {
		outputs := map[string]func() string{}
		for _, form := range []string{"-v", "--json", "--pcap=-"} {
			outputs[form] = listenToTrace(t.Context(), t, r, form, flag, "--count=1")
		}
		answer := as.Call(msg.Request(wire.AppCx, 303, rig.AS1, msg.Text(wire.PublicIdentity, rig.Alice), msg.Group(tgpp|612, msg.Text(tgpp|610, resync))))
		if !bytes.Contains(answer, []byte(key)) {
			t.Errorf("the client did not get its key: %q", answer)
		}
		for form, output := range outputs {
			if out := output(); strings.Contains(out, key) != shown || strings.Contains(out, resync) != shown || strings.Contains(out, "hidden") == shown {
				t.Errorf("%s %s: %q", form, flag, out)
			}
		}
	}
}

func TestTraceKeepsHostileTextAsText(t *testing.T) {
	r := rig.New(t)
	r.HSS[rig.HSS1].Reply(diam.UnableToComply, msg.Text(wire.ErrorMessage, "\x1b[2J\nforged\u202e"))
	as := r.Start()
	text, lines := listenToTrace(t.Context(), t, r, "-v", "--count=2"), listenToTrace(t.Context(), t, r, "--json", "--count=1")
	as.Pull(rig.Alice)
	as.Pull("sip:\x1b]0;title\a@ims.test")
	out := text()
	for _, want := range []string{
		"as1.ims.test  Sh User-Data-Request  sip:alice@ims.test  → hss1.ims.test\n",
		"← 5012 DIAMETER_UNABLE_TO_COMPLY from hss1.ims.test in ", `ms: \x1b[2J\nforged\u202e`, `sip:\x1b]0;title\a@ims.test`,
	} {
		if !strings.Contains(out, want) || strings.ContainsAny(out, "\x1b\a\u202e") {
			t.Errorf("got %q, want %q and no controls", out, want)
		}
	}
	var e tracedExchange
	out = lines()
	if err := json.Unmarshal([]byte(out), &e); err != nil || e.ErrorMessage != "\x1b[2J\nforged\u202e" || e.Answer.Command != "User-Data-Answer" {
		t.Errorf("got %+v, %v", e, err)
	}
}

func TestTraceWritesAPrivateCaptureThatWiresharkDecodes(t *testing.T) {
	const tgpp = wire.Vendor3GPP << 32
	tshark, r := tool.Path(t, "tshark"), rig.New(t)
	r.HSS[rig.HSS1].Reply(diam.Success, msg.Group(tgpp|612, msg.Text(tgpp|625, "confidential-key")))
	as, path := r.Start(), r.File("old.pcap", strings.Repeat("stale", 1000))
	if err := os.Chmod(path, 0o644); err != nil {
		t.Fatal(err)
	}
	output := listenToTrace(t.Context(), t, r, "--pcap", path, "--count=1")
	as.Call(msg.Request(wire.AppCx, 303, rig.AS1, msg.Text(wire.PublicIdentity, rig.Alice)))
	output()
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("%v, %v", info, err)
	}
	got, err := exec.Command(tshark, "-r", path, "-Y", "!_ws.malformed", "-T", "fields", "-e", "diameter.cmd.code",
		"-e", "diameter.Public-Identity", "-e", "diameter.answer_to", "-e", "diameter.Confidentiality-Key").Output()
	if want := "303\t" + rig.Alice + "\t\t\n303\t\t1\t" + hex.EncodeToString([]byte("(hidden)(hidden)")) + "\n"; err != nil || string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestTraceEndsWithoutErrorOnInterruptAndWhenTheAgentStops(t *testing.T) {
	r := rig.New(t)
	r.Serve()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupted, outlived := listenToTrace(ctx, t, r), listenToTrace(t.Context(), t, r)
	interrupt()
	interrupted()
	r.Stop()
	outlived()
}

func TestTraceNamesBadInput(t *testing.T) {
	r := rig.New(t)
	r.Serve()
	sh := shell{t: t, config: r.Configure()}
	sh.fails(`"busy" is not a result code`, "trace", "--result", "3002,busy")
	sh.fails("--identity is empty", "trace", "--identity", "")
	sh.fails("at least 1", "trace", "--count", "0")
	sh.fails("give --pcap a file", "trace", "--pcap", "-", "--json")
	sh.fails("is an index", "trace", "--pcap", filepath.Join(r.Dir, "slf.db"))
}
