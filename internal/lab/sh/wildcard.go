package sh

import (
	"fmt"
	"regexp"
	"strings"
)

// Wildcard is a wildcarded PSI (TS 23.003 §13.5).
type Wildcard struct {
	before, after string // canonical
	expression    *regexp.Regexp
}

// ParseWildcard reads an identity whose outermost pair of ! encloses a POSIX extended regular
// expression. It returns nil for an identity that has no such pair.
func ParseWildcard(identity string) (*Wildcard, error) {
	first, last := strings.Index(identity, "!"), strings.LastIndex(identity, "!")
	if first == last {
		return nil, nil
	}
	expression, err := regexp.CompilePOSIX(identity[first+1 : last])
	if err != nil {
		return nil, fmt.Errorf("%q: %w", identity, err)
	}
	before, after, found := strings.Cut(User{Public: identity[:first] + identity[last:]}.Canonical().Public, "!")
	if !found {
		return nil, fmt.Errorf("%q: a wildcard cannot stand among a URI's parameters", identity)
	}
	return &Wildcard{before, after, expression}, nil
}

// String is the form in which wildcards are compared.
func (w *Wildcard) String() string { return w.before + "!" + w.expression.String() + "!" + w.after }

// Fixed is how much of an identity the wildcard spells out.
func (w *Wildcard) Fixed() int { return len(w.before) + len(w.after) }

// Matches reports whether the wildcard stands for a user.
func (w *Wildcard) Matches(u User) bool {
	rest, starts := strings.CutPrefix(u.Canonical().Public, w.before)
	middle, ends := strings.CutSuffix(rest, w.after)
	if !starts || !ends {
		return false
	}
	span := w.expression.FindStringIndex(middle) // the longest of the leftmost
	return span != nil && span[0] == 0 && span[1] == len(middle)
}
