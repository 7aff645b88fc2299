package sheet

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// transcript lists what a Reader returns, up to the end or a failure of the source.
func transcript(source io.Reader) string { return transcribe(NewReader(source)) }

func transcribe(r *Reader) string {
	var got []string
	for row, err := r.Read(); !errors.Is(err, io.EOF); row, err = r.Read() {
		if err != nil {
			got = append(got, err.Error())
		} else {
			got = append(got, fmt.Sprintf("%d %s %s", row.Line, row.Identity, row.Pool))
		}
	}
	return strings.Join(got, "|")
}

func at(line int64, err error) string { return (&LineError{Line: line, Err: err}).Error() }

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.String()
}

var samples = map[string]struct{ text, want string }{
	"empty":             {"", ""},
	"no header":         {"a,east\nb,west", "1 a east|2 b west"},
	"header":            {"\ufeff\"Pool\",Name,IDENTITY\r\neast,\"Doe, J\",a\r\n", "2 a east"},
	"empty rows":        {"\n,\n a , east \n;\nb\n\x1a", "3 a east|5 b "},
	"padding":           {"\u200b+1\u00a0, \"east\" \n", "1 +1 east"},
	"quoted breaks":     {"a,east,\"x\ny\"\nb,west\n", "1 a east|3 b west"},
	"semicolons":        {"sip:r!a{1,3}!@x;east\n", "1 sip:r!a{1,3}!@x east"},
	"URI parameter":     {"sip:a@x;lr,east\n", "1 sip:a@x;lr east"},
	"empty tabbed cell": {"imsi\tmsisdn\tpool\n\t15\teast\n", "2 msisdn:15 east"},
	"sep line":          {"sep=;\n+1;east\n", "2 +1 east"},
	"titles":            {"IMSI, March\n\"two\nlines\"\n2026-03-01,ops\n\nidentity;pool\n+1;east\n", "7 +1 east"},
	"bad first row":     {"oops\n+1,east\nidentity,pool\n+2,west\n", "1 oops |2 +1 east|4 +2 west"},
	"concatenated":      {"List\nidentity,pool\n+1,east\n\ufeffList\npool;msisdn\nwest;2\n", "3 +1 east|6 msisdn:2 west"},
	"pool named pool":   {"tel:+1,pool,imsi\n", "1 tel:+1 pool"},
	"guards":            {"imsi,msisdn,pool\n=\"00101*\",'+1,\"=\"\"007\"\"\"\n", "2 imsi:00101* 007|2 msisdn:+1 007"},
	"columns": {"impu,impu,impu,impi,pool\na@x,+1,SIP:b@x,a@x,e\n",
		"2 sip:a@x e|2 tel:+1 e|2 SIP:b@x e|2 impi:a@x e"},

	"no identity":        {"imsi,pool\n,east\n", at(2, errNoIdentity)},
	"no pool column":     {"\nimsi,name\n001010000000001,x\n", at(2, errNoPoolColumn)},
	"two pool columns":   {"pool,imsi,Pool\na,0,b\n", at(1, errTwoPoolColumns)},
	"no identity column": {"number,pool\n+1,east\n", at(1, errNoIdentityColumn)},
	"other separator":    {"name,imsi,pool\nx;00101*;east\n", at(2, errShortRow)},
	"cut identity":       {"pool,msisdn\neast,1,55501E+10\n", at(2, errWideRow)},
	"open quote":         {"+1,east\n\"+2,east\n+3,east\n", "1 +1 east|" + at(2, errOpenQuote)},
	"after quote":        {"\"a\"b,east\nc,west\n", at(1, errAfterQuote) + "|2 c west"},
	"binary":             {"+1,east\n\x00\x01\n+2,east\n", "1 +1 east|" + at(2, errBinary)},
	"xlsx":               {"PK\x03\x04", errWorkbook.Error()},
	"half a character":   {"\xff\xfea\x00,\x00e", at(1, errUTF16)},
	"mixed in a line":    {"é\xe9,e\n", at(1, errMixed)},
	"UTF-8 first":        {"é,e\n\xe9,e\n", "1 é e|" + at(2, mixedWith("not UTF-8", "UTF-8", 1))},
	"Windows-1252 first": {"\xe9,e\né,e\n", "1 é e|" + at(2, mixedWith("UTF-8", "Windows-1252", 1))},
	"decimals": {"15550100.0,e\n",
		`line 1: "15550100.0" was saved as a number with decimals; format the column as text and export it again`},
	"lost zeros": {"imsi,pool\n1010000000001,e\n",
		`line 2: IMSI "1010000000001" has lost its leading zeros; format the column as text and enter it again, or write imsi: before it if it is whole`},
}

