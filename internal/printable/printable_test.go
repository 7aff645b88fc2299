package printable

import (
	"bytes"
	"encoding/json"
	"errors"
	"testing"
)

func TestLine(t *testing.T) {
	for in, want := range map[string]string{
		`sip:zoë@ims.test "\d"`: `sip:zoë@ims.test "\d"`,
		"\x1b[2Jgone":           `\x1b[2Jgone`,
		"one\r\ntwo":            `one\r\ntwo`,
		"\u202ereversed":        `\u202ereversed`,
		"\x9b31m\xff":           `\x9b31m\xff`,
	} {
		if got := Line(in); got != want {
			t.Errorf("Line(%q) = %s, want %s", in, got, want)
		}
	}
}

func TestLinesKeepsLineBreaks(t *testing.T) {
	if got, want := Lines("a\n\x07b"), "a\n\\ab"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestJSONStaysEqualAndInert(t *testing.T) {
	const hostile = "zoë \u009b2J \u202e \x7f \U000e0041"
	var out bytes.Buffer
	var back string
	if err := errors.Join(json.NewEncoder(JSON(&out)).Encode(hostile), json.Unmarshal(out.Bytes(), &back)); err != nil || back != hostile {
		t.Fatalf("%q, %v", back, err)
	}
	if want := `"zoë \u009b2J \u202e \u007f \udb40\udc41"` + "\n"; out.String() != want {
		t.Errorf("got %s", out.String())
	}
}
