package hostname

import (
	"path"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMatchAgreesWithPathMatch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		glob := rapid.StringMatching(`[abB.*?]{0,6}`).Draw(t, "glob")
		name := rapid.StringMatching(`[aAb.]{0,8}`).Draw(t, "name")
		want, _ := path.Match(strings.ToLower(glob), strings.ToLower(name))
		if got := Match(glob, []byte(name)); got != want {
			t.Fatalf("Match = %v, want %v", got, want)
		}
	})
}

func TestCaseIsIgnoredInASCIIAlone(t *testing.T) {
	names := map[string]int{"k.test": 1}
	for name, want := range map[string]bool{"k.test": true, "K.Test": true, "\u212a.test": false, "k.tes": false} {
		if _, found := Find(names, []byte(name)); found != want || Equal([]byte(name), "k.test") != want {
			t.Errorf("%q: want %v", name, want)
		}
	}
}

func TestValid(t *testing.T) {
	for name, want := range map[string]bool{"mme_1": true, "": false, "a b": false, "a\x1b": false, strings.Repeat("a", 256): false} {
		if Valid(name) != want {
			t.Errorf("Valid(%q) = %v", name, !want)
		}
	}
}
