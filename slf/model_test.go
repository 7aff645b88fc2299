package slf_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"dra/slf"
)

// TestMain fixes the seed, unless the command line gives another.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "29328"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// A form is one kind of identity, as formats that take its digits.
type form struct{ written, canonical, alias string }

var modelForms = []form{
	{"msisdn:4-9%d", "tel:+49%d", ""},
	{"imsi:49%d", "imsi:49%d", ""},
	{"SIP:%%75%d@A.example;lr", "sip:u%d@a.example", ""},
	{"sips:u%d@a.example", "sips:u%d@a.example", ""},
	{"sip:%%2B49%d@a.example", "sip:+49%d@a.example", "tel:+49%d"},
	{"sip:49%d@" + home, "sip:49%d@" + home, "imsi:49%d"},
	{"impi:49%d@" + home, "impi:49%d@" + home, "imsi:49%d"},
	{"impi:u%d@A.example", "impi:u%d@a.example", ""},
	{"ext:u%d@A.example", "ext:u%d@a.example", ""},
}

const modelUsers = 40

func TestIndexAgreesWithAMap(t *testing.T) {
	x := newIndex(t)
	rapid.Check(t, func(rt *rapid.T) {
		replace(t, x, "identity,pool")
		model := map[string]string{}
		for range rapid.IntRange(1, 3).Draw(rt, "imports") {
			text, rows := drawFile(rt)
			o := slf.ImportOptions{Pools: pools, Replace: rapid.Bool().Draw(rt, "replace"), DryRun: rapid.Bool().Draw(rt, "dry run")}
			want := importInto(model, rows, o)
			if got, err := x.Import(rt.Context(), strings.NewReader(text), o); err != nil || got != want {
				rt.Fatalf("got %+v, %v; want %+v", got, err, want)
			}
			compare(rt, x, model)
		}
	})
}

func drawFile(t *rapid.T) (text string, rows map[string]string) {
	text, rows = "identity,pool\n", map[string]string{}
	for range rapid.IntRange(0, 200).Draw(t, "rows") {
		f, user := rapid.SampledFrom(modelForms).Draw(t, "form"), rapid.IntRange(0, modelUsers-1).Draw(t, "user")
		identity := fmt.Sprintf(f.canonical, user)
		if rows[identity] == "" { // otherwise the row is a harmless repeat
			rows[identity] = rapid.SampledFrom(pools).Draw(t, "pool")
		}
		text += fmt.Sprintf(f.written, user) + "," + rows[identity] + "\n"
	}
	return text, rows
}

func importInto(model, rows map[string]string, o slf.ImportOptions) (s slf.Summary) {
	if o.DryRun {
		model = maps.Clone(model)
	}
	for identity := range model {
		if o.Replace && rows[identity] == "" {
			s.Removed++
			delete(model, identity)
		}
	}
	for identity, pool := range rows {
		switch model[identity] {
		case "":
			s.Added++
		case pool:
			s.Unchanged++
		default:
			s.Moved++
		}
		model[identity] = pool
	}
	return s
}

func compare(t *rapid.T, x *slf.Index, model map[string]string) {
	for _, f := range modelForms {
		for user := range modelUsers {
			want := slf.Match{Identity: fmt.Sprintf(f.canonical, user)}
			for _, format := range []string{f.alias, f.canonical} {
				if entry := fmt.Sprintf(format, user); model[entry] != "" {
					want.Entry, want.Pool = entry, model[entry]
				}
			}
			got, err := x.Lookup(fmt.Sprintf(f.written, user))
			if got != want || errors.Is(err, slf.ErrNotFound) != (want.Pool == "") {
				t.Fatalf("got %+v, %v; want %+v", got, err, want)
			}
		}
	}
}
