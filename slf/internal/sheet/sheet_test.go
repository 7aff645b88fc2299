package sheet

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestRead(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"no header":     {"a,east\nb,west", "1 a east|2 b west"},
		"header":        {"\ufeff\"Pool\",Name,IDENTITY\r\neast,\"Doe, J\",a\r\n", "2 a east"},
		"empty rows":    {"\n,\n a , east \n\nb\n", "3 a east|5 b "},
		"quoted breaks": {"a,east,\"x\ny\"\nb,west\n", "1 a east|3 b west"},
		"stray quote":   {"a\"b,east\nc,west\n", `line 1: bare " in non-quoted-field|2 c west`},
		"long row":      {"a,east\n" + strings.Repeat("x", 2*MaxRow) + "\nb,west\n", "1 a east|line 2: " + errLongRow.Error()},
		"open quote":    {"\"a,east\n" + strings.Repeat("b,west\n", MaxRow), "line 1: " + errLongRow.Error()},
		"longest row":   {"a,east," + strings.Repeat("x", MaxRow-len("a,east,")), "1 a east"},
		"empty":         {"", ""},
	} {
		var got []string
		r := NewReader(strings.NewReader(c.text))
		for row, err := r.Read(); !errors.Is(err, io.EOF); row, err = r.Read() {
			if err != nil {
				got = append(got, err.Error())
			} else {
				got = append(got, fmt.Sprintf("%d %s %s", row.Line, row.Identity, row.Pool))
			}
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%s: got %.200q, want %q", name, got, c.want)
		}
	}
}
