package interop_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/tool"
	"dra/internal/pcap"
	"dra/internal/wire"
)

// fields are values by the names of tshark's fields. Commas join those of a repeated field, and
// an absent one is empty.
type fields map[string]string

const (
	malformed = "_ws.malformed"
	remarks   = "_ws.expert.message"
)

// usual is what tshark must find in every specimen that does not say otherwise.
var usual = fields{
	malformed: "", remarks: "",
	"diameter.Origin-Host": rig.AgentHost, "diameter.Result-Code": "", "diameter.Experimental-Result-Code": "",
}

func TestTsharkDecodesAllThatWeOriginate(t *testing.T) {
	tool.Path(t, "tshark")
	var (
		names    []string
		messages []wire.Message
		wants    []fields
		asked    = fields{}
	)
	for _, s := range specimens {
		t.Run(s.name, func(t *testing.T) {
			m, want := s.obtain(t, rig.New(t)), with(usual, s.want)
			names, messages, wants, asked = append(names, s.name), append(messages, m), append(wants, want), with(asked, want)
		})
	}
	for i, got := range dissect(t, messages, asked) {
		for field, want := range wants[i] {
			if got[field] != want {
				t.Errorf("%s: tshark reads %s as %q, want %q, in\n%x", names[i], field, got[field], want, messages[i])
			}
		}
	}
}

// Without this, a tshark that renamed its fields or kept quiet would pass anything.
func TestTsharkNoticesAMalformedMessage(t *testing.T) {
	got := dissect(t, []wire.Message{msg.UDR(rig.AS1, rig.Alice, overlong())}, usual)[0]
	if got[malformed] == "" || got[remarks] == "" {
		t.Errorf("tshark found only %v", got)
	}
}

// dissect writes messages to a capture, and returns what tshark finds in each for the fields asked.
func dissect(t *testing.T, messages []wire.Message, asked fields) (found []fields) {
	var capture, complaints bytes.Buffer
	w, err := pcap.NewWriter(&capture)
	must(t, err)
	for _, m := range messages {
		must(t, w.WriteMessage(time.Now(), netip.MustParseAddrPort("127.0.0.1:40001"), netip.MustParseAddrPort("127.0.0.1:40002"), m))
	}
	tshark := exec.Command(tool.Path(t, "tshark"), "-n", "-r", "-", "-T", "json", "-e", "frame.number")
	for _, field := range slices.Sorted(maps.Keys(asked)) {
		tshark.Args = append(tshark.Args, "-e", field)
	}
	tshark.Stdin, tshark.Stderr, tshark.Env = &capture, &complaints, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	output, err := tshark.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &complaints)
	}
	var frames []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	if must(t, json.Unmarshal(output, &frames)); len(frames) != len(messages) {
		t.Fatalf("tshark found %d frames for %d messages", len(frames), len(messages))
	}
	for _, frame := range frames {
		f := fields{}
		for field, values := range frame.Source.Layers {
			f[field] = strings.Join(values, ",")
		}
		found = append(found, f)
	}
	return found
}

// with returns the union of some fields, in which the later ones win.
func with(all ...fields) fields {
	union := fields{}
	for _, f := range all {
		maps.Copy(union, f)
	}
	return union
}
