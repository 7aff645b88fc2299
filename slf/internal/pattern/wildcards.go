package pattern

import (
	"cmp"
	"slices"

	"dra/slf/internal/identity"
)

// wildcards finds the few wildcards whose literal text an identity has, and runs only their regexes.
// A wildcard's path in the trie starts at the node of its scope. It spells the text that a match
// starts with, a turn, the text that it ends with (backwards), a turn, and text found in between.
type wildcards struct {
	ranked  []wildcard       // in order of precedence
	scopes  map[string]int32 // by kind and domain
	paths   trie
	lists   [][]int32 // ranks, ascending
	regexes map[string]*regex
}

type wildcard struct {
	entry      *Entry
	regex      *regex
	head, tail int // sizes of the fixed text around the regex
	fixed      int // those and the domain's
	position   int
}

// precedence puts the most fixed text first. TS 23.003 §13.5 has no rule for a tie, so the longer
// regex wins, which lets [0-9]+ beat .*, and then the lower key.
func precedence(a, b wildcard) int {
	return cmp.Or(b.fixed-a.fixed, len(b.regex.text)-len(a.regex.text), a.position-b.position)
}

func newWildcards(entries []Entry, lent map[string]*regex) wildcards {
	w := wildcards{
		ranked:  make([]wildcard, len(entries)),
		scopes:  map[string]int32{},
		paths:   make(trie, 1, 1+8*len(entries)),
		lists:   make([][]int32, 1, 1+len(entries)),
		regexes: make(map[string]*regex, len(lent)),
	}
	for i := range entries {
		p := entries[i].Key.Parts()
		r := cmp.Or(w.regexes[string(p.Regex)], lent[string(p.Regex)])
		if r == nil {
			r = newRegex(string(p.Regex))
		}
		w.regexes[r.text] = r
		w.ranked[i] = wildcard{
			entry: &entries[i], regex: r, position: i,
			head: len(p.Head), tail: len(p.Tail), fixed: len(p.Head) + len(p.Tail) + len(p.Domain),
		}
	}
	slices.SortFunc(w.ranked, precedence)
	for rank := range w.ranked {
		w.index(int32(rank))
	}
	return w
}

func (w *wildcards) index(rank int32) {
	p := w.ranked[rank].entry.Key.Parts()
	scope := string(rune(p.Of)) + string(p.Domain)
	root, known := w.scopes[scope]
	if !known {
		root = int32(len(w.paths))
		w.scopes[scope], w.paths = root, append(w.paths, node{})
	}
	for _, outline := range w.ranked[rank].regex.outlines {
		start, inner, end := landmarks(outline)
		at := w.paths.grow(w.paths.growForward(root, string(p.Head)+start), turn)
		at = w.paths.grow(w.paths.growBackward(at, end+string(p.Tail)), turn)
		at = w.paths.growForward(at, inner)
		last := &w.paths[at]
		if last.list == 0 {
			last.list, w.lists = int32(len(w.lists)), append(w.lists, nil)
		}
		w.lists[last.list] = append(w.lists[last.list], rank)
	}
}

func (w *wildcards) match(keys [3]identity.Key) *Entry {
	if len(w.ranked) == 0 {
		return nil
	}
	best := int32(len(w.ranked))
	for _, key := range keys {
		switch key.Kind() {
		case identity.SIP, identity.SIPS:
			scope, user := splitSIP(key)
			best = w.searchStart(w.scopes[string(scope)], user, best)
		case identity.Number:
			// A regex with no fixed text before it may spell the + or leave it out.
			global := [1 + maxDigits]byte{'+'}
			size := 1 + copy(global[1:], key[1:])
			root := w.scopes[string(key[:1])]
			best = w.searchStart(root, global[:size], best)
			best = w.searchStart(root, global[1:size], best)
		default:
		}
	}
	if int(best) == len(w.ranked) {
		return nil
	}
	return w.ranked[best].entry
}

// searchStart and the two stages after it each follow one stretch of the paths. They return the
// rank of the first wildcard that matches user, or best if that is lower.
func (w *wildcards) searchStart(at int32, user []byte, best int32) int32 {
	for rest := user; at != 0; rest = rest[1:] {
		best = w.searchEnd(w.paths.step(at, turn), user, rest, best)
		if len(rest) == 0 {
			break
		}
		at = w.paths.step(at, label(rest[0]))
	}
	return best
}

func (w *wildcards) searchEnd(at int32, user, rest []byte, best int32) int32 {
	for ; at != 0; rest = rest[:len(rest)-1] {
		if next := w.paths.step(at, turn); next != 0 {
			best = w.searchInner(next, user, rest, best)
		}
		if len(rest) == 0 {
			break
		}
		at = w.paths.step(at, label(rest[len(rest)-1]))
	}
	return best
}

func (w *wildcards) searchInner(root int32, user, rest []byte, best int32) int32 {
	best = w.try(root, user, best)
	if w.paths[root].child == 0 {
		return best
	}
	// Text may recur in an identity, and its regexes need only run once.
	var space [16]int32
	tried := space[:0]
	for from := range rest {
		at := root
		for _, c := range rest[from:] {
			if at = w.paths.step(at, label(c)); at == 0 {
				break
			}
			if w.paths[at].list != 0 && !slices.Contains(tried, at) {
				best = w.try(at, user, best)
				if len(tried) < len(space) {
					tried = append(tried, at)
				}
			}
		}
	}
	return best
}

// try runs the regexes of the paths that end at a node. Getting there has checked their fixed text.
func (w *wildcards) try(at int32, user []byte, best int32) int32 {
	for _, rank := range w.lists[w.paths[at].list] {
		if rank >= best {
			break
		}
		if c := &w.ranked[rank]; c.regex.matches(user[c.head : len(user)-c.tail]) {
			return rank
		}
	}
	return best
}
