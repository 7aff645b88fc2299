package slf

import (
	"bytes"
	"slices"

	"dra/slf/internal/identity"
	"dra/slf/internal/store"
)

// maxExpected is about as many reads from memory as a processor can have under way.
const maxExpected = 32

// A lookahead holds the identities that a Reader has been told to expect.
type lookahead struct {
	expected []expected
	descents []store.Descent // one for each
	taken    int             // how many are resolved or passed over
	likely   int             // which of an identity's keys last had the entry

	descent *store.Descent // of the identity that is being resolved, until it is used
	key     int            // which of its keys that is for
}

type expected struct {
	source Source
	value  []byte // a copy
	id     identity.Identity
	key    int
}

// Expect says that [Reader.Resolve] will soon be asked for a value. The lookups of up to 32 values that
// are announced in a row, and then resolved in that order, share their waits for memory. It changes no result.
func (r *Reader) Expect(s Source, value []byte) {
	a := r.ahead
	if a.taken > 0 {
		a.clear()
	}
	n := len(a.expected)
	if n == maxExpected || len(value) > identity.MaxKey || r.hold() != nil {
		return
	}
	a.expected = slices.Grow(a.expected, 1)[:n+1]
	e := &a.expected[n]
	r.id = &e.id
	if r.id.UseLiterally(r.index.plan()); r.read(s, value) {
		e.source, e.value = s, append(e.value[:0], value...)
	} else {
		a.expected = a.expected[:n]
	}
	r.id = &r.own
}

func (a *lookahead) clear() { a.expected, a.descents, a.taken = a.expected[:0], a.descents[:0], 0 }

// takeExpected makes an expected value r.id, read as it stands, or reports that it is none.
func (r *Reader) takeExpected(s Source, value []byte) bool {
	a := r.ahead
	for i := a.taken; i < len(a.expected); i++ {
		if e := &a.expected[i]; e.source == s && bytes.Equal(e.value, value) {
			if a.taken == 0 {
				a.descend(r.snapshot)
			}
			r.id, a.descent, a.key, a.taken = &e.id, &a.descents[i], e.key, i+1
			return true
		}
	}
	return false
}

// descend finds a block for each identity: that of the key which is most likely to have its entry.
func (a *lookahead) descend(s *store.Snapshot) {
	a.descents = slices.Grow(a.descents, len(a.expected))[:len(a.expected)]
	for i := range a.expected {
		e := &a.expected[i]
		key := e.id.Key()
		if e.key = 0; a.likely > 0 && len(e.id.Keys()[a.likely]) > 0 {
			e.key, key = a.likely, e.id.Keys()[a.likely]
		}
		a.descents[i].Begin(s, key)
	}
	s.Descend(a.descents)
}

// findKey looks up one of the keys of r.id.
func (r *Reader) findKey(i int, key identity.Key) (pool string, found bool, err error) {
	if d := r.ahead.descent; d != nil && r.ahead.key == i {
		r.ahead.descent = nil
		return r.finder.Finish(r.snapshot, d)
	}
	return r.finder.Find(r.snapshot, key)
}
