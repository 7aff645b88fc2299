package slf

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"dra/slf/internal/pattern"
	"dra/slf/internal/store"
)

// maxPatterns bounds the part of the index that is held in memory.
const maxPatterns = 1_000_000

func unknownPool(name string, known []string) error {
	if name == "" {
		return errors.New("no pool is given")
	}
	if len(known) == 0 {
		return fmt.Errorf("unknown pool %.80q; no pools are configured", name)
	}
	const shown = 10
	pools := slices.Sorted(slices.Values(known))
	if len(pools) > shown {
		pools = append(pools[:shown], "...")
	}
	return fmt.Errorf("unknown pool %.80q; the pools are %s", name, strings.Join(pools, ", "))
}

func overlapError(o pattern.Overlap, whereB string) error {
	return fmt.Errorf("%s partly overlaps %s%s; a range must lie wholly inside or outside another", o.A, o.B, whereB)
}

// patterns returns the current patterns, which outlive their snapshot.
func (x *Index) patterns() *pattern.Set {
	s, err := x.store.Acquire()
	if err != nil {
		return nil // closed, as the change that follows will find
	}
	defer s.Release()
	return s.Patterns()
}

// checkedPatterns is [editPatterns] for edits that have no lines to report.
func checkedPatterns(set *pattern.Set, edits []store.Edit) (*pattern.Set, error) {
	next, overlaps, err := editPatterns(set, edits)
	if len(overlaps) > 0 {
		err = overlapError(overlaps[0], "")
	}
	if err != nil {
		return nil, invalid{err}
	}
	return next, nil
}

// editPatterns compiles a set with some edits made. They are in key order, each key once.
func editPatterns(set *pattern.Set, edits []store.Edit) (*pattern.Set, []pattern.Overlap, error) {
	if len(edits) == 0 {
		return set, nil, nil
	}
	old := set.Entries()
	entries := make([]pattern.Entry, 0, len(old)+len(edits))
	for _, edit := range edits {
		at, found := slices.BinarySearchFunc(old, edit.Key, func(e pattern.Entry, key []byte) int { return bytes.Compare(e.Key, key) })
		if entries, old = append(entries, old[:at]...), old[at:]; found {
			old = old[1:]
		}
		if edit.Pool != "" {
			entries = append(entries, pattern.Entry{Key: edit.Key, Pool: edit.Pool})
		}
	}
	if entries = append(entries, old...); len(entries) > maxPatterns {
		return nil, nil, fmt.Errorf("the index can hold at most %d ranges, prefixes, wildcards and domains", maxPatterns)
	}
	next, overlaps := pattern.Compile(entries, set)
	return next, overlaps, nil
}
