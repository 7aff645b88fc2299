package pattern

import (
	"flag"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"dra/slf/internal/identity"
)

// TestMain fixes the seed, which -rapid.seed still overrides.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "29328")
	_ = flag.Set("rapid.checks", "1000")
	os.Exit(m.Run())
}

// covered returns the numbers of one length that a range or prefix covers. The model works from
// canonical text, so it shares no arithmetic with the set.
func covered(pattern, scheme string, length int) (low, high int, ok bool) {
	text, ok := strings.CutPrefix(strings.ReplaceAll(pattern, "+", ""), scheme)
	if !ok || strings.Contains(text, "!") {
		return 0, 0, false
	}
	first, last, _ := strings.Cut(text, "..")
	if prefix, is := strings.CutSuffix(text, "*"); is && len(prefix) <= length {
		first, last = prefix+strings.Repeat("0", length-len(prefix)), prefix+strings.Repeat("9", length-len(prefix))
	}
	low, _ = strconv.Atoi(first)
	high, _ = strconv.Atoi(last)
	return low, high, len(last) == length
}

func naiveOverlaps(entries []Entry) (all []string) {
	for i, a := range entries {
		end, _ := a.Key.Ends()
		scheme := a.Pool[:strings.IndexByte(a.Pool, ':')+1]
		for _, b := range entries[i+1:] {
			aLow, aHigh, aOK := covered(a.Pool, scheme, len(end))
			bLow, bHigh, bOK := covered(b.Pool, scheme, len(end))
			crosses := aLow < bLow && bLow <= aHigh && aHigh < bHigh || bLow < aLow && aLow <= bHigh && bHigh < aHigh
			if len(end) > 0 && aOK && bOK && crosses {
				all = append(all, a.Pool+" "+b.Pool)
			}
		}
	}
	return all
}

// score ranks a pattern for one form of an identity, the lowest first. It is nil without a match.
func score(pattern, form string) []int {
	scheme, name, _ := strings.Cut(form, ":")
	if first, last := strings.Index(pattern, "!"), strings.LastIndex(pattern, "!"); first >= 0 {
		head, regex, tail := pattern[:first], pattern[first+1:last], pattern[last+1:]
		whole := regexp.MustCompile("^" + regexp.QuoteMeta(head) + "(" + regex + ")" + regexp.QuoteMeta(tail) + "$")
		if whole.MatchString(form) || whole.MatchString(strings.Replace(form, "tel:+", "tel:", 1)) {
			return []int{1, len(scheme+":") - len(head+strings.Replace(tail, "@", "", 1)), -len(regex)}
		}
		return nil
	}
	if _, domain, ok := strings.Cut(name, "@"); ok {
		if pattern == scheme+":*@"+domain {
			return []int{2}
		}
		return nil
	}
	digits := strings.TrimPrefix(name, "+")
	value, _ := strconv.Atoi(digits)
	if low, high, ok := covered(pattern, scheme+":", len(digits)); ok && low <= value && value <= high {
		return []int{0, high - low}
	}
	return nil
}

// naiveMatch asks about a number that is only a guess when the rest finds a catch-all at best.
func naiveMatch(entries []Entry, id *identity.Identity) string {
	keys := id.Keys()
	sure := naiveBest(entries, keys[:2])
	if keys[2].Kind() == identity.Number && sure != "" && !strings.Contains(sure, ":*") {
		return sure
	}
	return naiveBest(entries, keys[:])
}

// naiveBest gives a tie of blocks to the earlier alias, and any other to the earlier entry.
func naiveBest(entries []Entry, keys []identity.Key) (winner string) {
	best := []int{3}
	for _, e := range entries {
		for i, key := range keys {
			if len(key) == 0 {
				continue
			}
			s := score(e.Pool, key.String())
			if s != nil && s[0] == 0 {
				s = append(s, i)
			}
			if s != nil && slices.Compare(s, best) < 0 {
				best, winner = s, e.Pool
			}
		}
	}
	return winner
}

// The alphabets are small, so that patterns nest, cross and tie.
var (
	patterns = rapid.OneOf(
		rapid.Custom(func(t *rapid.T) string {
			end := rapid.StringMatching("[0159]{" + strconv.Itoa(rapid.IntRange(1, 3).Draw(t, "length")) + "}")
			a, b := end.Draw(t, "a"), end.Draw(t, "b")
			return rapid.SampledFrom([]string{"tel:", "imsi:"}).Draw(t, "scheme") + min(a, b) + ".." + max(a, b)
		}),
		rapid.StringMatching(`(tel|imsi):[0159]{0,3}\*`),
		rapid.StringMatching(`sips?:\*@[xy]`),
		rapid.StringMatching(`sip:[ab]{0,2}!(a|b|ab|\.\*|\.\*|\.|b\?|\[aA\]|\(a\|bb\|\)|\(ab\)\+|a\|b){1,4}![ab]?@x`),
		rapid.StringMatching(`(tel:(\+[01]?)?!(\\\+)?(0|1|\\d\*|\(10\|5\)){1,3}![01]?|sip:!\.\*1?!@x)`),
	)
	identities = rapid.OneOf(
		rapid.StringMatching(`(tel|imsi):[01259]{1,4}`),
		rapid.StringMatching(`sip:[abA]{1,6}@x`),
		rapid.StringMatching(`(sips?|impi):\+?[0159]{1,3}@[xy]`),
		rapid.StringMatching(`sip:[0159]{1,3}@`+regexp.QuoteMeta(home)+`(;user=phone)?`),
	)
)

func TestSetAgreesWithNaiveModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		entries := entriesOf(rapid.SliceOfN(patterns, 5, 30).Draw(t, "patterns")...)
		set, crossed := Compile(entries, nil)
		var got []string
		for _, o := range crossed {
			got = append(got, o.A.String()+" "+o.B.String())
			entries = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return e.Pool == o.A.String() })
		}
		want := naiveOverlaps(set.Entries())
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Fatalf("overlaps: got %q, want %q", got, want)
		}

		set, _ = Compile(entries, set)
		for _, text := range rapid.SliceOfN(identities, 10, 20).Draw(t, "identities") {
			id := parse(text)
			if got, ok := set.Match(id); got.Pool != naiveMatch(entries, id) || ok != (got.Pool != "") {
				t.Fatalf("%s: got %q, want %q", text, got.Pool, naiveMatch(entries, id))
			}
		}
	})
}
