// Package pattern finds the most specific range, prefix, wildcard or domain that covers an identity.
package pattern

import (
	"bytes"
	"sort"

	"dra/slf/internal/identity"
)

// MaxOverlaps is the most overlaps that [Compile] reports.
const MaxOverlaps = 1000

// An Entry gives the identities of one pattern to a pool.
type Entry struct {
	Key  identity.Key
	Pool string
}

// An Overlap is two ranges, or a range and a prefix, that share some numbers while each has
// others, so that neither is the more specific. A sorts before B.
type Overlap struct{ A, B identity.Key }

// A Set is immutable and safe for concurrent use. Nil is the empty set.
type Set struct {
	entries   []Entry
	numbers   numbering
	imsis     numbering
	wildcards wildcards
	domains   []Entry
}

// Compile indexes entries, which must be sorted by key and must not change afterwards. The previous
// set, which may be nil, only lends its regexes. Where ranges overlap in part, the set gives the
// shared numbers to either.
func Compile(entries []Entry, previous *Set) (*Set, []Overlap) {
	var lent map[string]*regex
	if previous != nil {
		lent = previous.wildcards.regexes
	}
	var found overlaps
	s := &Set{
		entries:   entries,
		numbers:   newNumbering(ofKind(entries, identity.NumberRange), ofKind(entries, identity.NumberPrefix), &found),
		imsis:     newNumbering(ofKind(entries, identity.IMSIRange), ofKind(entries, identity.IMSIPrefix), &found),
		wildcards: newWildcards(ofKind(entries, identity.Wildcard), lent),
		domains:   ofKind(entries, identity.Domain),
	}
	return s, found
}

// Entries returns the entries in order of key. The caller must not change them.
func (s *Set) Entries() []Entry {
	if s == nil {
		return nil
	}
	return s.entries
}

// Match returns the entry for an exact identity or its aliases: the narrowest range or prefix, else
// the wildcard with the most fixed text, else the domain. It allocates only to compile a regex,
// the first time that one is needed.
//
// Digits in a home domain may well be no number, and an MCC can look like a country code. So a
// pattern for that alias displaces only a catch-all, and nothing if the digits are likely an IMSI.
// It does not count at all if they surely are.
func (s *Set) Match(id *identity.Identity) (Entry, bool) {
	if s == nil || len(s.entries) == 0 {
		return Entry{}, false
	}
	keys := id.Keys()
	if keys[2].Kind() == identity.Number {
		likely, surely := id.HomeIMSI()
		if e, found := s.match([3]identity.Key{keys[0], keys[1]}); surely || found && (likely || !e.Key.IsCatchAll()) {
			return e, found
		}
	}
	return s.match(keys)
}

func (s *Set) match(keys [3]identity.Key) (Entry, bool) {
	if e := s.narrowest(keys); e != nil {
		return *e, true
	}
	if e := s.wildcards.match(keys); e != nil {
		return *e, true
	}
	return s.domain(keys[0])
}

// narrowest prefers the earlier key when two lie in blocks of one size.
func (s *Set) narrowest(keys [3]identity.Key) *Entry {
	var best block
	for _, key := range keys {
		switch key.Kind() {
		case identity.Number:
			best = narrower(best, s.numbers.match(key[1:]))
		case identity.IMSI:
			best = narrower(best, s.imsis.match(key[1:]))
		default:
		}
	}
	return best.entry
}

func (s *Set) domain(key identity.Key) (Entry, bool) {
	if key.Kind() != identity.SIP && key.Kind() != identity.SIPS {
		return Entry{}, false
	}
	scope, _ := splitSIP(key)
	i, found := sort.Find(len(s.domains), func(i int) int { return bytes.Compare(scope, s.domains[i].Key[1:]) })
	if !found {
		return Entry{}, false
	}
	return s.domains[i], true
}

// splitSIP cuts the key of a SIP URI into its scope (the kind and the domain) and its user part.
func splitSIP(key identity.Key) (scope, user []byte) {
	scope, user, _ = bytes.Cut(key, []byte{0})
	return scope, user
}

func ofKind(entries []Entry, kind identity.Kind) []Entry {
	from := sort.Search(len(entries), func(i int) bool { return entries[i].Key.Kind() >= kind })
	to := sort.Search(len(entries), func(i int) bool { return entries[i].Key.Kind() > kind })
	return entries[from:to]
}

type overlaps []Overlap

func (o *overlaps) full() bool { return len(*o) == MaxOverlaps }

func (o *overlaps) add(a, b identity.Key) {
	if !o.full() {
		*o = append(*o, Overlap{a, b})
	}
}
