package store

import (
	"bytes"
	"fmt"
	"math"
)

// A series is a leaf of closely numbered identities, as a network's IMSIs and numbers mostly are,
// decoded into a byte for each number, or several such leaves joined. Its blocks were verified as it
// was made, so it is no guess.
type series struct {
	stem   string  // of every key
	digits int32   // that follow the stem
	mixed  bool    // keys of another form lie between the numbered ones, and are left to their blocks
	first  uint64  // the number of pools[0]
	pools  []uint8 // a pool's id plus 1, or 0 for a number that has no entry
}

const (
	maxSpacing       = 4  // numbers for each entry, and so its bytes of memory
	maxJoinedSpacing = 2  // since the leaves keep their own bytes too
	maxDigits        = 18 // that fit a number
)

// newSeries returns an empty series of the keys above floor and up to ceiling, or nil if those two are not
// numbered alike, or are more than limit apart.
func newSeries(floor, ceiling []byte, limit int) *series {
	stem := sharedPrefix(floor, ceiling)
	s := &series{stem: string(floor[:stem]), digits: int32(len(floor) - stem)}
	low, lowFits := s.number(floor)
	high, highFits := s.number(ceiling)
	if !lowFits || !highFits || s.digits > maxDigits || high-low > uint64(limit) {
		return nil
	}
	s.first, s.pools = low+1, make([]uint8, high-low)
	return s
}

func (s *series) keySize() int    { return len(s.stem) + int(s.digits) }
func (s *series) floor() []byte   { return s.key(s.first - 1) }
func (s *series) ceiling() []byte { return s.key(s.first - 1 + uint64(len(s.pools))) }

func (s *series) key(n uint64) []byte { return fmt.Appendf(nil, "%s%0*d", s.stem, s.digits, n) }

// noEntry is the byte of every key that a series can rule out, though it has no place for it.
var noEntry uint8

// place returns the byte of a key, or nil if the series says nothing of it.
func (s *series) place(key []byte) *uint8 {
	size := s.keySize()
	if len(key) < size || string(key[:len(s.stem)]) != s.stem {
		return nil
	}
	switch place := s.placeAfterStem(key[:size]); {
	case place == nil || len(key) == size:
		return place
	case s.mixed || place == &s.pools[len(s.pools)-1]: // what follows the last number is the next leaf's
		return nil
	default:
		return &noEntry
	}
}

func (s *series) placeAfterStem(key []byte) *uint8 {
	if n, ok := s.number(key); ok && n-s.first < uint64(len(s.pools)) {
		return &s.pools[n-s.first]
	}
	return nil
}

func (s *series) number(key []byte) (n uint64, ok bool) {
	if len(key) != s.keySize() {
		return 0, false
	}
	for _, c := range key[len(s.stem):] {
		if c -= '0'; c > 9 {
			return 0, false
		}
		n = n*10 + uint64(c)
	}
	return n, true
}

// series decodes a leaf, or returns nil if it is not closely numbered, or not sound.
func (p pages) series(d *directory) *series {
	b, err := openBlock(p.stored(d, 0))
	if err != nil {
		return nil
	}
	floor := b.floor
	s := newSeries(floor, p.key(d, len(d.slots)-1), maxSpacing*blockEntries*len(d.slots))
	if s == nil {
		return nil
	}
	key, entries := make([]byte, 0, 2*len(floor)), 0
	for i := range d.slots {
		if b, err = openBlock(p.stored(d, i)); err != nil || !bytes.Equal(b.floor, floor) {
			return nil
		}
		key, floor = append(key[:0], floor...), b.ceiling
		for rest := b.entries; len(rest) > 0; {
			shared, suffix, pool, after, ok := cutEntry(rest)
			if !ok || shared > uint64(len(key)) || pool >= math.MaxUint8 {
				return nil
			}
			key, rest = append(key[:shared], suffix...), after
			if place := s.placeAfterStem(key); place != nil { // what floor and ceiling share, all between them do
				*place, entries = uint8(pool)+1, entries+1
			} else {
				s.mixed = true
			}
		}
	}
	if len(s.pools) > maxSpacing*entries {
		return nil
	}
	return s
}

// visitsToJoin, for each child of a branch, lose lookups about as much time as joining takes. So a branch that
// changes all the time is left alone.
const visitsToJoin = 16

// planJoin has a branch joined after enough visits, unless that is planned already. A join takes only the
// leaves that have been copied, so each later one calls for another.
func (d *directory) planJoin() {
	if d.joinsIn.Load() <= 0 {
		d.joinsIn.Store(visitsToJoin * int32(len(d.children)))
	}
}

// join spares lookups a level. It gives a branch one series for its longest run of leaves in which each
// goes on from the last.
func (d *directory) join() {
	var run, longest []*series
	for i := range d.children {
		var s *series
		if child := d.children[i].Load(); child != nil && child.children == nil {
			s = child.series.Load()
		}
		switch {
		case s == nil || len(s.pools) > maxJoinedSpacing*(len(s.pools)-bytes.Count(s.pools, []byte{0})):
			run = nil
		case run != nil && bytes.Equal(run[len(run)-1].ceiling(), s.floor()):
			run = append(run, s)
		default:
			run = []*series{s}
		}
		if len(run) > len(longest) {
			longest = run
		}
	}
	if len(longest) < 2 {
		return
	}
	if joined := newSeries(longest[0].floor(), longest[len(longest)-1].ceiling(), math.MaxInt32); joined != nil {
		rest := joined.pools
		for _, s := range longest {
			rest, joined.mixed = rest[copy(rest, s.pools):], joined.mixed || s.mixed
		}
		d.keepLonger(joined)
	}
}

// keepLonger stores a series, unless a join that began later has finished first.
func (d *directory) keepLonger(s *series) {
	for {
		if old := d.series.Load(); old != nil && len(old.pools) >= len(s.pools) || d.series.CompareAndSwap(old, s) {
			return
		}
	}
}
