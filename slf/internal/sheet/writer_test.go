package sheet

import (
	"errors"
	"flag"
	"io"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestWrite(t *testing.T) {
	for _, c := range []struct{ identity, pool, want string }{
		{"tel:+1555*", "east", "tel:+1555*,east"},
		{"tel:+1", "007", "tel:+1,'007"},
		{"tel:+1", "1e5", "tel:+1,'1e5"},
		{"tel:+1", "-a", "tel:+1,'-a"},
		{"tel:+1", "Mar-01", "tel:+1,'Mar-01"},
		{`sip:!"{1,3}!@x`, "e", `"sip:!""{1,3}!@x",e`},
		{"sip:a;=1@x", "e", `"'sip:a;'=1@x",e`},
	} {
		var b strings.Builder
		w := NewWriter(&b)
		if err := errors.Join(w.Write(c.identity, c.pool), w.Flush()); err != nil || b.String() != "identity,pool\n"+c.want+"\n" {
			t.Errorf("got %q, %v, want %q", &b, err, c.want)
		}
	}
}

func TestWriteRefusesWhatCannotBeReadBack(t *testing.T) {
	for _, identity := range []string{"", "sip:\xff", "sip:\x00", strings.Repeat("a", MaxRow)} {
		if NewWriter(io.Discard).Write(identity, "east") == nil {
			t.Errorf("%.20q was written", identity)
		}
	}
}

func TestWrittenRowsComeBackExactlyAndStayText(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("29328"); err != nil {
			t.Fatal(err)
		}
	}
	converts := regexp.MustCompile(`[;\t\r\n]"*[=+@\d-]`)
	rapid.Check(t, func(t *rapid.T) {
		rows := rapid.SliceOf(rapid.Custom(func(t *rapid.T) Row {
			return Row{
				Identity: rapid.StringMatching(`(sip|tel|impi):[a01,;"'=+@é語 \t\r\n\x{a0}\x{200b}\x{feff}-]{0,12}`).Draw(t, "identity"),
				Pool:     rapid.StringMatching(`pool|imsi|[ae01._-]{1,4}`).Draw(t, "pool"),
			}
		})).Draw(t, "rows")
		var b strings.Builder
		w := NewWriter(&b)
		for _, row := range rows {
			if err := w.Write(row.Identity, row.Pool); err != nil {
				t.Fatal(err)
			}
		}
		if err := w.Flush(); err != nil || converts.MatchString(b.String()) {
			t.Fatalf("wrote %q, %v", &b, err)
		}
		r := NewReader(strings.NewReader(b.String()))
		for _, want := range rows {
			if got, err := r.Read(); err != nil || got.Identity != want.Identity || got.Pool != want.Pool {
				t.Fatalf("got %#v, %v, want %#v", got, err, want)
			}
		}
		if _, err := r.Read(); !errors.Is(err, io.EOF) {
			t.Fatalf("after the last row: %v", err)
		}
	})
}