func TestRead(t *testing.T) {
	for name, c := range samples {
		if got := transcript(strings.NewReader(c.text)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestSizeLimits(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"longest row": {"a,east," + strings.Repeat("x", MaxRow-len("a,east,")) + "\r\n", "1 a east"},
		"long row":    {"a,east\n" + strings.Repeat("x", 2*MaxRow) + "\nb,west\n", "1 a east|" + at(2, errLongRow)},
		"open quote":  {"\"a,east\n" + strings.Repeat("b,west\n", MaxRow), at(1, errLongRow)},
		"late accent": {"+1,e" + strings.Repeat("\n", 200_000) + "\x80,e", "1 +1 e|200001 € e"},
	} {
		if got := transcript(strings.NewReader(c.text)); got != c.want {
			t.Errorf("%s: got %.200q, want %q", name, got, c.want)
		}
	}
}

func TestEveryEncodingGivesTheSameRowsAndLines(t *testing.T) {
	const text = "Abonnés\n\nPool,Note,IMPU\neast,\"a\nb\",é@x\n\nwest,,+1\n"
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			for _, separator := range separators {
				saved, err := e.NewEncoder().String(strings.NewReplacer("\n", ending, ",", string(separator)).Replace(text))
				if err != nil {
					t.Fatal(err)
				}
				for _, file := range []string{saved, zipped(saved)} {
					if got := transcript(iotest.OneByteReader(strings.NewReader(file))); got != "4 sip:é@x east|7 tel:+1 west" {
						t.Errorf("%v, %q, %q: got %q", e, ending, separator, got)
					}
				}
			}
		}
	}
}

func TestTruncatedGzipIsAnErrorAndNeverHalfARow(t *testing.T) {
	file := zipped(numbered(300))
	for size := len(gzipMagic); size < len(file); size++ {
		r := NewReader(strings.NewReader(file[:size]))
		row, err := r.Read()
		for ; err == nil; row, err = r.Read() {
			if row.Pool != "east" {
				t.Fatalf("%d bytes: got %v", size, row)
			}
		}
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("%d bytes: got %v", size, err)
		}
	}
}

func TestBlank(t *testing.T) {
	for text, want := range map[string]bool{"": true, "\ufeff\n;;\n": true, "sep=;\n": true, "identity,pool": false, "+1,e": false} {
		r := NewReader(strings.NewReader(text))
		if _, _ = r.Read(); r.Blank() != want {
			t.Errorf("%q: Blank is %v", text, !want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range samples {
		f.Add(c.text)
	}
	for _, c := range exports {
		f.Add(c.text)
	}
	f.Add(book(f, [][]any{{"imsi", "msisdn"}, {"001010000000001", 15550100}}))
	f.Fuzz(func(t *testing.T, text string) {
		r := NewReader(strings.NewReader(text))
		if len(text)%2 == 0 {
			r.Pool = "east"
		}
		var last int64 = 1
		for {
			row, err := r.Read()
			if bad, ok := errors.AsType[*LineError](err); ok {
				row.Line = bad.Line
			} else if err != nil {
				return
			} else if !isText(row.Identity) {
				t.Fatalf("identity %q", row.Identity)
			}
			if row.Line < last {
				t.Fatalf("line %d after line %d", row.Line, last)
			}
			last = row.Line
		}
	})
}

func numbered(rows int) string {
	var b strings.Builder
	b.WriteString("identity,pool\n")
	for i := range rows {
		fmt.Fprintf(&b, "tel:+1555%07d,east\n", i)
	}
	return b.String()
}

func BenchmarkReadMillionRows(b *testing.B) {
	text := numbered(1_000_000)
	for b.Loop() {
		r := NewReader(strings.NewReader(text))
		for range 1_000_000 {
			if _, err := r.Read(); err != nil {
				b.Fatal(err)
			}
		}
	}
}
