package slf_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"dra/slf"
)

// TestMain fixes the seed, unless the command line gives another.
func TestMain(m *testing.M) {
	if path := os.Getenv(victimVariable); path != "" {
		victim(path)
	}
	if err := errors.Join(flag.Set("rapid.seed", "29328"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// A form is one kind of exact identity, as formats that take its last two digits.
type form struct{ written, canonical, alias string }

var modelForms = []form{
	{"msisdn:4-9%02d", "tel:+49%02d", ""},
	{"imsi:49%02d", "imsi:49%02d", ""},
	{"SIP:%%75%02d@A.example;lr", "sip:u%02d@a.example", ""},
	{"sips:u%02d@b.example", "sips:u%02d@b.example", ""},
	{"sip:%%2B49%02d@a.example", "sip:+49%02d@a.example", "tel:+49%02d"},
	{"sip:49%02d@" + home, "sip:49%02d@" + home, "imsi:49%02d"},
	{"impi:49%02d@" + home, "impi:49%02d@" + home, "imsi:49%02d"},
	{"impi:u%02d@A.example", "impi:u%02d@a.example", ""},
	{"ext:u%02d@A.example", "ext:u%02d@a.example", ""},
}

const modelUsers = 30

// modelPatterns are in order of precedence, each with the canonical forms that it matches.
var modelPatterns = []struct {
	entry   string
	matches *regexp.Regexp
}{
	{"tel:+4912..+4914", regexp.MustCompile(`^tel:\+491[2-4]$`)},
	{"tel:+4908..+4911", regexp.MustCompile(`^tel:\+49(0[89]|1[01])$`)},
	{"tel:+491*", regexp.MustCompile(`^tel:\+491`)},
	{"tel:+4905..+4924", regexp.MustCompile(`^tel:\+49(0[5-9]|1.|2[0-4])$`)},
	{"tel:+49*", regexp.MustCompile(`^tel:\+49`)},
	{"imsi:4920..4925", regexp.MustCompile(`^imsi:492[0-5]$`)},
	{"imsi:492*", regexp.MustCompile(`^imsi:492`)},
	{"sip:+49![0-9]7!@a.example", regexp.MustCompile(`^sip:\+49.7@a\.example$`)},
	{"sip:u1![0-4]{1,2}!@a.example", regexp.MustCompile(`^sip:u1[0-4]@a\.example$`)},
	{"sip:u!.*3!@a.example", regexp.MustCompile(`^sip:u.3@a\.example$`)},
	{"sip:*@a.example", regexp.MustCompile(`^sip:.*@a\.example$`)},
}

// A model is the naive index: canonical entries and their pools.
type model map[string]string

func (m model) lookup(f form, user int) slf.Match {
	match := slf.Match{Identity: fmt.Sprintf(f.canonical, user)}
	names := []string{match.Identity}
	if f.alias != "" {
		names = append(names, fmt.Sprintf(f.alias, user))
	}
	var number []string // that digits in the home domain may also be
	if strings.HasSuffix(f.canonical, home) {
		number = []string{fmt.Sprintf("tel:+49%02d", user)}
	}
	candidates := slices.Concat(names, number)
	for _, names := range [][]string{names, number} {
		for _, p := range modelPatterns {
			if slices.ContainsFunc(names, p.matches.MatchString) {
				candidates = append(candidates, p.entry)
			}
		}
	}
	if i := slices.IndexFunc(candidates, func(entry string) bool { return m[entry] != "" }); i >= 0 {
		match.Entry, match.Pool = candidates[i], m[candidates[i]]
	}
	return match
}

// after returns the model with some changes made, or itself if they would leave a partial overlap.
func (m model) after(changes model, replace bool) (next model, s slf.Summary, ok bool) {
	next = maps.Clone(m)
	for entry := range m {
		if replace && changes[entry] == "" {
			s.Removed++
			delete(next, entry)
		}
	}
	for entry, pool := range changes {
		switch next[entry] = pool; {
		case m[entry] == pool:
			s.Unchanged++
		case m[entry] == "":
			s.Added++
		case pool == "":
			s.Removed++
		default:
			s.Moved++
		}
	}
	maps.DeleteFunc(next, func(_, pool string) bool { return pool == "" })
	if next["tel:+4908..+4911"] != "" && next["tel:+491*"] != "" {
		return m, slf.Summary{}, false
	}
	return next, s, true
}

// drawChanges returns the same changes as they are written and as the model takes them.
func drawChanges(t *rapid.T, pools []string) (written []slf.Change, canonical model) {
	canonical = model{}
	add := func(text, entry string) {
		if _, repeat := canonical[entry]; !repeat { // a repeat is harmless if it agrees
			canonical[entry] = rapid.SampledFrom(pools).Draw(t, "pool")
		}
		written = append(written, slf.Change{Identity: text, Pool: canonical[entry], Delete: canonical[entry] == ""})
	}
	for range rapid.IntRange(0, 6).Draw(t, "runs") { // of neighbours, which fill and empty whole blocks
		f, first := rapid.SampledFrom(modelForms).Draw(t, "form"), rapid.IntRange(0, modelUsers-1).Draw(t, "first")
		for user := range rapid.IntRange(1, modelUsers).Draw(t, "length") {
			add(fmt.Sprintf(f.written, (first+user)%modelUsers), fmt.Sprintf(f.canonical, (first+user)%modelUsers))
		}
	}
	for range rapid.IntRange(0, 4).Draw(t, "patterns") {
		entry := rapid.SampledFrom(modelPatterns).Draw(t, "pattern").entry
		add(entry, entry)
	}
	return written, canonical
}

func TestIndexAgreesWithANaiveModel(t *testing.T) {
	path := filepath.Join(t.TempDir(), "slf.db")
	x := open(t, path)
	rapid.Check(t, func(rt *rapid.T) {
		replace(t, x, "identity,pool")
		m, ctx := model{}, rt.Context()
		var backup bytes.Buffer
		var backedUp model
		must := func(err error) {
			if err != nil {
				rt.Fatal(err)
			}
		}
		expect := func(changes model, replace bool, got slf.Summary, err error) model {
			next, want, ok := m.after(changes, replace)
			if got != want || ok != (err == nil) || !ok && !errors.Is(err, slf.ErrInvalid) {
				rt.Fatalf("got %+v, %v; want %+v, %v", got, err, want, ok)
			}
			return next
		}
		apply := func(choices ...string) func(*rapid.T) {
			return func(rt *rapid.T) {
				written, changes := drawChanges(rt, choices)
				got, err := x.Apply(written, pools)
				m = expect(changes, false, got, err)
			}
		}
		operations := map[string]func(*rapid.T){
			"batch":  apply("east", "west", ""),
			"delete": apply(""),
			"import": func(rt *rapid.T) {
				written, changes := drawChanges(rt, pools)
				text := "identity,pool\n"
				for _, c := range written {
					text += fmt.Sprintf("%q,%s\n", c.Identity, c.Pool)
				}
				o := slf.ImportOptions{Pools: pools, Replace: rapid.Bool().Draw(rt, "replace"), DryRun: rapid.Bool().Draw(rt, "dry run")}
				got, err := x.Import(ctx, strings.NewReader(text), o)
				if next := expect(changes, o.Replace, got, err); !o.DryRun {
					m = next
				}
			},
			"export and import": func(*rapid.T) {
				var file bytes.Buffer
				must(x.Export(ctx, &file))
				got, err := x.Import(ctx, &file, slf.ImportOptions{Pools: pools, Replace: true})
				expect(m, true, got, err)
			},
			"backup or restore": func(*rapid.T) {
				if backup.Len() == 0 {
					must(x.Backup(ctx, &backup))
					backedUp = m
				} else {
					must(x.Restore(ctx, &backup, pools))
					m = backedUp
				}
			},
			"reopen": func(*rapid.T) {
				must(x.Close())
				x = open(t, path)
			},
		}
		for range rapid.IntRange(1, 8).Draw(rt, "steps") {
			operations[rapid.SampledFrom(slices.Sorted(maps.Keys(operations))).Draw(rt, "operation")](rt)
			compare(rt, x, m)
		}
	})
}

func compare(t *rapid.T, x *slf.Index, m model) {
	for _, f := range modelForms {
		for user := range modelUsers {
			got, err := x.Lookup(fmt.Sprintf(f.written, user))
			if want := m.lookup(f, user); got != want || errors.Is(err, slf.ErrNotFound) != (want.Pool == "") {
				t.Fatalf("got %+v, %v; want %+v", got, err, want)
			}
		}
	}
	counts := map[string]int64{}
	for _, pool := range m {
		counts[pool]++
	}
	if stats, err := x.Stats(); err != nil || stats.Entries != int64(len(m)) || !maps.Equal(stats.Pools, counts) {
		t.Fatalf("stats are %+v, %v; want %v", stats, err, counts)
	}
}
