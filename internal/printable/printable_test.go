package printable

import "testing"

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
