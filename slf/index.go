// Package slf is the subscriber index of a Subscription Locator Function (TS 29.328 §6.5): it maps
// each identity to the pool of HSSs that holds the subscriber.
//
// [Index.Import] loads a subscriber file, all or nothing. [Index.Lookup] answers people, and a
// [Reader] answers requests without locks or allocation. All three put an identity into the same
// canonical form first.
package slf

import (
	"errors"
	"fmt"
	"strings"

	"dra/slf/internal/store"
)

var (
	// ErrNotFound means that no entry matches an identity.
	ErrNotFound = errors.New("no entry matches")
	// ErrEmpty means that the index has no entries at all, so a miss says nothing about the user.
	ErrEmpty = errors.New("the subscriber index is empty")
	// ErrLocked means that another process has the index open.
	ErrLocked = store.ErrLocked
)

// An Index is an open subscriber index. It is safe for concurrent use.
type Index struct {
	path  string
	store *store.Store
}

// Open opens the index at path, and creates an empty one if there is none. While it is open,
// another Open fails at once with an error that matches [ErrLocked].
func Open(path string) (*Index, error) {
	x := &Index{path: path}
	var err error
	if x.store, err = store.Open(path); err != nil {
		return nil, x.wrap(err)
	}
	return x, nil
}

// Close closes the index, after any import that is being written. A [Reader] in the middle of a
// batch may finish it.
func (x *Index) Close() error { return x.wrap(x.store.Close()) }

// A Match is the result of a lookup.
type Match struct {
	Identity string `json:"identity"` // what was asked for, in canonical form
	Entry    string `json:"entry"`    // the entry that matched
	Pool     string `json:"pool"`
}

// Lookup finds an identity that is written as in a subscriber file. When no entry matches, even
// in an empty index, the error matches [ErrNotFound] and Identity is still filled in.
func (x *Index) Lookup(identity string) (Match, error) {
	r := x.NewReader()
	if err := r.id.Parse(strings.TrimSpace(identity)); err != nil {
		return Match{}, err
	}
	m := Match{Identity: r.id.Key().String()}
	if err := r.hold(); err != nil {
		return m, err
	}
	defer r.Release()
	entry, pool, err := r.match()
	if errors.Is(err, ErrNotFound) {
		return m, fmt.Errorf("%w %s", ErrNotFound, m.Identity)
	}
	m.Entry, m.Pool = entry.String(), pool
	return m, err
}

// wrap names the index in an error from its file.
func (x *Index) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("index %s: %w", x.path, err)
}
